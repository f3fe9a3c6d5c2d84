"""The steps of an acquisition that chooses its own stages."""

import time
from concurrent.futures import wait
from dataclasses import replace

from ...analysis.preview import Preview
from ...analysis.ramp_monitor import VelocityWatch
from ...analysis.results.findings import DoesNotApply
from ...analysis.steps import Runner
from ...instruments.acquisition.load_path import SAME, LoadPath
from ...instruments.acquisition.plan import Step, shot_label
from ...instruments.acquisition.sequence import Acquisition
from ...instruments.acquisition.timed_shots import Rounds
from ...instruments.console import WAKE
from ...instruments.press.ramps import TICK
from ...lab_config.loads import describe
from ...lab_config.modes import REFLECTION
from ...lab_config.protocol import Adaptive, Stack
from ...store.journal.events import EventKind
from ...store.tables.trace_list import Trace
from .live_results import LiveResults
from .next_stage import Choice, Chooser, End
from .resuming import Past

#: A doubtful shot is repeated once, with so many times the pulses.
REPEAT_FACTOR = 4
#: On a rising ramp the velocities are looked at this many times in the smallest step.
LOOKS = 2


class _Cracking(Exception):
    """The rock shows damage; the message says how."""


def run_adaptive(acquisition: Acquisition, past: Past, runner: Runner, live: LiveResults) -> None:
    if (adaptive := acquisition.protocol.adaptive) and not past.is_over:
        try:
            end = _Pilot(acquisition, adaptive, past, runner, live).run()
            acquisition.log.record(EventKind.ENOUGH if end.has_precision else EventKind.MISSED, end.reason)
        except _Cracking as sign:
            acquisition.log.record(EventKind.CRACKING, str(sign))


class _Pilot:
    """It only ever asks the supervisor for loads on the path, and further along it than the last."""

    def __init__(
        self, acquisition: Acquisition, adaptive: Adaptive, past: Past, runner: Runner, live: LiveResults
    ) -> None:
        self.acquisition, self.adaptive, self.past, self.runner, self.live = acquisition, adaptive, past, runner, live
        self.log, self.supervisor, plan = acquisition.log, acquisition.supervisor, acquisition.plan
        self.path = LoadPath(plan, live.experiment.one_sample.biot, adaptive.largest_step)
        self.chooser = Chooser(acquisition.protocol, adaptive, self.path, len(plan.shots))
        self.chosen = [event for event in past.events if event.kind is EventKind.CHOICE]
        self.names = Rounds(acquisition, [event.stage for event in self.chosen], live.add)
        self.watch: VelocityWatch | None = VelocityWatch(adaptive.cracking)
        self.unwatched: set[str] = set()
        #: Where on the path the rock is; None until it has been brought there.
        self.position: float | None = None

    def run(self) -> End:
        choice, step = self._where_it_stopped() if self.chosen else self._first()
        while True:
            if len(done := self.past.done.get(step.stage.name, set())) < len(self.acquisition.plan.shots):
                choice, step = self.runner.run(f"load {step.stage.name}", self._travel, choice, step)
                self.log.next = f"Hold at {step.stage.name}, and shoot with {choice.count} pulses."
                self.runner.run(f"hold {step.stage.name}", self.acquisition.settle, step)
                so_far = self._shoot(choice, step, done)
            else:
                so_far = self._analysed(step, [])
            if isinstance(following := self._choose(choice, so_far), End):
                return following
            choice, step = self._record(following)

    def _first(self) -> tuple[Choice, Step]:
        pulser = self.acquisition.bench.pulser
        return self._record(self.chooser.first(pulser.period if pulser else None))

    def _where_it_stopped(self) -> tuple[Choice, Step]:
        last = self.chosen[-1]
        return Choice(last.position, last.count, ""), self.path.step_at(last.position, last.stage)

    def _record(self, choice: Choice, name: str = "") -> tuple[Choice, Step]:
        choice = replace(choice, position=self.path.allowed_from(choice.position, self.acquisition.bench.rig))
        # A listed stage has its own name, and must use up no number.
        step = self.path.listed_at(choice.position)
        step = step or self.path.step_at(choice.position, name or self.names.next_name("chosen"))
        self.log.stage = step.stage.name
        text = f"{step.stage.name}, at {describe(step.loads)} with {choice.count} pulses: {choice.reason}"
        self.log.record(EventKind.CHOICE, text, position=choice.position, count=choice.count)
        self.log.next = text
        return choice, step

    def _choose(self, last: Choice, so_far: Preview | DoesNotApply) -> Choice | End:
        if isinstance(so_far, DoesNotApply):
            return self.chooser.listed(last, so_far.reason)
        try:
            return self.chooser.next(last, so_far, self.live.kept.count)
        except Exception as error:  # No fault in the arithmetic is worth a rock.
            return self.chooser.listed(last, f"the choice failed ({type(error).__name__}: {error}).")

    def _travel(self, choice: Choice, step: Step) -> tuple[Choice, Step]:
        """Ramp to a chosen stage, or to a nearer one if a velocity changes fast on the way."""
        acquisition, path = self.acquisition, self.path
        start = self._return_to_path(choice, step) if self.position is None else self.position
        self.position = choice.position
        if choice.position - start < SAME or not path.rises_after(start):
            acquisition.load(step)
            return choice, step
        if start in path.corners:
            self.watch = self.watch and VelocityWatch(self.adaptive.cracking)
        acquisition.announce(step)
        if not (reason := self._ramp_and_watch(start, choice.position, step)):
            return choice, step
        nearer = Choice(path.reached(start, choice.position, acquisition.setpoints), choice.count, reason)
        choice, step = self._record(nearer, "" if step in path.steps else step.stage.name)
        self.position, acquisition.setpoints = choice.position, self.supervisor.move_to(step.loads)
        return choice, step

    def _return_to_path(self, choice: Choice, step: Step) -> float:
        """A resumed run goes on from where the rock is, if that is on the way to the chosen stage. Otherwise it goes
        straight to the last stage that was shot, and is watched only from that position on."""
        shot = [event.position for event in self.chosen if self.past.done.get(event.stage)]
        position = min(shot[-1] if shot else 0.0, choice.position)
        if choice.position - position <= SAME:
            return position
        now, loads = self.supervisor.read(), self.supervisor.press.loads
        on_path = self.path.loads_at(reached := self.path.reached(position, choice.position, now))
        if all(abs(now[name] - on_path[name]) <= load.noise + load.floor for name, load in loads.items()):
            return reached
        self.acquisition.load(replace(step, loads=self.path.loads_at(position)))
        return position

    def _ramp_and_watch(self, start: float, end: float, step: Step) -> str:
        """Why the ramp was ended early, if it was. Raises at a sign of damage."""
        supervisor, path, reason, sign = self.supervisor, self.path, "", ""
        looked = start
        self._look(start)
        if self.watch:
            self.watch.mark_stage()
        with supervisor.moving_to(step.loads) as move:
            while self.watch and not move.done.done() and not move.halted:
                if (here := path.reached(start, end, supervisor.read())) - looked < path.smallest_step / LOOKS:
                    supervisor.hold(TICK / 2)
                    continue
                looked = here
                self._look(here)
                sign, reason = self._judge(here - start, end - path.reached(start, end, supervisor.read()))
                move.halted = bool(sign or reason)
        self.acquisition.setpoints = move.done.result()
        if sign:
            raise _Cracking(f"{sign} while the load rose, at {describe(supervisor.last_readings)}.")
        return reason

    def _look(self, position: float) -> None:
        """Quick shots for the watch, which are not saved."""
        acquisition = self.acquisition
        for shot in (shot for shot in acquisition.plan.shots if shot.mode != REFLECTION):
            label, stack = shot_label(shot), Stack(count=acquisition.protocol.stack.count)
            look = acquisition.record([shot], stack)[0].waveform
            try:
                if self.watch:
                    self.watch.add(label, look, position)
            except Exception as error:  # No fault in the arithmetic is worth a rock.
                self.watch = None
                self.log.record(EventKind.UNWATCHED, f"the watch for damage failed ({type(error).__name__}: {error}).")
        for mode in sorted(set(self.watch.blind_to() if self.watch else ()) - self.unwatched):
            self.unwatched.add(mode)
            self.log.record(
                EventKind.UNWATCHED, f"{mode} is too weak to be watched for damage. Raise protocol.stack.count."
            )

    def _judge(self, gone: float, left: float) -> tuple[str, str]:
        """The sign of damage, and the reason for a stage here; each empty if there is none."""
        if not self.watch:
            return "", ""
        change, mode = self.watch.largest_change()
        has_room = min(gone, left) >= self.path.smallest_step and self.live.kept.count < self.adaptive.most_stages
        is_fast = change >= self.adaptive.largest_change and has_room
        return self.watch.damage(), f"{mode} has changed by {change:.1%} since the last stage." if is_fast else ""

    def _shoot(self, choice: Choice, step: Step, done: set[str]) -> Preview | DoesNotApply:
        """Shoot a stage, and once more what is doubtful, while the rock is still at its load."""
        acquisition, name, stack = self.acquisition, step.stage.name, self.acquisition.protocol.stack
        traces = self.runner.run(f"shoot {name}", acquisition.shoot, step, done, Stack(count=choice.count))
        if isinstance(so_far := self._analysed(step, traces), DoesNotApply):
            return so_far
        doubts = {row.mode: row.flags for row in so_far.found.velocities.where(stage=name) if row.flags}
        if not doubts:
            return so_far
        count = max(min(REPEAT_FACTOR * choice.count, stack.at_most), choice.count)
        doubted = "; ".join(f"{mode} ({flags})" for mode, flags in doubts.items())
        self.log.record(
            EventKind.REPEAT, f"{name}, with {count} pulses: {doubted}. The first try stays in the journal."
        )
        reliable = {shot_label(shot) for shot in acquisition.plan.shots if shot.mode not in doubts}
        traces = self.runner.run(f"repeat {name}", acquisition.shoot, step, reliable, Stack(count=count))
        return self._analysed(step, traces)

    def _analysed(self, step: Step, traces: list[Trace]) -> Preview | DoesNotApply:
        self.log.next = f"Analyse {step.stage.name}, and choose the next stage."
        pending, until = self.live.add(step.stage.name, traces), time.monotonic() + self.adaptive.patience
        while not wait([pending], WAKE).done:
            self.supervisor.check()
            self.supervisor.meanwhile()
            if time.monotonic() > until:
                return DoesNotApply(f"the analysis took over {self.adaptive.patience:g} s.")
        return pending.result()
