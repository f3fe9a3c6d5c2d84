"""Series in time, temperature and saturation."""

import numpy as np
import pytest
from labs import TIMES, TRANSDUCER, analysed_arrays, row, said, topics

from acoustolab.analysis import analyse, ingest
from acoustolab.instruments.simulated.pulses import SimulatedArrival, synthesize
from acoustolab.store.tables.trace_list import Shot

SAMPLE = {"length": "50 mm", "diameter": "38 mm", "density": "2.2 g/cc", "symmetry": "isotropic"}
UNITS = {"confining": "MPa", "temperature": "degC", "time": "h", "saturation": "%", "density": "g/cc"}


def series(folder, factor, declared=None, **conditions):
    """P and S, whose velocities are `factor` times 3.5 and 2.1 km/s."""
    stages = [
        {"name": f"s{k}"} | {key: f"{values[k]} {UNITS[key]}" for key, values in conditions.items()}
        for k in range(len(factor))
    ]
    random = np.random.default_rng(5)
    traces = [
        (Shot("", f"s{k}", mode), synthesize(TIMES, [SimulatedArrival(0.05 / speed / each, 1)], TRANSDUCER))
        for mode, speed in (("P3", 3500), ("S31", 2100))
        for k, each in enumerate(factor)
    ]
    traces = [(shot, values + random.normal(0, 0.003, len(TIMES))) for shot, values in traces]
    declared = {"sample": SAMPLE, "stages": stages, "delays": {"P": "0 s", "S": "0 s"}} | (declared or {})
    return analysed_arrays(folder, declared, TIMES, traces)


def slope(tables, variable, **keys):
    return row(tables["sensitivity"], variable=variable, mode="P3", source="picks", **keys)


def test_the_real_cooling_sandstone_gives_its_coda_and_its_sensitivity(real_data, tmp_path):
    tables = analyse(ingest(real_data / "cooling-sandstone/experiment.yaml", tmp_path / "run.h5"))
    expected = [0, 0.04, 0.07, 0.11, 0.16, 0.18, 0.21, 0.24, 0.25, 0.29, 0.32]
    assert tables["coda"]["total_percent"].tolist() == pytest.approx(expected, abs=0.04)
    assert (tables["coda"]["dv_v_percent"][1:] > 0).all()
    found = row(tables["sensitivity"], source="coda")
    assert (found.variable, found.value) == ("temperature_percent_per_k", pytest.approx(-0.039, abs=0.004))
    assert topics(tables) == {"picks", "velocity", "coda", "temperature"}


@pytest.mark.parametrize("load", [{}, {"confining": [10] * 6}])
def test_curing_is_followed_in_time_and_is_no_hysteresis(tmp_path, load):
    hours = np.array([6, 12, 24, 48, 96, 200])
    tables = series(tmp_path, 1 + 0.1 * np.log10(hours / 6), time=hours, **load)
    assert (tables["hysteresis"].empty, set(tables["stages"]["against"])) == (True, {"time"})
    assert not topics(tables) & {"hysteresis", "third-order constants", "models"}
    assert slope(tables, "log_time_percent_per_decade").value == pytest.approx(9.3, abs=0.3)


def test_temperature_is_told_from_a_curved_answer_to_pressure_and_leaves_no_loop(tmp_path):
    pressure = np.array([5, 10, 20, 30, 40, 50, 40, 30, 20, 10, 5, 5, 20, 40])
    celsius = np.array([20, 22, 24, 26, 28, 30, 40, 50, 60, 62, 64, 30, 34, 60])
    factor = (1 - 0.1 * np.exp(-pressure / 15)) * np.exp(-4e-4 * (celsius - 20))
    tables = series(tmp_path, factor, confining=pressure, temperature=celsius)
    found = slope(tables, "temperature_percent_per_k")
    assert found.value == pytest.approx(-0.04, abs=min(3 * found.error, 0.001))
    assert said(tables, "hysteresis").startswith("None found")
    assert said(series(tmp_path, factor, confining=pressure), "hysteresis").startswith("Found")


def test_both_slopes_of_a_linear_rock_come_back(tmp_path):
    pressure, celsius = np.tile([0, 10, 20, 30], 3), np.repeat([20, 50, 80], 4)
    tables = series(tmp_path, np.exp(1e-3 * pressure - 2e-4 * celsius), confining=pressure, temperature=celsius)
    # Pressure also shortens the path, by 0.002% for each MPa.
    assert slope(tables, "stress_percent_per_mpa").value == pytest.approx(0.098, abs=0.002)
    assert slope(tables, "temperature_percent_per_k").value == pytest.approx(-0.02, abs=0.0005)


def test_temperature_that_rises_with_the_load_gets_no_number_and_a_warning(tmp_path):
    pressure = np.arange(1, 9) * 5
    tables = series(tmp_path, 1 - 0.1 * np.exp(-pressure / 15), confining=pressure, temperature=20 + pressure**1.2)
    assert np.isnan(slope(tables, "temperature_percent_per_k").value)
    assert "cannot be told from the load's" in said(tables, "temperature")


def test_a_loop_is_not_put_down_to_a_room_that_warms_by_a_kelvin(tmp_path):
    pressure = np.array([5, 10, 20, 30, 40, 30, 20, 10, 5])
    factor = (1 + 2e-3 * pressure) * (1 + 3e-4 * (40 - pressure) * (np.arange(9) > 4))
    tables = series(tmp_path, factor, confining=pressure, temperature=20 + np.arange(9) / 8)
    assert said(tables, "hysteresis").startswith("Found")


def test_creep_and_recovery_get_a_rate_for_each_hold(tmp_path):
    hours, load = np.arange(11.0), np.array([0] + [20] * 5 + [0] * 5)
    factor = np.exp(np.where(load, 0.05 + 1e-3 * hours, 0.01 - 5e-4 * hours) * (hours > 0))
    tables = series(tmp_path, factor, confining=load, time=hours)
    rates = [slope(tables, "time_percent_per_h", first=first).value for first in ("s1", "s6")]
    assert rates == pytest.approx([0.1, -0.05], abs=0.005)
    assert (set(tables["stages"]["against"]), set(tables["hysteresis"]["stage"])) == ({"time"}, {"s6"})


def test_each_stage_of_saturation_has_its_own_density(tmp_path):
    share, density = np.array([0, 25, 50, 75, 100]), np.array([2.2, 2.25, 2.3, 2.35, 2.4])
    tables = series(tmp_path, np.sqrt(2.2 / density), saturation=share, density=density)
    assert tables["moduli"].query("modulus == 'G_gpa'")["value"].tolist() == pytest.approx(
        [2.2 * 2.1**2] * 5, rel=0.003
    )
    assert slope(tables, "saturation_percent_per_percent").value == pytest.approx(-0.0435, abs=0.001)
    assert "one density serves all" in said(series(tmp_path, np.sqrt(2.2 / density), saturation=share), "saturation")


def test_a_wet_stage_enters_no_loop_of_a_dry_rock(tmp_path):
    tables = series(tmp_path, [1, 1.02, 1.04, 1.1], confining=[5, 10, 20, 10], saturation=[0, 0, 0, 100])
    assert not tables["hysteresis"]["flagged"].any()
    assert "not the reference stage's at s3" in said(tables, "saturation")


def test_against_chooses_the_axis(tmp_path):
    tables = series(tmp_path, [1, 1.01, 1.02], {"against": "Time"}, temperature=[40, 30, 20], time=[0, 1, 5])
    assert set(tables["stages"]["against"]) == {"time"}


def test_a_rate_that_dies_away_is_not_said_to_turn_back(tmp_path):
    hours = np.linspace(0, 12, 13)
    found = slope(series(tmp_path, np.exp(0.02 * (1 - np.exp(-hours / 1.5))), time=hours), "time_percent_per_h")
    # By least squares, the first third of this curve rises by 0.447% an hour, and the last by 0.002%.
    assert (found.at_least, found.at_most) == pytest.approx((0.447, 0.002), abs=0.01)
