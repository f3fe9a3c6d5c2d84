"""Each everyday kind, from its example through the other commands."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from editor import edit
from labs import acoustolab, replace_in, row
from matplotlib.figure import Figure
from rigs import acquire, plug
from scipy.io import loadmat

from acoustolab.analysis import analyse, ingest, open_results
from acoustolab.instruments.simulated import sensor_array
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import load_experiment
from acoustolab.report import plot_events, plot_fabric, plot_stereonet
from acoustolab.report.review import views
from acoustolab.report.review.session import Session
from acoustolab.store import Archive

#: By kind: a table and a figure of its own.
KINDS = {
    "batch": ("samples", "batch-porosity"),
    "series": ("sensitivity", "changes-temperature"),
    "echo": ("echoes", "echoes-P3"),
    "triaxial": ("static_moduli", "stress-strain"),
}


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for kind in KINDS:
        acoustolab("demo", "--kind", kind, "-o", folder / kind, "--no-track")
    return folder


@pytest.mark.slow
def test_each_example_has_its_own_results_and_no_other_kinds(examples):
    for kind in KINDS:
        for other, (table, figure) in KINDS.items():
            files = (examples / kind / "tables" / f"{table}.csv", examples / kind / "figures" / f"{figure}.pdf")
            assert [file.exists() for file in files] == [kind == other] * 2
    assert {each.sample for each in open_results(examples / "batch").outliers} == {"A-17"}
    assert open_results(examples / "series").sensitivity[0].value == pytest.approx(-4e-4, rel=0.02)
    assert open_results(examples / "echo").toe.where(stage="all")[0].value == pytest.approx(-1804e9, rel=0.02)
    assert open_results(examples / "triaxial").static_moduli[1].young == pytest.approx(24e9, rel=0.01)


@pytest.mark.slow
def test_qc_passes_the_examples_and_names_a_plug_that_was_saved_twice(examples, tmp_path):
    acoustolab("qc", *(examples / kind for kind in KINDS), "-o", tmp_path / "qc")
    folder = shutil.copytree(examples / "batch/input", tmp_path / "input")
    shutil.copy(folder / "waves/A-04_P3.csv", folder / "waves/A-05_P3.csv")
    acoustolab("qc", ingest(folder / "experiment.yaml", tmp_path / "run.h5").path, "-o", tmp_path / "qc2", status=3)
    problems = json.loads((tmp_path / "qc2/qc.json").read_bytes())["problems"]
    assert "A-05 (as P3 of A-04)" in next(each["text"] for each in problems if each["check"] == "duplicate")


@pytest.mark.parametrize(("kind", "label"), [("batch", "A-03"), ("echo", "pull-50")])
@pytest.mark.slow
def test_an_edit_moves_one_pick_and_reprocess_and_export_carry_it(examples, tmp_path, kind, label):
    folder = shutil.copytree(examples / kind, tmp_path / kind)
    session, before = Session(Archive(folder)), pd.read_csv(folder / "tables/picks.csv")
    picks = views.picks(*session.now(), "P3")["picks"]
    index, time = next((index, pick["time_us"]) for index, pick in enumerate(picks) if pick["stage"] == label)
    shown = views.traces(*session.now(), "P3", index, 1, time - 1, time + 1)
    # A pick is drawn at a plug's onset, and on the second echo's peak.
    assert 0 < shown["times_us"][np.nanargmax(np.abs(shown["traces"][0]))] - time + 0.1 < 0.9
    edit(session, "anchor", label, "P3", time + 0.2)
    acoustolab("reprocess", folder, "--name", "edited", "--no-track")
    moved = pd.read_csv(folder / "analyses/edited/tables/picks.csv")["time_us"] - before["time_us"]
    assert moved[moved.abs() > 1e-6].tolist() == pytest.approx([0.2], abs=1e-5)
    assert label in pd.read_csv(folder / "analyses/edited/moved.csv").query("table == 'velocities'")["stage"].iloc[0]
    for to in ("xlsx", "mat", "segy"):
        acoustolab("export", folder, "--to", to)
    table = KINDS[kind][0]
    assert (
        pd.read_excel(folder / "export/results.xlsx", table).shape == pd.read_csv(folder / f"tables/{table}.csv").shape
    )
    assert all(name.isidentifier() for name in loadmat(folder / "export/run.mat")[table].dtype.names)


@pytest.mark.slow
def test_the_example_of_compare_finds_its_cracks_and_its_trapped_water(tmp_path, no_figures):
    acoustolab("demo", "--kind", "compare", "-o", tmp_path, "--no-track")
    cracks = row(pd.read_csv(tmp_path / "tables/crack_density.csv"), stage="p2")
    assert cracks.crack_density == pytest.approx(0.5 * np.exp(-2 / 12), abs=min(3 * cracks.error, 0.01))
    excess = pd.read_csv(tmp_path / "tables/gassmann.csv").eval("vp_km_s / predicted_vp_km_s - 1")
    assert (excess.iloc[0] > 0.03, excess.iloc[-1]) == (True, pytest.approx(0, abs=0.005))


def raw(examples, kind, tmp_path):
    """An example without the two files that `init` drafts."""
    return shutil.copytree(
        examples / kind / "input", tmp_path / kind, ignore=shutil.ignore_patterns("*.yaml", "traces.csv")
    )


@pytest.mark.parametrize("has_table", [True, False])
@pytest.mark.slow
def test_init_drafts_a_batch(examples, tmp_path, has_table):
    folder = raw(examples, "batch", tmp_path)
    if not has_table:
        (folder / "samples.csv").unlink()
    acoustolab("init", folder, *([] if has_table else ["--kind", "batch"]))
    drafted, prepared = (pd.read_csv(each / "traces.csv") for each in (folder, examples / "batch/input"))
    assert drafted[list(prepared)].equals(prepared)
    assert load_experiment(folder / "experiment.yaml").samples == "samples.csv"
    assert pd.read_csv(folder / "samples.csv")["sample"].tolist() == prepared["sample"].unique().tolist()


@pytest.mark.slow
def test_init_drafts_echoes_and_finds_the_gauges(examples, tmp_path):
    acoustolab("init", folder := raw(examples, "echo", tmp_path))
    assert set(pd.read_csv(folder / "traces.csv")["geometry"]) == {"echo"}
    acoustolab("init", folder := raw(examples, "triaxial", tmp_path))
    assert (
        'shortening: ["Radial strain (%)", "Radial strain (%)", "Axial strain (%)"]'
        in (folder / "experiment.yaml").read_text()
    )


@pytest.mark.slow
def test_init_reads_times_and_temperatures_from_the_names_and_orders_by_time(examples, tmp_path):
    for name in ("2d_45C_P", "90min_20C_P", "12h_31p5C_P"):
        shutil.copy(examples / "series/input/waves/hour-0_P3.csv", tmp_path / f"mortar_{name}.csv")
    acoustolab("init", tmp_path)
    for key, value in (("length", "60 mm"), ("diameter", "50 mm"), ("density", "2.2 g/cc")):
        replace_in(tmp_path / "experiment.yaml", f"{key}: FILL IN", f"{key}: {value}")
    stages = load_experiment(tmp_path / "experiment.yaml").stages
    assert [(stage.time / 3600, round(stage.temperature - 273.15, 1)) for stage in stages] == [
        (1.5, 20),
        (12, 31.5),
        (48, 45),
    ]


def test_acquire_shoots_echoes_whose_velocities_need_no_delay(tmp_path, no_figures):
    experiment = plug(protocol={"modes": ["S31"], "echoes": ["P"]}, delays={"P": "3 us", "S": "5 us"})
    with VirtualRig(experiment) as virtual:
        lines = []
        archive = acquire(virtual, tmp_path, say=lines.append)
    assert "Saved s2 P3 echo" in lines
    tables = analyse(archive)
    echo = row(tables["velocities"], stage="s0", mode="P3")
    # The published 2.30 km/s, raised by a third of what 3 MPa along a P wave's path does.
    assert (echo.velocity_km_s, echo.delay_us) == (pytest.approx(2.3 * (2.79 / 2.45) ** (1 / 3), abs=0.005), 0)
    assert tables["stages"]["temperature_degc"].tolist() == pytest.approx([21] * 3, abs=0.1)


def test_an_acquisition_without_load_is_a_series_in_the_time_at_which_it_was_shot(tmp_path, no_figures):
    with VirtualRig(plug(stages=[{"name": name} for name in "abc"], protocol={"modes": ["P3"]})) as virtual:
        tables = analyse(acquire(virtual, tmp_path))
    assert (set(tables["stages"]["against"]), tables["hysteresis"].empty) == ({"time"}, True)
    assert (np.diff(tables["stages"]["time_h"]) >= 1 / 60).all()


@pytest.mark.slow
def test_the_array_demo_shows_a_fabric_that_turns_and_a_fault(tmp_path):
    printed = acoustolab("demo", "--kind", "array", "-o", tmp_path, "--no-track")
    results = open_results(tmp_path)
    for stage, seconds, _ in sensor_array.SURVEYS:
        vp0, epsilon, _, axis = sensor_array.true_fabric(seconds)
        found = {row.parameter: row.value for row in results.fabric.where(stage=stage)}
        assert (found["vp0"] / vp0, found["epsilon"], found["tilt"]) == pytest.approx(
            (1, epsilon, np.arccos(axis[2])), abs=0.01
        )
    late = np.array([(event.x1, event.x2, event.x3 - 0.05) for event in results.events if event.time > 2260])
    assert np.abs(late @ sensor_array.FAULT).mean() < 1.5e-3
    assert results.kaiser[0].felicity == pytest.approx(0.98, abs=0.06)
    assert results.event_counts[-1].b_value == pytest.approx(sensor_array.B_VALUE, abs=0.2)
    assert "Warning" not in printed
    assert "The sample failed" not in printed
    for plot in (plot_events, plot_fabric, plot_stereonet):
        other, ax = Figure().subplots(1, 2)
        assert (plot(results, ax) is ax, ax.has_data(), other.has_data()) == (True, True, False)
