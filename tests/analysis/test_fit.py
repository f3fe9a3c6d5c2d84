import numpy as np
import pytest
from error_bars import true_velocities
from labs import berea_loading, row, said

from acoustolab.analysis import fit_table
from acoustolab.analysis.rock.stress_path import branches, revisits
from acoustolab.lab_config.recipe import Fitting

# Sarkar, Bakulin and Kranz (2003): "Evaluation of third-order coefficients", and Table 4.
PAPER = {"load-3": (-15357, 1344, 313), "load-6": (-14231, 398, 906), "load-9": (-12126, -143, 225)}
REST = """stage,compression2,P1,P2,P3,S23,S13,S12,S32,S31,S21
,MPa,km/s,km/s,km/s,km/s,km/s,km/s,km/s,km/s,km/s
initial,0,2.45,2.45,2.30,1.63,1.63,1.76,1.62,1.62,1.76
rest-3,0,2.41,2.45,2.31,1.63,1.63,1.77,1.60,1.59,1.75
rest-6,0,2.32,2.39,2.20,1.61,1.58,1.71,,,1.71
"""
TOE = {"c111": -9e12, "c112": -1.5e12, "c123": 0.4e12}


def table_of(path, loads, velocities, load_name="compression2", error=0.5):
    lines = [f"stage,{load_name} (Pa)," + ",".join(f"{mode} (m/s),{mode} error (m/s)" for mode in velocities)]
    lines += [
        f"s{k},{load}," + ",".join(f"{v[k]},{error}" for v in velocities.values()) for k, load in enumerate(loads)
    ]
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(("weighted", "share"), [(True, 0.08), (False, 0.04)])
def test_the_papers_table_gives_the_papers_constants(tmp_path, weighted, share):
    tables = fit_table(berea_loading(tmp_path / "v.csv"), 2140, "vti", fitting=Fitting(weighted=weighted))
    for stage, expected in PAPER.items():
        c111, *others = tables["toe"].loc[tables["toe"]["stage"] == stage, "value_gpa"]
        assert c111 == pytest.approx(expected[0], rel=share)
        assert others == pytest.approx(expected[1:], abs=400)
    assert "beyond the errors" in row(tables["toe"], stage="all", constant="c111").note
    assert "0 MPa to 9 MPa" in said(tables, "range of validity")
    assert "0.02 km/s" in said(tables, "errors")


def test_weights_give_the_recomputed_c111_and_the_anisotropy_is_table_2(tmp_path):
    tables = fit_table(berea_loading(tmp_path / "v.csv"), 2140, "vti", fitting=Fitting(variant="sarkar"))
    assert [row(tables["toe"], stage=stage, constant="c111").value_gpa for stage in PAPER] == pytest.approx(
        [-14300, -13600, -12100], abs=100
    )
    names = ("epsilon1", "epsilon2", "gamma1", "gamma2", "delta1", "delta2")
    found = [row(tables["anisotropy"], stage="load-9", method=1, parameter=name).value for name in names]
    assert found == pytest.approx([0.44, 0.01, 0.29, 0.05, 0.32, 0.16], abs=0.006)
    assert row(tables["stiffness"], stage="initial", constant="c33").error_gpa == pytest.approx(2 * 2.14 * 2.3 * 0.02)


def test_the_rest_after_6_mpa_is_flagged_and_that_after_3_is_not(tmp_path):
    (tmp_path / "v.csv").write_text(REST)
    table = fit_table(tmp_path / "v.csv", 2140)["hysteresis"]
    assert [row(table, stage=stage, mode="all").flagged for stage in ("rest-3", "rest-6")] == [False, True]
    sigmas = table.assign(z=table["change_km_s"] / table["error_km_s"])
    assert [row(sigmas, stage="rest-6", mode=mode).z for mode in ("P1", "P3")] == pytest.approx([-4.6, -3.5], abs=0.05)
    assert (sigmas.query("stage == 'rest-3' and mode != 'all'")["z"] ** 2).sum() == pytest.approx(4)


def test_a_third_order_rock_returns_its_constants_and_predicts_each_stage(tmp_path):
    loads = np.array([0, 2e6, 4e6, 6e6])
    tables = fit_table(
        table_of(tmp_path / "v.csv", loads, true_velocities(3000, 1800, 2200, TOE, loads)), 2200, "isotropic"
    )
    assert tables["toe"]["value_gpa"].tolist() == pytest.approx([value / 1e9 for value in TOE.values()] * 4)
    assert not tables["toe"]["note"].any()
    assert tables["predicted_velocities"]["predicted_km_s"].tolist() == pytest.approx(
        tables["predicted_velocities"]["measured_km_s"].tolist()
    )


def test_a_prediction_does_not_use_the_stage_that_it_predicts(tmp_path):
    loads = np.array([0, 2e6, 4e6, 6e6])
    velocities = true_velocities(3000, 1800, 2200, TOE, loads)
    true = velocities["P2"][2]
    velocities["P2"][2] += 20
    tables = fit_table(table_of(tmp_path / "v.csv", loads, velocities), 2200, "isotropic")
    assert row(tables["predicted_velocities"], stage="s2", mode="P2").predicted_km_s == pytest.approx(true / 1e3)


def test_stages_beyond_third_order_stay_out_of_the_joint_fit(tmp_path):
    loads = np.arange(13) * 1e6
    # The rock stops stiffening at 6 MPa, and then weakens.
    velocities = true_velocities(3000, 1800, 2200, TOE, np.minimum(loads, 18e6 - 2 * loads))
    tables = fit_table(table_of(tmp_path / "v.csv", loads, velocities), 2200, "isotropic")
    assert not row(tables["toe_fit"], stage="s8").in_joint_fit
    assert row(tables["toe"], stage="all", constant="c111").value_gpa == pytest.approx(-9000, rel=0.15)
    assert "does not hold over the whole test" in said(tables, "range of validity")


def test_a_hydrostatic_plug_gives_two_combinations_and_no_constant(tmp_path):
    pressure, bulk = np.array([10e6, 12e6, 14e6]), 2200 * (3000**2 - 4 / 3 * 1800**2)
    strain, more = -(pressure - 10e6) / (3 * bulk), pressure - 10e6
    change = {"Vp": (3000, TOE["c111"] + 2 * TOE["c112"]), "Vs": (1800, (TOE["c111"] - TOE["c123"]) / 2)}
    velocities = {
        mode: np.sqrt(v**2 * (1 + 4 * strain) + (c * strain - more) / 2200) for mode, (v, c) in change.items()
    }
    tables = fit_table(table_of(tmp_path / "v.csv", pressure, velocities, "confining"), 2200)
    assert tables["toe"]["value_gpa"].isna().all()
    joint = tables["toe_combinations"].query("stage == 'all'")
    assert dict(zip(joint["combination"], joint["value_gpa"], strict=True)) == pytest.approx(
        {"c111 - c123": -9400, "c112 + 0.5 c123": -1300}
    )
    assert "differential load" in said(tables, "third-order constants")


@pytest.mark.parametrize(("memory", "flagged"), [(0, False), (40, True)])
def test_unloading_between_two_loading_stages_is_compared_with_the_curve(tmp_path, memory, flagged):
    loads = np.array([2, 6, 10, 14, 18, 12, 4.5]) * 1e6
    velocity = 4000 - 1000 * np.exp(-loads / 12e6) + memory * (np.arange(7) > 4)
    table = fit_table(table_of(tmp_path / "v.csv", loads, {"Vp": velocity}, "confining", 1), 2200)["hysteresis"]
    assert table.query("mode == 'all'")["flagged"].tolist() == [flagged] * 2


def test_branches_cycles_and_returns_follow_the_load():
    compression = np.outer([0, 5, 10, 10, 7, 3, 8, 12], [0, 0, 1e6])
    assert branches(compression) == (
        ["hold", "loading", "loading", "hold", "unloading", "unloading", "loading", "loading"],
        [1] * 6 + [2] * 2,
    )
    assert {stage: found.stages for stage, found in revisits(compression).items()} == {
        3: [2],
        4: [1, 2],
        5: [0, 1],
        6: [1, 2],
    }
    assert not revisits(np.array([[0, 0, 0], [5e6, 0, 0], [0, 5e6, 0]]))
