"""Writing results into a user's folder without replacing anything that we did not put there.

Each folder has a list of the files that were written into it, with their checksums. A file that is
not on it, or that has been changed since, is the user's.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...lab_config import InputError
from ..atomic import check_not_open, disk_full_named, lock_for, put_in_place, write_text
from .unlisted_files import is_recognised

LIST_NAME = ".acoustolab-files.json"


def _listed(folder: Path) -> dict[str, dict[str, Any]]:
    """By each file's path in the folder: its `maker`, its `source`, and the `sha256` values that it may have."""
    try:
        return json.loads((folder / LIST_NAME).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}


def maker_of(folder: Path, name: str) -> str:
    """Who wrote that file of the folder; empty if it is not on the list."""
    return _listed(folder).get(name, {}).get("maker", "")


def files_of(folder: Path, maker: str) -> list[Path]:
    return [folder / name for name, entry in _listed(folder).items() if entry["maker"] == maker]


def is_whole(folder: Path, maker: str) -> bool:
    """Whether all that `maker` wrote last is there, and of one writing."""
    own = {name: entry for name, entry in _listed(folder).items() if entry["maker"] == maker}
    return all(len(entry["sha256"]) == 1 and (folder / name).is_file() for name, entry in own.items())


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _refuse_if_users(path: Path, entry: dict[str, Any] | None, draft: Path | None) -> None:
    if not path.exists():
        return
    if path.is_file():
        # A power cut may leave an empty file, and nothing is lost with one.
        known = [*(entry["sha256"] if entry else ()), *([_checksum(draft)] if draft else ())]
        if not path.stat().st_size or _checksum(path) in known or (not entry and is_recognised(path, draft)):
            return
    fault = "it has been changed since acoustolab wrote it" if entry else "acoustolab did not write it"
    raise InputError(f"{path}: {fault}, and will not replace it. Move it away, or choose another folder.")


def check_replaceable(folder: Path, maker: str, *names: str, drafts: Path | None = None) -> None:
    """Before long work: refuse now what writing `names`, and all that `maker` wrote last time, would refuse then.

    `drafts` is a folder with any of those files that have been made already.
    """
    listed = _listed(folder)
    for name in sorted({*names, *(name for name, entry in listed.items() if entry["maker"] == maker)}):
        _refuse_if_users(
            folder / name, listed.get(name), drafts / name if drafts and (drafts / name).exists() else None
        )


@contextmanager
def writing(folder: Path, maker: str, source: str = "") -> Iterator[Path]:
    """Yield an empty folder. Once the block has filled it, its files take their places in `folder`: all, or none.

    What `maker` wrote last time and not now is removed, unless the user has changed it. With a
    `source`, a folder that holds the files of another source is refused.
    """
    folder.mkdir(parents=True, exist_ok=True)
    drafts = folder / f".{maker}.draft"
    with lock_for(folder / LIST_NAME), disk_full_named(folder):
        listed = {name: entry for name, entry in _listed(folder).items() if (folder / name).exists()}
        if source and (others := {entry["source"] for entry in listed.values()} - {source, ""}):
            raise InputError(f'{folder}: it holds the results of "{min(others)}". Choose another folder.')
        shutil.rmtree(drafts, ignore_errors=True)
        drafts.mkdir()
        try:
            yield drafts
            _take_over(folder, drafts, listed, {"maker": maker, "source": source})
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def _take_over(folder: Path, drafts: Path, listed: dict[str, dict[str, Any]], origin: dict[str, str]) -> None:
    new = {path.relative_to(drafts).as_posix(): path for path in sorted(drafts.rglob("*")) if path.is_file()}
    for name, draft in new.items():
        _refuse_if_users(folder / name, listed.get(name), draft)
        if blocking := [parent for parent in (folder / name).parents if parent.is_file()]:
            raise InputError(f"{blocking[0]}: a folder of this name is needed. Move it away, or choose another folder.")
    # A table may be open in a spreadsheet. That must be found before any file moves.
    for path in (folder / name for name in new if (folder / name).exists()):
        check_not_open(path)
    written = {name: origin | {"sha256": [_checksum(draft)]} for name, draft in new.items()}
    # After a kill in the middle, each file is either the old one or the new one.
    either = {
        name: entry | {"sha256": [*entry["sha256"], _checksum(folder / name)]} if (folder / name).exists() else entry
        for name, entry in written.items()
    }
    write_text(folder / LIST_NAME, json.dumps(listed | either))
    for name, draft in new.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        put_in_place(draft, folder / name)
    for name in [name for name, entry in listed.items() if entry["maker"] == origin["maker"] and name not in new]:
        path, entry = folder / name, listed.pop(name)
        if path.resolve().is_relative_to(folder.resolve()) and path.is_file() and _checksum(path) in entry["sha256"]:
            path.unlink()
    write_text(folder / LIST_NAME, json.dumps(listed | written))
