"""Ctrl-C and its kin during an acquisition."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..instruments.supervisor import Supervisor

#: Ctrl-C, Ctrl-\, Ctrl-Break, a request to terminate, and a closed terminal.
NAMES = ("SIGINT", "SIGQUIT", "SIGBREAK", "SIGTERM", "SIGHUP")


class Interrupted(KeyboardInterrupt):
    """A signal has stopped the acquisition."""


@contextmanager
def stopping_on_signals(supervisor: Supervisor, protocol_over: threading.Event) -> Iterator[None]:
    """Until the protocol is over, a signal stops the run and raises, once.

    After that it is ignored, unless the way down is stuck: then it gives up. A closed terminal never
    gives up, because nobody is there to take over.
    """

    def handle(number: int, _frame: object) -> None:
        name = signal.Signals(number).name
        if not protocol_over.is_set():
            protocol_over.set()
            supervisor.stop(cause := f"interrupted by {name}.", by_request=name != "SIGHUP")
            raise Interrupted(cause)
        if supervisor.stuck and name != "SIGHUP":
            supervisor.given_up = True

    numbers = [getattr(signal, name) for name in NAMES if hasattr(signal, name)]
    own = threading.current_thread() is threading.main_thread()
    # A signal that is ignored already, as under nohup, stays so.
    before = {
        number: signal.signal(number, handle)
        for number in numbers
        if own and signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
