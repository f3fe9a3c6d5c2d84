"""The report says what was done, and why each thing that was not done was not."""

import shutil
from math import nan

import numpy as np
import pytest
from labs import TIMES, TRANSDUCER, acoustolab, results, row, said, save_csv, write_plug
from matplotlib.figure import Figure

from acoustolab.analysis import Results, Table, open_results
from acoustolab.analysis.results.mechanics import StressStrain
from acoustolab.instruments.simulated.pulses import SimulatedArrival, synthesize
from acoustolab.report import plot_stress_strain
from acoustolab.report.pages.methods import methods_paragraph


@pytest.mark.slow
def test_the_methods_name_the_modes_whose_delay_was_left_in(tmp_path):
    acoustolab("run", write_plug(tmp_path / "in", "delays: {P: 2 us}\n"), "-o", tmp_path / "out", "--no-track")
    text = methods_paragraph(open_results(tmp_path / "out"), "")
    assert "traveltimes of P3, but not from those of S31 and S32." in text
    assert "corrected for system delay" not in text
    assert "elastic strain" in text


def test_every_empty_table_has_its_reason_and_each_reason_stands_once(finished_plug):
    found = open_results(finished_plug)
    empty = {table.row_type.TABLE for table in found if not table and not table.row_type.TABLE.startswith("_")}
    assert empty == {name for gap in found.not_computed for name in gap.tables.split(", ")}
    page = (finished_plug / "report.html").read_text(encoding="utf-8")
    assert page.count("No reflection was shot.") == 1
    assert (finished_plug / "tables/not_computed.csv").read_text().count("No reflection was shot.") == 1


def test_a_shot_face_to_face_gives_q_and_says_what_that_includes(tmp_path):
    file = write_plug(tmp_path / "in", "standards: [{file: f.csv, mode: P, length: 0 mm}]\n", t_star=0.3e-6)
    noise = np.random.default_rng(0).normal(0, 0.002, len(TIMES))
    save_csv(file.with_name("f.csv"), synthesize(TIMES, [SimulatedArrival(2e-6, 1)], TRANSDUCER) + noise)
    tables = results(file)
    assert row(tables["attenuation"], stage="p5", mode="P3").q == pytest.approx(50 / 3.5 / 0.3, rel=0.1)
    assert "apparent" in said(tables, "attenuation")
    assert "no Q for S31 and S32" in said(tables, "attenuation")


def test_a_hydrostatic_test_without_a_radial_gauge_is_drawn_against_pressure():
    rows = [StressStrain(stress=p, confining=p, axial=p / 3e10, radial=nan, volumetric=nan) for p in (1e6, 5e6, 9e6)]
    ax = plot_stress_strain(Results({StressStrain: Table(StressStrain, rows)}), Figure().subplots())
    assert ax.get_ylabel() == "Effective pressure (MPa)"


def test_qc_tells_two_runs_of_one_name_apart(finished_plug, tmp_path):
    for name in ("monday", "tuesday"):
        shutil.copytree(finished_plug, tmp_path / "runs" / name)
    acoustolab("qc", tmp_path / "runs", "-o", tmp_path / "qc")
    page = (tmp_path / "qc/qc.html").read_text(encoding="utf-8")
    assert "plug (monday)" in page and "plug (tuesday)" in page
