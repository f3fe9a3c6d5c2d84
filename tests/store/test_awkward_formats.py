"""Files whose time axis or layout is easily misread."""

import io
import json
import shutil
import struct

import h5py
import nptdms
import numpy as np
import pytest
from labs import acoustolab
from scipy.io import savemat

from acoustolab.analysis import analyse, ingest
from acoustolab.lab_config import InputError
from acoustolab.store.formats import Timing, read_waveforms

VOLTS = np.round(np.sin(np.arange(100) / 4), 4)


def assert_as_expected(trace, wanted, volts=True):
    assert (len(trace.samples), trace.dt) == (wanted["samples"], pytest.approx(wanted["dt_s"]))
    assert trace.start == pytest.approx(wanted["start_s"], abs=0.01 * trace.dt)
    if volts:
        assert (trace.values.min(), trace.values.max()) == pytest.approx((wanted["min"], wanted["max"]), rel=1e-5)


def test_real_files_read_as_their_makers_read_them(real_data):
    folder = real_data / "awkward-formats"
    expected = json.loads((folder / "expected.json").read_text())
    for name in (name for name in expected if expected[name]):
        for trace, wanted in zip(read_waveforms(folder / name).traces, expected[name], strict=True):
            assert_as_expected(trace, wanted, volts="rigol" not in name)
            assert bool(trace.caution) == ("rigol" in name)
    with pytest.raises(InputError, match="an IQ file"):
        read_waveforms(folder / "tektronix-iq.wfm")


def test_what_a_file_leaves_in_doubt_is_said_by_info_and_by_a_run(real_data, tmp_path):
    shot = shutil.copyfile(real_data / "awkward-formats/rigol-ds1054z.wfm", tmp_path / "shot.wfm")
    assert "volts may be off" in json.loads(acoustolab("info", shot, "--json").partition("\nWarning")[0])["warnings"][0]
    (tmp_path / "traces.csv").write_text("file,stage,mode,channel\nshot.wfm,a,P3,CH1\n")
    (tmp_path / "experiment.yaml").write_text(
        "name: a\nsample: {length: 50 mm, diameter: 25 mm, density: 2 g/cm^3}\nstages: [{name: a}]\n"
    )
    findings = analyse(ingest(tmp_path / "experiment.yaml", tmp_path / "run.h5")).findings
    assert any(each.level == "warning" and each.text.startswith("shot.wfm: a DS1000Z") for each in findings)


def test_a_place_scan_gives_the_vibrometer_at_each_angle(real_data, tmp_path):
    folder = real_data / "schist-rotation/place"
    traces = read_waveforms(folder / "scan_data.npy").traces
    assert (len(traces), traces[0].channel, traces[-1].channel) == (93, "52deg", "217.6deg")
    for trace, wanted in zip(traces, json.loads((folder / "expected.json").read_text())["scan_data.npy"], strict=False):
        assert_as_expected(trace, wanted)
    with pytest.raises(InputError, match=r"config\.json, which is not beside it"):
        read_waveforms(shutil.copyfile(folder / "scan_data.npy", tmp_path / "scan_data.npy"))


def tdms(folder, properties, *records):
    with nptdms.TdmsWriter(folder / "w.tdms") as writer:
        for record in records or [VOLTS]:
            writer.write_segment([nptdms.ChannelObject("g", "c", record, properties)])
    return folder / "w.tdms"


def test_labviews_default_increment_is_no_interval(tmp_path):
    file = tdms(tmp_path, {"wf_increment": 1.0, "wf_start_offset": 0.0})
    assert read_waveforms(file, Timing(interval=4e-8)).traces[0].dt == 4e-8
    with pytest.raises(InputError, match="Give sample_interval"):
        read_waveforms(file)
    assert read_waveforms(tdms(tmp_path, {"wf_increment": 1.0, "wf_xunit_string": "µs"})).traces[0].dt == 1e-6
    with pytest.raises(InputError, match='axis is in "Hz"'):
        read_waveforms(tdms(tmp_path, {"wf_increment": 5.0, "wf_xunit_string": "Hz"}))


@pytest.mark.parametrize(
    ("stamp", "start", "year"),
    [("2024-03-01T10:00:00.25", 0, 2024), ("1904-01-01T00:00:00.000020", 2e-5, None), ("1904-01-01T05:00", 0, None)],
)
def test_a_tdms_start_time_is_a_date_or_a_time_after_the_trigger(tmp_path, stamp, start, year):
    (trace,) = read_waveforms(
        tdms(tmp_path, {"wf_increment": 4e-8, "wf_start_time": np.datetime64(stamp, "us")})
    ).traces
    assert (trace.start, trace.clock and trace.clock.year) == (pytest.approx(start, abs=1e-12), year)


def test_appended_tdms_records_are_joined_only_when_the_user_says_so(tmp_path):
    properties = {"wf_increment": 4e-8, "wf_samples": 100}
    file = tdms(tmp_path, properties, VOLTS, -VOLTS)
    first, second = read_waveforms(file).traces
    assert (second.channel, list(second.values), second.start) == ("c.2", list(-VOLTS), first.start)
    assert len(read_waveforms(file, Timing(array="joined")).traces[0].samples) == 200
    with pytest.raises(InputError, match="records of unequal length"):
        read_waveforms(tdms(tmp_path, properties, VOLTS, VOLTS[:70]))


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), ("\t", ",")])
def test_labviews_export_may_have_a_column_of_dates_for_each_waveform(tmp_path, delimiter, mark):
    date = "01.01.1904  01:00:00"
    rows = [["Plug 4"], ["waveform", "[0]", "", "[1]"], ["t0", date, "", date], ["delta t", "2.0E-8", "", "4.0E-8"], []]
    rows += [["time[0]", "Y[0]", "time[1]", "Y[1]"], *([date, str(value), date, str(-value)] for value in VOLTS)]
    (tmp_path / "w.txt").write_text("\n".join(delimiter.join(row) for row in rows).replace(".", mark))
    first, second = read_waveforms(tmp_path / "w.txt").traces
    assert (first.dt, second.dt, list(second.values)) == (2e-8, 4e-8, list(-VOLTS))


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_object(name, kind):
    """As MATLAB saves one: a matrix of the opaque class, with three names and a matrix that points to its contents."""
    pointer = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    pointer += element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = b"".join(element(1, each) for each in (name, b"MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, pointer))


def test_strings_dates_and_tables_in_a_mat_file_are_passed_over(tmp_path):
    savemat(plain := io.BytesIO(), {"fs": 25e6, "volts": VOLTS})
    objects = matlab_object(b"who", b"string") + matlab_object(b"when", b"datetime") + matlab_object(b"log", b"table")
    (tmp_path / "w.mat").write_bytes(plain.getvalue() + objects)
    (trace,) = read_waveforms(tmp_path / "w.mat").traces
    assert (trace.dt, list(trace.values)) == (4e-8, list(VOLTS))
    (tmp_path / "w.mat").write_bytes(plain.getvalue()[:128] + objects)
    with pytest.raises(InputError, match="table2array"):
        read_waveforms(tmp_path / "w.mat")

    with h5py.File(tmp_path / "w.mat", "w", userblock_size=512) as file:
        file["fs"], file["volts"], file["who"] = [[25e6]], VOLTS[None], np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")
        file["who"].attrs.update(MATLAB_class=np.bytes_("string"), MATLAB_object_decode=np.int32(3))
    with (tmp_path / "w.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert [trace.channel for trace in read_waveforms(tmp_path / "w.mat").traces] == ["volts"]
