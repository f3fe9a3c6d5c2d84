"""Other makers' files, and the ways in which a file could be misread without a word."""

import json
import shutil
import struct

import h5py
import numpy as np
import openpyxl
import pytest
from labs import acoustolab
from scipy.io import savemat

from acoustolab.lab_config import InputError
from acoustolab.processing.clipping import clipped_samples
from acoustolab.store.formats import Timing, read_waveforms

TIMES = -1e-6 + 2e-8 * np.arange(100)
VOLTS = np.round(np.sin(np.arange(100) / 4), 4)
ROWS = [f"{time:.3e},{value}" for time, value in zip(TIMES, VOLTS, strict=True)]


def read(folder, content, timing=None, name="w.dat"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_waveforms(folder / name, timing).traces


def assert_is_the_trace(trace, unit="V"):
    assert trace.times == pytest.approx(TIMES, abs=1e-12)
    assert (trace.values, trace.unit) == (pytest.approx(VOLTS, abs=1e-6), unit)


def patched(path, changes):
    data = bytearray(path.read_bytes())
    for offset, new in changes.items():
        data[offset : offset + len(new)] = new
    return bytes(data)


def test_real_files_read_as_expected_and_are_refused_when_cut(real_data, tmp_path):
    folder = real_data / "more-formats"
    for name, wanted in json.loads((folder / "expected.json").read_text()).items():
        for trace, values in zip(
            json.loads(acoustolab("info", folder / name, "--json"))["traces"], wanted, strict=True
        ):
            assert trace["start_s"] == pytest.approx(values.pop("start_s"), abs=0.1 * trace["dt_s"]), name
            assert {key: trace[key] for key in values} == pytest.approx(values, rel=5e-4, abs=1e-15), name
        whole = (folder / name).read_bytes()
        with pytest.raises(InputError, match=name):
            read(tmp_path, whole[: len(whole) * 9 // 10], name=name)


def test_either_half_of_a_save_reads_both_and_a_change_to_either_shows(real_data, tmp_path):
    header, samples = (
        shutil.copyfile(real_data / "more-formats" / name, tmp_path / name)
        for name in ("rohde-rtp.bin", "rohde-rtp.Wfm.bin")
    )
    before = read_waveforms(header).checksum
    assert read_waveforms(samples).checksum == before
    samples.write_bytes(patched(samples, {4000: struct.pack("<f", 0.5)}))
    assert read_waveforms(header).checksum != before
    samples.unlink()
    with pytest.raises(InputError, match=r"rohde-rtp\.Wfm\.bin, which is not beside it"):
        read_waveforms(header)


def test_one_synthetic_trace_is_the_same_in_every_layout_and_an_overrange_is_a_clip(real_data):
    folder = real_data / "more-formats"
    (plain,) = read_waveforms(folder / "plain.h5").traces
    for name in ("one-row.txt", "min-max-pairs.csv"):
        (trace,) = read_waveforms(folder / name, Timing(interval=2e-8, start=-1e-6)).traces
        assert (trace.times, trace.values) == (
            pytest.approx(plain.times, abs=1e-12),
            pytest.approx(plain.values, abs=1e-4),
        )
    (over,) = read_waveforms(folder / "picoscope-overrange.csv").traces
    beyond = np.abs(over.values - plain.values) > 1e-3
    assert beyond.any()
    assert clipped_samples(over.values)[beyond].all()
    assert (np.sign(over.values) == np.sign(plain.values))[beyond].all()


def test_a_matrix_in_a_struct_is_named_and_runs_along_its_times(real_data):
    traces = read_waveforms(real_data / "more-formats/array-probe.mat", Timing(1.0, array="exp_data.time_data")).traces
    assert (len(traces), len(traces[0].samples)) == (2080, 300)


def test_arrays_in_groups_keep_their_own_times_and_units_and_can_be_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, stretch in (("slow", 2), ("fast", 1)):
            file[f"{name}/time"], file[f"{name}/signal"] = TIMES * 1e6 * stretch, VOLTS * 1e3
            file[f"{name}/time"].attrs["units"], file[f"{name}/signal"].attrs["units"] = "us", "mV"
    savemat(
        tmp_path / "a.mat", {name: {"time_s": TIMES * k, "signal": VOLTS} for name, k in (("slow", 2), ("fast", 1))}
    )
    for path in (tmp_path / "a.h5", tmp_path / "a.mat"):
        assert {trace.channel: round(trace.dt * 1e8) for trace in read_waveforms(path).traces} == {
            "slow/signal": 4,
            "fast/signal": 2,
        }
        assert_is_the_trace(*read_waveforms(path, Timing(array="fast.signal")).traces)
        with pytest.raises(InputError, match='several arrays "signal"'):
            read_waveforms(path, Timing(array="signal"))


def test_an_interval_may_be_an_attribute(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["current"] = VOLTS
        file["current"].attrs.update(dt_s=2e-8, t0_s=-1e-6, units="A")
    assert_is_the_trace(*read_waveforms(tmp_path / "a.h5").traces, unit="A")


def test_a_workbook_may_have_notes_titles_and_several_sheets_of_traces(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "someone"])
    for name in ("P", "S1"):
        sheet = book.create_sheet(name)
        for row in (["Shot 3"], [], ["Time (s)", "U (V)", "Remarks"], *zip(TIMES, VOLTS, strict=True)):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert [trace.channel for trace in read_waveforms(tmp_path / "a.xlsx").traces] == ["P/U", "S1/U"]
    assert_is_the_trace(*read_waveforms(tmp_path / "a.xlsx", Timing(array="S1")).traces)


@pytest.mark.parametrize("x_columns", ["No", "One"])
def test_labviews_times_of_six_decimals_do_not_spoil_its_interval(tmp_path, x_columns):
    lines = ["LabVIEW Measurement\t", "Separator\tTab", f"X_Columns\t{x_columns}", "***End_of_Header***\t", "\t"]
    lines += ["Channels\t1\t", "Samples\t100\t", "Y_Unit_Label\tVolts\t", "X0\t-1.0E-6\t", "Delta_X\t2.0E-8\t"]
    head = "\n".join([*lines, "***End_of_Header***\t\t", ""])
    rows = (f"{f'{time:.6f}' if x_columns == 'One' else ''}\t{value}" for time, value in zip(TIMES, VOLTS, strict=True))
    assert_is_the_trace(*read(tmp_path, "\n".join([f"{head}X_Value\tVoltage\tComment", *rows, ""])))


def test_siglents_and_yokogawas_layouts_are_recognised(tmp_path):
    """These files are made from the library's account of the formats, so they test only our use of it."""
    header = b"DL\nCH1 NR_PT:100,PT_O:50,XIN:2e-8,YMU:1,YOF:0,BIT:32,BYT:4\n"
    assert_is_the_trace(*read(tmp_path, header + VOLTS.astype("<f4").tobytes()))
    siglent = bytearray(2048)
    struct.pack_into("<I", siglent, 0, 1)
    for offset, value in {16: 1.0, 80: 0.0, 212: 1e-6, 228: 0.0, 248: 5e7}.items():
        struct.pack_into("<dII", siglent, offset, value, 8, 0)
    struct.pack_into("<I", siglent, 244, 700)
    (trace,) = read(tmp_path, bytes(siglent) + bytes([128, 153] * 350), name="SDS1.bin")
    assert (trace.dt, trace.start, *trace.values[:2]) == pytest.approx((2e-8, -7e-6, 0, 1))


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("X,CH 1 (V)", "V"),
        ("Model,MSO2024\nTIME,CH1", "V"),
        ("Horizontal Units,s\nVertical Units,A\nTIME,CH1", "A"),
        ("x-axis,1\nsecond,Ampere", "A"),
        ("Time,Channel A\n(s),(A)", "A"),
    ],
)
def test_a_scopes_layout_settles_the_time_unit_and_a_current_is_no_voltage(tmp_path, heading, unit):
    assert_is_the_trace(*read(tmp_path, "\n".join([heading, *ROWS])), unit=unit)


@pytest.mark.parametrize(
    "remark",
    [lambda k: ",ok", lambda k: ",pump on" * (k == 40), lambda k: ',"drift, 2 mV"' if k % 9 else ",", lambda k: ""],
)
def test_a_column_of_remarks_is_passed_over(tmp_path, remark):
    rows = [row + remark(index) for index, row in enumerate(ROWS)]
    assert_is_the_trace(*read(tmp_path, "\n".join(["Shot 3", "time (s),U (V),remarks", *rows])))
    rows[30] = rows[30].replace(",", ",1x", 1)
    with pytest.raises(InputError, match="line 33"):
        read(tmp_path, "\n".join(["Shot 3", "time (s),U (V),remarks", *rows]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3,4,5\n", "line 1: its only row of numbers has 5"),
        ("1,2\n1,2,3\n1,2,3,4\n", "line 2: it has 3 numbers where line 1 has 2"),
        ("\n".join(["Horizontal Units,Hz\nTIME,MATH1", *ROWS]), 'axis is in "Hz"'),
        ("\n".join(["Frequency,Channel A\n(kHz),(dBu)", *ROWS]), '"kHz"'),
        ("\n".join(["Frequency (Hz),Amplitude (V)", *ROWS]), 'axis is in "Hz"'),
        ("\n".join(["time (s),U (V)", *(f"{row} V" for row in ROWS)]), ' V" is not a number'),
        ("\n".join(["time (s),U (V)", ROWS[0].replace(",", ",about "), *ROWS[1:]]), "line 2: expected 2 numbers"),
    ],
    ids=["row", "ragged", "tektronix", "picoscope", "plain", "units", "first row"],
)
def test_a_refusal_names_the_true_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, Timing(unit=1.0))


def test_five_hundred_long_title_lines_are_passed_over(tmp_path):
    assert_is_the_trace(*read(tmp_path, "\n".join([*["a remark " * 30] * 500, "time (s),U (V)", *ROWS])))


def test_a_spectrum_is_no_trace_and_a_current_no_voltage_in_a_scopes_binary_file(real_data, tmp_path):
    scopes = real_data / "scopes"
    base = (scopes / "lecroy.trc").read_bytes().index(b"WAVEDESC")
    for name, offset in (("tektronix-mso64.wfm", 488 + 20), ("lecroy.trc", base + 244)):
        with pytest.raises(InputError, match='axis is in "Hz"'):
            read(tmp_path, patched(scopes / name, {offset: b"Hz\0"}))
    assert read(tmp_path, patched(scopes / "keysight-1.bin", {12 + 52: struct.pack("<i", 4)}))[0].unit == "A"


@pytest.mark.parametrize(("summary", "shots"), [(0, 3), (1, 2)])
def test_a_fastframe_summary_is_no_shot(real_data, tmp_path, summary, shots):
    data = bytearray((real_data / "scopes/tektronix-mso64.wfm").read_bytes())
    (curves,) = struct.unpack_from("<i", data, 16)
    header, frames = data[:curves] + (data[784:808] * 2 + data[808:838] * 2), data[curves:]
    frames = frames[: struct.unpack_from("<I", data, 784 + 38 + 12)[0]]
    struct.pack_into("<i", header, 16, len(header))
    struct.pack_into("<I", header, 72, 2)
    struct.pack_into("<H", header, 154, summary)
    assert len(read(tmp_path, bytes(header + frames * 3))) == shots
