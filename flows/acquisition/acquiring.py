"""An acquisition from the first ramp to the report. It imports Prefect only to notify."""

import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from ...analysis.ingest.journals import archive_journal
from ...analysis.steps import Runner
from ...instruments import InstrumentError
from ...instruments.acquisition.plan import make_plan
from ...instruments.acquisition.sequence import Acquisition
from ...instruments.drivers.registry import open_bench
from ...instruments.event_log import EventLog
from ...instruments.interfaces import Clock
from ...lab_config import Experiment
from ...lab_config.rig import Rig
from ...store import Archive
from ...store.journal.events import EventKind
from ...store.journal.heartbeat import LOCK_NAME, beating
from ...store.journal.records import JOURNAL_NAME, Journal, journal_traces
from ...store.results_folder.contents import check_for_run
from ..main_job import analyse_and_report
from ..runtime.prevent_sleep import staying_awake
from ..runtime.signals import Interrupted, stopping_on_signals
from .adaptive_protocol import run_adaptive
from .fixed_protocol import run_fixed, run_followed
from .live_results import LiveResults
from .resuming import Past, Resume, plan_text, read_past
from .rig_changes import rig_text

if TYPE_CHECKING:
    # It imports Matplotlib, for which the first ramp need not wait.
    from ...report.live.board import Board

#: Seconds to wait at the end for previews and messages; and for messages when someone has asked to stop.
LINGER, BRIEFLY = 60.0, 2.0
#: QC holds a folder's lock for a moment to see whether it is free; this many seconds outlast that.
LOCK_WAIT = 1.0


class Stopped(InstrumentError):
    """The acquisition ended early; the message says why, and in what state the rig is."""


def acquire(
    experiment: Experiment,
    rig: Rig,
    clock: Clock,
    folder: Path,
    resume: Resume | None,
    runner: Runner,
    say: Callable[[str], None],
    check: Callable[[], None] = lambda: None,
    board: "Board | None" = None,
) -> Archive:
    """Run the protocol, leave the rig safe, and write the archive and the report.

    `check` may raise to cancel. `board` is what the live page shows.
    """
    experiment = experiment.model_copy(update={"rig": experiment.rig or rig.name})
    plan = make_plan(experiment, rig)
    experiment = experiment.model_copy(update={"stages": tuple(step.stage for step in plan.steps)})
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK_NAME, timeout=LOCK_WAIT))
        except Timeout:
            raise InstrumentError(f"{folder} is in use by another acquisition. Wait for it, or stop it.") from None
        past = read_past(experiment, plan, rig, folder, resume)
        check_for_run(folder)
        if not past.finished:
            alert = _alert(rig, experiment, folder)
            stack.enter_context(staying_awake())
            bench = stack.enter_context(open_bench(rig, clock))
            log = EventLog(stack.enter_context(closing(Journal(folder / JOURNAL_NAME))), clock, say, alert)
            stack.callback(log.close, 0)
            acquisition = Acquisition(bench, experiment, plan, log, check)
            stack.enter_context(beating(folder, lambda: acquisition.supervisor.monitor.heartbeats))
            if board:
                _connect(board, acquisition)
            _begin(acquisition, experiment, past, folder)
            earlier = journal_traces(folder / JOURNAL_NAME)
            live = LiveResults(experiment, folder, runner, log, earlier, board.add_preview if board else None)
            if board and live.kept.count:
                live.add(log.stage, [])
            _run_to_safe_end(acquisition, past, runner, live)
        archive = runner.run("archive", archive_journal, experiment, folder, True, retry=True)
    analyse_and_report(archive, folder, runner)
    return archive


def _alert(rig: Rig, experiment: Experiment, folder: Path) -> Callable[[str, str], None]:
    if not rig.notify:
        return lambda _kind, _text: None
    from ..notifying import rig_alert

    return rig_alert(rig.notify, f"{experiment.name} on {rig.name}", folder)


def _connect(board: "Board", acquisition: Acquisition) -> None:
    from ...report.live.board import Connection

    log, supervisor = acquisition.log, acquisition.supervisor
    log.listener = board.add_event
    supervisor.monitor.listener = lambda state: board.add_state(supervisor.clock.now(), state)
    connection = Connection(
        supervisor.rig,
        supervisor.press.limits,
        supervisor.monitor.state,
        next=lambda: log.next,
        outage=lambda: acquisition.outage,
        stop=lambda: supervisor.stop("stopped from the live page.", by_request=True),
    )
    board.connect(connection)


def _begin(acquisition: Acquisition, experiment: Experiment, past: Past, folder: Path) -> None:
    """Look at every instrument, and put the run on record. Until this returns, nothing is moved."""
    log, resuming = acquisition.log, bool(past.events or past.damage)
    try:
        state = acquisition.survey(past.left if resuming else None)
    except InstrumentError as error:
        raise InstrumentError(f"{error} Nothing was moved: the press is as it was left.") from error
    if sys.platform == "win32":
        log.say("Stop with Ctrl-C only. If this window is closed, Windows ends the program with the load still on.")
    if past.torn:
        log.say("The journal's last record was cut short, and is set aside in journal.torn.")
    if past.damage:
        log.record(EventKind.DAMAGE, past.loss, damage=tuple(past.damage), plan=plan_text(experiment))
    declared = {"rig": rig_text(acquisition.bench.rig), "limits": acquisition.supervisor.press.limits}
    if resuming:
        log.stage = past.steps[0].stage.name if past.steps else ""
        if past.rig_changes is None:
            log.say("Warning: this journal does not hold its rig file, so a change to that file would go unnoticed.")
        if past.rig_changes:
            log.record(EventKind.RIG_CHANGED, f"{'; '.join(past.rig_changes)}.")
        after = f'"{past.events[-1].kind}" at {past.events[-1].time}' if past.events else "damage"
        log.record(EventKind.RESUMED, f"after {after}; the rig now has {state}", **declared)
    else:
        log.record(EventKind.STARTED, state, plan=plan_text(experiment), **declared)
        # QC looks for archives, and must find this run even if it dies in its first ramp.
        archive_journal(experiment, folder, complete=False)


def _run_to_safe_end(acquisition: Acquisition, past: Past, runner: Runner, live: LiveResults) -> None:
    """However the protocol ends, the rig is taken to its safe state. Raises Stopped unless all went as planned."""
    log, supervisor = acquisition.log, acquisition.supervisor
    error, protocol_over = None, threading.Event()
    course = run_adaptive if acquisition.protocol.adaptive else run_fixed
    course = run_followed if acquisition.protocol.follow else course
    with stopping_on_signals(supervisor, protocol_over, log.show):
        try:
            try:
                supervisor.start()
                course(acquisition, past, runner, live)
            finally:
                protocol_over.set()
            supervisor.stop("")
        except BaseException as raised:
            error = raised
            supervisor.stop(str(error) or type(error).__name__)
        supervisor.end()
        safe, state = supervisor.shutdown.is_safe, supervisor.shutdown.final_message()
        log.show(state)
        if safe and _is_over(acquisition, live):
            log.record(EventKind.FINISHED, state, cause=supervisor.cause)
            live.close(LINGER)
            log.close(LINGER)
            return
        text = " ".join(filter(None, (f"{log.stage or 'start'}:", supervisor.cause, state)))
        # The disk may be what failed.
        with suppress(Exception):
            log.record(EventKind.STOPPED, text, cause=supervisor.cause, hazards=supervisor.shutdown.standing())
        live.close(0)
        with suppress(Exception):
            archive_journal(live.experiment, live.folder, complete=False)
        log.close(BRIEFLY if safe and isinstance(error, Interrupted) else LINGER)
    is_lost = log.journal.is_deleted or (supervisor.failed and not live.kept.count)
    advice = "" if is_lost else " Every saved trace is kept; continue with --resume."
    raise Stopped(f"stopped at {text}{advice}") from error


def _is_over(acquisition: Acquisition, live: LiveResults) -> bool:
    """A sample that has failed cannot be resumed, and following a frame has no other end than a person's."""
    supervisor = acquisition.supervisor
    is_called_off = acquisition.bench.rig.is_followed and supervisor.by_request
    return not supervisor.cause or (live.kept.count > 0 and (bool(supervisor.failed) or is_called_off))
