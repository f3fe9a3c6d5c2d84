import shutil

import numpy as np
import pandas as pd
import pytest
from echo_traces import Probe, echoes
from error_bars import true_strain, true_velocities
from labs import analysed_arrays, row, said, topics

from acoustolab.analysis import analyse, ingest
from acoustolab.lab_config import InputError
from acoustolab.report.review.session import Session
from acoustolab.store.tables.trace_list import Shot

#: Vp, Vs, the density and c111, c112, c123, of aluminium and of a steel.
METALS = [(6380, 3130, 2700, (-1804, -504, -205)), (5900, 3220, 7850, (-3010, -500, -60))]


def bar(folder, vp, vs, density, toe, declared=None, **options):
    """Pulled along x2, and measured along x1."""
    load, times, random = -np.arange(7) * 25e6, np.arange(-100, 5000) * 1.6e-8, np.random.default_rng(4)
    speeds = true_velocities(
        vp, vs, density, dict(zip(("c111", "c112", "c123"), 1e9 * np.array(toe), strict=True)), load
    )
    length = 0.03 * (1 + true_strain(vp, vs, density, load)[0])
    traces = [
        (Shot("", f"s{k}", mode, is_echo=True), echoes(times, 2 * length[k] / speeds[mode][k], random, **options))
        for mode in ("P1", "S12", "S13")
        for k in range(len(load))
    ]
    sample = {"size": ["30 mm", "200 mm", "40 mm"], "density": f"{density} kg/m^3", "symmetry": "isotropic"}
    stages = [{"name": f"s{k}", "compression": ["0 Pa", f"{each} Pa", "0 Pa"]} for k, each in enumerate(load)]
    return analysed_arrays(folder, {"sample": sample, "stages": stages} | (declared or {}), times, traces), speeds


@pytest.mark.parametrize("options", [{}, {"probe": Probe(reflection=0.6)}, {"buffer": (27e-6, 0.7)}])
@pytest.mark.parametrize("metal", METALS)
def test_echoes_give_a_metals_constants_with_no_gauge_and_no_delay(tmp_path, metal, options):
    tables, speeds = bar(tmp_path, *metal, noise=0.01, **options)
    found = tables["toe"].query("stage == 'all'")
    assert found["value_gpa"].tolist() == pytest.approx(metal[3], abs=0.02 * abs(metal[3][0]))
    assert (np.abs(found["value_gpa"] - list(metal[3])) < 3 * found["error_gpa"]).all()
    split = 200 * abs(speeds["S12"][-1] - speeds["S13"][-1]) / (speeds["S12"][-1] + speeds["S13"][-1])
    assert row(tables["splitting"], stage="s6").splitting_percent == pytest.approx(split, abs=0.004)
    assert "% per MPa of compression along x2" in said(tables, "birefringence")
    assert not topics(tables, "warning")


def test_a_declared_delay_is_not_taken_from_a_round_trip_and_the_length_errs_twice(tmp_path):
    tables, speeds = bar(tmp_path, *METALS[0], {"delays": {"P": "0.4 us"}, "errors": {"length": "0.3 mm"}})
    found = row(tables["velocities"], stage="s0", mode="P1")
    assert found.velocity_km_s == pytest.approx(speeds["P1"][0] / 1e3, rel=2e-4)
    assert found.error_km_s / found.velocity_km_s == pytest.approx(0.01, rel=0.02)


def test_the_real_aluminium_gives_its_round_trips_and_its_flaw(real_data, tmp_path):
    tables = analyse(ingest(real_data / "aluminium-echo/experiment.yaml", tmp_path / "run.h5"))
    assert tables["picks"]["time_us"].tolist() == pytest.approx([12.464, 12.464, 12.464, 12.470], abs=0.02)
    assert not tables["picks"]["flags"].any()
    assert tables["echoes"]["flaw_us"].tolist() == pytest.approx([np.nan] * 3 + [6.2], abs=0.1, nan_ok=True)
    assert np.isnan(row(tables["attenuation"], stage="spot-51").q)
    assert topics(tables) == {"picks", "round trip", "flaw", "attenuation", "velocity"}
    assert not topics(tables, "warning")


@pytest.mark.parametrize(
    ("cells", "message"),
    [(("echo", "ecoh"), 'line 3: "ecoh" is not a geometry'), (("echo", ""), "line 3: P3 is listed both")],
)
def test_a_slip_in_the_geometry_is_refused(plug, cells, message):
    rows = f"file,stage,mode,geometry\np5_P3.csv,p5,P3,{cells[0]}\np10_P3.csv,p10,P3,{cells[1]}\n"
    plug.with_name("traces.csv").write_text(rows)
    with pytest.raises(InputError, match=message):
        ingest(plug, plug.with_name("run.h5"))


def test_a_users_own_columns_named_sample_and_geometry_are_still_passed_over(plug):
    plug.with_name("traces.csv").write_text("file,stage,mode,geometry,sample\np5_P3.csv,p5,P3,cylinder,7\n")
    assert ingest(plug, plug.with_name("run.h5")).traces[["geometry", "sample"]].values.tolist() == [
        ["transmission", ""]
    ]


@pytest.mark.parametrize("name", ["experiment", "with-onsets", "with-delays", "frequencies"])
def test_a_real_buffer_rod_gives_the_round_trip_of_each_wave(real_data, tmp_path, name):
    picks = analyse(ingest(real_data / f"buffer-rod/{name}.yaml", tmp_path / "run.h5"))["picks"]
    both = picks.merge(pd.read_csv(real_data / "buffer-rod/reference-picks.csv"), on=["stage", "mode"])
    assert both["time_us_x"].tolist() == pytest.approx(both["time_us_y"].tolist(), abs=0.005)
    assert both["flags"].tolist() == [""] * len(picks)


def test_one_trace_gives_the_round_trips_of_both_waves_and_the_editor_counts_from_a_crest(real_data, tmp_path):
    for name in ("experiment.yaml", "4000psi-300K_30MHz.csv"):
        shutil.copy(real_data / "buffer-rod" / name, tmp_path)
    rows = [f"4000psi-300K_30MHz.csv,4000psi,{mode},echo\n" for mode in ("P3", "S31")]
    (tmp_path / "traces.csv").write_text("file,stage,mode,geometry\n" + "".join(rows))
    session = Session(archive := ingest(tmp_path / "experiment.yaml", tmp_path / "run.h5"))
    assert analyse(archive)["picks"]["time_us"].tolist() == pytest.approx([0.7726, 1.392], abs=0.005)
    shown = session.snapshot.traces("P3")
    near = np.abs(shown.times - 0.7726e-6) < 0.012e-6
    assert shown.times[near][np.abs(shown.values[0, near]).argmax()] == pytest.approx(0.7726e-6, abs=0.002e-6)
