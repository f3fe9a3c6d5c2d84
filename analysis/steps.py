"""How the steps of an analysis are run: one by one, in threads, or as Prefect tasks. The caller chooses."""

import inspect
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from copy import copy
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, get_args, get_type_hints

from .results.collection import gather
from .results.findings import DoesNotApply
from .results.table import Row, Table

Item = TypeVar("Item")
Result = TypeVar("Result")
Needs = ParamSpec("Needs")
_TURN = threading.RLock()


@dataclass(frozen=True, eq=False)
class Pending:
    """The result of a step that has been submitted. `handle` is the runner's own."""

    result: Callable[[], Any]
    handle: Any = None


#: Takes a step's name, the step, and its arguments, of which any may be `Pending` or a list of such.
Submit = Callable[[str, Callable[..., Any], Sequence[Any]], Pending]


def resolved(argument: Any) -> Any:
    if isinstance(argument, list):
        return [resolved(each) for each in argument]
    return argument.result() if isinstance(argument, Pending) else argument


class Runner:
    """Runs each step at once and in silence. The flows add threads, progress bars, tracking and retries."""

    def each(self, title: str, items: Sequence[Item]) -> Iterator[Item]:
        """The `items` of one phase of the job."""
        return iter(items)

    def run(self, name: str, step: Callable[..., Result], *arguments: Any, retry: bool = False) -> Result:
        """One step's result. `retry` says that it does I/O, and may safely be tried again."""
        return step(*arguments)

    def phase(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """The result of work that consists of steps, and may safely be begun again."""
        return work(*arguments)

    def apart(self, step: Callable[Needs, Result]) -> Callable[Needs, Result]:
        """The step, to be run in another process if there is one. Its arguments and result must pickle."""
        return step

    @contextmanager
    def side_by_side(self) -> Iterator[Submit]:
        """For steps that change nothing, each of which may start as soon as its arguments are there."""

        def submit(name: str, step: Callable[..., Any], arguments: Sequence[Any]) -> Pending:
            result = self.run(name, step, *map(resolved, arguments), retry=True)
            return Pending(lambda: result)

        yield submit


_hints = cache(get_type_hints)


@cache
def _skipping_if_input_does_not_apply(step: Callable[..., Any], in_turn: bool) -> Callable[..., Any]:
    """A step does not apply if something that it needs does not, unless its annotation admits that."""
    hints = _hints(step)
    admits = [DoesNotApply in get_args(hints.get(name)) for name in inspect.signature(step).parameters]

    @wraps(step)
    def checked(*arguments: Any) -> Any:
        for argument, admitted in zip(arguments, admits, strict=False):
            if isinstance(argument, DoesNotApply) and not admitted:
                return DoesNotApply(argument.reason)
        with _TURN if in_turn else nullcontext():
            return step(*arguments)

    return checked


class Graph:
    """`do(step)(arguments)` submits a step, and gives a stand-in for its result that later steps can take.

    To the type checker the stand-in is the result, so it checks the wiring.
    """

    def __init__(self, submit: Submit) -> None:
        self._submit, self._in_turn = submit, False
        #: By the `id` of what each step gave: that, and the step's return type.
        self._returns: dict[int, tuple[Any, Any]] = {}

    def __call__(self, step: Callable[Needs, Result | DoesNotApply], label: str = "") -> Callable[Needs, Result]:
        def submit(*arguments: Any) -> Any:
            name = f"{step.__name__.strip('_').replace('_', ' ')} {label}".strip()
            pending = self._submit(name, _skipping_if_input_does_not_apply(step, self._in_turn), arguments)
            self._returns[id(pending)] = pending, _hints(step).get("return")
            return pending

        return submit  # pyright: ignore[reportReturnType]

    def in_turn(self) -> "Graph":
        """The same graph, for steps that are to take turns: those of much memory, and those of many small operations.

        Two of those at once are slower than one after the other."""
        graph = copy(self)
        graph._in_turn = True
        return graph

    def join(self, row_type: type[Any], parts: list[Any], reason: str) -> Table[Any]:
        """The rows of several steps as one table. `reason` is for when there is no step."""
        return self(joined, row_type.TABLE.strip("_"))(row_type, parts, reason)

    def wait(self, runner: Runner, title: str) -> None:
        """In the order of submission, so that the error which is raised is the first cause."""
        for pending, _ in runner.each(title, list(self._returns.values())):
            resolved(pending)

    def tables(self, *outcomes: Any) -> dict[type[Row], Table[Any]]:
        """The tables of these results, and their findings in this order."""
        return gather((resolved(each), self._returns.get(id(each), (each, None))[1]) for each in outcomes)


def at_once() -> Graph:
    """A graph whose steps run as they are submitted, and give their results themselves."""
    return Graph(lambda _name, step, arguments: step(*arguments))


def joined(row_type: type[Any], parts: list[Table[Any] | DoesNotApply], reason: str) -> Table[Any]:
    rows = [row for part in parts if isinstance(part, Table) for row in part]
    return Table(row_type, rows, parts[0].reason if parts else reason)
