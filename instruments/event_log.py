"""An acquisition's events, for the journal, the terminal and whoever is to be notified."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from ..lab_config.rig_state import RigState
from ..store.journal.events import Event, EventKind
from ..store.journal.records import Journal
from .background import Background
from .interfaces import Clock

#: The kinds that the terminal does not show as events, and those of which the rig's recipients are told.
QUIET = (
    *(EventKind.STARTED, EventKind.DAMAGE, EventKind.RAMP, EventKind.BY_HAND, EventKind.SETTLED),
    *(EventKind.FAILURE, EventKind.FINISHED, EventKind.STOPPED),
)
URGENT = (
    *(EventKind.OUTAGE, EventKind.CRACKING, EventKind.STOPPING),
    *(EventKind.DANGER, EventKind.UNSAFE, EventKind.STOPPED),
)
#: Seconds for which the disk and the terminal are waited for at the end.
CATCH_UP = 2.0
#: Seconds for which the terminal is waited for, so that a request to the operator comes after its reason.
GLANCE = 0.2


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


class EventLog:
    """`alert` takes an event's kind and text."""

    def __init__(
        self, journal: Journal, clock: Clock, say: Callable[[str], None], alert: Callable[[str, str], None]
    ) -> None:
        self.journal, self.clock, self.say, self.alert = journal, clock, say, alert
        self.stage = ""
        #: What the protocol does next, in words. That is not yet a fact, so it is not recorded.
        self.next = ""
        #: Gives the latest readings, which every event carries; and is called with every event. Neither may block or
        #: raise.
        self.state: Callable[[], RigState] = RigState
        self.listener: Callable[[Event], None] = lambda _: None
        # Each has its own thread: a stalled drive must not keep a message from going out, nor the reverse.
        self._disk, self._terminal = Background(), Background()
        self._alerts = Background(lambda error: self.show(f"Warning: {error}"))

    def now(self) -> str:
        return timestamp(self.clock.now())

    def record(self, kind: EventKind, text: str, **fields: Any) -> None:
        """When this returns, the event is on the disk. `fields` are those of `Event`."""
        event = self._announce(kind, text, fields)
        self._disk.catch_up(CATCH_UP)
        self.journal.add_event(event)

    def tell(self, kind: EventKind, text: str, **fields: Any) -> None:
        """As `record`, but it does not wait for the disk, and never fails."""
        event = self._announce(kind, text, fields)
        self._disk.submit(lambda: self.journal.add_event(event))

    def show(self, line: str) -> None:
        """Put a line on the terminal, without waiting or failing."""
        self._terminal.submit(lambda: self.say(line))

    def _announce(self, kind: EventKind, text: str, fields: dict[str, Any]) -> Event:
        event = Event(kind, text, self.now(), self.stage, self.state(), **fields)
        self.listener(event)
        if kind in URGENT:
            self._alerts.submit(lambda: self.alert(kind, text))
        if kind not in QUIET:
            self.show(f"{kind.capitalize()}: {text}")
            self._terminal.catch_up(GLANCE)
        return event

    def close(self, alert_seconds: float) -> None:
        """Wait for what is under way, for messages as long as given."""
        if not self._alerts.catch_up(alert_seconds):
            self.show("Warning: a notification has not gone out.")
        for worker in (self._disk, self._terminal):
            worker.catch_up(CATCH_UP)
        for worker in (self._alerts, self._disk, self._terminal):
            worker.close()
