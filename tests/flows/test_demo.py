"""The demo, through Prefect, from waveforms to the report."""

import json
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from labs import acoustolab, berea_loading, blocks, row
from matplotlib.figure import Figure
from surface import broken_promises, surface

from acoustolab import report
from acoustolab.analysis import analyse, fit_table, open_results
from acoustolab.analysis.reflections.ellipses import fit_ellipse
from acoustolab.instruments.simulated.berea import Block
from acoustolab.instruments.simulated.demo import OFFSETS
from acoustolab.lab_config import Recipe
from acoustolab.physics import best_hyperbola, nmo_ellipse
from acoustolab.store import Archive

# The tracked demo takes half a minute, and `make demo` runs it too.
pytestmark = pytest.mark.slow


def assert_shown(shown, printed):
    """The manual has the same words, and the same numbers but for what differs between computers."""
    number = r"-?\d[\d,]*\.?\d*"
    assert re.sub(number, "", shown).split() == re.sub(number, "", printed).split()
    values = [[float(each.replace(",", "")) for each in re.findall(number, text)] for text in (shown, printed)]
    assert values[0] == pytest.approx(values[1], rel=0.1, abs=0.01)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    printed = acoustolab("demo", "-o", folder)
    assert_shown(blocks("docs/index.md", "text")[0][1], printed.replace(str(folder), "demo").replace("\\", "/"))
    return folder


def table(demo, name):
    return pd.read_csv(demo / "tables" / f"{name}.csv")


def nmo_misses(nmo):
    picks = nmo.loc[(nmo["event"] != "SV") & nmo["vnmo_km_s"].notna()]
    assert len(picks) == 40
    return [
        p.vnmo_km_s
        - best_hyperbola(OFFSETS[:5], Block.published(p.stage).reflection_times(p.event, p.azimuth_deg, OFFSETS[:5]))[1]
        / 1e3
        for p in picks.itertuples()
    ]


@pytest.mark.on_windows
def test_every_velocity_is_within_10_m_s(demo):
    found = table(demo, "velocities")
    assert len(found) == 52
    assert found["velocity_km_s"].tolist() == pytest.approx(
        [Block.published(v.stage).velocity[v.mode] / 1e3 for v in found.itertuples()], abs=0.01
    )


def test_c111_is_within_5_per_cent_of_the_fit_to_the_truth(demo, tmp_path):
    true = fit_table(berea_loading(tmp_path / "v.csv"), 2140, "vti")["toe"].query("constant == 'c111'")
    assert table(demo, "toe").query("constant == 'c111'")["value_gpa"].tolist() == pytest.approx(
        true["value_gpa"].tolist(), rel=0.05
    )


def test_nmo_velocities_are_within_30_m_s_and_the_missing_event_is_absent(demo):
    nmo = table(demo, "nmo")
    assert np.abs(nmo_misses(nmo)).max() < 0.03
    assert nmo.query("event == 'SH' and azimuth_deg == 90")["flags"].tolist() == ["absent"] * 4
    methods = [
        row(table(demo, "anisotropy"), stage="load-9", method=method, parameter="epsilon1").value for method in (1, 2)
    ]
    assert methods == pytest.approx([0.435, 0.435], abs=0.03)


def test_other_reflection_recipes_agree(demo):
    tables = analyse(
        Archive(demo), Recipe.model_validate({"reflection": {"deconvolution": "water-level", "ellipse": "free"}})
    )
    assert np.abs(nmo_misses(tables["nmo"])).max() < 0.03
    assert abs(row(tables["ellipses"], stage="load-9", event="PP").axis_deg) < 2
    assert tables["_steps"]["reused_from"].tolist() == ["run", "", "run"]


def test_a_turned_ellipse_is_recovered_with_free_axes():
    azimuth = np.radians(np.arange(0, 91, 15))
    along, _, axis, *_ = fit_ellipse(azimuth, nmo_ellipse(azimuth - 0.4, 2.5, 3.0), np.full(7, 0.01), free_axes=True)
    assert (*along, axis) == pytest.approx((2.5, 3.0, 0.4))


@pytest.mark.on_windows
def test_prefect_saw_the_graph_of_steps_side_by_side_and_the_artifacts(demo):
    with sqlite3.connect(Path(os.environ["PREFECT_HOME"]) / "prefect.db") as database:
        artifacts = dict(database.execute("select key, data from artifact"))
        runs = database.execute(
            "select id, name, task_inputs, start_time, end_time from task_run where flow_run_id ="
            " (select flow_run_id from task_run where name = 'pick mode S23')"
        ).fetchall()
    names = {key.replace("-", ""): name for key, name, *_ in runs}
    needs = {
        name: {key: [names[each["id"].replace("-", "")] for each in given] for key, given in json.loads(inputs).items()}
        for _, name, inputs, *_ in runs
    }
    assert {"read load-9", "scan line load-6 at 45 deg", "draw velocities"} <= needs.keys()
    assert needs["pick mode S23"]["p_wave"] == ["pick mode P2"]
    assert needs["joint fit"]["measured"] == ["for stress models"]
    assert len(needs["joined picks"]["parts"]) == 9
    for kind in ("pick mode", "scan line", "draw"):
        spans = sorted((start, end) for _, name, _, start, end in runs if name.startswith(kind))
        assert any(later[0] < earlier[1] for earlier, later in pairwise(spans)), kind
    assert "c111" in json.loads(artifacts["verdicts"])


def test_all_that_each_release_offered_is_still_there(demo, tmp_path):
    lists = sorted((Path(__file__).parents[1] / "data").glob("surface-*.txt"))
    promised = [line for path in lists for line in path.read_text(encoding="utf-8").splitlines()]
    assert len(lists) == 2
    assert broken_promises(promised, surface(demo, tmp_path)) == []


OF_OTHER_KINDS = (
    "write_report",
    "plot_velocity_map",
    "plot_batch",
    "plot_echoes",
    "plot_stress_strain",
    "plot_attenuation",
    "plot_events",
    "plot_fabric",
    "plot_stereonet",
)


@pytest.mark.parametrize("name", [name for name in report.__all__ if name not in OF_OTHER_KINDS])
def test_each_figure_draws_on_the_callers_axes_alone(demo, name):
    figure = Figure()
    other, ax = figure.add_subplot(121), figure.add_subplot(122, projection="polar" if "ellipses" in name else None)
    options = {"stage": "load-3", "mode": "P2"} if name == "plot_trace" else {}
    assert getattr(report, name)(open_results(demo), ax, **options) is ax
    assert (ax.has_data(), other.has_data()) == (True, False)


def test_the_report_stands_alone_in_a_browser(demo, page):
    page.goto((demo / "report.html").as_uri())
    assert page.locator("h2").first.inner_text() == "Verdicts"
    assert "Simulated" in page.locator(".banner").inner_text()
    figures = {path.stem for path in (demo / "figures").glob("*.pdf")}
    assert {
        "waveforms-x2",
        "gathers-PP",
        "semblance-PS",
        "ellipses",
        "velocities",
        "anisotropy",
        "constants",
        "hysteresis",
    } <= figures
    assert (
        page.evaluate("[...document.images].filter(image => image.naturalWidth > 500).length")
        == len(figures)
        == len(list((demo / "figures").glob("*.png")))
    )
    assert not page.errors
    assert [url for url in page.requests_made if not url.startswith("data:")] == [page.url]
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_a_passing_io_fault_is_retried_and_bad_input_is_not():
    script = """
from acoustolab.flows.runtime.tracking import TrackedRunner
from acoustolab.lab_config import InputError
from acoustolab.flows.runtime.server import tracking_server
from prefect import flow
calls = []
def step(fault):
    calls.append(fault)
    if calls.count(fault) == 1:
        raise fault()
@flow
def job():
    TrackedRunner().run("a {name}", step, OSError, retry=True)
    try:
        with TrackedRunner().side_by_side() as submit:
            submit("b", step, [TimeoutError]).result()
            submit("c", step, [InputError]).result()
    except InputError:
        print(*(call.__name__ for call in calls))
with tracking_server():
    job()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("OSError OSError TimeoutError TimeoutError InputError", "")


#: `.ci/run` runs the first two, and the Makefile the others.
SET_UP = (
    "make demo",
    "make test",
    "python -m venv .venv",
    ".venv\\Scripts\\activate",
    "python -m pip install ",
    "python -m pytest",
)


def test_the_tutorial_and_the_readme_run_as_written(demo, tmp_path, monkeypatch):
    # Their first command is the one that made `demo`.
    shutil.copytree(demo, tmp_path / "demo")
    printed = {"acoustolab demo -o demo": ""}
    for kind, text in blocks("docs/index.md") + blocks("README.md"):
        if kind in ("yaml", "csv"):
            (tmp_path / {"yaml": "paper.yaml", "csv": "unknown.csv"}[kind]).write_text(text)
            continue
        if kind == "text":
            if last := [*printed.values()][-1]:
                assert_shown(text, last)
            continue
        for line in (line.partition(" #")[0].strip() for line in text.splitlines()):
            if line not in printed and not line.startswith(SET_UP):
                program, *arguments = shlex.split(line)
                assert program == "acoustolab"
                printed[line] = acoustolab(*arguments, cwd=tmp_path)
    assert "QC passed" in printed["acoustolab qc demo -o qc"]
    stress = (tmp_path / "stress/tables/stress.csv").read_text(encoding="utf-8-sig")
    assert float(re.search(r"compression2,([\d.]+)", stress)[1]) == pytest.approx(6, abs=1)
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, code in blocks("docs/archive.md", "python"):
        exec(code, names)
    assert names["volts"] == pytest.approx(names["stream"][0].data)
