"""An instrument behind a loopback socket, which speaks SCPI and can be made to fail."""

import re
import socket
import socketserver
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

FaultKind = Literal["timeout", "short block", "dropped connection", "missed trigger", "false stop", "dead"]


@dataclass
class InjectedFault:
    """Strikes `times` times, once `after` chances for it have passed."""

    kind: FaultKind
    after: int = 0
    times: int = 1


class Emulator:
    """Serves `converse` to each client in a thread."""

    def __init__(self) -> None:
        self.faults: list[InjectedFault] = []
        #: While this holds, the link is out: every connection is dropped, and no command arrives.
        self.is_down: Callable[[], bool] = lambda: False
        self.turn = threading.Lock()
        emulator = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self) -> None:
                self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with suppress(OSError):
                    emulator.converse(self.rfile, self.wfile)
                    if emulator.is_down():
                        # A reset, so that the client need not wait for its timeout.
                        self.request.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                        self.rfile.close()
                        self.request.close()

        self.server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self.server.daemon_threads = True
        self.port = self.server.server_address[1]
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def converse(self, reader: Any, writer: Any) -> None:
        raise NotImplementedError

    def strikes(self, kind: FaultKind) -> bool:
        for fault in (fault for fault in self.faults if fault.kind == kind and fault.times):
            fault.after -= 1
            if fault.after < 0:
                fault.times -= kind != "dead"
                return True
        return False

    def answer(self, writer: Any, reply: bytes | None) -> bool:
        """Send a reply, unless a fault strikes; False if the connection is to be dropped."""
        if self.strikes("dropped connection"):
            return False
        if reply is not None and not self.strikes("timeout"):
            writer.write(reply[: len(reply) // 2] if len(reply) > 1000 and self.strikes("short block") else reply)
        return True

    def close(self) -> None:
        self.server.shutdown()
        self.server.server_close()


@cache
def _keyword(spelling: str) -> re.Pattern[str]:
    """Matches a manual's `ACQuire:NUMAVg` in its short or long form."""
    return re.compile(re.sub(r"[a-z]+", lambda tail: f"(?:{tail[0]})?", re.escape(spelling)), re.IGNORECASE)


def one_of(*spellings: str) -> Callable[[str], str]:
    """A setting that takes these words, and is known by their short forms."""

    def check(word: str) -> str:
        for spelling in spellings:
            if _keyword(spelling).fullmatch(word):
                return re.sub("[a-z]", "", spelling)
        raise ValueError(word)

    return check


def between(low: float, high: float, rounding: Callable[[float], float] = float) -> Callable[[str], float]:
    """A numeric setting, which the instrument limits and rounds without a word."""
    return lambda text: rounding(min(max(float(text.upper().rstrip("SV")), low), high))


def on_off(word: str) -> int:
    return int(one_of("ON", "OFF", "1", "0")(word) in ("ON", "1"))


class ScpiEmulator(Emulator):
    """`settings` holds, by header, a default and the check of a new value; `actions` the other commands."""

    identity = ""

    def __init__(
        self, settings: dict[str, tuple[Any, Callable[[str], Any]]], actions: dict[str, Callable[[str], Any]]
    ) -> None:
        self.state = {header: default for header, (default, _) in settings.items()}
        self.checks = {header: check for header, (_, check) in settings.items()}
        self.errors: list[str] = []
        self.actions = {
            "*IDN?": lambda _: self.identity,
            "*CLS": lambda _: self.errors.clear(),
            "*OPC?": lambda _: 1,
        } | actions
        self._known: dict[str, str | None] = {}
        self.differ()
        super().__init__()

    def differ(self) -> None:
        """Where a subclass for another family forgets and learns commands."""

    def forget(self, *headers: str) -> None:
        for header in headers:
            (self.actions if header in self.actions else self.state).pop(header)

    def learn(self, header: str, default: Any, check: Callable[[str], Any]) -> None:
        self.state[header], self.checks[header] = default, check

    def next_error(self, _: str) -> str:
        return self.errors.pop(0) if self.errors else '+0,"No error"'

    def converse(self, reader: Any, writer: Any) -> None:
        for line in reader:
            with self.turn:
                if self.is_down():
                    return
                if not self.strikes("dead") and not self.answer(writer, self._line(line.decode("latin-1").strip())):
                    return

    def _line(self, line: str) -> bytes | None:
        replies = []
        for command in line.split(";"):
            header, _, argument = command.strip().lstrip(":").partition(" ")
            try:
                reply = self._command(header, argument.strip())
            except TimeoutError:
                return None
            except (KeyError, ValueError) as error:
                self.errors.append(
                    '-113,"Undefined header"' if isinstance(error, KeyError) else '-224,"Illegal parameter value"'
                )
                return None
            if reply is not None:
                replies.append(reply if isinstance(reply, bytes) else str(reply).encode())
        return b";".join(replies) + b"\n" if replies else None

    def _command(self, header: str, argument: str) -> Any:
        if header not in self._known:
            names = (*self.actions, *self.state, *(f"{name}?" for name in self.state))
            self._known[header] = next((name for name in names if _keyword(name).fullmatch(header)), None)
        if (name := self._known[header]) is None:
            raise KeyError(header)
        if name in self.actions:
            return self.actions[name](argument)
        if name.endswith("?"):
            return self.show(name[:-1], self.state[name[:-1]])
        self.state[name] = self.checks[name](argument)
        return None

    def show(self, header: str, value: Any) -> Any:
        """A setting as a query returns it."""
        return value
