"""The editor's HTTP server. It listens on loopback, and answers only its own page."""

import json
import math
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from ...lab_config import InputError
from .session import Session, jsonable

MAX_REQUEST_BYTES = 4096
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"
_FILES = {
    "/": (str(__package__), "page.html", "text/html"),
    "/page.js": (str(__package__), "page.js", "text/javascript"),
    "/plotly.js": ("plotly", "package_data/plotly.min.js", "text/javascript"),
}


class ReviewServer(ThreadingHTTPServer):
    """Serves one session on 127.0.0.1; port 0 takes any free one."""

    def __init__(self, session: Session, port: int = 0) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.session, self.turn = session, threading.Lock()
        self.url = f"http://127.0.0.1:{self.server_port}/"


def _number(values: dict[str, Any], key: str) -> float:
    return math.nan if values.get(key) in (None, "") else float(values[key])


def _answer(session: Session, route: str, values: dict[str, Any]) -> Any:
    match route:
        case "GET /api/overview":
            return session.overview()
        case "GET /api/picks":
            return session.picks(values["mode"])
        case "GET /api/traces":
            return session.traces(
                values["mode"],
                int(values["first"]),
                int(values["count"]),
                _number(values, "start_us"),
                _number(values, "end_us"),
            )
        case "GET /api/semblance":
            return session.semblance(values["stage"], _number(values, "azimuth_deg"), values["event"])
        case "POST /api/edit":
            numbers = (_number(values, key) for key in ("time_us", "azimuth_deg", "velocity_km_s"))
            session.edit(str(values["action"]), str(values["stage"]), str(values["mode"]), *numbers)
        case "POST /api/undo":
            session.undo()
        case "POST /api/publish":
            session.publish()
        case _:
            return None
    return {}


class _Handler(BaseHTTPRequestHandler):
    server: ReviewServer  # pyright: ignore[reportIncompatibleVariableOverride]
    timeout = 30

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        # A link from elsewhere may open the page, but no other site may read from it.
        if not self._own(navigation=address.path == "/" and self.headers.get("Sec-Fetch-Mode") == "navigate"):
            return
        if address.path in _FILES:
            package, name, kind = _FILES[address.path]
            self._send(HTTPStatus.OK, files(package).joinpath(name).read_bytes(), kind)
        else:
            self._call(f"GET {address.path}", dict(parse_qsl(address.query)))

    def do_POST(self) -> None:
        if not self._own(navigation=False):
            return
        try:
            length = int(self.headers.get("Content-Length", 0))
            if self.headers.get_content_type() != "application/json" or not 0 <= length <= MAX_REQUEST_BYTES:
                raise ValueError
            values = dict(json.loads(self.rfile.read(length)))
        except (ValueError, TypeError):
            self._json(HTTPStatus.BAD_REQUEST, {"error": "send a small JSON object."})
        else:
            self._call(f"POST {self.path}", values)

    def _own(self, navigation: bool) -> bool:
        """Refuse a request from another origin, or for another host name that was made to point here."""
        host = self.headers.get("Host")
        own = host in [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        own &= self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        own &= navigation or self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not own:
            self._json(HTTPStatus.FORBIDDEN, {"error": "only the review page may use this server."})
        return own

    def _call(self, route: str, values: dict[str, Any]) -> None:
        try:
            with self.server.turn:
                answer = _answer(self.server.session, route, values)
        except (InputError, OSError) as error:
            self._json(HTTPStatus.BAD_REQUEST, {"error": str(error)})
        except (KeyError, ValueError, TypeError) as error:
            self._json(HTTPStatus.BAD_REQUEST, {"error": f"a value is missing or wrong: {error}"})
        else:
            self._json(
                *((HTTPStatus.NOT_FOUND, {"error": "no such address."}) if answer is None else (HTTPStatus.OK, answer))
            )

    def _json(self, status: HTTPStatus, value: Any) -> None:
        self._send(status, json.dumps(jsonable(value)).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the terminal quiet."""
