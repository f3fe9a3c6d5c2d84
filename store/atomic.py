"""Replacing a file so that a kill, a full disk or a second process cannot damage it."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from filelock import FileLock

#: Windows refuses to replace a file that a reader has open; readers hold it for moments.
REPLACE_TRIES, REPLACE_PAUSE = 50, 0.1


class DiskFull(OSError):
    """No room for a file. The message names it."""


@contextmanager
def disk_full_named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.__cause__ if isinstance(error, DiskFull) else error
        if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise DiskFull(
                f"{path}: it could not be written ({cause.strerror}), and is as it was. Make room on the disk, and "
                "give the command again."
            ) from cause
        raise


def put_in_place(draft: Path, path: Path) -> None:
    for _ in range(REPLACE_TRIES):
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(REPLACE_PAUSE)
    raise PermissionError(f"{path}: it cannot be replaced. Close it in other programs, or check its permissions.")


def check_not_open(path: Path) -> None:
    """Windows refuses to rename a file that is open elsewhere, even to its own name. Other systems do nothing."""
    put_in_place(path, path)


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
        with disk_full_named(path):
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def file_stamp(path: Path) -> tuple[int, int, int] | None:
    """What changes whenever the file is replaced; None if it is not there."""
    status = path.stat() if path.exists() else None
    return status and (status.st_size, status.st_mtime_ns, status.st_ino)
