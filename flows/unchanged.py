"""Knowing at once that a run would change nothing. It imports no library, since they take longer than the check.

A finished run leaves the checksums of its code, of every file that it read, and of every file that it wrote.
"""

import hashlib
import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

STAMP_NAME = ".acoustolab-run.json"
PACKAGES = ("physics", "processing", "lab_config", "store", "analysis", "report", "flows", "cli")
LIBRARIES = ("acoustolab", "numpy", "scipy", "numba", "pandas", "matplotlib")


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    """By each file's full name; empty for one that cannot be read."""

    def checksum(name: str) -> str:
        try:
            with Path(name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:
            return ""

    names = [str(path.absolute()) for path in paths]
    with ThreadPoolExecutor(4) as pool:
        return dict(zip(names, pool.map(checksum, names), strict=True))


def _code() -> str:
    folders = [Path(str(spec.origin)).parent for name in PACKAGES if (spec := find_spec(f"..{name}", __package__))]
    files = sorted(path for folder in folders for kind in ("*.py", "*.html") for path in folder.rglob(kind))
    return hashlib.sha256(repr([*checksums(files).values(), *map(version, LIBRARIES)]).encode()).hexdigest()


#: Taken on import, so that it is that of the code which runs.
CODE = _code()


def last_words(experiment_file: Path, folder: Path) -> list[str] | None:
    """What the last run into `folder` printed, if this one would do and print the very same."""
    try:
        stamp = json.loads((folder / STAMP_NAME).read_bytes())
        same = stamp["run"] == _run(experiment_file, folder) and stamp["files"] == checksums(map(Path, stamp["files"]))
        return [str(line) for line in stamp["lines"]] if same else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def stamp_text(experiment_file: Path, folder: Path, files: dict[str, str], lines: list[str]) -> str:
    return json.dumps({"run": _run(experiment_file, folder), "files": files, "lines": lines})


def _run(experiment_file: Path, folder: Path) -> list[str]:
    return [CODE, str(experiment_file.absolute()), str(folder.absolute())]
