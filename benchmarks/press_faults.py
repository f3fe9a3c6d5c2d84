"""Random rigs, plans and faults on the virtual rig: python benchmarks/press_faults.py [CASES [FIRST_SEED]]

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

from acoustolab.analysis.steps import Runner
from acoustolab.flows import acquiring, live_results
from acoustolab.instruments import InstrumentError, by_hand
from acoustolab.instruments.simulated.emulator import Fault
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.instruments.supervisor import Supervisor
from acoustolab.lab_config import Experiment
from acoustolab.store.journal import JOURNAL_NAME, read_journal

LOAD_SETS = (
    ("confining",),
    ("pore", "confining"),
    ("differential", "pore", "confining"),
    ("pore", "differential", "confining"),
    ("compression1", "compression2", "compression3"),
    ("pore", "compression3", "compression1", "compression2"),
)
#: A run must outlive these faults; after the others it may stop.
PASSING = ("lost reply", "short outage")
LASTING = ("long outage", "dead link", "stuck", "interrupt", "operator leaves")
PUMP_ONLY = ("keypad stop", "trip", "no transducer")
#: Each gauge's tolerance (Pa). A safe rig has no more than that, the pumps' least setpoint and the jacket's margin.
TOLERANCE, UNLOADED = 0.1e6, 0.3e6


@dataclass(frozen=True)
class Outcome:
    ending: str
    faults: list[str]
    #: What went against the rules; empty in a run that passes.
    broken: list[str]


def _experiment(chance: random.Random, loads: tuple[str, ...]) -> Experiment:
    stages, strength = [], chance.choice([1.5, 3, 50])
    for number in range(chance.randint(1, 3)):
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
    protocol = {"modes": ["P3"], "stack": {"count": 1}, "hold": {"at_least": "0 s", "at_most": "4 s", "every": "4 s"}}
    sample = shape | {"density": "2.1 g/cc", "strength": f"{strength} MPa"}
    return Experiment.model_validate({"name": "case", "sample": sample, "stages": stages, "protocol": protocol})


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

    def starting(supervisor: Supervisor) -> None:
        mishaps.supervisor = supervisor
        start(supervisor)

    with (
        mock.patch.object(acquiring, "analyse_and_report"),
        mock.patch.object(live_results, "stage_velocities", lambda *_: ""),
        mock.patch.object(Supervisor, "start", starting),
        mock.patch.object(by_hand, "show", mishaps.hear),
        mock.patch("builtins.input", mishaps.answer),
        redirect_stdout(io.StringIO()),
    ):
        try:
            acquiring.acquire(virtual.rock.experiment, virtual.rig, virtual.clock, folder, False, Runner(), print)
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
    ]


def run_case(seed: int, folder: Path) -> Outcome:
    chance = random.Random(seed)
    drivers = {name: chance.choice(["isco", "scpi-load", "operator"]) for name in chance.choice(LOAD_SETS)}
    experiment = _experiment(chance, tuple(drivers))
    with VirtualRig(experiment, timeout=0.2, drivers=drivers) as virtual:
        virtual.random = np.random.default_rng(seed)
        loads = [load.model_copy(update={"tolerance": TOLERANCE}) for load in virtual.rig.loads]
        outage = virtual.rig.outage.model_copy(update={"keep_trying": 250.0})
        virtual.rig = virtual.rig.model_copy(update={"loads": tuple(loads), "outage": outage})
        mishaps = Mishaps(chance, virtual, drivers)
        last_word = _acquire(virtual, mishaps, folder)
        broken, virtual.cell.harm = virtual.cell.harm[:1] + _too_fast(virtual)[:1], []
    journal, ending = read_journal(folder / JOURNAL_NAME), "safe" if last_word else "complete"
    if "THE RIG IS NOT SAFE" in last_word:
        ending = "loudly unsafe"
    elif max(virtual.rock.loads.values(), default=0) > UNLOADED or virtual.pulser.firing:
        broken.append(f"called safe at {virtual.rock.loads}")
    if any(getattr(emulator, "remote_starts", 0) > 1 for emulator in virtual.emulators.values()):
        broken.append("a stopped pump was restarted")
    if last_word and set(mishaps.struck) <= set(PASSING):
        broken.append(f"stopped without need: {last_word}")
    if journal.events[-1]["kind"] != ("stopped" if last_word else "finished"):
        broken.append("its end is not on record")
    if not last_word and len(journal.shots) != len(experiment.stages):
        broken.append("called complete with traces missing")
    return Outcome(ending, mishaps.struck, broken)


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
    print("Endings:", dict(Counter(outcome.ending for outcome in outcomes)))
    print("Faults that struck:", dict(Counter(fault for outcome in outcomes for fault in outcome.faults)))
    print(f"{(failures := sum(bool(outcome.broken) for outcome in outcomes))} of {cases} runs broke a rule")
    sys.exit(bool(failures))
