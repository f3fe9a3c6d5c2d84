"""Signs that an acquisition is alive: a lock for this computer, and a file that is rewritten for any other."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from .records import JOURNAL_NAME

LOCK_NAME, HEARTBEAT_NAME = ".acquiring.lock", ".heartbeat"
#: Seconds between two beats; and the silence that counts as a fault, which allows for a file server's clock.
BEAT, SILENCE = 5.0, 300.0


@contextmanager
def beating(folder: Path, progress: Callable[[], int]) -> Iterator[None]:
    """Rewrite the heartbeat file for as long as the number from `progress` keeps changing."""
    ended, path = threading.Event(), folder / HEARTBEAT_NAME

    def write() -> None:
        with suppress(OSError):
            path.write_text(socket.gethostname(), encoding="utf-8")

    def beat() -> None:
        last = progress()
        while not ended.wait(BEAT):
            if last != (last := progress()):
                write()

    write()
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def silence(folder: Path) -> str:
    """Why the acquisition in `folder` cannot be taken to be running; empty if it can."""
    heartbeat = folder / HEARTBEAT_NAME
    signs = [path.stat().st_mtime for path in (heartbeat, folder / JOURNAL_NAME) if path.exists()]
    if not signs:
        return "its journal is not beside it"
    if time.time() - max(signs) > SILENCE:
        return f"it has given no sign of life since {time.strftime('%Y-%m-%d %H:%M', time.gmtime(max(signs)))} UTC"
    if heartbeat.exists() and heartbeat.read_text(encoding="utf-8", errors="replace") == socket.gethostname():
        with suppress(Timeout, OSError), FileLock(folder / LOCK_NAME, timeout=0):
            return "its program is no longer running"
    return ""
