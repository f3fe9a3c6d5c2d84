import shutil

import numpy as np
import pandas as pd
import pytest
from batch_plugs import write_batch
from labs import replace_in, results, row, said, topics

from acoustolab.analysis import Table, ingest
from acoustolab.analysis.batch.trends import trends
from acoustolab.analysis.results.batch import PlugSummary
from acoustolab.lab_config import InputError
from acoustolab.store.tables.sample_table import read_sample_table


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    truth = write_batch(folder, 24)
    return folder, truth, results(folder / "experiment.yaml")


def test_every_velocity_is_within_a_per_cent_and_within_its_errors(clean):
    _, truth, tables = clean
    rows = truth.merge(tables["velocities"])
    miss = (rows["velocity_km_s"] - rows["truth"]).abs()
    assert (len(rows), (miss < 0.01 * rows["truth"]).all()) == (48, True)
    assert (miss < 2 * rows["error_km_s"]).mean() > 0.9
    assert (rows["error_km_s"] < 0.01 * rows["truth"]).all()
    assert topics(tables) == {"batch", "trends", "outliers"}


def test_the_table_has_the_density_from_the_mass_the_moduli_and_the_users_columns(clean):
    folder, _, tables = clean
    given, found = pd.read_csv(folder / "samples.csv"), tables["samples"]
    density = given["mass (g)"] / (np.pi / 4 * 3.8**2 * given["length (mm)"] / 10)
    assert found["density_g_cm3"].tolist() == pytest.approx(density.tolist())
    assert found["shear_gpa"].tolist() == pytest.approx((density * found["vs_km_s"] ** 2).tolist())
    assert found["porosity (%)"].tolist() == given["porosity (%)"].tolist()
    assert row(tables["trends"], quantity="vp", against="porosity (%)").slope_km_s == pytest.approx(-1 / 6, rel=0.1)


def test_a_porosity_typed_with_its_sign_is_read_and_a_broken_formula_is_named(tmp_path):
    write_batch(tmp_path, 4)
    table = pd.read_csv(tmp_path / "samples.csv").assign(**{"porosity (%)": ["17.4%", "#DIV/0!", 9, 12]})
    table.to_csv(tmp_path / "samples.csv", index=False)
    tables = results(tmp_path / "experiment.yaml")
    assert float(tables["samples"]["porosity (%)"][0]) == 17.4
    assert '"#DIV/0!" of plug-1 is no number' in said(tables, "samples")


def test_each_bad_file_or_row_costs_one_plug(clean, tmp_path):
    folder = shutil.copytree(clean[0], tmp_path / "batch")
    (folder / "plug-0_P3.csv").unlink()
    (folder / "plug-1_S31.csv").write_bytes(b"\x00\x01 no waveform")
    rows = (folder / "samples.csv").read_text().splitlines()
    cells = [line.split(",") for line in rows]
    rows[3] = ",".join([cells[3][0], "about 50", *cells[3][2:]])
    rows[4] = rows[4].replace(".", ",", 1)
    rows[5] = ",".join([cells[5][0], f"{10 * float(cells[5][1]):.1f}", *cells[5][2:]])
    rows[6] = ",".join([*cells[6][:3], "", cells[6][4]])
    (folder / "samples.csv").write_text("\n".join([*rows, rows[7]]))
    replace_in(folder / "traces.csv", "plug-7_P3.csv,plug-7,", "plug-7_P3.csv,plug-seven,")
    replace_in(folder / "traces.csv", "plug-8,S31", "plug-8,Q")
    tables = results(folder / "experiment.yaml")
    found, before = tables["samples"], clean[2]["samples"]
    assert found["sample"][found["problem"] != ""].tolist() == [f"plug-{index}" for index in range(9)]
    assert found["young_gpa"][:9].isna().all()
    assert found["young_gpa"][9:].tolist() == before["young_gpa"][9:].tolist()
    assert found["vp_km_s"][5] == before["vp_km_s"][5]
    assert 'samples.csv, line 4: "about 50"' in said(tables, "samples")


@pytest.mark.parametrize(
    "text",
    [
        "Sample,Length (mm),Diameter (mm),Density (g/cm^3),Box\nA 1,50.8,25.4,2.25,007\nTotal,,,,\nMean,,,,\n",
        "Core 7\n\nplug;length_mm;diameter_mm;density_g_cm3;Box\nA 1;50,8;25,4;2,25;007\n",
        "sample,length (mm),diameter (mm),density (g/cc),Box\n,mm,mm,g/cc,\nA 1,50.8,25.4,2.25,007\n",
        "specimen\tlength\tdiameter\tbulk density\tBox\n\t[in]\t[in]\t[kg/m^3]\t\nA 1\t2\t1\t2250\t007\n",
        "sample,length (cm),diameter (cm),mass_g,Box\nA 1,5.08,2.54,57.917,007\nB,5,2.5,1.5,\nC,5,2.5,50.5,\n",
    ],
)
def test_a_table_of_samples_is_the_same_in_other_spellings(tmp_path, text):
    (tmp_path / "samples.csv").write_text(text)
    plug = read_sample_table(tmp_path / "samples.csv")[0]
    assert (plug.name, plug.carried) == ("A 1", {"Box": "007"})
    assert (plug.length, plug.bulk_density) == pytest.approx((0.0508, 2250), rel=1e-4)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("samples.csv", "mass (g)", "mass (kg)", r"samples.csv, line 2: .* no solid's density.*24 of 24 rows"),
        ("samples.csv", "length (mm)", "length", '"length" has no unit'),
        ("traces.csv", "file,sample", "file,core", 'no column "sample"'),
        ("experiment.yaml", "delays", "against: porosty\ndelays", 'no column "porosty" for against'),
    ],
)
def test_a_fault_of_the_whole_batch_is_refused(clean, tmp_path, file, old, new, message):
    folder = shutil.copytree(clean[0], tmp_path / "batch")
    replace_in(folder / file, old, new)
    with pytest.raises(InputError, match=message):
        ingest(folder / "experiment.yaml", tmp_path / "run.h5")


def plugs(random, count, odd=0.0):
    porosity = random.uniform(5, 25, count)
    vp = 5500 - 70 * porosity + random.normal(0, 60, count) + odd * (np.arange(count) == 3)
    vs, noise = vp / 1.7 + random.normal(0, 30, count), random.normal(size=count)
    rows = [
        PlugSummary(sample=f"p{k}", stage="", vp=vp[k], vs=vs[k], carried={"porosity": porosity[k], "box": noise[k]})
        for k in range(count)
    ]
    return Table(PlugSummary, rows)


def test_an_odd_plug_is_named_and_chance_seldom_is():
    random = np.random.default_rng(0)
    assert {each.sample for each in trends(plugs(random, 30, odd=-600)).outliers} == {"p3"}
    healthy = [trends(plugs(random, count)) for count in (10, 30, 100) for _ in range(30)]
    assert sum(bool(found.outliers) for found in healthy) <= 5
    assert sum(bool(found.trends.where(against="box", real=True)) for found in healthy) <= 3
