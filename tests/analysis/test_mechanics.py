import shutil

import numpy as np
import pandas as pd
import pytest
from labs import TIMES, analysed_arrays, plug_trace, results, row, said

from acoustolab.store.tables.trace_list import Shot

DIFFERENTIAL = [0, 10, 20, 30, 20, 10, 20, 30, 40, 50]


def triaxial(folder, sign=1, radial=True, **declared):
    """After a hydrostatic start: E is 10 GPa on first loading and 15 GPa below the greatest load, and ν 0.25."""
    stress = np.array([0, *DIFFERENTIAL]) * 1e6
    axial = stress / 15e9 + np.maximum.accumulate(stress) / 30e9
    squeezed = np.append(0, np.full(len(DIFFERENTIAL), 5e-4))
    strain = sign * np.column_stack([radial * (squeezed - axial / 4)] * 2 + [squeezed + axial])
    stages = [
        {"name": f"s{k}", "confining": f"{12 if k else 4} MPa", "pore": "2 MPa", "differential": f"{each} Pa"}
        | {"shortening": strain[k].tolist()}
        for k, each in enumerate(stress)
    ]
    random = np.random.default_rng(0)
    traces = [
        (Shot("", f"s{k}", mode), plug_trace(mode, 5 + each / 3e6, random))
        for mode in ("P3", "S31")
        for k, each in enumerate(stress)
    ]
    sample = {"length": "50 mm", "diameter": "25 mm", "density": "2.2 g/cc"}
    declared |= {"sample": sample, "stages": stages, "delays": {"P": "2 us", "S": "3 us"}}
    return analysed_arrays(folder, declared, TIMES, traces)


def test_stages_with_gauges_give_both_static_moduli_beside_the_dynamic_ones(tmp_path):
    tables = triaxial(tmp_path)
    moduli = tables["static_moduli"][:2]
    assert row(tables["static_moduli"], part="confining ramp").bulk_gpa == pytest.approx(8e-3 / 1.5e-3)
    assert moduli[["start_mpa", "end_mpa", "young_gpa", "poisson"]].values.ravel() == pytest.approx(
        [20, 30, 10, 0.25, 30, 10, 15, 0.25]
    )
    dynamic = tables["moduli"].query("modulus == 'E_gpa' and stage in ('s3', 's4', 's8')")["value"].mean()
    assert moduli["dynamic_young_gpa"][0] == pytest.approx(dynamic)
    assert said(tables, "strength").startswith("No failure shows up to 50 MPa")
    last = row(tables["stages"], stage="s10")
    assert (last.pore_mpa, last.shortening3_percent, last.volumetric_percent) == pytest.approx((2, 0.55, 0.4))


def test_the_recipe_states_the_range(tmp_path):
    moduli = triaxial(tmp_path, processing={"mechanics": {"stress_range": ["0 MPa", "20 MPa"]}})["static_moduli"]
    assert moduli[["start_mpa", "end_mpa", "young_gpa"]].values[0] == pytest.approx([0, 20, 10])


def test_a_missing_radial_gauge_is_no_zero(tmp_path):
    tables = triaxial(tmp_path, radial=False)
    assert tables["static_moduli"]["young_gpa"][0] == pytest.approx(10)
    for table, column in (("static_moduli", "poisson"), ("stages", "volumetric_percent")):
        assert tables[table][column].isna().all()


def test_gauges_of_the_other_sign_give_a_warning_and_no_modulus(tmp_path):
    tables = triaxial(tmp_path, sign=-1)
    assert "static_moduli" not in tables
    assert "must be positive in compression" in said(tables, "strain")


@pytest.mark.slow
def test_the_real_berea_fails_where_its_log_does_and_has_that_logs_slope(real_data, tmp_path):
    folder = shutil.copytree(real_data / "berea-uniaxial", tmp_path / "berea", copy_function=shutil.copyfile)
    folder.chmod(0o700)
    with (folder / "experiment.yaml").open("a") as file:
        file.write("load_log: {file: load.clf, time: Time, trace_names: Comments, confining: Pc, differential: SigD,\n")
        file.write("  shortening: [Ey, Ey, Ex]}\n")
    tables = results(folder / "experiment.yaml")
    lines = (folder / "load.clf").read_text("cp1252").splitlines()
    top = next(index for index, line in enumerate(lines) if line.startswith("Time (s)"))
    log = pd.read_csv(folder / "load.clf", sep="\t", skiprows=top, encoding="cp1252", skip_blank_lines=False)
    # From the force and the displacement, which the product does not read, on a plug 2.020 in by 0.995 in.
    stress, strain = log["F (lb)"] / (np.pi / 4 * 0.995**2) * 6.894757e-3, log["Xa (in)"] / 2.020
    low, high = (stress.ge(share * stress.max()).idxmax() for share in (0.405, 0.6))
    chord = (stress[high] - stress[low]) / (strain[high] - strain[low]) / 1e3
    assert row(tables["static_moduli"], part="first loading").young_gpa == pytest.approx(chord, rel=0.02)
    assert len(tables["static_moduli"]) == 4
    assert (tables["strength"]["failed"][0], tables["strength"]["peak_mpa"][0]) == (
        True,
        pytest.approx(stress.max(), 1e-3),
    )
    assert "after shot-61, at 54.5 MPa" in said(tables, "failure")
