"""The editor's HTTP server. It listens on loopback, and answers only its own page."""

import json
import math
import os
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from ...analysis.results.units import KM_S, US
from ...lab_config import InputError
from . import views
from .session import Conflict, Session

MAX_REQUEST_BYTES = 4096
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"
_FILES = {
    "/": (str(__package__), "page.html", "text/html"),
    **{f"/{name}": (str(__package__), name, "text/javascript") for name in ("state.js", "drawing.js", "page.js")},
    "/plotly.js": ("plotly", "package_data/plotly.min.js", "text/javascript"),
}


class ReviewServer(ThreadingHTTPServer):
    """Serves one session on 127.0.0.1; port 0 takes any free one."""

    # On Windows this would let two servers share a port.
    allow_reuse_address = os.name != "nt"

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(
                f"--port: {port} cannot be used ({error.strerror}). Another review may be open there. Choose "
                "another, or leave it out for any free one."
            ) from None
        self.session, self.turn = session, threading.Lock()
        self.url = f"http://127.0.0.1:{self.server_port}/"


def _number(values: dict[str, Any], key: str) -> float:
    return math.nan if values.get(key) in (None, "") else float(values[key])


def _answer(session: Session, route: str, values: dict[str, Any]) -> Any:
    match route:
        case "GET /api/state":
            return session.state()
        case "GET /api/overview":
            return session.state() | views.overview(*session.now())
        case "GET /api/picks":
            return views.picks(*session.now(), values["mode"])
        case "GET /api/traces":
            first, count = int(values["first"]), int(values["count"])
            start, end = _number(values, "start_us"), _number(values, "end_us")
            return views.traces(*session.now(), values["mode"], first, count, start, end)
        case "GET /api/semblance":
            place = session.place(values["stage"], values["event"], _number(values, "azimuth_deg"))
            return views.semblance(*session.now(), place)
        case "POST /api/edit":
            place = session.place(str(values["stage"]), str(values["mode"]), _number(values, "azimuth_deg"))
            time, velocity = US.to_si(_number(values, "time_us")), KM_S.to_si(_number(values, "velocity_km_s"))
            return session.edit(str(values["action"]), place, time, velocity, values.get("seen"))
        case "POST /api/undo":
            return session.undo(str(values.get("id", "")))
        case "POST /api/publish":
            session.publish()
            return {}
        case _:
            return None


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
        elif address.path == "/report.html" and (report := self.server.session.folder / "report.html").is_file():
            self._send(HTTPStatus.OK, report.read_bytes(), "text/html")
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
        except Conflict as error:
            self._json(HTTPStatus.CONFLICT, {"error": str(error)})
        except (InputError, OSError) as error:
            self._json(HTTPStatus.BAD_REQUEST, {"error": str(error)})
        except (KeyError, ValueError, TypeError) as error:
            self._json(HTTPStatus.BAD_REQUEST, {"error": f"a value is missing or wrong: {error}"})
        else:
            self._json(
                *((HTTPStatus.NOT_FOUND, {"error": "no such address."}) if answer is None else (HTTPStatus.OK, answer))
            )

    def _json(self, status: HTTPStatus, value: Any) -> None:
        self._send(status, json.dumps(views.jsonable(value)).encode(), "application/json")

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
