"""Velocities that no such sample has, as when a length is typed in the wrong unit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....lab_config.modes import parse_mode
from ....processing import Flag
from ...results.arrivals import Arrival
from ...results.phrases import listing, stress_text
from ...results.units import G_CM3, KM_S, MM
from .doubts import Doubt, Picks, Specimen, p_and_s, places_of, usable

#: Even loose grains stiffen as the fourth root of the stress. These (m/s) are about half of theirs at `AT_STRESS` (Pa).
LOOSEST, AT_STRESS = {"P": 180.0, "S": 60.0}, 1e5
#: A sample this dense (kg/m³) is seldom a soil, and so seldom carries P more slowly than this (m/s).
DENSE, SLOWEST_DENSE = 2100.0, 600.0
#: Only mantle rocks and ceramics come near these (m/s), and they are denser than this range (kg/m³). Fibre composites
#: and beryllium are lighter.
FASTEST_ROCK, ROCK_DENSITY = {"P": 8500.0, "S": 5200.0}, (1900.0, 3100.0)
#: Below this Vp/Vs the bulk modulus is negative.
LEAST_VP_VS = 1.15
#: Of all that a lab shoots, only diamond has a greater ρV² (Pa) than these, or is faster (m/s).
STIFFEST, FASTEST_CERAMIC = {"P": 800e9, "S": 330e9}, {"P": 13_500.0, "S": 9000.0}


def fastest_likely(wave: str, density: float) -> float:
    """The greatest likely velocity (m/s) of a solid of this density, which may be NaN."""
    if ROCK_DENSITY[0] <= density < ROCK_DENSITY[1]:
        return FASTEST_ROCK[wave]
    return float(np.fmin(FASTEST_CERAMIC[wave], np.sqrt(STIFFEST[wave] / density)))


@dataclass(frozen=True)
class _Limit:
    """A limit on velocity that a pick breaks."""

    flag: Flag
    why: str
    is_certain: bool


def speed_doubts(specimen: Specimen, picks: Picks) -> Iterator[Doubt]:
    by_mode = usable(picks)
    for mode, own in by_mode.items():
        wave = parse_mode(mode).wave
        broken = [(pick, limit) for pick in own if (limit := _broken(specimen, pick, wave))]
        if not broken or (wave == "S" and _p_is_wrong(specimen, mode, by_mode)):
            continue
        (pick, limit), concerned = max(broken, key=lambda pair: pair[1].is_certain), [pick for pick, _ in broken]
        # One length serves a whole series, and the S waves along the same path.
        if _is_the_path(specimen, own):
            shear = [s for p, s in p_and_s(by_mode) if p == mode]
            concerned = [pick for name in (mode, *shear) for pick in by_mode[name]]
        text = (
            f"{mode} is {KM_S.of(pick.path / pick.traveltime):.3g} km/s at {pick.stage}, {limit.why}. That concerns "
            f"{len(concerned)} picks of {listing(pick.mode for pick in concerned)}. Check the length "
            f"({MM.of(pick.path / pick.legs):.4g} mm), the delay and the time unit. If all are right, give "
            "sample.velocity_range."
        )
        yield Doubt(limit.flag, places_of(concerned), text, limit.is_certain)
    yield from _shear_as_fast(by_mode)


def _is_the_path(specimen: Specimen, own: list[Arrival]) -> bool:
    """Whether the series is wrong as a whole, and not in a few picks."""
    wave = parse_mode(own[0].mode).wave
    velocity = np.array([pick.path / pick.traveltime for pick in own])
    wrong = np.array([_broken(specimen, pick, wave) is not None for pick in own])
    return bool(wrong.any() and (wrong.mean() > 0.5 or abs(np.median(velocity[wrong]) / np.median(velocity) - 1) < 0.2))


def _p_is_wrong(specimen: Specimen, shear: str, by_mode: dict[str, list[Arrival]]) -> bool:
    return any(_is_the_path(specimen, by_mode[p]) for p, s in p_and_s(by_mode) if s == shear)


def _broken(specimen: Specimen, pick: Arrival, wave: str) -> _Limit | None:
    velocity, density = pick.path / pick.traveltime, specimen.density
    if specimen.velocity_range:
        slowest, fastest = specimen.velocity_range
        flag = Flag.TOO_SLOW if velocity < slowest else Flag.TOO_FAST
        return None if slowest <= velocity <= fastest else _Limit(flag, "outside sample.velocity_range", True)
    if velocity > FASTEST_ROCK[wave]:
        return _Limit(Flag.TOO_FAST, "faster than any rock", ROCK_DENSITY[0] <= density < ROCK_DENSITY[1])
    stress = max(float(specimen.load[pick.stage].max()), 0.0)
    if velocity < LOOSEST[wave] * (stress / AT_STRESS) ** 0.25:
        return _Limit(Flag.TOO_SLOW, f"far slower than loose sand under {stress_text(stress)}", density > 0)
    if wave == "P" and density >= DENSE and velocity < SLOWEST_DENSE:
        return _Limit(Flag.TOO_SLOW, f"slower than any rock of {G_CM3.of(density):.3g} g/cm³", False)
    return None


def _shear_as_fast(by_mode: dict[str, list[Arrival]]) -> Iterator[Doubt]:
    for p, s in p_and_s(by_mode):
        slowness = {pick.stage: pick.traveltime / pick.path for pick in by_mode[p]}
        fast = [pick for pick in by_mode[s] if pick.traveltime / pick.path < LEAST_VP_VS * slowness.get(pick.stage, 0)]
        if fast:
            text = (
                f"{s} is almost as fast as {p}, or faster, at {listing(pick.stage for pick in fast)}: no solid is so. "
                "Check the picks, the delays and the modes' names."
            )
            yield Doubt(Flag.TOO_FAST, places_of(fast), text, True)
