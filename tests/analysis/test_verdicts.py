"""Each verdict has a rule for when it applies, a known rate of false alarms, and a sentence true of its table."""

import numpy as np
import pytest
from labs import acoustolab, row, said
from verdicts import rate

from acoustolab import physics as p
from acoustolab.analysis import fit, fit_table
from acoustolab.analysis.results.phrases import plus_minus


def plug(load, error=2.0, name="confining", **velocities):
    columns = {f"{mode} (m/s)": values for mode, values in velocities.items()}
    errors = {f"{mode} error (m/s)": np.full(len(load), error) for mode in velocities}
    return {"stage": [f"s{k}" for k in range(len(load))], f"{name} (MPa)": load, **columns, **errors}


def closing(load):
    return {"P3": p.velocity_curve(load, 4000, 1.8, 1000, 14), "S31": p.velocity_curve(load, 2400, 0.8, 500, 14)}


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("verdict", "size"), [("hysteresis", 0.003), ("asymmetry", 0.03), ("ellipticity", 0.08), ("uniform stress", 0.02)]
)
def test_sixty_stages_of_noise_seldom_raise_a_verdict_and_a_real_effect_does(verdict, size):
    assert rate(verdict, 60, 0.0, 80) <= 0.05
    assert rate(verdict, 60, size, 10) >= 0.9


def test_a_loop_that_no_single_return_shows_is_found_whole_with_its_area_and_size():
    load = np.append(np.arange(0, 41, 2), np.arange(38, -1, -2))
    tables = fit_table(plug(load, 4.0, P3=3000 + 10 * load + 7 * (np.arange(41) > 20)), 2200)
    assert (tables["hysteresis"]["change_km_s"] < 1.3 * tables["hysteresis"]["error_km_s"]).all()
    loop = row(tables["cycles"], mode="P3")
    assert loop.flagged
    assert loop.area_km_s_mpa == pytest.approx(0.007 * 39)
    assert loop.area_error_km_s_mpa == pytest.approx(0.004 * np.sqrt(2 * (19 * 2**2 + 1)))
    assert loop.size_percent == pytest.approx(100 * 7 * 39 / 40 / 3197)
    assert "+0.213 ± 0.039% of P3" in said(tables, "hysteresis")


def test_returns_after_failure_are_not_hysteresis_and_each_mode_peaks_at_its_own_stress():
    load = np.array([*range(0, 55, 5), 42, 20])
    broken = np.where(np.arange(13) > 10, 0.8, 1)
    vp, vs = (top - 0.2 * (load - peak) ** 2 for top, peak in ((3900, 35), (2200, 25)))
    tables = fit_table(plug(load, name="differential", P3=vp * broken, S31=vs * broken), 2200)
    assert "P3 beyond 35 MPa and S31 beyond 25 MPa" in said(tables, "damage")
    assert "after s10, at 50 MPa" in said(tables, "failure")
    assert tables["stages"]["failed"].tolist() == [False] * 11 + [True] * 2
    assert tables["hysteresis"].empty
    assert "before the sample failed" in said(tables, "hysteresis")


def test_a_change_during_a_hold_is_called_creep():
    tables = fit_table(plug([5, 10, 10, 15], P3=[3000, 3100, 3140, 3200]), 2200)
    assert "listed as held until s2: if so, that is creep" in said(tables, "hysteresis")


def test_a_shale_under_load_is_tested_on_what_the_load_changed():
    shale, toe = p.vti_stiffness(c11=34e9, c33=22e9, c13=6e9, c44=6e9, c66=10e9), p.isotropic_toe(-4e12, -1e12, 0)
    load = np.array([0, 5, 10])
    c = shale + p.stiffness_change(toe, p.hooke_strain(shale, p.stress_from_compression(np.outer(load, [0, 0, 1e6]))))
    moduli = {"P1": c[:, 0, 0], "P3": c[:, 2, 2], "S31": c[:, 3, 3], "S12": c[:, 5, 5]}
    moduli["Vnmo1"] = c[:, 2, 2] * (1 + 2 * p.tsvankin_parameters(c)["delta1"])
    velocities = {mode: np.sqrt(modulus / 2200) for mode, modulus in moduli.items()}
    tables = fit_table(plug(load, name="differential", **velocities), 2200, "vti")
    assert not tables["ellipticity"]["elliptical"].any()
    assert "Stress alone explains the change" in said(tables, "ellipticity")
    velocities["Vnmo1"][2] *= 1.03
    tables = fit_table(plug(load, name="differential", **velocities), 2200, "vti")
    assert "does not explain the change in anisotropy at s2" in said(tables, "ellipticity")


def test_the_end_of_an_unloading_below_the_first_stage_is_not_first_loading():
    load = np.array([*range(6, 120, 3), 60, 20, 3])
    ranges = fit(plug(load, **closing(load)), 2200).toe_ranges
    assert min(each.low for each in ranges) == 6e6
    assert min(each.freedom for each in ranges) > 0
    assert max(each.rms for each in ranges) < 40


def test_the_headline_constants_are_not_those_of_a_seating_sample():
    load = np.array([*np.arange(0.2, 2, 0.2), *range(3, 60, 2)])
    seating = 1 - 0.1 * np.exp(-load / 0.7)
    tables = fit_table(plug(load, P3=(3500 + 4 * load) * seating, S31=(2100 + 2 * load) * seating), 2200)
    joint = tables["toe_fit"].query("in_joint_fit and stage != 'all'")
    assert len(joint) > 15
    assert f'counted from "{joint["reference"].iloc[0]}"; toe_ranges' in said(tables, "range of validity")


def test_a_range_is_named_for_its_own_load():
    confining, differential = np.array([*range(2, 42, 2), *[40] * 6]), np.array([*[0] * 20, *range(20, 140, 20)])
    table = plug(confining, **closing(confining + differential / 3)) | {"differential (MPa)": differential}
    tables = fit_table(table, 2200)
    assert tables["toe_ranges"]["load"].iloc[0] == "effective pressure"
    assert "of effective pressure" in said(tables, "range of validity").split(". ")[0]


def test_one_loaded_stage_is_said_to_test_nothing():
    tables = fit_table(plug([5, 10], **closing(np.array([5, 10]))), 2200)
    assert "nothing tests the model" in said(tables, "third-order constants")


@pytest.mark.slow
def test_p_alone_gets_its_curve_with_errors_that_cover_the_truth():
    load, random, sigmas = np.arange(2, 80, 4), np.random.default_rng(0), []
    for _ in range(60):
        (curve,) = fit(plug(load, 5.0, P3=closing(load)["P3"] + random.normal(0, 5, len(load))), 2200).velocity_curves
        truth = {"closed": 4000, "slope": 1.8e-6, "deficit": 1000, "closing": 14e6}
        sigmas.append([(getattr(curve, key) - true) / getattr(curve, f"{key}_error") for key, true in truth.items()])
    assert np.std(sigmas, axis=0) == pytest.approx(1, abs=0.3)


def test_a_plug_on_which_crack_closure_ranks_first_has_its_cracks():
    load, rock = np.array([0, 3, 6, 12]), p.isotropic_stiffness(20e9, 7e9)
    alpha = np.outer(1e-11 * np.expm1(-load / 5), np.ones(3))
    c = p.cracked_stiffness(rock, alpha)
    results = fit(plug(load, P3=np.sqrt(c[:, 2, 2] / 2200), S31=np.sqrt(c[:, 3, 3] / 2200)), 2200)
    assert results.models[0].model == "crack closure"
    assert results.cracks.array("alpha3") == pytest.approx(alpha[1:, 2], rel=0.05, abs=0)


def test_a_stage_named_all_is_not_the_joint_fit(tmp_path):
    (tmp_path / "v.csv").write_text(
        "stage,confining (MPa),Vp (m/s),Vs (m/s)\na,5,3000,1800\nall,10,3100,1850\nc,15,3190,1890\n"
    )
    acoustolab("fit", tmp_path / "v.csv", "--density", "2200 kg/m^3", "-o", tmp_path / "out")
    assert fit_table(tmp_path / "v.csv", 2200)["toe_fit"]["stage"].tolist() == ["all (stage)", "c", "all"]


@pytest.mark.parametrize(
    ("value", "error", "text"), [(0.01238, 0.00048, "0.01238 ± 0.00048"), (-44504, 5459, "-44,500 ± 5,500")]
)
def test_no_error_is_rounded_to_zero(value, error, text):
    assert plus_minus(value, error) == text
