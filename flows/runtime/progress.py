"""Progress bars, on a terminal only."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from .parallel import ParallelRunner

Item = TypeVar("Item")


class ProgressRunner(ParallelRunner):
    """Shows a bar for each phase, which vanishes when the phase is done."""

    def each(self, title: str, items: Sequence[Item]) -> Iterator[Item]:
        console = Console(stderr=True)
        return iter(track(items, title, console=console, transient=True, disable=not console.is_terminal))
