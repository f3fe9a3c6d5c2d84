"""Reusing the costly parts of an archive's earlier analyses, but only those of the same inputs and the same code."""

import hashlib
import importlib.util
from collections.abc import Callable, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..processing.onset_model.unet import model_checksum
from ..processing.onset_settings import ONSETS
from ..processing.picker_settings import PICKER
from ..store import Archive
from .results.stored import CachedStep, Setting, read_analysis
from .results.table import Row, Table

#: The packages and libraries whose code can change a result.
PACKAGES, LIBRARIES = ("physics", "processing", "lab_config", "store", "analysis"), ("numpy", "scipy", "numba")


def _code_checksum() -> str:
    digest = hashlib.sha256(repr([*map(version, LIBRARIES), model_checksum()]).encode())
    for package in PACKAGES:
        spec = importlib.util.find_spec(f"..{package}", __package__)
        assert spec and spec.origin
        for path in sorted(Path(spec.origin).parent.rglob("*.py"), key=Path.as_posix):
            # Git may give a file other line ends on Windows.
            digest.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


#: Taken on import: a program that runs for days goes on with the code that it loaded, whatever the disk has now.
CODE = _code_checksum()


def picker_settings() -> Table[Setting]:
    numbers = asdict(ONSETS) | asdict(PICKER)
    rows = [Setting(setting=name, value=float(each)) for name, value in numbers.items() for each in np.ravel(value)]
    return Table(Setting, [Setting(setting="model", value=np.nan, text=model_checksum()), *rows])


class Memory:
    """With `force`, nothing is reused."""

    def __init__(self, archive: Archive, force: bool) -> None:
        self.archive, self.keys, self._steps = archive, dict[str, str](), list[CachedStep]()
        self._known = {
            step.key: analysis.name
            for analysis in (() if force else archive.analyses)
            if analysis.code == CODE
            for step in read_analysis(archive, analysis.name, [CachedStep]).table(CachedStep)
        }

    def part(
        self, name: str, inputs: object, makes: Sequence[type[Row]], submit: Callable[[], Sequence[Any]]
    ) -> Sequence[Any]:
        """The tables `makes` from an earlier analysis, or else what `submit` gives for them."""
        key = self.keys[name] = hashlib.sha256(repr((name, inputs, CODE)).encode()).hexdigest()
        source, tables = self._known.get(key, ""), " ".join(row_type.TABLE for row_type in makes)
        self._steps.append(CachedStep(step=name, key=key, tables=tables, reused_from=source))
        if not source:
            return submit()
        earlier = read_analysis(self.archive, source, makes)
        return [earlier.table(row_type) for row_type in makes]

    @property
    def steps(self) -> Table[CachedStep]:
        return Table(CachedStep, self._steps)
