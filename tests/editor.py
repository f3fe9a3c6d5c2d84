"""Using the pick editor, in a browser and without one."""

import http.client
import json
import threading
from contextlib import contextmanager
from math import nan

from acoustolab.report.review.server import ReviewServer
from acoustolab.report.review.session import Session


@contextmanager
def serving(archive, trial=None):
    with ReviewServer(Session(archive, trial)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
        # Python may hang at exit if a thread is still reading HDF5.
        server.turn.acquire()


def edit(session, action, stage, mode, time_us=nan, azimuth_deg=nan, velocity_km_s=nan):
    session.edit(action, session.place(stage, mode, azimuth_deg), time_us * 1e-6, velocity_km_s * 1e3, None)


def request(port, method, path, headers=None, body=None):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request(method, path, body and json.dumps(body), {"Content-Type": "application/json"} | (headers or {}))
    return connection.getresponse().status


def settle(page, fails=False):
    """Wait until the page has done all that it was told, and return its status line."""
    page.wait_for_selector("body[data-busy='0']")
    assert page.locator("#status.error").count() == fails, page.locator("#status").inner_text()
    return page.locator("#status").inner_text()


def show(page, url, mode, stage):
    page.goto(url)
    settle(page)
    page.select_option("#mode", mode)
    settle(page)
    page.evaluate("stage => act(() => select(state.picks.findIndex((pick) => pick.label === stage)))", stage)
    settle(page)


def press(page, *keys, fails=False):
    for key in keys:
        page.keyboard.press(key)
    return settle(page, fails)


def pixels(page, place):
    """Of a place in the plot's own units."""
    return page.evaluate(
        """([x, y]) => { const b = $("pointer").getBoundingClientRect(), l = $("plot")._fullLayout;
        return [b.left + l.xaxis._offset + l.xaxis.l2p(x), b.top + l.yaxis._offset + l.yaxis.l2p(y)]; }""",
        place,
    )


def drag(page, start, end):
    page.mouse.move(*pixels(page, start))
    page.mouse.down()
    page.mouse.move(*pixels(page, end), steps=4)
    page.mouse.up()
    return settle(page)
