"""The editor's HTTP server."""

import math
import threading
from http import HTTPStatus
from typing import Any

from ...analysis.results.units import KM_S, US
from ...lab_config import InputError
from ..local_server import LoopbackServer, PageHandler, page_files
from . import views
from .session import Conflict, Session


class ReviewServer(LoopbackServer):
    """Serves one session."""

    def __init__(self, session: Session, port: int = 0) -> None:
        super().__init__(port, _ReviewHandler)
        self.session, self.turn = session, threading.Lock()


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
        case "GET /api/probability":
            place = session.place(values["stage"], values["mode"], math.nan)
            return views.probability(*session.now(), place)
        case "GET /api/effect":
            place = session.place(values["stage"], values["mode"], math.nan)
            try:
                after = session.tried(values["action"], place, US.to_si(_number(values, "time_us")))
            except InputError as error:
                return {"refused": str(error)}
            return views.effect(session.now()[1], after, place)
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


class _ReviewHandler(PageHandler):
    server: ReviewServer  # pyright: ignore[reportIncompatibleVariableOverride]
    title, files = "review page", page_files(str(__package__), "state.js", "drawing.js", "effects.js", "page.js")

    def call(self, route: str, values: dict[str, Any]) -> None:
        if route == "GET /report.html" and (report := self.server.session.folder / "report.html").is_file():
            self.send_body(HTTPStatus.OK, report.read_bytes(), "text/html")
            return
        try:
            with self.server.turn:
                answer = _answer(self.server.session, route, values)
        except Conflict as error:
            self.send_json(HTTPStatus.CONFLICT, {"error": str(error)})
        except (InputError, OSError) as error:
            self.send_json(HTTPStatus.BAD_REQUEST, {"error": str(error)})
        except (KeyError, ValueError, TypeError) as error:
            self.send_json(HTTPStatus.BAD_REQUEST, {"error": f"a value is missing or wrong: {error}"})
        else:
            self.send_json(
                *((HTTPStatus.NOT_FOUND, {"error": "no such address."}) if answer is None else (HTTPStatus.OK, answer))
            )
