"""An acquisition from the first ramp to the report. It does not import Prefect."""

import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..analysis.acquired import archive_journal, stage_velocities
from ..analysis.pipeline import current_analysis
from ..analysis.steps import Runner
from ..instruments import InstrumentError
from ..instruments.acquisition import Acquisition
from ..instruments.drivers import open_bench
from ..instruments.interfaces import Clock
from ..instruments.plan import Plan, make_plan, shot_label
from ..lab_config import Experiment, InputError
from ..lab_config.rig import Rig
from ..report import write_report
from ..store import Archive
from ..store.archive import ARCHIVE_NAME
from ..store.journal import JOURNAL_NAME, Journal, journal_events, journal_traces
from ..store.trace_list import Trace

#: The archive is rebuilt when the journal has grown by this share, so its cost for each trace stays level.
REBUILD_GROWTH = 0.1
#: The velocities on the terminal come from this many of the latest stages.
RECENT_STAGES = 3


class Stopped(InstrumentError):
    """The acquisition ended early; the message says why, and in what state the rig is."""


def acquire(
    experiment: Experiment,
    rig: Rig,
    clock: Clock,
    folder: Path,
    resume: bool,
    runner: Runner,
    say: Callable[[str], None],
    check: Callable[[], None] = lambda: None,
) -> Archive:
    """Run the protocol, leave the rig safe, and write the archive and the report. `check` may raise to cancel."""
    experiment = experiment.model_copy(update={"rig": experiment.rig or rig.name})
    plan = make_plan(experiment, rig)
    experiment = experiment.model_copy(update={"stages": tuple(step.stage for step in plan.steps)})
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / ".acquiring.lock", timeout=0))
        except Timeout:
            raise InstrumentError(f"{folder} is in use by another acquisition. Wait for it, or stop it.") from None
        events = _earlier_events(experiment, folder, resume)
        if not any(event["kind"] == "finished" for event in events):
            bench = stack.enter_context(open_bench(rig, clock))
            journal = Journal(folder / JOURNAL_NAME)
            stack.callback(journal.close)
            acquisition = Acquisition(bench, experiment, plan, journal, say, check)
            with _ending_safely(acquisition, experiment, folder):
                _run_stages(acquisition, experiment, plan, events, folder, runner)
        archive = archive_journal(experiment, folder, complete=True)
    analysis = current_analysis(archive, "run", experiment.processing, runner)
    runner.run("report", write_report, archive, folder, analysis, runner, retry=True)
    return archive


def _plan_text(experiment: Experiment) -> str:
    return experiment.model_dump_json(
        include={
            "sample": {"size", "length", "diameter"},
            "stages": True,
            "simulated": True,
            "protocol": {"modes", "reflections"},
        }
    )


def _earlier_events(experiment: Experiment, folder: Path, resume: bool) -> list[dict[str, Any]]:
    events = journal_events(folder / JOURNAL_NAME)
    if (events and not resume) or (not events and (folder / ARCHIVE_NAME).exists()):
        raise InputError(
            f"{folder}: it holds a run already. Choose another folder{', or add --resume' if events else ''}."
        )
    if events and events[0]["plan"] != _plan_text(experiment):
        raise InputError(
            f"{folder}: it was begun with another sample, stages or modes. Resume with the same experiment file."
        )
    return events


def _run_stages(
    acquisition: Acquisition,
    experiment: Experiment,
    plan: Plan,
    events: list[dict[str, Any]],
    folder: Path,
    runner: Runner,
) -> None:
    done: dict[str, set[str]] = {step.stage.name: set() for step in plan.steps}
    for stage, label in [(t.shot.stage, shot_label(t.shot)) for t in journal_traces(folder / JOURNAL_NAME)] + [
        (e["stage"], e["label"]) for e in events if "label" in e
    ]:
        done[stage].add(label)
    steps = [step for step in plan.steps if len(done[step.stage.name]) < len(plan.shots)]
    state = f"{acquisition.loads_text()}; {acquisition.identities()}"
    if events:
        acquisition.stage = steps[0].stage.name if steps else ""
        acquisition.record("resumed", f'after "{events[-1]["kind"]}" at {events[-1]["time"]}; the rig now has {state}')
    else:
        acquisition.record("started", state, plan=_plan_text(experiment))
    recent: deque[list[Trace]] = deque(maxlen=RECENT_STAGES)
    archived = 0
    for step in steps:
        name = step.stage.name
        runner.run(f"load {name}", acquisition.load, step)
        runner.run(f"hold {name}", acquisition.settle, step)
        recent.append(runner.run(f"shoot {name}", acquisition.shoot, step, done[name]))
        with tempfile.TemporaryDirectory() as scratch:
            acquisition.say(runner.run(f"analyse {name}", stage_velocities, experiment, list(recent), Path(scratch)))
        if acquisition.journal.size > (1 + REBUILD_GROWTH) * archived:
            archived = acquisition.journal.size
            runner.run(f"archive {name}", archive_journal, experiment, folder, False, retry=True)


@contextmanager
def _signals(handler: Any) -> Iterator[None]:
    """Ctrl-C, a request to terminate, and a closed terminal all go to `handler`."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    own = threading.current_thread() is threading.main_thread()
    # A signal that is ignored already, as under nohup, stays so.
    before = {
        number: signal.signal(number, handler)
        for number in numbers
        if own and signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def _ending_safely(acquisition: Acquisition, experiment: Experiment, folder: Path) -> Iterator[None]:
    """However the block ends, the rig goes to its safe state, and no second signal cuts that short."""
    ending = threading.Event()

    def interrupt(number: int, _frame: object) -> None:
        if not ending.is_set():
            ending.set()
            raise KeyboardInterrupt(f"interrupted by {signal.Signals(number).name}.")

    cause: BaseException | None = None
    with _signals(interrupt):
        try:
            yield
            ending.set()
        except BaseException as error:
            ending.set()
            cause = error
        # The rig comes before the record: the disk or the terminal may be what failed.
        with suppress(Exception):
            acquisition.say("Taking the rig to its safe state.")
        failures = acquisition.press.make_safe()
        state = f"THE RIG IS NOT SAFE. {' '.join(failures)}" if failures else "The rig is in its safe state."
        if cause is None and not failures:
            acquisition.record("finished", state)
            return
        text = f"{acquisition.stage or 'start'}: {'' if cause is None else cause or type(cause).__name__} {state}"
        with suppress(Exception):
            if acquisition.journal.size:
                acquisition.record("stopped", text)
                archive_journal(experiment, folder, complete=False)
    raise Stopped(f"stopped at {text} Every saved trace is kept; continue with --resume.") from cause
