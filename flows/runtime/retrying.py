"""Which faults of a step are worth another try, with or without Prefect."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ...analysis.steps import Runner
from ...store.atomic import DiskFull

Result = TypeVar("Result")

#: A network drive that stalls is usually back within these seconds.
RETRY_DELAYS = [0.5, 2.0, 8.0]
_TRIED = "acoustolab_tried_again"


def may_pass(error: object) -> bool:
    return isinstance(error, OSError) and not isinstance(error, DiskFull) and not hasattr(error, _TRIED)


@contextmanager
def reporting_last_try(retry: bool) -> Iterator[None]:
    """A fault that has outlasted one step's tries is not tried again by the step around it."""
    try:
        yield
    except OSError as error:
        if retry:
            setattr(error, _TRIED, True)
        raise


def patiently(step: Callable[..., Result], *arguments: Any) -> Result:
    for delay in RETRY_DELAYS:
        try:
            return step(*arguments)
        except OSError as error:
            if not may_pass(error):
                raise
        time.sleep(delay)
    with reporting_last_try(retry=True):
        return step(*arguments)


class RetryingRunner(Runner):
    def run(self, name: str, step: Callable[..., Result], *arguments: Any, retry: bool = False) -> Result:
        return patiently(step, *arguments) if retry else step(*arguments)

    def phase(self, work: Callable[..., Result], *arguments: Any) -> Result:
        return patiently(work, *arguments)
