"""The whole plan of an acquisition, checked against the rig and the sample before anything moves."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise, product

from ...lab_config import Experiment, InputError
from ...lab_config.errors import suggestion
from ...lab_config.hazards import PLANNED, HazardKind, dangers, hazards
from ...lab_config.loads import Loads, distance, principal
from ...lab_config.modes import REFLECTION, parse_mode
from ...lab_config.paths import length_through
from ...lab_config.rig import Rig, survey_route
from ...lab_config.rig_state import RigState, SafetyLimits
from ...lab_config.sample import Stage
from ...lab_config.sensors import mode_between
from ...store.tables.names import named, spellings
from ...store.tables.trace_list import Shot
from ..press.rules import LEAST_MARGIN, Rules

#: Unless the protocol says otherwise, the record is long enough for a wave this slow (m/s).
SLOWEST = 1000.0
#: Roughly what ranging, averaging and fetching one trace take, for the estimate of the duration.
SECONDS_PER_SHOT = 3.0
#: With echoes, the record is this many times as long: two and a half round trips at 1.7 km/s.
ECHO, ECHO_RECORD = "echo", 3.0
#: The name of a stage that an acquisition adds: what it belongs to, and its number there.
ROUND_NAME = re.compile(r"((?:.+-)?(?:ramp|hold|frame|chosen))-(\d{3,})")
#: On the way down, the pore pressure may come as near to the confining pressure as the supervisor lets it.
_WAY_DOWN = replace(PLANNED, jacket=LEAST_MARGIN - 1)
_SAFE_STATE_CURES = {
    HazardKind.JACKET: "In safe_state, release pore first, and to less than what confines it.",
    HazardKind.BOILING: "In safe_state, leave that much on.",
    HazardKind.OVER_STRENGTH: "Lower the values of safe_state.",
}


@dataclass(frozen=True)
class Step:
    """One stage: the stress (Pa) for each of the rig's loads, and the seconds that the ramp to it takes."""

    stage: Stage
    loads: Loads
    ramp: float
    #: For a heater, in kelvins: the stage's own, or else the last that was given.
    temperature: float | None = None


@dataclass(frozen=True)
class Plan:
    steps: list[Step]
    #: What is shot at every stage, and each one's route (None: an operator places it, or it is hard-wired).
    shots: list[Shot]
    routes: dict[str, str | None]
    #: The record's first and last time after the trigger.
    window: tuple[float, float]
    #: By load: its rate (Pa/s), and the area (m²) of the face on which it acts.
    rates: Loads
    areas: Loads
    rules: Rules
    limits: SafetyLimits
    #: The share of a ram's load whose sudden loss is failure.
    failure_drop: float
    #: The seconds that the heater's setpoint takes between the stages.
    heating: float
    #: For a survey's shots, the digitizer's input of each.
    inputs: dict[str, int]

    def pulsed_together(self, done: Collection[str] = ()) -> list[list[Shot]]:
        """The shots whose labels are not `done`, with those together that are recorded on the same pulses."""
        together: dict[object, list[Shot]] = {}
        for shot in self.shots:
            if (label := shot_label(shot)) not in done:
                together.setdefault((self.routes[label],) if label in self.inputs else label, []).append(shot)
        return list(together.values())

    def duration(self, experiment: Experiment) -> tuple[float, float]:
        """Seconds, if every hold is as short and as long as it may be."""
        hold = experiment.protocol.hold
        busy = sum(step.ramp for step in self.steps) + SECONDS_PER_SHOT * len(self.steps) * len(self.pulsed_together())
        busy += self.heating
        return busy + len(self.steps) * hold.at_least, busy + len(self.steps) * hold.at_most


def shot_label(shot: Shot) -> str:
    """The name by which the rig file routes a shot: `P1`, `P3 echo`, or `inline 30 70`."""
    if shot.is_echo:
        return f"{shot.mode} {ECHO}"
    return shot.mode if shot.mode != REFLECTION else f"{shot.component} {shot.azimuth_deg:g} {shot.offset * 1e3:g}"


def reflection_shots(experiment: Experiment) -> list[Shot]:
    return [
        Shot("", "", REFLECTION, "", component, round(math.degrees(azimuth), 6), round(offset, 9))
        for lines in experiment.protocol.reflections
        for component, azimuth, offset in product(lines.components, lines.azimuths, lines.offsets)
    ]


def make_plan(experiment: Experiment, rig: Rig) -> Plan:
    """The plan, or an InputError for the first thing in it that the rig or the sample cannot take."""
    try:
        return _plan(experiment, rig)
    except ValueError as error:
        raise InputError(f'experiment "{experiment.name}" on rig "{rig.name}": {error} Nothing was moved.') from None


def _plan(experiment: Experiment, rig: Rig) -> Plan:
    protocol, stages = experiment.protocol, list(experiment.stages)
    if protocol.follow or rig.is_followed:
        _check_following(experiment, rig)
    elif not stages:
        raise ValueError("it lists no stages. Add them.")
    if protocol.rest_between:
        for index in range(len(stages) - 2, 0, -1):
            if stages[0].total not in (stages[index].total, stages[index + 1].total):
                stages.insert(index + 1, stages[0].model_copy(update={"name": f"rest-after-{stages[index].name}"}))
        if len({stage.name for stage in stages}) < len(stages):
            raise ValueError('rest_between needs the names "rest-after-...". Rename that stage.')
    for load in rig.loads:
        if protocol.rate and protocol.rate > load.rate * (1 + 1e-9):
            raise ValueError(
                f"protocol.rate is over the {load.rate * 6e-5:g} MPa/min that the rig allows for "
                f"{load.controls}. Lower it."
            )
    rates = {load.controls: protocol.rate or load.rate for load in rig.loads}
    limits = SafetyLimits.of(rig, experiment)
    rules = Rules(limits.most, limits.strength or math.inf)
    steps, before, hottest = [], dict.fromkeys(rates, 0.0), 0.0
    for stage in stages:
        loads = _loads(stage, rig)
        # The loads move before the temperature does, and a hold may end before the sample has cooled.
        hottest = max(hottest, stage.temperature or 0.0)
        check_loads(loads, limits, rig, f'stage "{stage.name}"', hottest)
        ramp = max((abs(loads[name] - before[name]) / rates[name] for name in rates), default=0.0)
        temperature = stage.temperature or (steps[-1].temperature if steps else None)
        steps.append(Step(stage, loads, ramp, temperature if rig.heater else None))
        before = loads
    shots, routes = _shots(experiment, rig)
    inputs: dict[str, int] = {}
    for shot, route, channel in _survey(experiment, rig):
        if inputs.setdefault(label := shot_label(shot), 0):
            raise ValueError(f"two routes lead from {shot.source} to {shot.receiver}. Put a dash in one of them.")
        shots.append(shot)
        routes[label], inputs[label] = route, channel
    if not shots:
        raise ValueError("there is nothing to shoot. Give protocol.modes, or routes on the rig's switch.")
    if protocol.during_ramp or protocol.hold.shoot_every or protocol.follow or protocol.adaptive:
        _check_rounds(stages, routes, rig)
    if protocol.adaptive:
        _check_adaptive(experiment, steps, shots, rig)
    delay = max((point.delay for points in experiment.delays.values() for point in points), default=0.0)
    sample = experiment.one_sample
    crossings = [ECHO_RECORD * length_through(sample, parse_mode(shot.mode)) for shot in shots if shot.is_echo]
    crossings += [max(sample.extent) for shot in shots if not shot.is_echo]
    end = protocol.record or delay + max(crossings) / SLOWEST
    temperatures = [stage.temperature for stage in stages if stage.temperature]
    heating = sum(abs(b - a) for a, b in pairwise(temperatures)) / rig.heater.rate if rig.heater else 0.0
    window, areas = (-end / 10, end), _areas(experiment, rig)
    return Plan(steps, shots, routes, window, dict(rates), areas, rules, limits, protocol.failure_drop, heating, inputs)


def _check_following(experiment: Experiment, rig: Rig) -> None:
    if not rig.is_followed:
        raise ValueError("protocol.follow needs a rig whose loads have `followed: true`. Change one of them.")
    if not experiment.protocol.follow:
        raise ValueError("the rig only follows its frame. Give protocol.follow, such as {load: 1 MPa}.")
    given = experiment.protocol.model_dump(exclude_defaults=True)
    driving = [key for key in ("rate", "hold", "during_ramp", "rest_between", "adaptive") if key in given]
    if experiment.stages or driving:
        raise ValueError(f"the frame decides the loads. Remove {'stages' if experiment.stages else driving[0]}.")


def _check_adaptive(experiment: Experiment, steps: list[Step], shots: list[Shot], rig: Rig) -> None:
    if len(steps) < 2 or any(distance(a.loads, b.loads) < LEAST_MARGIN for a, b in pairwise(steps)):
        raise ValueError("protocol.adaptive needs a path of load. List two or more stages, each at another load.")
    if experiment.reference_index or {step.stage.temperature for step in steps} - {None, steps[0].stage.temperature}:
        raise ValueError("protocol.adaptive counts from the first stage, at its temperature. Give no other of either.")
    for load in rig.loads:
        if load.driver == "operator" and len({step.loads[load.controls] for step in steps}) > 1:
            raise ValueError(f"protocol.adaptive cannot watch the {load.controls} being moved by hand. Keep it steady.")
    if experiment.sensors:
        raise ValueError("protocol.adaptive cannot choose the stages of a survey. Remove it, or the sensors.")
    waves = {shot.mode[0] for shot in shots if shot.mode != REFLECTION}
    needs_both = bool(experiment.protocol.adaptive and experiment.protocol.adaptive.goal == "constants")
    if len(waves) < 1 + needs_both:
        raise ValueError("protocol.adaptive needs a P and an S mode for constants, and one mode for a curve. Add it.")


def _check_rounds(stages: list[Stage], routes: dict[str, str | None], rig: Rig) -> None:
    if rig.operator and (by_hand := [label for label, route in routes.items() if route is None]):
        raise ValueError(f'"{by_hand[0]}" has no route, and a moving load cannot wait for an operator. Add one.')
    if rig.digitizer.driver == "watched-folder":
        raise ValueError("a saved file does not tell when it was shot, and so at what load. Shoot only at stages.")
    if taken := [stage.name for stage in stages if ROUND_NAME.fullmatch(stage.name)]:
        raise ValueError(f'a name like "{taken[0]}" is needed for the rounds of shots. Rename that stage.')


def _loads(stage: Stage, rig: Rig) -> Loads:
    x1, x2, x3 = stage.total
    wanted = {
        "compression1": x1,
        "compression2": x2,
        "compression3": x3,
        "confining": x1,
        "differential": x3 - x1,
        "pore": stage.pore,
    }
    if not any(load.controls == "confining" for load in rig.loads):
        wanted["differential"] = x3
    loads: Loads = {load.controls: wanted[load.controls] for load in rig.loads}
    where = f'stage "{stage.name}"'
    if not all(
        math.isclose(a, b, abs_tol=1)
        for a, b in zip((*principal(loads), loads.get("pore", 0)), (*stage.total, stage.pore), strict=True)
    ):
        raise ValueError(
            f"{where} needs a load that the rig does not have (it has {', '.join(loads) or 'none'}). Change "
            "one of them."
        )
    return loads


def check_loads(loads: Loads, limits: SafetyLimits, rig: Rig, where: str = "the step", kelvins: float = 0.0) -> None:
    """Raise a ValueError if a danger would stand at these loads and this temperature, or on the rig's way down from
    them. The safe state does not wait for the sample to cool."""
    for name in (name for name, value in loads.items() if value < 0):
        raise ValueError(f"{where} asks for {loads[name] / 1e6:g} MPa of {name}, and the rig cannot pull. Change it.")
    for danger in dangers(hazards(RigState.planned(loads, kelvins), limits, PLANNED)):
        raise ValueError(f"at {where}, {danger.text} Change that stage.")
    for step in rig.safe_state:
        loads = loads | {step.load: min(loads[step.load], step.to)}
        for danger in dangers(hazards(RigState.planned(loads, kelvins), limits, _WAY_DOWN)):
            # The way down takes turns between the axes of a block, so the strength counts only at its end.
            if danger.kind is not HazardKind.OVER_STRENGTH or step is rig.safe_state[-1]:
                raise ValueError(
                    f"from {where}, safe_state would release {step.load} to {step.to / 1e6:g} MPa, and then "
                    f"{danger.text} {_SAFE_STATE_CURES[danger.kind]}"
                )


def _label(key: str, plug: bool) -> str:
    """A route's key as `shot_label` spells it."""
    first, *rest = key.lower().split() or [""]
    return " ".join([parse_mode(first, plug).name if rest in ([], [ECHO]) else first, *rest])


def _shots(experiment: Experiment, rig: Rig) -> tuple[list[Shot], dict[str, str | None]]:
    plug, given = experiment.of_plugs, rig.switch.routes if rig.switch else {}
    wired = {_label(key, plug): route for key, route in given.items() if not survey_route(key)}
    protocol = experiment.protocol
    echoes = [parse_mode(mode, plug) for mode in protocol.echoes]
    modes = [
        parse_mode(mode, plug) for mode in protocol.modes or [key for key in wired if " " not in key and not echoes]
    ]
    if both := [mode.name for mode in modes if mode in echoes]:
        raise ValueError(f"{both[0]} is in both protocol.modes and protocol.echoes. Keep one.")
    modes += echoes
    listed = [Shot("", "", mode.name, is_echo=mode in echoes) for mode in modes]
    shots = list({shot_label(shot): shot for shot in listed + reflection_shots(experiment)}.values())
    if unknown := [mode.name for mode in modes if math.isnan(length_through(experiment.one_sample, mode))]:
        raise ValueError(f"the length of {unknown[0]} does not follow from a block's size. Leave it out.")
    routes = {shot_label(shot): wired.get(shot_label(shot)) for shot in shots}
    hard_wired = len(shots) == 1 and not rig.switch
    if (missing := [label for label, route in routes.items() if route is None]) and not rig.operator and not hard_wired:
        raise ValueError(
            f'the rig has no route for "{missing[0]}". Add one, or set "operator: true". '
            f"{suggestion(missing[0], wired) if wired else ''}"
        )
    return shots, routes


def _survey(experiment: Experiment, rig: Rig) -> list[tuple[Shot, str, int]]:
    """For an experiment with sensors: each path that the switch has a route for, with that route and its input."""
    sensors, found = experiment.sensor_named, []
    routes = (
        {key: route for key, route in rig.switch.routes.items() if survey_route(key)} if rig.switch and sensors else {}
    )
    if sensors and not routes:
        raise ValueError('the switch has no route between sensors. Add some, such as "S01 > S02, S03": "1001,2001".')
    if len({*routes.values()}) < len(routes):
        raise ValueError("two routes between sensors close the same channels. Correct one of them.")
    for key, route in routes.items():
        source, receivers = survey_route(key) or ("", {})
        start, *ends = (
            sensors[named("sensor", name, spellings([*sensors]), str(experiment.sensors))]
            for name in (source, *receivers)
        )
        if start in ends:
            raise ValueError(
                f'the route "{key}" would record its own source, whose pulse can harm the input. Correct it.'
            )
        for end, channel in zip(ends, receivers.values(), strict=True):
            found.append(
                (Shot("", "", mode_between(start, end).name, source=start.name, receiver=end.name), route, channel)
            )
    return found


def _areas(experiment: Experiment, rig: Rig) -> Loads:
    areas = {}
    for load in rig.loads:
        face = experiment.one_sample.face_areas[
            int(load.controls[-1]) - 1 if load.controls.startswith("compression") else 2
        ]
        if load.sample_area and not math.isclose(load.sample_area, face, rel_tol=0.02):
            raise ValueError(
                f"the rig's sample_area for {load.controls} is {load.sample_area * 1e6:.4g} mm², and the "
                f"sample's face {face * 1e6:.4g} mm². Correct one."
            )
        areas[load.controls] = load.sample_area or face
    return areas
