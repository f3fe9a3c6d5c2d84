"""Results, and an archive on the disk, while an acquisition runs. Neither can stop or delay it."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from pathlib import Path

from ...analysis.ingest.journals import archive_journal
from ...analysis.preview import Preview, preview
from ...analysis.results.findings import DoesNotApply
from ...analysis.steps import Runner
from ...instruments.acquisition.plan import shot_label
from ...instruments.background import Background
from ...instruments.event_log import EventLog
from ...lab_config import Experiment
from ...lab_config.protocol import MOST_CHOSEN
from ...store.tables.trace_list import Trace

#: The archive is rebuilt when the journal has grown by this share, so its cost for each trace stays level.
REBUILD_GROWTH = 0.1
#: The velocities on the terminal come from this many of the latest stages.
RECENT_STAGES = 3
#: No more previews than this wait their turn, so that one that hangs does not fill the memory with traces.
MOST_WAITING = 20

Pending = Future[Preview | DoesNotApply]


class KeptStages:
    """The traces of at most so many stages. Beside the latest, it keeps the first and others evenly between."""

    def __init__(self, most: int) -> None:
        self.most, self.count = most, 0
        self._kept: dict[str, tuple[int, dict[str, Trace]]] = {}

    def add(self, trace: Trace) -> None:
        """A repeated shot takes the earlier one's place."""
        if trace.shot.stage not in self._kept:
            self._kept[trace.shot.stage] = self.count, {}
            self.count += 1
        self._kept[trace.shot.stage][1][shot_label(trace.shot)] = trace
        if len(names := list(self._kept)) > self.most:
            numbers = [number for number, _ in self._kept.values()]
            between = range(1, len(names) - RECENT_STAGES)
            del self._kept[names[min(between, key=lambda at: numbers[at + 1] - numbers[at - 1], default=0)]]

    def traces(self) -> list[list[Trace]]:
        return [list(traces.values()) for _, traces in self._kept.values()]


class LiveResults:
    """With a `listener`, or for an adaptive protocol, each preview spans the run and fits the constants.

    `earlier` are the traces of a run that is being resumed.
    """

    def __init__(
        self,
        experiment: Experiment,
        folder: Path,
        runner: Runner,
        log: EventLog,
        earlier: Iterable[Trace],
        listener: Callable[[Preview], None] | None,
    ) -> None:
        self.experiment, self.folder, self.runner, self.log, self.listener = experiment, folder, runner, log, listener
        self._fits = bool(listener or experiment.protocol.adaptive)
        self.kept = KeptStages(MOST_CHOSEN if self._fits else RECENT_STAGES)
        for trace in earlier:
            self.kept.add(trace)
        # A preview that spans the run makes any that still waits needless.
        self._waiting = deque[tuple[str, list[list[Trace]], Pending]](maxlen=1 if self._fits else MOST_WAITING)
        self._previews = Background(lambda error: self._warn("no preview of this stage", error))
        self._rebuilds = Background(lambda error: self._warn("the archive lags behind the journal", error))
        self._archived, self._closed, self._rebuilding = 0, False, threading.Lock()

    def add(self, stage: str, traces: list[Trace]) -> Pending:
        """What this returns is never done if the analysis hangs, or a later stage overtakes it."""
        for trace in traces:
            self.kept.add(trace)
        pending = Pending()
        if self.kept.count:
            self._waiting.append((stage, self.kept.traces(), pending))
            self._previews.submit(self._preview)
        self._rebuilds.submit(lambda: self._rebuild(stage))
        return pending

    def close(self, preview_seconds: float) -> None:
        """After this, no archive of an earlier moment can take the place of the last one."""
        self._previews.catch_up(preview_seconds)
        with self._rebuilding:
            self._closed = True
        self._previews.close()
        self._rebuilds.close()

    def _warn(self, what: str, error: BaseException) -> None:
        self.log.show(f"Warning: {what} ({type(error).__name__}: {error}). The acquisition goes on.")

    def _preview(self) -> None:
        if not self._waiting:
            return
        stage, stages, pending = self._waiting.popleft()
        try:
            found = self.runner.run(f"analyse {stage}", preview, self.experiment, stages, self._fits)
        except BaseException as error:
            pending.set_result(DoesNotApply(f"the analysis failed ({type(error).__name__}: {error})."))
            raise
        self.log.show(found.line if isinstance(found, Preview) else found.reason)
        pending.set_result(found)
        if self.listener and isinstance(found, Preview):
            self.listener(found)

    def _rebuild(self, stage: str) -> None:
        if (size := self.log.journal.size) > (1 + REBUILD_GROWTH) * self._archived:
            self.runner.run(f"archive {stage}", self._archive_so_far, retry=True)
            self._archived = size

    def _archive_so_far(self) -> None:
        with self._rebuilding:
            if not self._closed:
                archive_journal(self.experiment, self.folder, complete=False)
