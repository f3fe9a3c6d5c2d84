"""The log of edits while a review is open.

An archive is only ever replaced whole, which for a large one takes too long for a keystroke. So the log is kept in
a small file beside it, which stands in for the archive's own until the next change of the archive takes it in.
"""

import json
import math
from itertools import count
from pathlib import Path

import numpy as np

from ...lab_config import InputError
from ..atomic import write_text
from ..catalogue import Columns

VERSION = 1


def pending_file(archive: Path) -> Path:
    return archive.with_suffix(".edits.json")


def read_pending(archive: Path, identity: str) -> Columns | None:
    """None if there is no such file, or if it was left by another archive of this name."""
    path = pending_file(archive)
    try:
        stored = json.loads(path.read_bytes())
        if stored["archive"] != identity:
            return None
        return {name: _column(values) for name, values in stored["edits"].items()}
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: it holds the newest edits of a review, and is damaged ({error}). Restore it, or move it away to "
            "go on without them."
        ) from error


def set_aside_anothers(archive: Path, identity: str) -> None:
    """Before the file is replaced or removed: keep it under a number, if the archive that left it has been moved."""
    if (path := pending_file(archive)).exists() and read_pending(archive, identity) is None:
        path.rename(next(kept for n in count(1) if not (kept := path.with_suffix(f".{n}.json")).exists()))


def _column(values: list[str | float | None]) -> np.ndarray:
    return np.array(values, dtype=object if any(isinstance(value, str) for value in values) else float)


def write_pending(archive: Path, identity: str, edits: Columns) -> None:
    set_aside_anothers(archive, identity)
    columns = {
        name: [None if isinstance(value, float) and math.isnan(value) else value for value in values.tolist()]
        for name, values in edits.items()
    }
    write_text(pending_file(archive), json.dumps({"format_version": VERSION, "archive": identity, "edits": columns}))
