"""The wider physics, reached from tables and experiment files."""

import numpy as np
import pandas as pd
import pytest
from labs import TIMES, TRANSDUCER, acoustolab, berea_loading, replace_in, results, row, said, save_csv

from acoustolab import physics as p
from acoustolab.analysis import fit_table, invert_table
from acoustolab.analysis.stress.planning import Guess, plan_errors
from acoustolab.instruments.simulated.pulses import SimulatedArrival, synthesize
from acoustolab.lab_config import load_experiment
from acoustolab.lab_config.modes import AXIAL_MODES, parse_mode
from acoustolab.lab_config.recipe import Fitting
from acoustolab.physics.voigt import ENGINEERING, INDEX, full_tensor, voigt_matrix, wave_strain
from acoustolab.store.results_folder.csv_tables import write_tables

ROCK, TOE = p.isotropic_stiffness(20e9, 7e9), p.isotropic_toe(-9e12, -1.5e12, 0.4e12)
LOADS = np.vstack([np.zeros(3), 2e6 * np.eye(3), 4e6 * np.eye(3)])


def velocities(stiffness, stress, modes):
    found = {}
    for mode in map(parse_mode, modes):
        waves = p.christoffel(stiffness, 2200, mode.direction, stress)
        wave = wave_strain(mode.direction, mode.polarisation)
        axial = np.sqrt((wave @ stiffness @ wave + stress[mode.axis or 0]) / 2200)
        found[mode.name] = (
            axial if mode.axis is not None else waves.phase[np.argmax(np.abs(waves.polarisation @ mode.polarisation))]
        )
    return found


def write(path, loads, stiffness_at, modes=AXIAL_MODES, error=0.5, stresses=None):
    rows = []
    for index, (load, stress) in enumerate(
        zip(loads, p.stress_from_compression(loads) if stresses is None else stresses, strict=True)
    ):
        found = velocities(stiffness_at(stress), stress, modes)
        rows.append(
            {
                "stage": f"s{index}",
                **{f"compression{k + 1} (Pa)": load[k] for k in range(3)},
                **{f"{m} (m/s)": v for m, v in found.items()},
                **{f"{m} error (m/s)": error for m in found},
            }
        )
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def third_order(toe=TOE, rock=ROCK, law=lambda c, _, s: p.hooke_strain(c, s)):
    def stiffness(stress):
        strain = law(rock, toe, stress)
        gradient = np.eye(3) + (strain / ENGINEERING)[INDEX]
        stretched = np.einsum("ia,jb,kc,ld,abcd->ijkl", *[gradient] * 4, full_tensor(rock))
        return voigt_matrix(stretched) + p.stiffness_change(toe, strain)

    return stiffness


def joint(tables):
    return dict(tables["toe"].query("stage == 'all'")[["constant", "value_gpa"]].to_numpy())


def test_berea_shows_the_recomputed_cracks_the_asymmetry_and_a_ranking(tmp_path):
    tables = fit_table(berea_loading(tmp_path / "v.csv"), 2140, "vti")
    assert tables["cracks"]["rms_km_s"].tolist() == pytest.approx([0.018, 0.031, 0.043], abs=0.004)
    assert tables["cracks"]["delta1"].tolist() == pytest.approx([0.19, 0.29, 0.36], abs=0.02)
    assert tables["cracks"]["delta2"].abs().max() < 0.05
    assert row(tables["asymmetry"], stage="load-9", pair="S12 - S21").sigmas == pytest.approx(-3.57, abs=0.05)
    assert len(tables["models"]) == 3
    assert row(tables["nonlinear_parameters"], parameter="l_gpa").value == pytest.approx(joint(tables)["c112"] / 2)
    assert "this sample" in tables["materials"]["material"].tolist()


def test_each_model_wins_on_its_own_rock(tmp_path):
    loads = np.outer(np.arange(6) * 1e6, [0, 1, 0])
    rocks = {
        "third-order elasticity": third_order(),
        "pressure derivatives": lambda stress: (
            ROCK + p.pressure_stiffness_change(p.isotropic_stiffness(500, 150), stress)
        ),
        "crack closure": lambda stress: p.cracked_stiffness(ROCK, 1e-11 * np.expm1(stress[:3] / 3e6)),
    }
    for name, rock in rocks.items():
        best = fit_table(write(tmp_path / "v.csv", loads, rock), 2200, "isotropic")["models"].iloc[0]
        assert (best["model"], best["rms_km_s"]) == (name, pytest.approx(0, abs=0.002))


def test_a_hydrostatic_run_gives_derivatives_a_curve_ranges_and_a_loop(tmp_path):
    pressure = np.array([*range(2, 62, 2), 40, 20, 2])
    memory = np.array([0] * 30 + [20, 40, 58])
    rows = {
        "confining (MPa)": pressure,
        "Vp (m/s)": p.velocity_curve(pressure, 4000, 1, 900, 12) + memory,
        "Vs (m/s)": p.velocity_curve(pressure, 2400, 0.5, 500, 12),
    }
    pd.DataFrame(rows | {"Vp error (m/s)": 1, "Vs error (m/s)": 1}).to_csv(tmp_path / "v.csv", index=False)
    tables = fit_table(tmp_path / "v.csv", 2200)
    assert tables["models"]["model"].iloc[0] == "exponential curve"
    assert tuple(row(tables["velocity_curves"], mode="P3"))[2:6] == pytest.approx((4, 0.001, 0.9, 12), rel=1e-3)
    ranges = tables["toe_ranges"].query("constant == 'c111 - c123'")
    assert ranges["from_mpa"].tolist()[1:] == ranges["to_mpa"].tolist()[:-1]
    assert len(ranges) > 2
    assert ranges["value_gpa"].is_monotonic_increasing
    loop = row(tables["cycles"], mode="P3")
    assert (loop.area_km_s_mpa, loop.permanent_km_s) == pytest.approx((0.058 * 58 / 2, 0.058))
    linear = write(
        tmp_path / "v.csv",
        np.outer([0, 2e6, 4e6], np.ones(3)),
        lambda s: ROCK + p.pressure_stiffness_change(p.isotropic_stiffness(500, 150), s),
        ("P3", "S31"),
    )
    assert row(fit_table(linear, 2200)["pressure_derivatives"], constant="c11").value == pytest.approx(500)


def test_more_constants_are_resolved_in_part_and_damping_settles_the_rest(tmp_path):
    names, basis = p.toe_basis("orthorhombic")
    true = np.array([TOE[tuple(int(d) - 1 for d in name[1:])] for name in names]) * np.linspace(0.9, 1.1, 20)
    path = write(tmp_path / "v.csv", LOADS, third_order(np.tensordot(true, basis, 1)))
    free = fit_table(path, 2200, "isotropic", fitting=Fitting(constants=20))
    assert [name for name, value in joint(free).items() if np.isnan(value)] == ["c123", "c456"]
    assert [joint(free)[name] for name in ("c111", "c233", "c366")] == pytest.approx(
        [true[names.index(name)] / 1e9 for name in ("c111", "c233", "c366")], rel=1e-4
    )
    damped = fit_table(path, 2200, "isotropic", fitting=Fitting(constants=20, damping="500 GPa"))
    assert joint(damped)["c456"] == pytest.approx(TOE[3, 4, 5] / 1e9, rel=0.2)
    assert [row(damped["toe_resolution"], constant=name).resolution for name in ("c111", "c456")] == pytest.approx(
        [1, 0], abs=0.02
    )
    for count in (9, 10):
        assert len(joint(fit_table(path, 2200, "isotropic", fitting=Fitting(constants=count)))) == count


def test_the_nonlinear_hookes_law_recovers_a_rock_that_obeys_it(tmp_path):
    path = write(tmp_path / "v.csv", LOADS, third_order(law=p.nonlinear_strain))
    assert joint(fit_table(path, 2200, "isotropic", fitting=Fitting(strain="nonlinear")))["c111"] == pytest.approx(
        -9000, rel=1e-3
    )
    assert joint(fit_table(path, 2200, "isotropic"))["c111"] != pytest.approx(-9000, rel=0.02)


def test_measured_strain_replaces_hookes(plug):
    by_hooke = results(plug)["toe_combinations"].query("stage == 'all'")["value_gpa"]
    strain = 2 / (3 * 2200 * (3500**2 - 4 / 3 * 2090**2))
    for pressure in (5, 10, 15, 20):
        replace_in(plug, f" {pressure} MPa}}", f" {pressure} MPa, shortening: {[strain * pressure * 1e6] * 3}}}")
    replace_in(plug, "stages:", "processing: {fitting: {strain: measured}}\nstages:")
    assert results(plug)["toe_combinations"].query("stage == 'all'")["value_gpa"].tolist() == pytest.approx(
        (by_hooke / 2).tolist(), rel=0.08
    )


@pytest.mark.parametrize("group", [False, True])
def test_plugs_at_0_45_and_90_degrees_give_the_whole_vti_tensor(tmp_path, group):
    shale = p.vti_stiffness(c11=34e9, c33=22e9, c13=6e9, c44=6e9, c66=10e9)
    path = write(tmp_path / "v.csv", np.zeros((1, 3)), lambda _: shale, ("P3", "S31", "P1", "S12", "P@45"))
    if group:
        normals = np.radians(np.linspace(20, 45, 5001))
        rays = p.christoffel(shale, 2200, np.column_stack([np.sin(normals), 0 * normals, np.cos(normals)])).group[:, 0]
        table = pd.read_csv(path).assign(
            **{"P@45 (m/s)": np.interp(np.pi / 4, np.arctan2(rays[:, 0], rays[:, 2]), np.linalg.norm(rays, axis=1))}
        )
        table.to_csv(path, index=False)
    tables = fit_table(path, 2200, "vti", aperture=0.02 if group else 0.5)
    assert row(tables["stiffness"], constant="c13").value_gpa == pytest.approx(6, abs=1e-3)
    assert ("group" in said(tables, "oblique paths")) == group
    assert "the rock's own. It is not elliptical" in said(tables, "ellipticity")


def test_an_oblique_mode_resolves_what_axial_ones_cannot_and_stress_passes_the_ellipticity_test(tmp_path):
    path = write(
        tmp_path / "v.csv", np.outer([0, 1e4, 2e4], [0, 0, 1]), third_order(), ("P3", "S31", "P@45"), error=0.001
    )
    assert list(joint(fit_table(path, 2200, "isotropic")).values()) == pytest.approx([-9000, -1500, 400], abs=15)
    path = write(
        tmp_path / "v.csv", np.outer([0, 1e6], [0, 0, 1]), third_order(), ("P3", "S31", "P1", "S12", "P@45"), error=2
    )
    assert "Stress alone explains" in said(fit_table(path, 2200, "isotropic"), "ellipticity")


@pytest.mark.parametrize("patchy", [0, 40])
def test_a_map_of_x3_velocity_tests_that_the_stress_is_uniform(plug, patchy):
    random, lines = (
        np.random.default_rng(0),
        (plug.parent / "traces.csv").read_text().replace("mode", "mode,x1_mm,x2_mm", 1),
    )
    for stage, speed in (("p5", 3500), ("p20", 3700)):
        for place in range(4):
            velocity = speed + 30 * place + patchy * place * (stage == "p20")
            save_csv(
                plug.parent / f"{stage}{place}.csv",
                synthesize(TIMES, [SimulatedArrival(2e-6 + 0.05 / velocity, 1)], TRANSDUCER)
                + random.normal(0, 0.003, len(TIMES)),
            )
            lines += f"{stage}{place}.csv,{stage},P3,{place % 2 * 9},{place // 2 * 9}\n"
    (plug.parent / "traces.csv").write_text(lines)
    tables = results(plug)
    assert ("not uniform" in said(tables, "uniform stress")) == bool(patchy)
    assert row(tables["velocity_map"], stage="p5", x1_mm=9, x2_mm=9).velocity_km_s == pytest.approx(3.59, abs=0.012)
    assert row(tables["picks"], stage="p5", mode="P3").notes == ""


@pytest.fixture
def calibrated(tmp_path):
    write_tables(fit_table(write(tmp_path / "c.csv", LOADS, third_order()), 2200, "isotropic"), tmp_path / "tables")
    return tmp_path


def test_forward_then_inverse_returns_the_stress_and_its_direction(calibrated):
    stress = p.rotate(p.stress_from_compression([3e6, 1e6, 2e6]), p.rotation_about([0, 0, 1], np.radians(30)))
    tables = invert_table(
        write(calibrated / "m.csv", [np.zeros(3)], third_order(), (*AXIAL_MODES, "P@90/45"), stresses=[stress]),
        calibrated,
    )
    assert tables["stress"]["value_mpa"].tolist() == pytest.approx([2.5, 1.5, 2], abs=0.01)
    found = tables["horizontal_stress"].iloc[0]
    assert (found["greatest_mpa"], found["least_mpa"], found["azimuth_deg"]) == pytest.approx((3, 1, 30), abs=0.4)


def test_anisotropy_alone_gives_stress_differences_and_says_so(calibrated):
    parameters = p.tsvankin_parameters(third_order()(p.stress_from_compression([-1e6, 2e6, -1e6])))
    pd.DataFrame(
        [{"stage": "a"} | {name: float(parameters[name]) for name in ("epsilon1", "epsilon2", "gamma1", "gamma2")}]
    ).to_csv(calibrated / "m.csv", index=False)
    tables = invert_table(calibrated / "m.csv", calibrated)
    assert tables["stress"]["value_mpa"].isna().all()
    assert dict(tables["stress_combinations"][["combination", "value_mpa"]].to_numpy()) == pytest.approx(
        {"compression1 - compression3": 0, "compression2 - compression3": 3}, abs=0.01
    )
    assert "cannot be resolved" in said(tables, "stress")


def test_a_plug_calibrated_under_pressure_gives_pressure_and_states_the_assumption(plug_run, tmp_path):
    (tmp_path / "m.csv").write_text("stage,Vp (km/s),Vs1 (km/s)\na,3.597,2.158\n")
    assert "same kind as the calibration's" in acoustolab(
        "invert", tmp_path / "m.csv", "--calibration", plug_run, "-o", tmp_path
    )
    assert pd.read_csv(tmp_path / "tables/stress.csv")["value_mpa"].tolist() == pytest.approx([12] * 3, abs=0.7)


def test_the_plan_predicts_the_errors_of_the_fit_and_names_what_is_missing(plug, tmp_path):
    experiment = load_experiment(plug)
    outlook = plan_errors(experiment, ["P3", "S31"], Guess(3000, 1800, (-9e12, -1.5e12, 0.4e12), 5))
    assert [each.constant for each in outlook.expected] == ["c111 - c123", "c112 + 0.5 c123"]
    assert any("along x3 would resolve 3" in each.text for each in outlook.findings)
    rock = p.isotropic_stiffness(2200 * 3000**2, 2200 * 1800**2)
    real = fit_table(
        write(
            tmp_path / "v.csv",
            np.outer([0, 5e6, 10e6, 15e6], np.ones(3)),
            third_order(rock=rock),
            ("P3", "S31"),
            error=5,
        ),
        2200,
    )
    assert outlook.expected.to_frame()["error_gpa"].tolist() == pytest.approx(
        real["toe_combinations"].query("stage == 'all'")["error_gpa"].tolist(), rel=0.2
    )
    assert "Best addition" in acoustolab("plan", plug)
