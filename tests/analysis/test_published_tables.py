"""Shales, schists and the paper's Berea, from tables of velocities."""

import numpy as np
import pandas as pd
import pytest
from labs import acoustolab, berea_loading, said
from matplotlib.figure import Figure

from acoustolab.analysis import fit, open_results
from acoustolab.lab_config import Fitting, InputError
from acoustolab.report import plot_anisotropy, plot_velocities

C11, C33, C13, C44, C66, DENSITY = 34.3, 22.7, 10.7, 5.4, 10.6, 2420


def shale(**changes):
    """Nine phase velocities of a VTI rock, in closed form."""
    root = np.hypot((C11 - C33) / 2, C13 + C44)
    moduli = {"P3": C33, "P1": C11, "S31": C44, "S32": C44, "S13": C44, "S12": C66, "SH@45": (C44 + C66) / 2}
    moduli |= {"P@45": ((C11 + C33) / 2 + C44 + root) / 2, "SV@45": ((C11 + C33) / 2 + C44 - root) / 2}
    velocities = {mode: changes.get(mode, 1) * (1e9 * modulus / DENSITY) ** 0.5 for mode, modulus in moduli.items()}
    return pd.DataFrame({"confining (MPa)": [20]} | {f"{mode} (m/s)": value for mode, value in velocities.items()})


def test_a_shales_moduli_are_those_of_its_compliances():
    results, c12 = fit(shale(), DENSITY), C11 - 2 * C66
    found = results["engineering_moduli"].set_index("modulus")["value"]
    assert found["E3_gpa"] == pytest.approx(C33 - 2 * C13**2 / (C11 + c12))
    assert found["nu31"] == pytest.approx(C13 / (C11 + c12))
    assert found["nu12"] == pytest.approx((C33 * c12 - C13**2) / (C11 * C33 - C13**2))
    assert not said(results, "consistency")


def test_a_wrong_velocity_is_named_and_leaves_one_right_gamma():
    results = fit(shale(S13=0.86), DENSITY)
    assert "S13 is 1.285 km/s, where the other modes of a VTI rock imply 1.49" in said(results, "consistency")
    gammas = [row.value for row in results.anisotropy if row.parameter.startswith("gamma")]
    assert gammas == pytest.approx([(C66 - C44) / (2 * C44)] * 2)


@pytest.mark.slow
def test_noise_within_the_errors_is_seldom_called_a_contradiction():
    random, table = np.random.default_rng(0), shale()
    noisy = (table + np.append(0, random.normal(0, 20, 9)) for _ in range(40))
    assert sum(bool(said(fit(each, DENSITY), "consistency")) for each in noisy) <= 2


@pytest.mark.parametrize(
    ("name", "density", "text"),
    [
        ("bakken-9831", 2210, "At 9831ft, SH@45 is 2.51 km/s, where the other modes of a VTI rock imply 2.1"),
        ("bakken-10732", 2430, "At 10732ft, S13 is 2.16 km/s"),
        ("schist-a11", 2694, "P3 at p400 is 5.165 km/s, between 5.981 and 6.248"),
        ("bakken-11280", 2480, ""),
        ("schist-a10", 2700, ""),
    ],
)
def test_the_slips_in_published_tables_are_named(real_data, name, density, text):
    results = fit(real_data / f"published-tables/{name}.csv", density)
    assert text in said(results, "consistency") and bool(text) == bool(said(results, "consistency"))
    assert "e+0" not in " ".join(results["findings"]["text"])


def test_a_peak_before_failure_is_no_slip():
    table = {"differential (MPa)": [0, 20, 40, 60, 80], "P3 (m/s)": [3000, 3300, 3400, 3700, 3420]}
    assert not said(fit(table, 2200), "consistency")


def test_rows_of_several_densities_are_plugs(tmp_path):
    table = pd.concat([shale()] * 3).assign(**{"stage": ["a", "b", "c"], "density (kg/m^3)": [2420, 1210, 2500]})
    table.to_csv(tmp_path / "plugs.csv", index=False)
    assert "The table holds 3 plugs" in acoustolab("fit", tmp_path / "plugs.csv", "-o", tmp_path / "out")
    results = open_results(tmp_path / "out")
    c33 = {row.sample: row.value / 1e9 for row in results.stiffness.where(constant="c33")}
    assert c33 == pytest.approx({"a": C33, "b": C33 / 2, "c": C33 * 2500 / 2420})
    assert not results.hysteresis and (tmp_path / "out/figures/plugs.pdf").is_file()
    with pytest.raises(InputError, match='Add a column "sample"'):
        fit(table.assign(**{"confining (MPa)": [10, 20, 30]}))
    with pytest.raises(InputError, match='"Total" looks like a summary'):
        fit(table.assign(sample=["x", "y", "Total"]))
    named = fit(table.assign(**{"confining (MPa)": [10, 20, 10], "sample": ["x", "x", "y"], "stage": ["1", "2", "1"]}))
    assert [(row.sample, row.stage) for row in named.stages] == [("x", "1"), ("x", "2"), ("y", "1")]


def test_the_papers_mean_constants_and_its_smooth_lines(tmp_path):
    results = fit(berea_loading(tmp_path / "berea.csv"), 2140, fitting=Fitting(weighted=False, variant="sarkar"))
    assert results["toe_mean"]["value_gpa"].tolist() == pytest.approx([-13904, 533, 481], abs=130)
    lines = {}
    for model in ("mean", "third-order", "crack", "none"):
        ax = plot_velocities(results, Figure().subplots(), modes="P2", model=model)
        lines[model] = [line.get_ydata() for line in ax.lines if len(line.get_xdata()) > 100]
    assert not lines.pop("none")
    assert len({round(line[-1], 3) for (line,) in lines.values()}) == 3
    # The paper's mean constants give δ(1) = 0.25, 0.58 and 1.19.
    ax = plot_anisotropy(results, Figure().subplots(), parameter="delta", model="mean")
    delta = next(line for line in ax.lines if len(line.get_xdata()) > 100)
    assert np.interp([3, 6, 9], *delta.get_data()) == pytest.approx([0.25, 0.58, 1.19], rel=0.06)
    with pytest.raises(InputError, match="names no one model"):
        plot_velocities(results, Figure().subplots(), model="hertz")


def test_hertz_mindlin_grains_have_the_exponent_one_sixth():
    pressure = np.array([10, 20, 50, 100, 200, 400.0])
    (found,) = fit({"confining (kPa)": pressure, "P3 (m/s)": 200 * pressure ** (1 / 6)}, 1600).stress_exponents
    assert found.exponent == pytest.approx(1 / 6) and 0 < found.error < 0.03


@pytest.mark.parametrize("coefficient", [0.6, 1.0, 1.15])
def test_the_effective_stress_coefficient_is_found_where_the_pressures_vary_apart(coefficient):
    confining, pore = np.array([(pc, pp) for pp in (0, 5, 15) for pc in (20, 30, 45, 60.0)]).T
    effective = confining - coefficient * pore
    velocity = 4000 + 2 * effective - 700 * np.exp(-effective / 15) + np.random.default_rng(0).normal(0, 2, 12)
    table = {"confining (MPa)": confining, "pore (MPa)": pore, "P3 (m/s)": velocity, "P3 error (m/s)": 2 + 0 * pore}
    (found,) = fit(table, 2300).effective_stress
    assert abs(found.coefficient - coefficient) < 2.5 * found.error < 0.05
    assert not fit(table | {"pore (MPa)": confining / 4}, 2300).effective_stress
