"""How the steps of a job are carried out, which is the caller's business and not the science's."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Runner:
    """Runs each step at once and in silence. The flows add progress bars, tracking and retries."""

    def each(self, title: str, items: Sequence[Item]) -> Iterator[Item]:
        """The `items` of one phase of the job."""
        return iter(items)

    def run(self, name: str, step: Callable[..., Result], *arguments: Any, retry: bool = False) -> Result:
        """One step's result. `retry` says that it does I/O, and may safely be tried again."""
        return step(*arguments)
