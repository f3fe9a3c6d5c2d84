"""A file of each format version."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from labs import TIMES, plug_velocity, save_csv, write_plug
from rigs import acquire, plug

from acoustolab.analysis import Flag, analyse, ingest, open_results
from acoustolab.flows.qc_job import qc_job
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config.lab import Lab
from acoustolab.report import write_report
from acoustolab.store import Archive
from acoustolab.store.archive.writer import write_archive
from acoustolab.store.journal.records import journal_traces, read_journal

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.slow
def test_an_analysis_of_the_first_release_opens_as_types_and_gives_its_own_tables_again(tmp_path):
    results, stored = open_results(DATA / "format-1.h5"), Archive(DATA / "format-1.h5").tables()
    assert results.velocities.where(stage="p20", mode="P3")[0].velocity == pytest.approx(
        plug_velocity("P3", 20), abs=20
    )
    assert Flag.REJECTED in results.picks.where(stage="p15", mode="S32")[0].flags
    for name, frame in results.to_frames().items():
        for column in stored[name]:
            assert frame[column].tolist() == pytest.approx(stored[name][column].tolist(), nan_ok=True), (name, column)
    assert stored.keys() == results.to_frames().keys()
    assert "rejected in review" in write_report(results, tmp_path).read_text(encoding="utf-8")


def test_an_archive_of_version_2_keeps_its_plugs_its_echoes_and_its_edits():
    archive = Archive(DATA / "format-2.h5")
    stored, again = archive.table("samples"), analyse(archive)["samples"]
    assert (archive.format_version, archive.input_checksum) == (2, archive.analysis().input_checksum)
    for table in (stored, again, open_results(archive.path).samples.to_frame()):
        assert table["vp_km_s"].tolist() == pytest.approx([6.4, np.nan, np.nan], abs=0.002, nan_ok=True)
        assert table["grain (mm/1)"][:2].tolist() == [0.1, 0.02]
        assert "rejected in review" in table["problem"][1]
    assert [(trace.shot.sample, trace.shot.is_echo) for trace in archive.stored_traces()] == [("a", True), ("b", True)]


def test_an_archive_of_version_1_is_still_current_and_keeps_its_checksum_when_it_is_written_again(tmp_path):
    old = Archive(DATA / "format-1.h5")
    new = write_archive(tmp_path / "run.h5", old.experiment, old.stored_traces())
    assert (old.input_checksum, old.trace_checksum) == (old.analysis().input_checksum, new.trace_checksum)
    assert set(old.traces["geometry"]) == set(new.traces["geometry"]) == {"transmission"}


def test_a_journal_of_the_first_release_is_resumed_with_its_traces(tmp_path, no_figures):
    journal = Path(shutil.copy(DATA / "journal-1.bin", tmp_path / "journal.bin"))
    saved = [trace.waveform.values for trace in journal_traces(journal, read_journal(journal).size)]
    with VirtualRig(plug(protocol={"modes": ["P3", "S31"]})) as virtual:
        archive = acquire(virtual, tmp_path, resume=True)
    assert (len(saved), len(archive.traces), archive.complete) == (3, 6, True)
    assert all((new.values == old).all() for new, old in zip(archive.waveforms(), saved, strict=False))


def fields(value, path=""):
    if isinstance(value, dict):
        return {field for key, item in value.items() for field in fields(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {field for item in value for field in fields(item, f"{path}[]")}
    return {(path, type(value).__name__)}


def test_qc_json_keeps_every_field_of_version_1_and_replaces_such_a_file(tmp_path):
    standard = write_plug(
        tmp_path / "in", "delays: {P: 2 us, S: 3 us}\nreference_standard: true\nrig: cell\n", "standard"
    )
    save_csv(standard.with_name("p15_P3.csv"), 0 * TIMES)
    archives = [DATA / "format-1.h5", ingest(standard, tmp_path / "run.h5").path]
    report = Path(shutil.copy(DATA / "qc-1.json", tmp_path / "qc.json"))
    old = json.loads(report.read_bytes())
    qc_job(archives, Lab(), tmp_path)
    new = json.loads(report.read_bytes())
    assert fields(old) <= fields(new)
    assert new["created"] != old["created"]
    assert [each["check"] for each in new["problems"]] == [each["check"] for each in old["problems"]]
