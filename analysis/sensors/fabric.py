"""The fabric of each stage from all its paths: what they resolve of it, and whether they need anisotropy at all."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...lab_config.modes import Mode, parse_mode
from ...physics.fabric import Fabric, Rays, Wave
from ...physics.fabric_fit import FabricFit, Observed, chance_if_isotropic, fit_fabric, fit_isotropy
from ...physics.voigt import Array, unit
from ..results.fabric import FabricParameter, FabricPath, FabricQuality
from ..results.false_alarms import FALSE_ALARM
from ..results.findings import DoesNotApply, Finding, Outcome, note, verdict, warning
from ..results.measurements import Measurements
from ..results.phrases import counted, listing, number, plus_minus
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import DEG, KM_S, PERCENT

#: P has five unknowns, so a test of its anisotropy needs this many directions.
FEWEST_DIRECTIONS = 6
#: Another minimum is a second solution if its χ² is within this of the best.
AS_GOOD = 6.0
#: A parameter is resolved if its error is under this; a velocity's as a share, an angle's in radians.
RESOLVED = {"vp0": 0.1, "vs0": 0.1, "epsilon": 0.1, "delta": 0.2, "gamma": 0.1, "tilt": 0.3, "azimuth": 0.5}
#: Layers and cracks make P slowest along their normal: at other angles it dips by under this share of its range.
LAYERED_DIP = 0.25
#: Paths that scatter about the fabric by this share beyond their errors show that it is not the whole truth.
UNEVEN = 0.015
_VELOCITIES = ("vp0", "vs0")
_WAVES = {"P": Wave.P, "S1": Wave.FASTER_S, "S2": Wave.SLOWER_S}


@dataclass(frozen=True, kw_only=True)
class Fabrics(Outcome):
    parameters: Table[FabricParameter]
    quality: Table[FabricQuality]
    paths: Table[FabricPath]
    #: By stage; and the stages whose S velocities were measured.
    by_stage: Mapping[str, Fabric]
    with_shear: frozenset[str]


@dataclass(frozen=True)
class _StageFit:
    stage: str
    modes: list[Mode]
    fit: FabricFit
    p_value: float
    #: By parameter, the value and the error of those that are resolved.
    values: dict[str, tuple[float, float]]
    #: Another fabric that fits as well; and whether the first was taken only because it is like a layered rock.
    rival: Fabric | None
    by_convention: bool


def path_of(mode: Mode) -> tuple:
    """What is the same for two modes of one wave along one path, whichever way."""
    forward = np.round(mode.direction, 3) + 0.0
    ends = frozenset(mode.sensors) or max(tuple(forward), tuple(0.0 - forward))
    return ends, mode.wave_type or ("P" if mode.wave == "P" else mode.name)


def observed(
    modes: Sequence[Mode], velocity: Array, error: Array, shortening: Array, apertures: Mapping[str, float]
) -> Observed:
    """Directions follow the strain. Without a stated width, sensors are points and other transducers wide."""
    paths = [path_of(mode) for mode in modes]
    rays = Rays(
        direction=unit(np.array([mode.direction for mode in modes]) * (1 - np.nan_to_num(shortening))),
        polarisation=np.array([mode.polarisation for mode in modes]),
        wave=np.array([_WAVES.get(mode.wave_type or mode.wave, Wave.POLARISED_S) for mode in modes], dtype=int),
        aperture=np.array([apertures.get(mode.name, 0.0 if mode.sensors else np.inf) for mode in modes]),
    )
    repeats = Counter(paths)
    return Observed(rays, velocity, error / velocity, np.array([repeats[path] for path in paths], dtype=float))


def p_directions(modes: Sequence[Mode]) -> int:
    """How many directions P was shot in, without regard to their sense."""
    rounded = (np.round(mode.direction, 2) + 0.0 for mode in modes if mode.wave == "P")
    return len({max(tuple(each), tuple(0.0 - each)) for each in rounded})


def fabrics(measured: Measurements) -> Fabrics | DoesNotApply:
    """It applies to any survey between sensors, and to other modes if P has enough directions."""
    modes = [parse_mode(name) for name in measured.modes]
    known = np.reshape(
        [np.isfinite(measured.transmission[name].value) for name in measured.modes], (-1, len(measured.stages))
    )
    by_stage = {
        index: [mode for mode, has in zip(modes, each, strict=True) if has] for index, each in enumerate(known.T)
    }
    by_stage = {
        index: own
        for index, own in by_stage.items()
        if p_directions(own) >= FEWEST_DIRECTIONS or any(mode.sensors and mode.wave == "P" for mode in own)
    }
    if not by_stage:
        return DoesNotApply(
            f"it needs a survey between sensors, or reliable P velocities in {FEWEST_DIRECTIONS} directions."
        )
    fits = [_fit_stage(measured, index, own, FALSE_ALARM / len(by_stage)) for index, own in by_stage.items()]
    rows = [
        FabricParameter(stage=each.stage, parameter=name, value=value, error=error)
        for each in fits
        for name in RESOLVED
        for value, error in [each.values.get(name, (np.nan, np.nan))]
    ]
    return Fabrics(
        parameters=Table(FabricParameter, rows),
        quality=Table(FabricQuality, map(_quality, fits)),
        paths=Table(FabricPath, [row for each in fits for row in _path_rows(each)]),
        by_stage={each.stage: each.fit.fabric for each in fits},
        with_shear=frozenset(each.stage for each in fits if "vs0" in each.values),
        findings=(_verdict(fits), *_caveats(fits)),
    )


def _fit_stage(measured: Measurements, stage: int, modes: list[Mode], risk: float) -> _StageFit:
    velocity, own, shared = _errors(measured, stage, modes)
    data = observed(modes, velocity, own, measured.shortening[stage], measured.apertures)
    found = fit_fabric(data) if p_directions(modes) >= FEWEST_DIRECTIONS else []
    p_value = chance_if_isotropic(found[0], _systematic_share(measured, stage, modes, own)) if found else np.nan
    if not p_value < risk:
        found = [fit_isotropy(data)]
    as_good = [fit for fit in found if fit.chi_square < found[0].chi_square + AS_GOOD]
    layered = [fit for fit in as_good if _is_like_a_layered_rock(fit.fabric)]
    by_convention = len(as_good) > 1 and len(layered) == 1
    best = layered[0] if by_convention else as_good[0]
    rival = next((fit.fabric for fit in as_good if fit is not best), None)
    values = _resolved(best, shared / velocity[:, None]) if by_convention or not rival else {}
    return _StageFit(measured.stages[stage], modes, best, p_value, values, rival, by_convention)


def _errors(measured: Measurements, stage: int, modes: list[Mode]) -> tuple[Array, Array, Array]:
    """Each velocity; the error that it has alone at this stage; and `(modes, sources)`, those that many share."""
    columns = [measured.transmission[mode.name] for mode in modes]
    counts = Counter(source for column in columns for source in column.shared)
    common = [source for source, count in counts.items() if count > 2]
    alone = [
        [column.own[stage], *(shift[stage] for key, shift in column.shared.items() if counts[key] <= 2)]
        for column in columns
    ]
    shared = [[column.shared[key][stage] if key in column.shared else 0.0 for key in common] for column in columns]
    own = np.array([np.linalg.norm(np.nan_to_num(each)) for each in alone])
    return np.array([column.value[stage] for column in columns]), own, np.nan_to_num(shared)


def _systematic_share(measured: Measurements, stage: int, modes: list[Mode], alone: Array) -> float:
    """Of the variance that a path has `alone`, the usual share that is not noise: that of its onset and its length.

    A path that grazes its sensors has a faint and broad P wave, whose onset comes late.
    """
    noise = np.nan_to_num([measured.transmission[mode.name].own[stage] for mode in modes])
    return float(np.median((alone**2 - noise**2) / np.maximum(alone**2, np.finfo(float).tiny)))


def _is_like_a_layered_rock(fabric: Fabric) -> bool:
    velocity = fabric.phase_velocity(Wave.P, np.linspace(0, np.pi / 2, 46))
    return bool(velocity[0] - velocity.min() < LAYERED_DIP * np.ptp(velocity))


def axis_angles(fabric: Fabric) -> tuple[float, float]:
    """The tilt from x3 and the azimuth of the axis's upper end. A horizontal axis has an azimuth under π."""
    x1, x2, x3 = np.multiply(fabric.axis, -1 if fabric.axis[2] < 0 else 1)
    return float(np.arccos(min(x3, 1))), float(np.arctan2(x2, x1) % (np.pi if x3 < 1e-6 else 2 * np.pi))


def _resolved(fit: FabricFit, shared: Array) -> dict[str, tuple[float, float]]:
    """`shared` holds the errors in ln V that the paths share."""

    def numbers(fabric: Fabric) -> Array:
        # The angles are those of this end of the axis, so that their derivatives have no jump.
        x1, x2, x3 = fabric.axis
        turn = np.angle(complex(x1, x2) * complex(*fit.fabric.axis[:2]).conjugate())
        return np.array(
            [
                *np.log([fabric.vp0, fabric.vs0]),
                fabric.epsilon,
                fabric.delta,
                fabric.gamma,
                np.arctan2(np.hypot(x1, x2), x3),
                turn,
            ]
        )

    slopes, moved = fit.slopes(numbers(fit.fabric), [*map(numbers, fit.neighbours)]), fit.solver @ shared
    errors = np.sqrt(np.einsum("pi,ij,pj->p", slopes, fit.covariance + moved @ moved.T, slopes))
    fabric, has_shear = fit.fabric, (fit.observed.rays.wave[fit.used] != Wave.P).any()
    values = (fabric.vp0, fabric.vs0, fabric.epsilon, fabric.delta, fabric.gamma, *axis_angles(fabric))
    # What the fit has held has no error.
    return {
        name: (float(value), float(error * (value if name in _VELOCITIES else 1)))
        for (name, most), value, error in zip(RESOLVED.items(), values, errors, strict=True)
        if 1e-7 < error < most and (has_shear or name not in ("vs0", "gamma"))
    }


def _quality(each: _StageFit) -> FabricQuality:
    fit, logs = each.fit, np.log(each.fit.observed.velocity)
    is_p = fit.observed.rays.wave == Wave.P
    about_means = np.concatenate(
        [own - own.mean() for own in (logs[fit.used & is_p], logs[fit.used & ~is_p]) if len(own)]
    )
    kinds = {"group": not fit.are_wide.all(), "phase": fit.are_wide.any()}
    return FabricQuality(
        stage=each.stage,
        paths=int(fit.used.sum()),
        left_out=int((~fit.used).sum()),
        anisotropic=not fit.is_isotropic,
        p_value=each.p_value,
        misfit=float(np.sqrt(np.mean(fit.misfit[fit.used] ** 2))),
        isotropic_misfit=float(np.sqrt(np.mean(about_means**2))),
        velocities="" if fit.is_isotropic else " and ".join(kind for kind, applies in kinds.items() if applies),
    )


def _path_rows(each: _StageFit) -> Iterator[FabricPath]:
    fit, data = each.fit, each.fit.observed
    angle, fitted = fit.fabric.angle_to(data.rays.direction), data.velocity * np.exp(-fit.misfit)
    for index, mode in enumerate(each.modes):
        yield FabricPath(
            stage=each.stage,
            mode=mode.name,
            angle=float(angle[index]),
            velocity=float(data.velocity[index]),
            error=float(data.error[index] * data.velocity[index]),
            fitted=float(fitted[index]),
            used=bool(fit.used[index]),
        )


def _axis_text(fabric: Fabric) -> str:
    tilt, azimuth = map(DEG.of, axis_angles(fabric))
    return f"{tilt:.0f}° from x3 at an azimuth of {azimuth:.0f}°"


def _values_text(each: _StageFit) -> str:
    labels = {"vp0": "Vp" if each.fit.is_isotropic else "Vp0", "epsilon": "ε", "delta": "δ", "gamma": "γ"}
    labels |= {
        "tilt": "the axis's tilt from x3",
        "azimuth": "its azimuth" if "tilt" in each.values else "the axis's azimuth",
    }
    parts = []
    for name, label in labels.items():
        if name in each.values:
            scale = FabricParameter.UNITS.get(name)
            value, error = (scale.of(part) if scale else part for part in each.values[name])
            parts.append(f"{label} is {plus_minus(value, error)}{' km/s' if scale is KM_S else '°' if scale else ''}")
    return f"At {each.stage}, {listing(parts) or 'the paths resolve no parameter'}."


def _verdict(fits: list[_StageFit]) -> Finding:
    tested, needing = [each for each in fits if each.p_value >= 0], [each for each in fits if not each.fit.is_isotropic]
    if not tested:
        lead = f"Anisotropy cannot be tested: P was timed in under {FEWEST_DIRECTIONS} directions."
    elif not needing:
        in_plane = ", within the one plane in which they lie" if fits[0].fit.observed.plane is not None else ""
        lead = f"Given their errors, the paths need no anisotropy{in_plane}."
    else:
        lead = "The paths need anisotropy" + (f" at {len(needing)} of {len(fits)} stages." if len(fits) > 1 else ".")
    told = needing or fits
    return verdict(Topic.FABRIC, " ".join([lead, *dict.fromkeys(map(_values_text, (told[0], told[-1])))]))


def _caveats(fits: list[_StageFit]) -> Iterator[Finding]:
    if any(each.fit.observed.plane is not None and not each.fit.is_isotropic for each in fits):
        text = (
            "The paths lie in one plane, so the axis is taken to lie in it too. If it does not, the anisotropy is "
            "greater."
        )
        yield note(Topic.FABRIC, text)
    for by_convention in (False, True):
        if torn := [(each, each.rival) for each in fits if each.rival and each.by_convention == by_convention]:
            (first, rival), stages = torn[0], listing(each.stage for each, _ in torn)
            one, other = (f"{_axis_text(each)} (ε = {number(each.epsilon, 2)})" for each in (first.fit.fabric, rival))
            taken = (
                "The first is given, since P is slowest along it, as across layers or cracks."
                if by_convention
                else "Neither is given."
            )
            text = (
                f"Two axes fit equally well at {stages}: {one}, and {other}. {taken} S waves, or paths in other "
                "directions, would tell them apart."
            )
            yield (note if by_convention else warning)(Topic.FABRIC, text)
    if uneven := [each for each in fits if each.fit.scatter > UNEVEN]:
        text = (
            f"At {listing(each.stage for each in uneven)}, the paths miss the fit by up to "
            f"{PERCENT.of(max(each.fit.scatter for each in uneven)):.1f}% beyond their errors. The rock is not uniform "
            "or has no single axis, or places or picks are wrong. The fabric's errors include that scatter."
        )
        yield warning(Topic.FABRIC, text)
    if left := Counter(
        mode.name for each in fits for mode, used in zip(each.modes, each.fit.used, strict=True) if not used
    ):
        text = (
            f"The fabric leaves out {counted(len(left), 'path')} at one stage or more, for missing it by over four "
            f"errors: {listing(name for name, _ in left.most_common())}. Check them."
        )
        yield warning(Topic.FABRIC, text)
