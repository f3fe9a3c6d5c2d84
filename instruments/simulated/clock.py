"""The virtual rig's time."""

import math
import threading
import time
from collections.abc import Callable

from ..interfaces import Clock


class SkippingClock(Clock):
    """Time passes only when someone sleeps, and then at once. While it is shared, it waits until both sleep."""

    def __init__(self) -> None:
        self.time = time.time()
        self._changed = threading.Condition()
        self._alarms: list[float] = []
        self._sharers: set[object] = set()
        #: It runs at most so many times as fast as real time, so that a person can watch.
        self.speed = math.inf

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        with self._changed:
            self._alarms.append(alarm := self.time + seconds)
            try:
                while self.time < alarm:
                    if len(self._alarms) > len(self._sharers) and min(self._alarms) > self.time:
                        time.sleep((min(self._alarms) - self.time) / self.speed)
                        self.time = min(self._alarms)
                        self._changed.notify_all()
                    else:
                        self._changed.wait(0.2)
            finally:
                self._alarms.remove(alarm)
                self._changed.notify_all()

    def share(self) -> Callable[[], None]:
        self._sharers.add(sharer := object())

        def unshare() -> None:
            with self._changed:
                self._sharers.discard(sharer)
                self._changed.notify_all()

        return unshare
