"""What the servers of the pages share. Each listens on loopback, and answers only its own page."""

import json
import math
import os
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any, ClassVar
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from ..lab_config import InputError

MAX_REQUEST_BYTES = 4096
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"


def page_files(package: str, *scripts: str) -> dict[str, tuple[str, str, str]]:
    """By address: the package, the file and the type of a page, of its scripts, and of plotly.js."""
    return {
        "/": (package, "page.html", "text/html"),
        **{f"/{name}": (package, name, "text/javascript") for name in scripts},
        "/plotly.js": ("plotly", "package_data/plotly.min.js", "text/javascript"),
    }


def jsonable(value: Any) -> Any:
    """`value` with arrays as lists and NaN as None."""
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value, None).tolist()  # pyright: ignore[reportCallIssue, reportArgumentType]
    if isinstance(value, list | tuple | np.ndarray):
        return [jsonable(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


class LoopbackServer(ThreadingHTTPServer):
    """An HTTP server on 127.0.0.1; port 0 takes any free one."""

    # On Windows this would let two servers share a port.
    allow_reuse_address = os.name != "nt"

    def __init__(self, port: int, handler: "type[PageHandler]") -> None:
        try:
            super().__init__(("127.0.0.1", port), handler)
        except OSError as error:
            raise InputError(
                f"--port: {port} cannot be used ({error.strerror}). Another {handler.title} may be open there. Choose "
                "another, or leave it out for any free one."
            ) from None
        self.url = f"http://127.0.0.1:{self.server_port}/"


class PageHandler(BaseHTTPRequestHandler):
    server: LoopbackServer  # pyright: ignore[reportIncompatibleVariableOverride]
    timeout = 30
    #: What the page is called, and its files as `page_files` gives them.
    title: ClassVar[str]
    files: ClassVar[dict[str, tuple[str, str, str]]]

    def call(self, route: str, values: dict[str, Any]) -> None:
        """Answer a request, such as `GET /api/state`, that is for no file."""
        raise NotImplementedError

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        # A link from elsewhere may open the page, but no other site may read from it.
        if not self._own(navigation=address.path == "/" and self.headers.get("Sec-Fetch-Mode") == "navigate"):
            return
        if address.path in self.files:
            package, name, kind = self.files[address.path]
            self.send_body(HTTPStatus.OK, files(package).joinpath(name).read_bytes(), kind)
        else:
            self.call(f"GET {address.path}", dict(parse_qsl(address.query)))

    def do_POST(self) -> None:
        if not self._own(navigation=False):
            return
        try:
            length = int(self.headers.get("Content-Length", 0))
            if self.headers.get_content_type() != "application/json" or not 0 <= length <= MAX_REQUEST_BYTES:
                raise ValueError
            values = dict(json.loads(self.rfile.read(length)))
        except (ValueError, TypeError):
            self.send_json(HTTPStatus.BAD_REQUEST, {"error": "send a small JSON object."})
        else:
            self.call(f"POST {self.path}", values)

    def _own(self, navigation: bool) -> bool:
        """Refuse a request from another origin, or for another host name that was made to point here."""
        host = self.headers.get("Host")
        own = host in [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        own &= self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        own &= navigation or self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not own:
            self.send_json(HTTPStatus.FORBIDDEN, {"error": f"only the {self.title} may use this server."})
        return own

    def send_json(self, status: HTTPStatus, value: Any) -> None:
        self.send_body(status, json.dumps(jsonable(value)).encode(), "application/json")

    def send_body(self, status: HTTPStatus, body: bytes, kind: str) -> None:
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
