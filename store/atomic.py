"""Replacing a file so that a kill, a full disk or a second process cannot damage it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from filelock import FileLock

#: Windows refuses to replace a file that a reader has open; readers hold it for moments.
REPLACE_TRIES, REPLACE_PAUSE = 50, 0.1


@cache
def _lock(path: Path) -> FileLock:
    return FileLock(path.with_name(f".{path.name}.lock"))


def lock_for(path: Path) -> FileLock:
    """The lock that every writer of `path` holds. It is re-entrant, and dies with its process."""
    return _lock(path.resolve())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft's path; once the block has written it without error, it takes the place of `path`."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        for tries_left in reversed(range(REPLACE_TRIES)):
            try:
                draft.replace(path)
                break
            except PermissionError:
                if not tries_left:
                    raise
                time.sleep(REPLACE_PAUSE)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode())
