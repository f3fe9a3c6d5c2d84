"""The live page's HTTP server. It runs in threads of its own, and only the stop button reaches the acquisition."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from ..local_server import LoopbackServer, PageHandler, page_files
from .board import Board

#: A page that has asked within these seconds is open, and is waited for as long to learn how the run ended.
FAREWELL = 3.0


class LiveServer(LoopbackServer):
    block_on_close = False

    def __init__(self, board: Board, port: int) -> None:
        super().__init__(port, _LiveHandler)
        self.board, self.asked, self.told_the_end = board, -float("inf"), threading.Event()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that goes away in mid-answer is no news for the terminal."""


class _LiveHandler(PageHandler):
    server: LiveServer  # pyright: ignore[reportIncompatibleVariableOverride]
    title, files = "live page", page_files(str(__package__), "page.js")

    def call(self, route: str, values: dict[str, Any]) -> None:
        server = self.server
        if route == "GET /api/state" and (seen := values.get("seen", "0")).isdecimal():
            server.asked = time.monotonic()
            self.send_json(HTTPStatus.OK, state := server.board.state(int(seen), values.get("run", "")))
            if state["ended_at"]:
                server.told_the_end.set()
        elif route == "POST /api/stop":
            self.send_json(HTTPStatus.OK, {"stopping": server.board.stop()})
        else:
            self.send_json(HTTPStatus.NOT_FOUND, {"error": "no such address."})


@contextmanager
def serving(board: Board, port: int = 0) -> Iterator[str]:
    """The page's address, for as long as the body runs."""
    with LiveServer(board, port) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.url
        except BaseException as error:
            board.close(str(error) or type(error).__name__)
            raise
        finally:
            board.close("")
            if time.monotonic() - server.asked < FAREWELL:
                server.told_the_end.wait(FAREWELL)
            server.shutdown()
