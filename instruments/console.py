"""The operator's terminal. One question is open at a time, and a more urgent one takes its place."""

import threading
from concurrent.futures import Future, wait

from .interfaces import Refusal

#: A thread that waits wakes this often (s), because Windows delivers Ctrl-C only then.
WAKE = 0.2


class NoOperator(Refusal):
    def __init__(self) -> None:
        super().__init__("the rig needs an operator, and the terminal has no input. Run it at the keyboard.")


_lock = threading.Lock()
#: Where the next typed line goes, and whether a thread is waiting for that line.
_open: Future[str] | None = None
_reading = False


def show(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError:
        raise NoOperator from None


def withdraw() -> None:
    """Make the open question, if there is one, raise in whoever asked it."""
    global _open
    with _lock:
        if _open:
            _open.set_exception(Refusal("the question was withdrawn."))
        _open = None


def ask(question: str) -> str:
    global _open, _reading
    withdraw()
    answer: Future[str] = Future()
    with _lock:
        _open, was_reading, _reading = answer, _reading, True
    if was_reading:
        show(question)
    else:
        # Nothing can interrupt input(), so the thread that calls it may outlive the question.
        threading.Thread(target=_read_line, args=(question,), daemon=True).start()
    while not answer.done():
        wait([answer], WAKE)
    return answer.result()


def _read_line(question: str) -> None:
    global _open, _reading
    try:
        line = input(question).strip()
    except Exception:  # A terminal that is gone fails in many ways.
        line = None
    with _lock:
        answer, _open, _reading = _open, None, False
    if answer and line is None:
        answer.set_exception(NoOperator())
    elif answer and line is not None:
        answer.set_result(line)
