"""Velocities on the terminal and an archive on the disk while an acquisition runs. Neither can stop or delay it."""

import tempfile
import threading
from collections import deque
from pathlib import Path

from ..analysis.ingest.journals import archive_journal
from ..analysis.preview import stage_velocities
from ..analysis.steps import Runner
from ..instruments.background import Background
from ..instruments.event_log import EventLog
from ..lab_config import Experiment
from ..store.trace_list import Trace

#: The archive is rebuilt when the journal has grown by this share, so its cost for each trace stays level.
REBUILD_GROWTH = 0.1
#: The velocities on the terminal come from this many of the latest stages.
RECENT_STAGES = 3
#: No more previews than this wait their turn, so that one that hangs does not fill the memory with traces.
MOST_WAITING = 20


class LiveResults:
    def __init__(self, experiment: Experiment, folder: Path, runner: Runner, log: EventLog) -> None:
        self.experiment, self.folder, self.runner, self.log = experiment, folder, runner, log
        #: How many have been added.
        self.stages = 0
        self._recent: deque[list[Trace]] = deque(maxlen=RECENT_STAGES)
        self._waiting: deque[tuple[str, list[list[Trace]]]] = deque(maxlen=MOST_WAITING)
        self._previews = Background(lambda error: self._warn("no preview of this stage", error))
        self._rebuilds = Background(lambda error: self._warn("the archive lags behind the journal", error))
        self._archived, self._closed, self._rebuilding = 0, False, threading.Lock()

    def add(self, stage: str, traces: list[Trace]) -> None:
        self.stages += 1
        self._recent.append(traces)
        self._waiting.append((stage, list(self._recent)))
        self._previews.submit(self._preview)
        self._rebuilds.submit(lambda: self._rebuild(stage))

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
        if self._waiting:
            stage, recent = self._waiting.popleft()
            with tempfile.TemporaryDirectory() as scratch:
                line = self.runner.run(f"analyse {stage}", stage_velocities, self.experiment, recent, Path(scratch))
            self.log.show(line)

    def _rebuild(self, stage: str) -> None:
        if (size := self.log.journal.size) > (1 + REBUILD_GROWTH) * self._archived:
            self.runner.run(f"archive {stage}", self._archive_so_far, retry=True)
            self._archived = size

    def _archive_so_far(self) -> None:
        with self._rebuilding:
            if not self._closed:
                archive_journal(self.experiment, self.folder, complete=False)
