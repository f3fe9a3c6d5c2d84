import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from labs import TIMES, plug_velocity, replace_in, row, save_csv, wait_for
from scipy.io import loadmat

from acoustolab.analysis import analyse, ingest
from acoustolab.lab_config import InputError, Recipe, load_experiment
from acoustolab.store import Archive
from acoustolab.store.archive.writer import add_analysis, write_archive
from acoustolab.store.export import EXPORTERS
from acoustolab.store.formats import Waveform, read_waveforms
from acoustolab.store.tables.trace_list import Shot, Trace


def test_h5py_alone_reads_the_documented_layout(plug):
    ingest(plug, plug.parent / "run.h5")
    with h5py.File(plug.parent / "run.h5") as file:
        t = {name: column[4] for name, column in file["traces"].items()}
        volts = file["samples"][t["dataset"]][t["first"] : t["first"] + t["samples"]] * t["scale"] + t["zero"]
        assert (file.attrs["format_version"], t["stage"], t["mode"], file["stages/compression3_pa"][1]) == (
            2,
            b"p10",
            b"S31",
            10e6,
        )
    assert volts.tolist() == np.loadtxt(plug.parent / "p10_S31.csv", delimiter=",", skiprows=1)[:, 1].tolist()
    assert t["start_s"] + t["dt_s"] * np.arange(t["samples"]) == pytest.approx(TIMES, abs=1e-13)


def test_a_digitizers_integers_stay_integers(plug):
    shot = Trace(Shot("a", "p5", "P3"), Waveform("1", np.array([-128, 127], dtype=np.int8), 1e-9, -3.3e-10, 0.004, 0.1))
    (stored,) = write_archive(plug.parent / "run.h5", load_experiment(plug), [shot]).waveforms()
    assert (stored.samples.dtype, stored.samples.tolist(), stored.scale, stored.zero, stored.start) == (
        np.int8,
        [-128, 127],
        0.004,
        0.1,
        -3.3e-10,
    )


def test_an_archive_of_format_version_1_opens_whole_and_can_be_analysed():
    archive = Archive(Path(__file__).parents[1] / "data/format-1.h5")
    assert (archive.format_version, len(list(archive.waveforms())), [a.name for a in archive.analyses]) == (
        1,
        15,
        ["run"],
    )
    assert archive.log("edits")["action"].tolist() == ["reject"]
    for velocities in (archive.table("velocities"), analyse(archive)["velocities"]):
        assert row(velocities, stage="p20", mode="P3").velocity_km_s == pytest.approx(
            plug_velocity("P3", 20) / 1e3, abs=0.02
        )
        assert row(velocities, stage="p15", mode="S32").flags == "rejected in review"


def test_a_newer_or_damaged_archive_is_refused(plug_run):
    with h5py.File(plug_run / "run.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="Upgrade acoustolab"):
        Archive(plug_run)
    (plug_run / "run.h5").write_bytes((plug_run / "run.h5").read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        Archive(plug_run)


def test_a_kill_in_mid_write_leaves_the_previous_archive_whole(plug_run):
    before = (plug_run / "run.h5").read_bytes()
    script = (
        "import sys, time, pathlib\nfrom acoustolab.store import Archive\nfrom "
        "acoustolab.store.archive.writer import write_archive\n"
        "old = Archive(sys.argv[1])\n"
        "def slowly():\n    yield from old.stored_traces()\n    pathlib.Path(sys.argv[1], 'midway').touch()\n"
        "    time.sleep(60)\n"
        "write_archive(old.path, old.experiment, slowly())"
    )
    with subprocess.Popen([sys.executable, "-c", script, plug_run]) as writer:
        wait_for((plug_run / "midway").exists)
        writer.kill()
    assert (plug_run / "run.h5").read_bytes() == before
    add_analysis(Archive(plug_run), "next", Recipe(), {}, "")
    assert [a.name for a in Archive(plug_run).analyses] == ["run", "next"]


def test_an_analysis_is_never_overwritten(plug_run):
    with pytest.raises(InputError, match="already has an analysis"):
        add_analysis(Archive(plug_run), "run", Recipe(), {}, "")


def test_ingesting_again_loses_neither_analyses_nor_replaced_traces(plug, plug_run):
    replace_in(plug, "2.2 g/cm^3", "2.3 g/cm^3")
    assert [a.name for a in ingest(plug, plug_run / "run.h5").analyses] == ["run"]
    assert not (plug_run / "run-1.h5").exists()
    old = next(Archive(plug_run).waveforms()).values
    save_csv(plug.parent / "p5_P3.csv", np.sin(TIMES * 1e6))
    ingest(plug, plug_run / "run.h5")
    assert next(Archive(plug_run / "run-1.h5").waveforms()).values.tolist() == old.tolist()


def test_segy_export_states_its_time_scale_and_obspy_reads_it(plug_run):
    import obspy

    archive = Archive(plug_run)
    EXPORTERS["segy"](archive, None, plug_run)
    stream, original = obspy.read(plug_run / "S31.sgy", format="SEGY"), next(archive.waveforms([4]))
    assert b"TRUE TIME = HEADER TIME X 0.001" in stream.stats.textual_file_header
    assert (len(stream), stream[1].stats.delta) == (5, pytest.approx(40e-6))
    assert stream[1].data == pytest.approx(original.values)
    assert read_waveforms(plug_run / "S31.sgy").traces[1].times == pytest.approx(original.times, abs=1e-12)
    assert row(pd.read_csv(plug_run / "segy_index.csv"), stage="p10", mode="S31").segy_trace == 2


def test_matlab_and_obspy_get_the_same_numbers(plug_run):
    archive = Archive(plug_run)
    content, original = (
        loadmat(EXPORTERS["mat"](archive, None, plug_run)[0], simplify_cells=True),
        next(archive.waveforms([4])),
    )
    assert content["traces"]["values"][4].tolist() == original.values.tolist()
    assert content["velocities"]["velocity_km_s"].tolist() == archive.table("velocities")["velocity_km_s"].tolist()
    trace = archive.to_stream()[4]
    assert (trace.stats.delta, trace.stats.lab.start_s, trace.stats.starttime.ns, trace.stats.lab.stage) == (
        pytest.approx(4e-8),
        original.start,
        -4000,
        "p10",
    )


def test_a_stage_named_like_a_formula_stays_text(plug_run, tmp_path):
    shutil.copy(plug_run / "run.h5", tmp_path)
    add_analysis(
        archive := Archive(tmp_path),
        "odd",
        Recipe(),
        {"picks": pd.DataFrame({"stage": ["=1+1"], "time_us": [-1.5]})},
        "",
    )
    cell = openpyxl.load_workbook(EXPORTERS["xlsx"](archive, None, tmp_path)[0])["picks"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert EXPORTERS["csv"](archive, None, tmp_path)[0].read_text() == "stage,time_us\n'=1+1,-1.5\n"
