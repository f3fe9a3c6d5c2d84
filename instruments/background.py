"""A background thread for work that must never delay or stop its caller."""

import contextvars
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue


class Background:
    """Runs jobs in order, in a thread of its own. An error in one goes to `failed`, and the next is run."""

    def __init__(self, failed: Callable[[BaseException], None] = lambda _: None) -> None:
        self._failed, self._closed = failed, False
        self._jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        threading.Thread(target=contextvars.copy_context().run, args=(self._work,), daemon=True).start()

    def submit(self, job: Callable[[], object]) -> None:
        self._jobs.put(job)

    def catch_up(self, seconds: float) -> bool:
        """Wait for the jobs so far; False if that takes longer than `seconds`."""
        done = threading.Event()
        self.submit(done.set)
        return self._closed or done.wait(seconds)

    def close(self) -> None:
        """Drop the jobs that have not begun."""
        self._closed = True
        self._jobs.put(None)

    def _work(self) -> None:
        while (job := self._jobs.get()) and not self._closed:
            try:
                job()
            except BaseException as error:
                with suppress(Exception):
                    self._failed(error)
