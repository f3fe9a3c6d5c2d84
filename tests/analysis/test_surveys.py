"""Surveys between sensors, and scans of a turned sample."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wave_cases
from array_cases import Rock, jacket, random_rock, write_lab
from arrays import HEADING, results_of, said, survey_rows, write_picks
from labs import acoustolab
from sensor_arrays import fabric_misses

from acoustolab.analysis import Flag, analyse, fit, ingest
from acoustolab.lab_config import InputError

ROCK = Rock(4100, 0.2, 0.08, 40, 110)
DELAYS = np.random.default_rng(3).normal(0.5e-6, 0.15e-6, 12)


def fabric_of(results, stage=None):
    rows = results.fabric.where(stage=stage) if stage else results.fabric
    return {row.parameter: np.degrees(row.value) if row.parameter in ("tilt", "azimuth") else row.value for row in rows}


@pytest.mark.slow
def test_traces_of_twelve_sensors_give_a_tilted_fabric(tmp_path):
    rock = random_rock(random := np.random.default_rng(7))
    write_lab(tmp_path, random, rock, events=0)
    misses, in_errors = fabric_misses(results_of(tmp_path / "experiment.yaml"), rock)
    assert (np.abs(misses) < (0.015, 0.04, 2)).all()
    assert np.abs(in_errors).max() < 3


def test_the_sensors_delays_are_solved_for_and_enter_every_velocity(tmp_path):
    results = results_of(write_picks(tmp_path, HEADING, survey_rows(ROCK, delays=DELAYS)))
    assert results.sensor_delays.array("delay") == pytest.approx(DELAYS, abs=0.02e-6)
    assert {row.source for row in results.sensor_delays} == {"solved"}
    found = fabric_of(results)
    assert [found[name] for name in ("vp0", "tilt", "azimuth")] == pytest.approx([4100, 40, 110], rel=0.005)
    assert (found["epsilon"], found["delta"]) == pytest.approx((0.2, 0.08), abs=0.008)
    assert np.isnan([found["gamma"], found["vs0"]]).all()
    (first,) = (row for row in results.velocities if row.mode.endswith("S01>S02"))
    assert first.delay == pytest.approx(DELAYS[:2].sum(), abs=0.03e-6)
    assert "No system delay" not in said(results)


def test_paths_of_one_length_do_not_give_the_shared_delay_and_the_run_says_so(tmp_path):
    turns = np.radians(22.5 * np.arange(16))
    ring = np.column_stack([0.02 * np.cos(turns), 0.02 * np.sin(turns), np.full(16, 0.05)]).round(5)
    rows = survey_rows(replace(ROCK, tilt=90), places=ring)
    across = [row for row in rows if abs(int(row[2:4]) - int(row[6:8])) == 8]
    results = results_of(write_picks(tmp_path, HEADING, across, places=ring))
    assert {row.source for row in results.sensor_delays} == {"relative"}
    assert "No system delay" in said(results)
    assert "lie in one plane" in said(results)
    assert np.isnan(fabric_of(results)["tilt"])
    assert fabric_of(results)["azimuth"] == pytest.approx(110, abs=1)


def test_an_isotropic_rock_gets_one_velocity_and_no_axis(tmp_path):
    results = results_of(write_picks(tmp_path, HEADING, survey_rows(Rock(), delays=DELAYS)))
    assert [row.parameter for row in results.fabric.known("value")] == ["vp0"]
    assert fabric_of(results)["vp0"] == pytest.approx(4000, abs=8)
    assert not results.fabric_fit[0].anisotropic
    assert "need no anisotropy" in said(results)


@pytest.mark.slow
def test_the_late_onsets_of_grazing_paths_do_not_make_an_isotropic_rock_anisotropic(tmp_path):
    wave_cases.write_lab(tmp_path, np.random.default_rng(0), Rock(), events=0)
    results = results_of(tmp_path / "experiment.yaml")
    assert "need no anisotropy" in said(results)
    (vp0,) = results.fabric.known("value")
    assert vp0.value == pytest.approx(4000, abs=2 * vp0.error)


def test_a_smooth_table_shows_anisotropy_that_is_within_its_assumed_errors():
    azimuths = np.arange(0, 180, 10)
    velocity = 4000 + 20 * np.cos(np.radians(2 * azimuths)) + np.random.default_rng(0).normal(0, 1, len(azimuths))
    assert fit({"azimuth (deg)": azimuths, "P (m/s)": velocity}).fabric_fit[0].anisotropic


def test_three_sensors_give_a_velocity_and_no_claim_about_anisotropy(tmp_path):
    rows = survey_rows(Rock(), places=jacket()[::4])
    results = results_of(write_picks(tmp_path, HEADING, rows, "delays: {P: 0 us}", jacket()[::4]))
    assert fabric_of(results)["vp0"] == pytest.approx(4000, rel=0.01)
    assert "Anisotropy cannot be tested" in said(results)


def test_a_path_that_disagrees_with_its_reciprocal_gives_no_velocity(tmp_path):
    rows = survey_rows(ROCK)
    rows[4] = ",S01,S06,,19.0,0.01"
    results = results_of(write_picks(tmp_path, HEADING, rows))
    doubted = sorted(row.mode.split()[1] for row in results.velocities if Flag.NOT_RECIPROCAL in row.flags)
    assert doubted == ["S01>S06", "S06>S01"]
    assert fabric_of(results)["epsilon"] == pytest.approx(0.2, abs=0.005)


def test_lengths_and_directions_follow_the_measured_strain(tmp_path):
    stages = "stages: [{name: squeezed, confining: 1 MPa, shortening: [-2 %, -2 %, 6 %]}]"
    found = fabric_of(
        results_of(write_picks(tmp_path, HEADING, survey_rows(ROCK, stretch=np.array([1.02, 1.02, 0.94])), stages))
    )
    assert found["tilt"] == pytest.approx(40, abs=0.4)
    assert found["epsilon"] == pytest.approx(0.2, abs=0.005)


@pytest.mark.slow
def test_a_surveys_velocities_give_third_order_constants_and_hysteresis(tmp_path):
    """Δ(ρV²) = c112 tr E + (c111 − c112) n·E·n, but for terms that are under 2% of it here."""
    c111, c112, density, young, poisson = -4000e9, -1000e9, 2500, 2500 * 2400**2 * 2 * 1.21875, 0.21875
    loads, rows = {"s0": 0, "s10": 10e6, "s20": 20e6, "s30": 30e6, "back10": 10e6}, []
    for seed, (stage, load) in enumerate(loads.items()):
        strain = -load / young * np.array([-poisson, -poisson, 1])
        moduli = density * 4000**2 + c112 * strain.sum() + (c111 - c112) * strain
        half = (moduli[0] / moduli[2] - 1) / 2
        rock = Rock(np.sqrt(moduli[2] / density) * (1.01 if stage == "back10" else 1), half, half)
        rows += survey_rows(rock, stage, DELAYS, seed=seed)
    stages = ", ".join(f"{{name: {name}, differential: {load} Pa}}" for name, load in loads.items())
    results = results_of(write_picks(tmp_path, HEADING, rows, f"stages: [{stages}]\nvelocities: {{S: 2.4 km/s}}"))
    found = {row.constant: row.value for row in results.toe.where(stage="all")}
    assert (found["c111"], found["c112"]) == pytest.approx((c111, c112), rel=0.08)
    assert np.isnan(found["c123"])
    assert results.hysteresis.where(stage="back10", mode="all")[0].flagged


def refusal(experiment, file, old, new):
    path = experiment.with_name(file)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError) as raised:
        ingest(experiment, experiment.with_name("run.h5"))
    return str(raised.value)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("sensors.csv", "S02,-10.00,17.32", "S02,20.00,0.00", 'line 3: "S02" is at the same place as "S01"'),
        (
            "sensors.csv",
            "S02,-10.00,17.32,15.00",
            "S02,-10.00,17.32,115.00",
            'line 3: sensor "S02" at (-10, 17.32, 115) mm lies 15 mm outside',
        ),
        (
            "sensors.csv",
            "S02,-10.00,17.32,15.00",
            "S02,-0.0100,0.01732,0.0150",
            'line 3: sensor "S02" at (-0.01, 0.01732, 0.015) mm lies near the origin',
        ),
        ("sensors.csv", "S07,-3.47,19.70,62.00", "S07,-0.347,1.97,6.2", "would lie on the surface in another unit"),
        ("sensors.csv", "(mm)", "(cm)", "outside the sample. Check its unit"),
        ("sensors.csv", "(mm)", "(um)", "line 1: all the sensors lie within"),
        ("sensors.csv", " (mm)", "", '"x1" has no unit'),
        ("sensors.csv", "S02,", "S01,", '"S01" is already on line 2'),
        ("sensors.csv", "S12,", "T,", 'sensor "S12" is not in sensors.csv'),
        ("experiment.yaml", "sensors: sensors.csv", "stages: [{name: a}]", "it names sensors. Give their table"),
    ],
)
def test_a_fault_among_the_sensors_gets_one_message(tmp_path, file, old, new, message):
    assert message in refusal(write_picks(tmp_path, HEADING, survey_rows(ROCK)), file, old, new)


def test_one_path_with_an_unknown_sensor_is_named_and_left_out(tmp_path):
    rows = survey_rows(ROCK)
    rows[0] = rows[0].replace("S02", "S0Z")
    results = results_of(write_picks(tmp_path, HEADING, rows))
    assert 'picks.csv, line 2: sensor "S0Z" is not in sensors.csv. Did you mean' in said(results)
    assert len(results.velocities) == 131


def test_a_table_of_angles_needs_neither_load_nor_density():
    tilts = np.arange(0, 91, 10)
    rock = Rock(3000, 0.25, 0.1, 0, 0)
    normals = np.column_stack([np.sin(np.radians(tilts)), 0 * tilts, np.cos(np.radians(tilts))])
    sh = 3000 / 1.8 * np.sqrt(1 + 0.2 * normals[:, 0] ** 2)
    found = fabric_of(fit({"tilt (deg)": tilts, "Vp (m/s)": rock.phase_velocity(normals), "Vsh (m/s)": sh}))
    assert [found[name] for name in ("epsilon", "delta", "gamma")] == pytest.approx([0.25, 0.1, 0.1], abs=0.005)


def test_sh_and_sv_against_an_angle_of_unknown_plane_are_refused():
    with pytest.raises(InputError, match='Head it "tilt'):
        fit({"angle (deg)": [0, 45, 90], "P (m/s)": [3000, 3100, 3400], "SH (m/s)": [1800, 1900, 2000]})


def test_rows_of_angles_at_several_loads_are_stages():
    azimuths, table = np.arange(0, 181, 15), []
    normals = np.column_stack([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths)), 0 * azimuths])
    for load, epsilon in ((5, 0.3), (50, 0.1)):
        velocity = Rock(4000, epsilon, epsilon, 90, 30).phase_velocity(normals)
        table.append(pd.DataFrame({"confining (MPa)": load, "azimuth": azimuths, "P (km/s)": velocity / 1e3}))
    results = fit(pd.concat(table), 2600)
    assert results.fabric.where(parameter="epsilon").array("value") == pytest.approx([0.3, 0.1], abs=0.005)


@pytest.mark.parametrize(("core", "azimuth"), [("003", 103), ("007", 125), ("010", 130)])
def test_the_axis_of_ice_is_where_its_s_waves_meet(real_data, core, azimuth):
    table = {}
    for wave, name in (("P", "vp"), ("S1", "vs1"), ("S2", "vs2")):
        columns = np.loadtxt(real_data / f"ice-rotation/{core}_{name}_kinematic.txt", comments="%").T
        table |= dict(zip(("azimuth (deg)", f"{wave} (m/s)", f"{wave} error (m/s)"), columns, strict=True))
    assert fabric_of(fit(table))["azimuth"] == pytest.approx(azimuth, abs=5)


def test_the_command_fits_the_ice_and_draws_it(real_data, tmp_path):
    acoustolab("fit", real_data / "ice-rotation/by-azimuth.csv", "--density", "0.917 g/cm^3", "-o", tmp_path)
    found = pd.read_csv(tmp_path / "tables/fabric.csv").set_index("parameter").value
    assert (found.vp0_km_s, found.vp0_km_s * np.sqrt(1 + 2 * found.epsilon)) == pytest.approx((3.86, 3.79), abs=0.03)
    assert {path.stem for path in tmp_path.glob("figures/*.png")} >= {"fabric-angles", "fabric-stereonet"}


def test_p_alone_leaves_the_axis_of_ice_open_between_two(real_data):
    results = fit(real_data / "ice-rotation/p-as-modes.csv", 917)
    assert not results.fabric.known("value")
    assert all(f"azimuth of {angle}°" in said(results) for angle in (36, 126))
    assert "o velocity is" not in " ".join(gap.reason for gap in results.not_computed)


@pytest.mark.slow
def test_the_turned_schist_is_picked_as_one_series_and_has_its_epsilon(real_data, tmp_path):
    results = analyse(ingest(real_data / "schist-rotation/experiment.yaml", tmp_path / "run.h5"))
    picks = results["picks"].merge(pd.read_csv(real_data / "schist-rotation/reference-picks.csv"), on="mode")
    misses, is_reliable = (picks.time_us_x - picks.time_us_y).abs(), picks["flags"] == ""
    assert is_reliable.mean() > 0.5
    assert misses.max() < 0.35
    assert (misses[is_reliable] < 0.3).mean() > 0.95
    assert fabric_of(results)["epsilon"] == pytest.approx(0.30, abs=0.08)
    assert abs((fabric_of(results)["azimuth"] + 90) % 180 - 90) < 10
