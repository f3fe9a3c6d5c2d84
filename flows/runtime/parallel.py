"""Steps side by side on threads, without Prefect. NumPy, SciPy and our kernels let other threads run."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import wraps
from typing import Any

from ...analysis.steps import Pending, Submit, resolved
from .figure_processes import FigureProcesses
from .retrying import RetryingRunner

#: Each thread holds one mode's traces, so their number is bounded.
THREADS = min(max(os.cpu_count() or 1, 2), 8)


class ParallelRunner(RetryingRunner):
    def __init__(self, threads: int = THREADS, processes: FigureProcesses | None = None) -> None:
        self.threads, self._processes = threads, processes

    def apart(self, step: Callable[..., Any]) -> Callable[..., Any]:
        processes = self._processes
        return wraps(step)(lambda *arguments: processes.call(step, *arguments)) if processes else step

    @contextmanager
    def side_by_side(self) -> Iterator[Submit]:
        # Steps start in the order of submission and wait only for earlier ones, so they cannot all be waiting.
        pool = ThreadPoolExecutor(self.threads)

        def submit(name: str, step: Callable[..., Any], arguments: Sequence[Any]) -> Pending:
            return Pending(pool.submit(lambda: self.run(name, step, *map(resolved, arguments), retry=True)).result)

        try:
            yield submit
        finally:
            pool.shutdown(cancel_futures=True)
