"""Trying again: a lost reply at once, and a link that is out for as long as the rig file allows."""

from collections.abc import Callable
from itertools import count
from typing import TypeVar

from ..store.journal.events import EventKind
from .interfaces import Clock, InstrumentError, Refusal

Result = TypeVar("Result")
#: Takes an event's kind and text.
Tell = Callable[[EventKind, str], None]

#: So many tries follow each other at once. Then the pauses double, up to these seconds.
TRIES, LONGEST_PAUSE = 3, 10.0


def retried(action: Callable[[], Result]) -> Result:
    """An action that is safe to repeat, tried a few times."""
    return persist(action, 0, Clock(), lambda _: None, lambda _kind, _text: None)


def persist(
    action: Callable[[], Result],
    seconds: float,
    clock: Clock,
    wait: Callable[[float], None],
    tell: Tell,
    hopeless: type[InstrumentError] = Refusal,
) -> Result:
    """An action that is safe to repeat, tried for `seconds`. The events are `fault`, `outage` and `recovered`."""
    started = clock.now()
    for attempt in count(1):
        try:
            result = action()
        except InstrumentError as error:
            if isinstance(error, hopeless) or (attempt >= TRIES and clock.now() - started >= seconds):
                raise
            if attempt == 1:
                tell(EventKind.FAULT, str(error))
            if attempt == TRIES:
                tell(EventKind.OUTAGE, f"{error} Trying again for {seconds / 60:.3g} min.")
            if attempt >= TRIES:
                wait(min(2.0 ** min(attempt - TRIES, 10), LONGEST_PAUSE))
        else:
            if attempt > TRIES:
                tell(EventKind.RECOVERED, f"after {clock.now() - started:.0f} s")
            return result
    raise AssertionError("count() has no end")
