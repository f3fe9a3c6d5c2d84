"""Ctrl-C and other signals during an acquisition."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...instruments.press.supervisor import Supervisor

#: Ctrl-C, Ctrl-\, Ctrl-Break, a request to terminate, and a closed terminal.
NAMES = ("SIGINT", "SIGQUIT", "SIGBREAK", "SIGTERM", "SIGHUP")
#: Ctrl-Z, and a job in the background that uses the terminal. Each would suspend the supervisor under load.
SUSPENDING = ("SIGTSTP", "SIGTTIN", "SIGTTOU")


class Interrupted(KeyboardInterrupt):
    """A signal has stopped the acquisition."""


@contextmanager
def stopping_on_signals(
    supervisor: Supervisor, protocol_over: threading.Event, show: Callable[[str], None]
) -> Iterator[None]:
    """Until the protocol is over, a signal stops the run and raises, once.

    After that it is ignored, unless the way down is stuck: then it gives up. A closed terminal never
    gives up, because nobody is there to take over. `show` must not block.
    """

    def handle(number: int, _frame: object) -> None:
        name = signal.Signals(number).name
        if not protocol_over.is_set():
            protocol_over.set()
            supervisor.stop(cause := f"interrupted by {name}.", by_request=name != "SIGHUP")
            raise Interrupted(cause)
        if supervisor.shutdown.stuck and name != "SIGHUP":
            supervisor.shutdown.given_up = True

    def refuse_to_suspend(_number: int, _frame: object) -> None:
        show("Ctrl-Z is ignored, since nothing would watch the rig. Ctrl-C stops the run and unloads.")

    handlers = dict.fromkeys(NAMES, handle) | dict.fromkeys(SUSPENDING, signal.SIG_IGN) | {"SIGTSTP": refuse_to_suspend}
    numbers = {getattr(signal, name): handler for name, handler in handlers.items() if hasattr(signal, name)}
    own = threading.current_thread() is threading.main_thread()
    # A signal that is ignored already, as under nohup, stays so.
    before = {
        number: signal.signal(number, handler)
        for number, handler in numbers.items()
        if own and signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
