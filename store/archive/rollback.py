"""Putting an archive back as it was, when the command that changed it is refused at a later step."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path

from ...lab_config import InputError
from ..atomic import check_not_open, disk_full_named, lock_for, put_in_place
from .pending_edits import pending_file


def _files_of(archive: Path) -> set[Path]:
    """The archive, its pending edits, and the numbered copies of both that a writer sets aside."""
    stem = escape(archive.stem)
    patterns = (escape(archive.name), f"{stem}-[0-9]*.h5", f"{stem}.edits*.json", f"{stem}-[0-9]*.edits.json")
    return {path for pattern in patterns for path in archive.parent.glob(pattern)}


@contextmanager
def restored_if_refused(archive: Path) -> Iterator[None]:
    """Hold the archive's lock, and undo every change to it if the block raises an `InputError`."""
    copies = {path: path.with_name(f".{path.name}.before") for path in (archive, pending_file(archive))}
    with lock_for(archive):
        before = _files_of(archive)
        try:
            with disk_full_named(archive):
                for path in before & set(copies):
                    _keep(path, copies[path])
            yield
        except InputError:
            for path in _files_of(archive) - before:
                path.unlink()
            for path in before & set(copies):
                put_in_place(copies[path], path)
            raise
        finally:
            for copy in copies.values():
                # On Windows a passing reader of the archive holds its second name too. The next command removes it.
                with suppress(PermissionError):
                    copy.unlink(missing_ok=True)


def _keep(path: Path, copy: Path) -> None:
    """Writers replace a file and never change it, so a second name keeps it. Some drives allow only a copy."""
    check_not_open(path)
    copy.unlink(missing_ok=True)
    try:
        os.link(path, copy)
    except OSError:
        shutil.copy2(path, copy)
