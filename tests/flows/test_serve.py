"""`serve` against a real Prefect server, with a webhook and a mail server on loopback."""

import email
import json
import os
import socketserver
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import numpy as np
import pytest
from console import ask_to_end, started
from labs import COMMAND, acoustolab, free_port, replace_in, wait_for, write_plug
from qc_faults import Rig

from acoustolab.analysis.steps import Runner
from acoustolab.flows.qc_job import qc_job
from acoustolab.flows.watching import ingest_watched, refused
from acoustolab.lab_config.lab import Lab, Recipient


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.got.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.status)
        self.end_headers()


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.got.append(b"".join(iter(self.rfile.readline, b".\r\n")))
            self.wfile.write(b"250 ok\r\n")


@contextmanager
def receiver(handler):
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        server.got, server.status = [], 200
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.slow
def test_the_schedule_fires_and_a_problem_is_told_once(tmp_path):
    Rig(np.random.default_rng(0)).write(tmp_path / "runs/sick", "dead channel")
    write_plug(tmp_path / "inbox/new")
    port = free_port()
    env = os.environ | {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_RUNNER_POLL_FREQUENCY": "2"}

    def ask(what, **body):
        return httpx.post(f"http://127.0.0.1:{port}/api/{what}/filter", json=body, timeout=60, trust_env=False).json()

    with receiver(Hook) as hook:
        (tmp_path / "lab.yaml").write_text(
            "archives: [runs]\nschedule: '* * * * * */20'\ntimezone: Europe/Oslo\n"
            "watch: {folder: inbox, every: 30 s, quiet: 0 s}\n"
            f"notify: [{{webhook: 'http://127.0.0.1:{hook.server_port}/'}}]\n"
        )
        command = [*COMMAND, "serve", "--port", str(port)]
        with started(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE) as serving:
            try:
                assert "QC runs at" in serving.stdout.readline()
                wait_for((tmp_path / "runs/new/report.html").exists, 300)
                done = {"flows": {"name": {"any_": ["qc"]}}, "flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
                wait_for(lambda: len(ask("flow_runs", **done)) >= 2, 300, pause=1)
                assert "dead channel" in next(a["data"] for a in ask("artifacts") if a["key"] == "qc-report")
                ingest = next(each for each in ask("deployments") if "watched_ingest" in each["entrypoint"])
                # Prefect would keep a crashed ingest's place taken.
                assert ingest["global_concurrency_limit"] is None
                schedules = [s["schedule"] for deployment in ask("deployments") for s in deployment["schedules"]]
                assert (len(ask("deployments")), [s["timezone"] for s in schedules if "cron" in s]) == (
                    3,
                    ["Europe/Oslo"],
                )
            finally:
                ask_to_end(serving)
            assert serving.wait(90) == 0
    assert ["sick on cell A, dead channel" in message["text"] for message in hook.got] == [True]
    assert "dead channel" in (tmp_path / "qc/qc.html").read_text(encoding="utf-8")
    with pytest.raises(httpx.ConnectError):
        ask("deployments")
    with closing(sqlite3.connect(tmp_path / "home/prefect.db")) as database:
        assert database.execute("select active from deployment_schedule").fetchall() == [(1,), (1,)]


@pytest.mark.slow
def test_mail_is_sent_once_and_a_message_that_failed_is_sent_again(tmp_path, monkeypatch):
    from acoustolab.flows.notifying import notify

    campaign = qc_job([Rig(np.random.default_rng(0)).write(tmp_path / "a", "dead channel")], Lab(), tmp_path)
    with receiver(Hook) as hook, receiver(Mail) as mail:
        monkeypatch.setenv("MAIL_PORT", str(mail.server_port))
        address = "mailto://127.0.0.1:${MAIL_PORT}?from=qc@example.org&to=head@example.org"
        recipients = (Recipient(webhook=f"http://127.0.0.1:{hook.server_port}/"), Recipient(email=address))
        hook.status = 503
        with pytest.raises(ConnectionError, match="recipient 1"):
            notify(campaign, recipients, tmp_path)
        hook.status = 200
        for _ in range(2):
            notify(campaign, recipients, tmp_path)
    assert (len(hook.got), [b"1 new problem" in message for message in mail.got]) == (2, [True])
    assert (b"text/html" in mail.got[0], email.message_from_bytes(mail.got[0]).get_content_type()) == (
        False,
        "text/plain",
    )


@pytest.mark.slow
def test_the_watcher_waits_for_quiet_reports_a_bad_file_and_runs_it_once_mended(tmp_path):
    experiment, places = write_plug(tmp_path / "inbox/a"), (tmp_path / "inbox", tmp_path / "runs")
    assert ingest_watched(*places, 3600, Runner()) == []
    replace_in(experiment, "density", "densty")
    assert ingest_watched(*places, 0, Runner()) == []
    assert "densty" in refused(places[1])[0].problems[0].text
    replace_in(experiment, "densty", "density")
    assert [ingest_watched(*places, 0, Runner()) for _ in range(2)] == [[tmp_path / "runs/a"], []]
    assert refused(places[1]) == []


HANGING_INGEST = """
import pathlib, time
from acoustolab.flows import watching
watching.main_job = lambda *_: (print("begun", flush=True), time.sleep(600))
watching.ingest_watched(pathlib.Path("inbox").resolve(), pathlib.Path("runs"), 0, None)
"""


@pytest.mark.usefixtures("no_figures")
def test_an_ingest_waits_for_no_other_and_after_a_crash_takes_that_experiment_last(tmp_path):
    places = tmp_path / "inbox", tmp_path / "runs"
    for name in "ab":
        write_plug(places[0] / name)
    with subprocess.Popen([sys.executable, "-c", HANGING_INGEST], cwd=tmp_path, stdout=subprocess.PIPE) as other:
        try:
            other.stdout.readline()
            assert (ingest_watched(*places, 0, Runner()), refused(places[1])) == ([], [])
        finally:
            other.kill()
    assert [folder.name for folder in ingest_watched(*places, 0, Runner())] == ["b", "a"]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("text", "message"),
    [("timezone: Europe/Olso", "Europe/Oslo"), ("timezone: UTC\nschedule: mondays", "no cron line"), ("", "needs")],
)
def test_a_bad_lab_file_starts_nothing(tmp_path, text, message):
    (tmp_path / "lab.yaml").write_text(f"archives: [runs]\n{text}\n")
    assert message in acoustolab("serve", tmp_path / "lab.yaml", "--port", free_port(), status=2)
