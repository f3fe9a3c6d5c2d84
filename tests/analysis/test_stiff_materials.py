"""In a metal, the terms that a rock's constants dwarf are as large as the effect."""

import numpy as np
import pytest
from error_bars import true_strain, true_velocities
from labs import TRANSDUCER, results, said, save_csv

from acoustolab.analysis import fit, fit_table, pick
from acoustolab.instruments.simulated.pulses import SimulatedArrival, synthesize
from acoustolab.lab_config import Fitting

ALUMINIUM = 6321.6, 3132.9, 2700.0
TOE = {"c111": -1804e9, "c112": -504e9, "c123": -205e9}
LOADS, MODES = np.arange(5) * 50e6, ("P2", "P3", "S21", "S12", "S13")
TRUE = {mode: true_velocities(*ALUMINIUM, TOE, LOADS)[mode] for mode in MODES}
STRETCH = {mode: 1 + true_strain(*ALUMINIUM, LOADS)[int(mode[1]) - 1] for mode in MODES}
TIMES = np.arange(-200, 4000) * 1e-8


def constants(toe):
    return toe.query("stage == 'all'")["value_gpa"].tolist()


def table(velocities):
    columns = {f"{mode} (m/s)": values for mode, values in velocities.items()}
    return {"compression2 (Pa)": LOADS, **columns, **{f"{mode} error (m/s)": 0.1 + 0 * LOADS for mode in MODES}}


def traces(mode):
    noise = np.random.default_rng(0).normal(0, 1e-4, (len(LOADS), len(TIMES)))
    train = [(1, 1), *((late, 0.2) for late in np.linspace(1.4, 2.3, 8))]
    return noise + [
        synthesize(TIMES, [SimulatedArrival(time * late, size) for late, size in train], TRANSDUCER)
        for time in 0.1 * STRETCH[mode] / TRUE[mode]
    ]


def test_the_default_theory_gives_hughes_and_kellys_constants_and_the_papers_does_not():
    tables = fit_table(table(TRUE), 2700, "isotropic")
    assert constants(tables["toe"]) == pytest.approx([-1804, -504, -205], abs=0.5)
    assert "sinha-kostek" in said(tables, "path lengths")
    paper = fit_table(table(TRUE), 2700, "isotropic", fitting=Fitting(variant="sarkar"))
    assert constants(paper["toe"])[0] != pytest.approx(-1804, rel=0.1)


def test_velocities_over_the_unloaded_length_have_their_own_exact_theory():
    natural = {mode: TRUE[mode] / STRETCH[mode] for mode in MODES}
    tables = fit_table(table(natural), 2700, "isotropic", fitting=Fitting(variant="sinha-kostek"))
    assert constants(tables["toe"]) == pytest.approx([-1804, -504, -205], abs=12)


def test_the_real_aluminium_table_gives_its_constants(real_data):
    tables = fit_table(real_data / "aluminium-velocities.csv", 2700)
    assert constants(tables["toe"]) == pytest.approx([-1804, -504, -205], abs=3)


def test_a_run_without_gauges_corrects_its_paths_by_the_elastic_strain(tmp_path):
    rows = ["file,stage,mode"]
    for mode in MODES:
        for stage, trace in enumerate(traces(mode)):
            save_csv(tmp_path / f"{mode}-{stage}.csv", trace, TIMES)
            rows.append(f"{mode}-{stage}.csv,s{stage},{mode}")
    (tmp_path / "traces.csv").write_text("\n".join(rows))
    (tmp_path / "experiment.yaml").write_text(
        "name: metal\nsample: {size: [0.1 m, 0.1 m, 0.1 m], density: 2700 kg/m^3, symmetry: isotropic}\nstages:\n"
        + "".join(f"  - {{name: s{k}, compression: [0 Pa, {load} Pa, 0 Pa]}}\n" for k, load in enumerate(LOADS))
    )
    tables = results(tmp_path / "experiment.yaml")
    along = tables["velocities"].query("mode == 'P2'")
    assert along["path_mm"].tolist() == pytest.approx(100 * STRETCH["P2"], abs=0.005)
    assert constants(tables["toe"]) == pytest.approx([-1804, -504, -205], abs=40)
    assert not said(tables, "path lengths")
    coda = tables["coda"].query("mode == 'P2'")["dv_v_percent"].dropna()
    assert coda.tolist() == pytest.approx(100 * (TRUE["P2"][1:] / TRUE["P2"][:-1] - 1), rel=0.1)


def test_a_fit_of_picked_arrays_corrects_them_too():
    picked = pick({mode: traces(mode) for mode in MODES}, TIMES, length=0.1, compression=np.outer(LOADS, [0, 1, 0]))
    assert constants(fit(picked, 2700, "isotropic").toe.to_frame()) == pytest.approx([-1804, -504, -205], abs=40)
