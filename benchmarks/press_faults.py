"""Random rigs, plans and faults on the virtual rig: python benchmarks/press_faults.py [CASES [FIRST_SEED]]

A plan is fixed, shot on its ramps and holds, or adaptive; and its rock may break under a load that the plan allows.
Each run must end complete, safe, or loudly unsafe. The virtual cell, not the supervisor, says what the loads were.
"""

import io
import math
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from acoustolab.analysis.results.findings import DoesNotApply
from acoustolab.analysis.steps import Runner
from acoustolab.flows import acquiring, live_results
from acoustolab.instruments import InstrumentError, by_hand
from acoustolab.instruments.plan import make_plan
from acoustolab.instruments.simulated.emulator import Fault
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.instruments.supervisor import Supervisor
from acoustolab.lab_config import Experiment
from acoustolab.store.events import ENDINGS
from acoustolab.store.journal import JOURNAL_NAME, Contents, read_journal

LOAD_SETS = (
    ("confining",),
    ("pore", "confining"),
    ("differential", "pore", "confining"),
    ("pore", "differential", "confining"),
    ("compression1", "compression2", "compression3"),
    ("pore", "compression3", "compression1", "compression2"),
)
COURSES = ("fixed", "ramps", "adaptive")
#: A run must outlive these faults; after the others it may stop.
PASSING = ("lost reply", "short outage")
LASTING = ("long outage", "dead link", "stuck", "interrupt", "operator leaves")
PUMP_ONLY = ("keypad stop", "trip", "no transducer")
#: Each gauge's tolerance (Pa). A safe rig has no more than that, the pumps' least setpoint and the jacket's margin.
TOLERANCE, UNLOADED = 0.1e6, 0.3e6


@dataclass(frozen=True)
class Outcome:
    course: str
    ending: str
    faults: list[str]
    #: What went against the rules; empty in a run that passes.
    broken: list[str]


def _protocol(chance: random.Random, course: str) -> dict[str, Any]:
    hold = {"at_least": "0 s", "at_most": "4 s", "every": "4 s"}
    protocol = {"modes": ["P3"], "stack": {"count": 1, "at_most": 8}, "hold": hold}
    if course == "ramps":
        pace = chance.choice([{"load": "0.7 MPa"}, {"time": "15 s"}])
        return protocol | {"during_ramp": pace, "hold": hold | {"shoot_every": chance.choice(["3 s", None])}}
    if course == "adaptive":
        adaptive = {"goal": chance.choice(["constants", "curve"]), "precision": chance.choice([0.001, 0.3])}
        adaptive |= {"largest_change": chance.choice([0.04, 0.5]), "most_stages": chance.randint(4, 7)}
        return protocol | {"modes": ["P3", "S31"], "adaptive": adaptive}
    return protocol


def _experiment(chance: random.Random, loads: tuple[str, ...], course: str) -> Experiment:
    stages, strength = [], chance.choice([1.5, 3, 50])
    for number in range(chance.randint(1 if course == "fixed" else 2, 3)):
        least = chance.choice([0, 0.3, chance.uniform(0.5, 5), chance.uniform(0.5, 5)])
        extra = [chance.choice([0, chance.uniform(0, 0.95 * min(strength, 3))]) for _ in range(3)]
        stage: dict[str, Any] = {"name": f"s{number}"}
        if "confining" in loads:
            stage |= {"confining": f"{least} MPa", "differential": f"{extra[0] * ('differential' in loads)} MPa"}
        else:
            stage["compression"] = [f"{least + more} MPa" for more in extra]
        if "pore" in loads:
            stage["pore"] = f"{chance.choice([0, least * chance.uniform(0.3, 0.7), max(least - 0.1, 0)])} MPa"
        stages.append(stage)
    shape = {"length": "100 mm", "diameter": "50 mm"} if "confining" in loads else {"size": ["0.1 m"] * 3}
    sample = shape | {"density": "2.1 g/cc", "strength": f"{strength} MPa"}
    given = {"name": "case", "sample": sample, "stages": stages, "protocol": _protocol(chance, course)}
    experiment = Experiment.model_validate(given)
    # An adaptive protocol is refused two stages at one load.
    steps = np.diff([stage.total for stage in experiment.stages], axis=0)
    is_refused = course == "adaptive" and np.abs(steps).max(axis=1).min() < TOLERANCE
    return _experiment(chance, loads, course) if is_refused else experiment


class Mishaps:
    """Faults that strike after so many changes of load, and what the operator does."""

    def __init__(self, chance: random.Random, virtual: VirtualRig, drivers: dict[str, str]) -> None:
        self.virtual, self.struck, self.attended = virtual, [], True
        self.supervisor: Supervisor | None = None
        self.waiting: list[tuple[int, str, str]] = []
        for _ in range(chance.choice([0, 1, 1, 2, 3])):
            name = chance.choice(list(drivers))
            kinds = [*PASSING, *PASSING, *LASTING, *(PUMP_ONLY if drivers[name] == "isco" else ())]
            if drivers[name] == "operator":
                kinds = ["stuck", "interrupt", "operator leaves"]
            self.waiting.append((round(math.exp(chance.uniform(0, 6))), chance.choice(kinds), name))
        self.skipped_replies = chance.randrange(6)
        note = virtual.cell.note

        def noting(*arguments: Any) -> None:
            note(*arguments)
            for after, kind, name in self.waiting:
                if after == len(virtual.history):
                    self.struck.append(kind)
                    self._strike(kind, name)

        virtual.cell.note = noting

    def _strike(self, kind: str, name: str) -> None:
        virtual, emulator = self.virtual, self.virtual.emulators.get(name)

        def outage(seconds: float) -> None:
            until, before = virtual.clock.now() + seconds, emulator.is_down
            emulator.is_down = lambda: before() or virtual.clock.now() < until

        actions: dict[str, Callable[[], object]] = {
            "lost reply": lambda: emulator.faults.append(Fault("dropped connection", self.skipped_replies)),
            "short outage": lambda: outage(125),
            "long outage": lambda: outage(500),
            "dead link": lambda: outage(math.inf),
            "stuck": lambda: virtual.stuck.add(name),
            "interrupt": lambda: self.supervisor.stop("interrupted."),
            "operator leaves": lambda: setattr(self, "attended", False),
            "keypad stop": lambda: emulator.press_stop(),
            "trip": lambda: emulator.trip(),
            "no transducer": lambda: emulator.coils.__setitem__(109, False),
        }
        actions[kind]()

    def hear(self, line: str) -> None:
        if self.attended:
            self.virtual.operator.hear(line)

    def answer(self, question: str) -> str:
        if not self.attended:
            raise EOFError
        return self.virtual.operator.answer(question)


def _acquire(virtual: VirtualRig, mishaps: Mishaps, folder: Path) -> str:
    """The run's last word; empty if it was complete."""
    start = Supervisor.start
    # Only an adaptive protocol acts on what the analysis finds.
    preview = live_results.preview if virtual.rock.experiment.protocol.adaptive else lambda *_: DoesNotApply("")

    def starting(supervisor: Supervisor) -> None:
        mishaps.supervisor = supervisor
        start(supervisor)

    with (
        mock.patch.object(acquiring, "analyse_and_report"),
        mock.patch.object(live_results, "preview", preview),
        mock.patch.object(Supervisor, "start", starting),
        mock.patch.object(by_hand, "show", mishaps.hear),
        mock.patch("builtins.input", mishaps.answer),
        redirect_stdout(io.StringIO()),
    ):
        try:
            acquiring.acquire(virtual.rock.experiment, virtual.rig, virtual.clock, folder, None, Runner(), print)
        except InstrumentError as stop:
            return str(stop)
    return ""


def _too_fast(virtual: VirtualRig) -> list[str]:
    return [
        f"the {load.controls} stepped from {before} to {after}"
        for load in virtual.rig.loads
        if load.driver != "operator"
        for before, after in pairwise((time, value) for time, name, value in virtual.history if name == load.controls)
        if abs(after[1] - before[1]) > load.rate * min(max(after[0] - before[0], 1), 10) + 3e3
        and not (after[0] >= virtual.rock.broke_at and after[1] < before[1])
    ]


def _beyond_the_plan(virtual: VirtualRig) -> list[str]:
    most = {name: 0.0 for _, name, _ in virtual.history}
    for step in make_plan(virtual.rock.experiment, virtual.rig).steps:
        most = {name: max(value, step.loads[name]) for name, value in most.items()}
    return [f"the {name} reached {value}" for _, name, value in virtual.history if value > most[name] + UNLOADED]


def _lacks_traces(experiment: Experiment, journal: Contents) -> bool:
    if any(event.kind in ENDINGS for event in journal.events):
        return not journal.shots
    listed = [shot.stage for shot in journal.shots if shot.stage in experiment.stage_names]
    return listed != experiment.stage_names


def run_case(seed: int, folder: Path) -> Outcome:
    chance = random.Random(seed)
    course = COURSES[seed % len(COURSES)]
    kinds = ["isco", "scpi-load"] if course == "adaptive" else ["isco", "scpi-load", "operator"]
    drivers = {name: chance.choice(kinds) for name in chance.choice(LOAD_SETS)}
    experiment = _experiment(chance, tuple(drivers), course)
    with VirtualRig(experiment, timeout=0.2, drivers=drivers) as virtual:
        virtual.random = np.random.default_rng(seed)
        loads = [load.model_copy(update={"tolerance": TOLERANCE}) for load in virtual.rig.loads]
        outage = virtual.rig.outage.model_copy(update={"keep_trying": 250.0})
        virtual.rig = virtual.rig.model_copy(update={"loads": tuple(loads), "outage": outage})
        if "operator" not in drivers.values() and chance.random() < 0.7:
            virtual.rock.strength = chance.uniform(0.3e6, 1.5e6)
        mishaps = Mishaps(chance, virtual, drivers)
        last_word = _acquire(virtual, mishaps, folder)
        mishaps.struck += ["the rock breaks"] if virtual.rock.broke_at < math.inf else []
        broken, virtual.cell.harm = virtual.cell.harm[:1] + _too_fast(virtual)[:1] + _beyond_the_plan(virtual)[:1], []
    journal, ending = read_journal(folder / JOURNAL_NAME), "safe" if last_word else "complete"
    if "THE RIG IS NOT SAFE" in last_word:
        ending = "loudly unsafe"
    elif max(virtual.rock.loads.values(), default=0) > UNLOADED or virtual.pulser.firing:
        broken.append(f"called safe at {virtual.rock.loads}")
    if any(getattr(emulator, "remote_starts", 0) > 1 for emulator in virtual.emulators.values()):
        broken.append("a stopped pump was restarted")
    if last_word and set(mishaps.struck) <= set(PASSING):
        broken.append(f"stopped without need: {last_word}")
    if journal.events[-1].kind != ("stopped" if last_word else "finished"):
        broken.append("its end is not on record")
    if not last_word and _lacks_traces(experiment, journal):
        broken.append("called complete with traces missing")
    return Outcome(course, ending, mishaps.struck, broken)


def _in_scratch(seed: int) -> Outcome:
    with tempfile.TemporaryDirectory() as scratch:
        return run_case(seed, Path(scratch))


if __name__ == "__main__":
    cases, first = (*map(int, sys.argv[1:]), *(1000, 100_000)[len(sys.argv) - 1 :])
    seeds, outcomes = range(first, first + cases), []
    with ProcessPoolExecutor(6) as pool:
        for seed, outcome in zip(seeds, pool.map(_in_scratch, seeds), strict=True):
            outcomes.append(outcome)
            if outcome.broken:
                print(f"seed {seed}: {outcome}", flush=True)
    print("Endings:", dict(sorted(Counter((outcome.course, outcome.ending) for outcome in outcomes).items())))
    print("Faults that struck:", dict(Counter(fault for outcome in outcomes for fault in outcome.faults)))
    print(f"{(failures := sum(bool(outcome.broken) for outcome in outcomes))} of {cases} runs broke a rule")
    sys.exit(bool(failures))
