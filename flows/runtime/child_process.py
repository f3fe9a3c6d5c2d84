"""A child process that ends with its parent: it runs a module until its standard input is closed.

The system closes that pipe however the parent ends, so a killed command leaves no server behind.
"""

import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any

#: Seconds that a server has for shutting down in order.
GRACE = 5.0


def start_child(module: str, arguments: list[str], output: IO[bytes]) -> subprocess.Popen[Any]:
    """Out of the terminal's process group, so that Ctrl-C does not end it before its parent has signed off."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    command = [sys.executable, "-m", __name__, module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output, **apart)


def stop_child(process: subprocess.Popen[Any]) -> None:
    try:
        process.communicate(timeout=GRACE + 1)
    except subprocess.TimeoutExpired:
        process.kill()


def _end_with_parent(pipe: int) -> None:
    while os.read(pipe, 1):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(GRACE)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, args=(os.dup(0),), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.argv = sys.argv[1:]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
