"""`invert` uses the model that was fitted, the best one for the rock, and says where that was not tested."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from labs import berea_loading, said

from acoustolab import physics as p
from acoustolab.analysis import fit, invert, invert_table
from acoustolab.lab_config import Fitting
from acoustolab.store.results_folder.csv_tables import write_tables

DATA = Path(__file__).parents[1] / "data"


def rock(load, waves=("P3", "S31"), noise=0.0):
    curves = {"P3": p.velocity_curve(load, 4000, 1.8, 1000, 14), "S31": p.velocity_curve(load, 2400, 0.8, 500, 14)}
    random = np.random.default_rng(len(load))
    table = {f"{mode} (m/s)": curves[mode] + random.normal(0, noise, len(load)) for mode in waves}
    return table | {f"{mode} error (m/s)": np.full(len(load), 2.0) for mode in waves}


def calibrated(load, **options):
    return fit({"confining (MPa)": load, **rock(load, **options)}, 2200)


@pytest.mark.parametrize("strain", ["linear", "nonlinear"])
def test_bereas_own_last_stage_returns_its_stress_by_either_hookes_law(tmp_path, strain):
    table = berea_loading(tmp_path / "v.csv")
    (found,) = invert(table, fit(table, 2140, fitting=Fitting(strain=strain))).stress.where(
        stage="load-9", component="compression2"
    )
    assert found.value == pytest.approx(9e6, abs=0.3e6)
    assert found.in_range


@pytest.mark.parametrize("waves", [("P3", "S31"), ("P3",)])
def test_a_rock_whose_cracks_close_is_inverted_by_its_curve_from_a_folder(tmp_path, waves):
    write_tables(calibrated(np.arange(4, 101, 8), waves=waves, noise=2).to_frames(), tmp_path / "tables")
    true = np.array([8, 24, 65, 96])
    found = invert_table(rock(true, waves), tmp_path)["stress"].query("component == 'compression3'")
    assert (np.abs(found["value_mpa"] - true) < 2 * found["error_mpa"]).all()
    assert (found["error_mpa"] < 5).all()
    assert set(found["model"]) == {"exponential curve"}
    assert found["in_range"].all()


@pytest.mark.parametrize("true", [2, 65])
def test_an_answer_outside_the_calibration_says_so_and_its_error_grows(true):
    tables = invert_table(rock(np.array([true])), calibrated(np.arange(10, 31, 4)))
    found = tables["stress"].iloc[2]
    assert not found["in_range"]
    assert found["error_mpa"] > 7
    assert "outside the calibrated range, from 10 MPa to 30 MPa" in said(tables, "stress")


def test_a_velocity_that_no_stress_gives_is_left_empty():
    tables = invert_table({"stage": ["a"], "P3 (m/s)": [6500]}, calibrated(np.arange(10, 31, 4)))
    assert tables["stress"]["value_mpa"].isna().all()
    assert "far outside" in said(tables, "stress")


def test_a_calibration_of_the_first_release_still_inverts(tmp_path):
    shutil.copy(DATA / "format-1.h5", tmp_path / "run.h5")
    found = invert({"P3 (m/s)": [3597], "S31 (m/s)": [2158]}, tmp_path).stress
    assert found.array("value") == pytest.approx([12e6] * 3, abs=0.7e6)


def test_within_one_mounting_the_shared_errors_cancel():
    pressure = np.array([2, 5, 8, 12, 16, 20, 25, 30, 40.0])
    velocity = 4000 + 2 * pressure - 700 * np.exp(-pressure / 15) + np.random.default_rng(0).normal(0, 1, 9)
    rock = fit({"confining (MPa)": pressure, "P3 (m/s)": velocity}, 2300)
    unknown = {"stage": ["a"], "P3 (m/s)": [4000 + 2 * 14 - 700 * np.exp(-14 / 15)]}
    remounted, mounted = (invert(unknown, rock, same_mounting=same).stress[2] for same in (False, True))
    assert abs(mounted.value - 14e6) < 2 * mounted.error < remounted.error
