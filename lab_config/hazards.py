"""The hazards that a rig's readings show. A rig is safe when there are none.

The plan check, the supervisor, the verdict at the end of a run, the live page and QC all ask `hazards`.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from .conditions import celsius
from .loads import CONFINING, differential, principal
from .rig_state import Power, Reading, RigState, SafetyLimits

#: How people are told that a hazard stands where none should.
NOT_SAFE = "THE RIG IS NOT SAFE"
#: A reading that is older than these seconds no longer tells the state of the rig.
STALE = 15.0
ATMOSPHERE, CRITICAL_PRESSURE, CRITICAL_TEMPERATURE = 101325.0, 22.064e6, 647.096
#: The coefficients and exponents of the vapour pressure's equation.
_VAPOUR = (
    (-7.85951783, 1.0),
    (1.84408259, 1.5),
    (-11.7866497, 3.0),
    (22.6807411, 3.5),
    (-15.9618719, 4.0),
    (1.80122502, 7.5),
)


class HazardKind(StrEnum):
    OVER_LIMIT = "over limit"
    OVER_STRENGTH = "over strength"
    JACKET = "jacket"
    TOO_HOT = "too hot"
    BOILING = "boiling"
    UNREAD = "unread"
    #: These three are usual while an experiment runs.
    LOADED = "loaded"
    NOT_HELD = "not held"
    POWERED = "powered"
    #: A journal of 0.1.0 or 0.2.0 says that the rig was not safe, and why only in words.
    UNSPECIFIED = "unspecified"


#: These harm the sample or the rig, and must never stand.
DANGERS = (HazardKind.OVER_LIMIT, HazardKind.OVER_STRENGTH, HazardKind.JACKET, HazardKind.TOO_HOT, HazardKind.BOILING)


@dataclass(frozen=True)
class Hazard:
    kind: HazardKind
    #: A load's name, `temperature`, `heater` or `pulser`.
    part: str
    #: For people: a sentence that begins in lower case; and the instrument's fault that lies behind it, if any.
    text: str
    fault: str = ""


@dataclass(frozen=True)
class Margins:
    """How near to a limit counts as beyond it."""

    #: The share by which a stress, and the kelvins by which the temperature, may pass its limit.
    overload: float
    overshoot: float
    #: The pore pressure must be under the least stress by more than this (Pa), once it is more than its gauge's error.
    jacket: float
    #: Water must not boil even so many kelvins hotter.
    boiling: float


#: A reading is allowed a gauge's noise and a controller's overshoot. A plan must leave room for both.
MEASURED = Margins(overload=0.02, overshoot=2.0, jacket=0.0, boiling=0.0)
PLANNED = Margins(overload=0.0, overshoot=0.0, jacket=50e3 - 1, boiling=2.0)


def hazards(state: RigState, limits: SafetyLimits, margins: Margins = MEASURED) -> list[Hazard]:
    """All that stands between this state and a safe rig, the dangers first.

    A reading that is stale is a hazard itself, and is judged by its last value too.
    """
    return [
        *_of_stress(state, limits, margins),
        *_of_heat(state, limits, margins),
        *_unread(state),
        *_powered("heater", state.heater),
        *_powered("pulser", state.pulser),
        *_not_held(state, limits),
        *_loaded(state, limits),
    ]


def dangers(found: Iterable[Hazard]) -> list[Hazard]:
    return [hazard for hazard in found if hazard.kind in DANGERS]


def sentences(found: Iterable[Hazard], said: Collection[str] = ()) -> str:
    """Each hazard, and then once each fault behind them that is not among those `said`."""
    found = list(found)
    faults = dict.fromkeys(hazard.fault for hazard in found if hazard.fault not in ("", *said))
    return " ".join(text[0].upper() + text[1:] for text in (*(hazard.text for hazard in found), *faults))


def boiling_pressure(kelvins: float) -> float:
    """The gauge pressure (Pa) under which water boils: the saturation line of Wagner and Pruss (1993), as in IAPWS-95.

    It is 0 up to 100 °C, and stays at the critical pressure beyond the critical point.
    """
    below = 1 - min(kelvins / CRITICAL_TEMPERATURE, 1.0)
    logarithm = sum(coefficient * below**exponent for coefficient, exponent in _VAPOUR) / (1 - below)
    return max(CRITICAL_PRESSURE * math.exp(logarithm) - ATMOSPHERE, 0.0)


def pressure_against_boiling(state: RigState, limits: SafetyLimits, margins: Margins = MEASURED) -> float:
    """The pore pressure that the sample needs, at its temperature and at that to which it is being heated."""
    kelvins = _highest(state.temperature)
    return boiling_pressure(kelvins + margins.boiling) if kelvins and limits.is_wet else 0.0


def _highest(reading: Reading | None) -> float:
    return max(reading.value or 0.0, reading.target or 0.0) if reading else 0.0


def _mpa(pascals: float) -> str:
    return f"{round(pascals / 1e6, 3):zg} MPa"


def _of_stress(state: RigState, limits: SafetyLimits, margins: Margins) -> Iterator[Hazard]:
    loads, allowed = state.stresses, 1 + margins.overload
    for name, value in loads.items():
        if value > allowed * limits.most[name]:
            text = f"{_mpa(value)} of {name} is over the rig's limit of {_mpa(limits.most[name])}."
            yield Hazard(HazardKind.OVER_LIMIT, name, text)
    if limits.strength and differential(loads) > allowed * limits.strength:
        text = (
            f"a differential stress of {_mpa(differential(loads))} is over the sample's strength of "
            f"{_mpa(limits.strength)}."
        )
        yield Hazard(HazardKind.OVER_STRENGTH, "differential", text)
    # A gauge that lags or has frozen must not hide what the pump is doing.
    pore, least = _highest(state.loads.get("pore")), min(principal(loads))
    if pore > (0.0 if margins.jacket else limits.tolerance.get("pore", 0.0)) and least - pore <= margins.jacket:
        text = f"{_mpa(pore)} of pore pressure under {_mpa(least)} of confining pressure could burst the jacket."
        yield Hazard(HazardKind.JACKET, "pore", text)


def _of_heat(state: RigState, limits: SafetyLimits, margins: Margins) -> Iterator[Hazard]:
    kelvins, pore = _highest(state.temperature), max(state.stresses.get("pore", 0.0), 0.0)
    if limits.hottest and kelvins > limits.hottest + margins.overshoot:
        text = f"a temperature of {celsius(kelvins)} is over the rig's limit of {celsius(limits.hottest)}."
        yield Hazard(HazardKind.TOO_HOT, "temperature", text)
    if pore < (needed := pressure_against_boiling(state, limits, margins)):
        text = (
            f"at {celsius(kelvins)}, water would boil in the pores: it needs {_mpa(needed)} of pore pressure, and has "
            f"{_mpa(pore)}."
        )
        yield Hazard(HazardKind.BOILING, "temperature", text)


def _unread(state: RigState) -> Iterator[Hazard]:
    for part, reading in (state.loads | {"temperature": state.temperature}).items():
        if reading and reading.value is None:
            yield Hazard(HazardKind.UNREAD, part, f"the {part} has not been read.", reading.fault)
        elif reading and (reading.fault or reading.age > STALE):
            text = f"the {part} is not known, and was last read {reading.age:.0f} s ago."
            yield Hazard(HazardKind.UNREAD, part, text, reading.fault)


def _powered(part: str, power: Power | None) -> Iterator[Hazard]:
    if power and (power.off_age is None or power.off_age > STALE):
        yield Hazard(HazardKind.POWERED, part, f"the {part} may still be on.", power.fault)


def _not_held(state: RigState, limits: SafetyLimits) -> Iterator[Hazard]:
    """The hazards of loads that keep a danger away and are not being held."""
    has_pore = "pore" in state.loads and state.stresses.get("pore", 0.0) > limits.tolerance["pore"]
    for name in (name for name, reading in state.loads.items() if not reading.is_held):
        if name in CONFINING and has_pore:
            yield Hazard(HazardKind.NOT_HELD, name, f"the {name} is not being held, with pore pressure on.")
        if name == "pore" and pressure_against_boiling(state, limits):
            yield Hazard(HazardKind.NOT_HELD, name, "the pore pressure is not being held, with the sample over 100 °C.")


def _loaded(state: RigState, limits: SafetyLimits) -> Iterator[Hazard]:
    for name, reading in state.loads.items():
        most = limits.left_on.get(name, math.inf) + limits.tolerance[name]
        if reading.value is not None and reading.value > most:
            yield Hazard(HazardKind.LOADED, name, f"the {name} is at {_mpa(reading.value)}.")
        elif reading.target is not None and reading.target > most:
            yield Hazard(HazardKind.LOADED, name, f"the {name} is set to {_mpa(reading.target)}.")
