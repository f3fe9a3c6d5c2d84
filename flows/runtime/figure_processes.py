"""Processes that draw figures. Matplotlib holds the interpreter's lock, so threads would only take turns.

They are started early, and load their libraries while the analysis runs. `multiprocessing` is not used, since
it would run the user's own script again in each. Each ends when its parent closes the pipe, or dies.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from queue import LifoQueue
from typing import Any

#: An experiment whose file or trace list is over this many bytes has some dozens of traces, and repays starting the
#: processes. Beyond the second size, figures are a small part of the job, and each process would cost much memory.
LARGE, HUGE = 2000, 200_000
MOST = 4


def _is_large(experiment_file: Path) -> bool:
    """Judged without reading the experiment, so that they can start before any library is loaded."""
    with suppress(OSError, ValueError):
        paths = (experiment_file, experiment_file.with_name("traces.csv"))
        return LARGE < max(path.stat().st_size for path in paths if path.exists()) < HUGE
    return False


class FigureProcesses:
    def __init__(self) -> None:
        count = min(max(os.cpu_count() or 1, 2), MOST)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        command = [sys.executable, "-P", "-m", __name__]
        self._all = [subprocess.Popen(command, env=environment, **pipes) for _ in range(count)]
        self._idle: LifoQueue[Any] = LifoQueue()
        for process in self._all:
            self._idle.put(process)

    def call(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """The step's result. If the other process fails, it is run here, where any fault can be seen for what it is."""
        request, process = pickle.dumps((step, arguments)), self._idle.get()
        try:
            with suppress(OSError, EOFError, ValueError, pickle.PickleError):
                process.stdin.write(request)
                process.stdin.flush()
                return pickle.load(process.stdout)
        finally:
            self._idle.put(process)
        return step(*arguments)

    def close(self) -> None:
        for process in self._all:
            process.kill()
            with suppress(OSError):
                process.communicate()


@contextmanager
def figure_processes_for(experiment_file: Path) -> Iterator[FigureProcesses | None]:
    with closing(FigureProcesses()) if _is_large(experiment_file) else nullcontext() as processes:
        yield processes


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        # While it loads, the analysis comes first.
        os.nice(10)
    requests, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    from ...report.figures.rendering import warm_up

    with suppress(EOFError):
        warm_up()
        while True:
            step, arguments = pickle.load(requests)
            answers.write(pickle.dumps(step(*arguments)))
            answers.flush()


if __name__ == "__main__":
    import gc

    gc.set_threshold(100_000)
    _serve()
