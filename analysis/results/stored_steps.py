"""Reusing the costly steps of an archive's earlier analyses, where `cache_key` shows that they still hold."""

from collections.abc import Callable, Sequence
from typing import Any

from ...store import Archive
from ...store.cache import CODE, cache_key
from .stored import CachedStep, read_analysis
from .table import Row, Table


class StoredSteps:
    """The steps that an archive's analyses have stored. With `force`, none is reused."""

    def __init__(self, archive: Archive, force: bool) -> None:
        self.archive, self.keys, self._steps = archive, dict[str, str](), list[CachedStep]()
        self._analysis_by_key = {
            step.key: analysis.name
            for analysis in (() if force else archive.analyses)
            if analysis.code == CODE
            for step in read_analysis(archive, analysis.name, [CachedStep]).table(CachedStep)
        }

    def reuse_or(
        self, name: str, inputs: object, makes: Sequence[type[Row]], submit: Callable[[], Sequence[Any]]
    ) -> Sequence[Any]:
        """The tables `makes` from an earlier analysis of the same `inputs`, or else what `submit` gives for them."""
        key = self.keys[name] = cache_key(name, inputs)
        source, tables = self._analysis_by_key.get(key, ""), " ".join(row_type.TABLE for row_type in makes)
        self._steps.append(CachedStep(step=name, key=key, tables=tables, reused_from=source))
        if not source:
            return submit()
        earlier = read_analysis(self.archive, source, makes)
        return [earlier.table(row_type) for row_type in makes]

    @property
    def table(self) -> Table[CachedStep]:
        return Table(CachedStep, self._steps)
