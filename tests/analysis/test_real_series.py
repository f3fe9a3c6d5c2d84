"""The four real series and the finite-difference block, with default settings, as their README expects."""

import re
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from labs import berea_loading, replace_in, results, row, said
from real_plugs import NAMES, alternate_stages, experiment_file, first_loading

from acoustolab.analysis import analyse, fit_table, ingest
from acoustolab.analysis.ingest.drafting import draft_experiment
from acoustolab.lab_config import Recipe


@pytest.fixture(scope="module")
def analysed(real_data, tmp_path_factory):
    @cache
    def tables(name):
        scratch = tmp_path_factory.mktemp(name)
        return analyse(ingest(experiment_file(real_data, name, scratch), scratch / "run.h5"))

    return tables


def against_reference(real_data, analysed, name):
    both = pd.read_csv(real_data / name / "reference-picks.csv").merge(
        analysed(name)["picks"], on=["stage", "mode"], suffixes=("_lab", "")
    )
    return both.assign(miss=both["time_us"] - both["time_us_lab"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["berea-uniaxial", "berea-hydrostatic"])
def test_berea_picks_agree_with_the_reference(real_data, analysed, name):
    for _, picks in against_reference(real_data, analysed, name).groupby("mode"):
        assert (picks["flags"] == "").mean() >= 0.95
        assert (picks["miss"].abs() < 0.4).mean() >= 0.95
        assert ((picks["miss"] - picks["miss"].median()).abs() < 0.15).mean() >= 0.95
        assert picks.loc[picks["flags"] == "", "miss"].abs().max() < 0.5
    assert "does not hold over the whole test" in said(analysed(name), "range of validity")
    assert analysed(name)["toe"]["value_gpa"].isna().all()


@pytest.mark.slow
def test_shots_without_a_visible_arrival_get_no_velocity(analysed):
    tables = analysed("berea-uniaxial")
    silent = tables["velocities"]["stage"].isin([f"shot-{n}" for n in (*range(1, 6), *range(68, 79))])
    assert tables["velocities"].loc[silent, "velocity_km_s"].isna().all()
    assert (tables["picks"].loc[silent, "flags"] != "").all()
    assert "S31 beyond 31.3 MPa and S32 beyond 35 MPa" in said(tables, "damage")
    assert "after shot-61" in said(tables, "failure")
    assert not {*tables["hysteresis"]["stage"]} & {f"shot-{n}" for n in range(62, 79)}


@pytest.mark.slow
def test_no_range_of_the_hydrostatic_test_reaches_back_to_its_last_shot(analysed):
    ranges = analysed("berea-hydrostatic")["toe_ranges"]
    assert ranges["from_mpa"].is_monotonic_increasing
    assert ranges["rms_km_s"].max() < 0.04


def test_the_plain_loop_of_the_plug_folder_is_found(analysed):
    loop = row(analysed("plug-folder")["cycles"], mode="P3")
    assert loop.flagged
    assert 5 * loop.size_error_percent < loop.size_percent < 100 * 0.04 / 4.3


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_alternate_stages_calibrate_a_real_plug_for_the_others(analysed, name):
    found = alternate_stages(first_loading(analysed(name)), 1400 if name == "loose-sand" else 2200)
    assert (found["miss_mpa"].abs() < 2 * found["error_mpa"]).all()
    assert found["miss_mpa"].abs().median() < 0.03 * found["true_mpa"].max()


def test_the_saturated_plug_is_close_to_the_labs_own_picks(real_data, analysed):
    picks = against_reference(real_data, analysed, "saturated-plug")
    p, s = picks.query("mode == 'P3'"), picks.query("mode == 'S31'").iloc[:11]
    assert p["miss"].abs().max() < 0.4
    assert not p["flags"].any()
    assert (s["miss"].abs() < np.where(s["flags"] == "", 0.8, 1.0)).all()


def test_the_saturated_plugs_s_waves_agree_and_give_provisional_moduli(analysed):
    tables = analysed("saturated-plug")
    times = tables["picks"].pivot(index="stage", columns="mode", values="time_us")
    assert ((times["S31"] - times["S32"]).abs() < 1.5).all()
    poisson = tables["provisional_moduli"].query("modulus == 'nu'")["value"]
    assert len(poisson) == 15
    assert poisson.between(0.1, 0.35).all()


def test_a_part_of_a_series_is_as_reliable_as_the_whole(real_data, analysed, tmp_path):
    folder, kept = real_data / "berea-uniaxial", {f"shot-{n}" for n in range(6, 44)}
    lines = (folder / "experiment.yaml").read_text().splitlines()
    lines = [line for line in lines if "name: shot-" not in line or re.search(r"shot-\d+", line)[0] in kept]
    (tmp_path / "experiment.yaml").write_text("\n".join(line for line in lines if not line.startswith("reference")))
    traces = pd.read_csv(folder / "traces.csv").query("stage in @kept")
    traces.assign(file=[folder / name for name in traces["file"]]).to_csv(tmp_path / "traces.csv", index=False)
    part = results(tmp_path / "experiment.yaml")["picks"]
    both = part.merge(analysed("berea-uniaxial")["picks"].query("flags == ''"), on=["stage", "mode"])
    assert (both["flags_x"] == "").groupby(both["mode"]).mean().min() > 0.94
    assert (both["time_us_x"] - both["time_us_y"]).abs().max() < 0.25


@pytest.mark.parametrize("name", ["narrow-band", "gain-step", "late-crosstalk"])
def test_the_hard_series_give_their_truth(real_data, tmp_path, name):
    folder = real_data / "hard-series" / name
    found = analyse(ingest(folder / "experiment.yaml", tmp_path / "run.h5"))["velocities"]
    miss = (found["velocity_km_s"] - pd.read_csv(folder / "true-velocities.csv")["velocity_km_s"]).abs()
    assert (miss < np.minimum(2 * found["error_km_s"], 0.02)).all()


@pytest.mark.slow
def test_the_sands_drive_pulse_gives_its_time_zero(real_data, analysed, tmp_path):
    shutil.copytree(real_data / "loose-sand", tmp_path / "sand")
    (path := tmp_path / "sand/experiment.yaml").chmod(0o644)
    replace_in(path, "stages:", "source_channel: 0\nstages:")
    archive = ingest(path, tmp_path / "run.h5")
    zero = archive.traces["reading_time_zero_s"].to_numpy()[archive.traces["mode"] == "P3"] * 1e6
    found, plain = (
        each["picks"].query("mode == 'P3'")["time_us"] for each in (analyse(archive), analysed("loose-sand"))
    )
    assert np.abs(zero).max() < 30
    assert (found + zero).tolist()[5:] == pytest.approx(plain.tolist()[5:], abs=8)


def test_times_in_sand_fall_with_stress(analysed):
    picks = analysed("loose-sand")["picks"].query("flags == ''")
    p, s = (picks.query("mode == @mode and stage != 'step-11'")["time_us"].to_numpy() for mode in ("P3", "S31"))
    assert len(p) >= 15 and len(s) >= 12
    assert (np.diff(p) < 0).all()
    assert (np.diff(s) < 0).all()
    assert p[-1] == pytest.approx(350, abs=15)
    assert 530 < s[-1] < 590


@pytest.mark.slow
def test_the_finite_difference_block_gives_its_truth(real_data, analysed, tmp_path):
    tables, folder = analysed("wave-equation-block"), real_data / "wave-equation-block"
    both = pd.read_csv(folder / "true-velocities.csv").merge(tables["velocities"], on=["stage", "mode"])
    assert len(both) == 36
    assert both["velocity_km_s_y"].tolist() == pytest.approx(both["velocity_km_s_x"].tolist(), abs=0.01)
    both = pd.read_csv(folder / "true-nmo.csv").merge(tables["nmo"], on=["stage", "event", "azimuth_deg"])
    assert len(both) == 16
    assert both["vnmo_km_s_y"].tolist() == pytest.approx(both["vnmo_km_s_x"].tolist(), abs=0.03)
    true = fit_table(berea_loading(tmp_path / "v.csv"), 2140, "vti")["toe"].query("constant == 'c111'")
    assert tables["toe"].query("constant == 'c111'")["value_gpa"].tolist() == pytest.approx(
        true["value_gpa"].tolist(), rel=0.05
    )


def test_a_coda_that_rings_in_the_end_caps_is_not_passed_off_as_the_p_wave(analysed):
    assert "far less than the first arrival in P3" in said(analysed("berea-hydrostatic"), "coda")


def test_the_papers_files_give_the_papers_results(real_data):
    papers = real_data.parent / "papers"
    if not papers.is_dir():
        pytest.skip("there is no folder of papers beside ACOUSTOLAB_TEST_DATA")
    assert row(
        fit_table(papers / "berea-loading.csv", 2140)["toe"], stage="load-9", constant="c111"
    ).value_gpa == pytest.approx(-12126, rel=0.08)
    assert fit_table(papers / "berea-rest.csv", 2140)["hysteresis"].query("mode == 'all'")["flagged"].tolist() == [
        False,
        True,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("join", ["trace_names: Comments", "start: 2015-04-24 13:56:11"])
def test_init_and_the_log_give_the_prepared_files_velocities_and_loops(real_data, analysed, tmp_path, join):
    shutil.copytree(real_data / "berea-hydrostatic/waves", tmp_path / "waves")
    shutil.copy(real_data / "berea-hydrostatic/load.clf", tmp_path)
    draft_experiment(tmp_path)
    for old, new in (
        ("length: FILL IN", "length: 2 in"),
        ("diameter: FILL IN", "diameter: 0.995 in"),
        ("density: FILL IN", "density: 2.14 g/cm^3"),
        ("# delays: {P: 4.8 us, S: 6.4 us}", "delays: {P3: 4.8 us, S31: 6.4 us, S32: 6.1 us}"),
        ("trace_names: Comments", join),
    ):
        replace_in(tmp_path / "experiment.yaml", old, new)
    tables, prepared = results(tmp_path / "experiment.yaml"), analysed("berea-hydrostatic")
    # The draft has found the strain gauges, which the prepared file does without.
    for each in (tables, prepared):
        each["velocities"]["per_mm"] = each["velocities"].eval("velocity_km_s / path_mm")
    assert tables["velocities"]["per_mm"].tolist() == pytest.approx(
        prepared["velocities"]["per_mm"].tolist(), rel=5e-4, nan_ok=True
    )
    # The chord of the log's own column of volumetric strain, which the product does not read, from 46.9 to 70.3 MPa.
    assert row(tables["static_moduli"], part="first loading").bulk_gpa == pytest.approx(8.71, rel=0.03)
    assert tables["stages"]["compression3_mpa"].tolist() == pytest.approx(
        prepared["stages"]["compression3_mpa"].tolist(), abs=0.3
    )
    assert tables["stages"]["cycle"].max() == 5


@pytest.mark.parametrize("offsets", [None, 5])
def test_the_aluminium_gather_gives_its_velocity_and_its_five_nearest_traces_give_none(real_data, tmp_path, offsets):
    archive = ingest(real_data / "aluminium-gather/experiment.yaml", tmp_path / "run.h5")
    tables = analyse(archive, Recipe(reflection={"offsets": offsets}))
    found = row(tables["nmo"], event="PP")
    if offsets:
        assert np.isnan(found.vnmo_km_s)
        assert said(tables, "reflections").startswith("0 of 1 event gave an NMO velocity. The spread")
    else:
        assert 6.2 < found.vnmo_km_s < 6.4
        assert found.flags == ""


@pytest.mark.parametrize("name", ["sandstone", "short-shale", "wet-limestone", "bench-granite"])
def test_the_wave_equation_plugs_give_their_truth_with_delays_from_their_standards(real_data, tmp_path, name):
    folder = real_data / "wave-equation-plugs" / name
    found = analyse(ingest(folder / "experiment.yaml", tmp_path / "run.h5"))["velocities"]
    both = found.merge(pd.read_csv(folder / "true-velocities.csv"), on=["stage", "mode"], suffixes=("", "_true"))
    miss = (both["velocity_km_s"] - both["velocity_km_s_true"]).abs()
    assert (miss < np.minimum(3 * both["error_km_s"], 0.015 * both["velocity_km_s_true"])).tolist() == [True] * 10


def test_p_along_the_schists_foliation_is_the_rocks_though_it_hardly_moves(real_data, tmp_path):
    folder = real_data / "schist-rotation"
    picks = analyse(ingest(folder / "two-pressures.yaml", tmp_path / "run.h5"))["picks"]
    both = picks.merge(pd.read_csv(folder / "two-pressures-picks.csv"), on=["stage", "mode"], suffixes=("", "_lab"))
    assert both.query("mode == 'P1'")["flags"].tolist() == ["", ""]
    assert both.query("flags == ''").eval("abs(time_us - time_us_lab)").max() < 0.3


@pytest.mark.slow
def test_the_onset_that_a_run_advises_moves_no_pick(real_data, tmp_path):
    shutil.copytree(real_data / "saturated-plug", tmp_path / "in")
    (path := tmp_path / "in/experiment.yaml").chmod(0o644)
    before = results(path)
    advised = re.search(r"`(onsets: .*?)`", said(before, "provisional"))[1]
    path.write_text(f"{path.read_text()}\n{advised}\n")
    old, new = (each["picks"].query("mode == 'S31'")["time_us"].tolist() for each in (before, results(path)))
    assert "S31" in advised
    assert new == pytest.approx(old, abs=0.006)


def test_the_frozen_soil_is_picked_on_one_lobe_alone_and_in_its_series(real_data, tmp_path):
    alone, series = (
        analyse(ingest(real_data / f"frozen-soil/{name}.yaml", tmp_path / f"{name}.h5"))["picks"]["time_us"]
        for name in ("coldest", "experiment")
    )
    assert min(abs(alone[0] - 68.5), abs(alone[0] - 77)) < 2.5
    assert series[0] == pytest.approx(alone[0], abs=2.5)
    assert np.diff(series) == pytest.approx([11.0, 19.7], abs=1)


def test_lags_that_leave_the_onset_as_the_schist_turns_give_no_reliable_pick_far_from_it(real_data, tmp_path):
    picks = analyse(ingest(real_data / "schist-rotation/as-series.yaml", tmp_path / "run.h5"))["picks"]
    miss = (picks["time_us"] - pd.read_csv(real_data / "schist-rotation/reference-picks.csv")["time_us"]).abs()
    reliable = miss[picks["flags"] == ""]
    assert (len(reliable) > 42, (reliable < 0.3).mean() > 0.85, reliable.max() < 0.6) == (True, True, True)
