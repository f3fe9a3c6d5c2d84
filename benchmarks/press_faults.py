"""Random rigs, plans and faults on the virtual rig: python benchmarks/press_faults.py [CASES [FIRST_SEED]]

A plan is fixed, shot on its ramps and holds, adaptive, or heated. A run that is killed is resumed, and so is half of
those that stop; some of them with a changed rig file. `press_judge.py` says what was true.
"""

import io
import math
import os
import random
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

from press_cases import COURSES, random_rig
from press_judge import ALARM, Judge
from press_mishaps import HARMLESS, PASSING, Mishaps

from acoustolab.analysis.results.findings import DoesNotApply
from acoustolab.analysis.steps import Runner
from acoustolab.flows.acquisition import acquiring, live_results
from acoustolab.flows.acquisition.resuming import Resume
from acoustolab.instruments import InstrumentError
from acoustolab.instruments.drivers import manual
from acoustolab.instruments.press.supervisor import Supervisor
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.lab_config.rig import Rig
from acoustolab.store.journal.events import ENDINGS
from acoustolab.store.journal.records import JOURNAL_NAME, read_journal

#: Harm after these cannot always be prevented. It must be told.
UNPREVENTABLE = {"leak", "loose thermometer"}


@dataclass
class Outcome:
    course: str
    #: Of the first run, and of each resumption.
    endings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    was_harmed: bool = False
    #: Harm that went untold after a hand pump had leaked. No program can read that gauge.
    unseen: list[str] = field(default_factory=list)
    #: What went against the rules; empty in a case that passes.
    broken: list[str] = field(default_factory=list)


def _with_other_gearing(rig: Rig) -> Rig:
    """As if someone had edited the rig file's first load."""
    load, *others = rig.loads
    if load.piston_area:
        changes = {"piston_area": load.piston_area / 2}
    elif "unit" in load.options:
        changes = {"options": load.options | {"unit": f"1 {load.options['unit'].split()[1]}"}}
    else:
        changes = {"limit": 2 * load.limit}
    return rig.model_copy(update={"loads": (load.model_copy(update=changes), *others)})


class Case:
    def __init__(self, chance: random.Random, virtual: VirtualRig, course: str, folder: Path) -> None:
        self.chance, self.virtual, self.folder, self.outcome = chance, virtual, folder, Outcome(course)
        self.mishaps, self.judge = Mishaps(chance, virtual, folder), Judge(virtual)
        self.shown = io.StringIO()

    def run(self) -> Outcome:
        outcome, judge = self.outcome, self.judge
        self._run_and_judge(None)
        while self._is_resumed():
            self.mishaps.prepare_resumption()
            if self.chance.random() < 0.3:
                self._try_changed_rig_file()
            self._run_and_judge(Resume())
        outcome.broken += judge.too_fast(self.mishaps.leaks) + judge.beyond_the_plan()
        outcome.broken += judge.restarted_pumps(len(outcome.endings))
        return outcome

    def _is_resumed(self) -> bool:
        *earlier, ending = self.outcome.endings
        return ending == "killed" or (
            ending in ("safe", "loudly unsafe") and not earlier and self.chance.random() < 0.5
        )

    def _acquire(self, rig: Rig, resume: Resume | None) -> Exception | None:
        """Returns what ended the run early."""
        virtual, mishaps, start = self.virtual, self.mishaps, Supervisor.start
        experiment = virtual.rock.experiment
        # Only an adaptive protocol acts on what the analysis finds.
        preview = live_results.preview if experiment.protocol.adaptive else lambda *_: DoesNotApply("")

        def starting(supervisor: Supervisor) -> None:
            mishaps.supervisor = supervisor
            start(supervisor)

        self.shown = io.StringIO()
        with (
            mock.patch.object(acquiring, "analyse_and_report"),
            mock.patch.object(live_results, "preview", preview),
            mock.patch.object(Supervisor, "start", starting),
            mock.patch.object(manual, "show", mishaps.hear),
            mock.patch("builtins.input", mishaps.answer),
            redirect_stdout(self.shown),
        ):
            try:
                acquiring.acquire(experiment, rig, virtual.clock, self.folder, resume, Runner(), print)
            except (InstrumentError, InputError) as stop:
                print(stop)
                return stop
        return None

    def _try_changed_rig_file(self) -> None:
        self.mishaps.struck.append("changed rig file")
        self._acquire(_with_other_gearing(self.virtual.rig), Resume())
        if self.mishaps.supervisor:
            self.outcome.broken.append("resumed with a changed rig file")

    def _run_and_judge(self, resume: Resume | None) -> None:
        mishaps, judge, outcome = self.mishaps, self.judge, self.outcome
        earlier = len(mishaps.struck)
        stop = self._acquire(self.virtual.rig, resume)
        outcome.faults = mishaps.struck + ["the rock breaks"] * (self.virtual.rock.broke_at < math.inf)
        outcome.endings.append(ending := self._ending(stop))
        outcome.was_harmed |= judge.saw_harm
        if ending == "killed":
            os.truncate(self.folder / JOURNAL_NAME, mishaps.killed_at)
        elif ending != "refused":
            is_excused = UNPREVENTABLE & set(mishaps.struck)
            harm = judge.untold_harm(self.shown.getvalue()) if is_excused else judge.caused_harm()
            (outcome.unseen if set(mishaps.leaks) & set(self.virtual.rig.by_hand) else outcome.broken).extend(harm)
            outcome.broken += self._faults_of_the_record(stop)
        if ending in ("complete", "safe"):
            outcome.broken += judge.why_not_safe(mishaps.leaks)
        allowed = {*HARMLESS, "changed rig file"}
        if stop and set(outcome.faults[:earlier]) <= allowed and set(outcome.faults[earlier:]) <= set(PASSING):
            outcome.broken.append(f"stopped without need: {stop}")
        judge.forget()

    def _ending(self, stop: Exception | None) -> str:
        if self.mishaps.killed_at is not None:
            return "killed"
        if isinstance(stop, acquiring.Stopped):
            return "loudly unsafe" if ALARM in str(stop) else "safe"
        return "complete" if self.mishaps.supervisor and not stop else "refused"

    def _faults_of_the_record(self, stop: Exception | None) -> list[str]:
        journal, names = read_journal(self.folder / JOURNAL_NAME), self.virtual.rock.experiment.stage_names
        if journal.events[-1].kind != ("stopped" if stop else "finished"):
            return ["its end is not on record"]
        if any(event.kind in ENDINGS for event in journal.events):
            is_whole = bool(journal.shots)
        else:
            is_whole = [shot.stage for shot in journal.shots if shot.stage in names] == names
        return [] if stop or is_whole else ["called complete with traces missing"]


def run_case(seed: int, folder: Path) -> Outcome:
    chance, course = random.Random(seed), COURSES[seed % len(COURSES)]
    with random_rig(chance, course) as virtual:
        return Case(chance, virtual, course, folder).run()


def _in_scratch(seed: int) -> Outcome:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            return run_case(seed, Path(scratch))
        except Exception as error:
            return Outcome("any", broken=[f"crashed: {error!r}"])


if __name__ == "__main__":
    cases, first = (*map(int, sys.argv[1:]), *(2000, 200_000)[len(sys.argv) - 1 :])
    seeds, outcomes = range(first, first + cases), []
    with ProcessPoolExecutor(4) as pool:
        for seed, outcome in zip(seeds, pool.map(_in_scratch, seeds), strict=True):
            outcomes.append(outcome)
            if outcome.broken or outcome.unseen:
                print(f"seed {seed}: {outcome}", flush=True)
    print("First runs:", dict(Counter(each for outcome in outcomes for each in outcome.endings[:1])))
    print("Resumptions:", dict(Counter(each for outcome in outcomes for each in outcome.endings[1:])))
    print("Faults that struck:", dict(Counter(fault for outcome in outcomes for fault in outcome.faults)))
    print(f"The sample was harmed in {sum(outcome.was_harmed for outcome in outcomes)}.")
    print(f"In {sum(bool(outcome.unseen) for outcome in outcomes)}, a hand pump's leak did harm that went untold.")
    print(f"{(failures := sum(bool(outcome.broken) for outcome in outcomes))} of {cases} cases broke any other rule")
    sys.exit(bool(failures))
