import gzip
import json
import pickle
import struct
from pathlib import Path

import h5py
import nptdms
import numpy as np
import obspy
import pytest
from scipy.io import savemat, wavfile

from acoustolab.lab_config import InputError
from acoustolab.store.formats import Timing, read_waveforms, registry

VALUES = np.rint(1000 * np.sin(np.arange(400) / 5)).astype(np.float32)
TIMES = -2e-6 + 4e-8 * np.arange(400)


def seismic(kind, header=None):
    def write(path):
        trace = obspy.Trace(VALUES, {"delta": 40e-6, **(header or {})})
        trace.write(str(path), format=kind, **({"data_encoding": 5} if kind == "SEGY" else {}))

    return write


def tdms(path):
    properties = {"wf_increment": 4e-8, "wf_start_offset": -2e-6, "unit_string": "mV"}
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment([nptdms.ChannelObject("g", "c", VALUES * 1000, properties)])


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["time_us"], file["volts"] = TIMES[None] * 1e6, VALUES[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def into(save):
    def write(path):
        with path.open("wb") as file:
            save(file)

    return write


DELAYED = {"trace_header": {"delay_recording_time": -2}}
WRITERS = {
    "npy": (into(lambda f: np.save(f, np.column_stack([TIMES, VALUES]))), Timing(unit=1)),
    "npy rows": (into(lambda f: np.save(f, np.array([TIMES * 1e6, VALUES]))), Timing(unit=1e-6)),
    "npy bare": (into(lambda f: np.save(f, VALUES.astype(np.int16))), Timing(interval=4e-8, start=-2e-6)),
    "npz": (into(lambda f: np.savez(f, volts=VALUES, time_s=TIMES)), Timing()),
    "mat": (into(lambda f: savemat(f, {"shot": {"fs": 25e6, "t0_us": -2.0, "y": VALUES}})), Timing()),
    "mat picoscope": (
        into(lambda f: savemat(f, {"Tstart": -2e-6, "Tinterval": 4e-8, "Length": 400.0, "A": VALUES}, format="4")),
        Timing(),
    ),
    "mat 7.3": (matlab_73, Timing()),
    "tdms": (tdms, Timing()),
    "wav": (lambda path: wavfile.write(path, 25000, VALUES), Timing(scale=1e-3, start=-2e-6)),
    "segy": (seismic("SEGY", {"segy": DELAYED}), Timing(scale=1e-3)),
    "su": (seismic("SU", {"su": DELAYED}), Timing(scale=1e-3)),
    "sac": (lambda path: obspy.io.sac.SACTrace(delta=4e-8, b=-2e-6, data=VALUES).write(str(path)), Timing()),
    "miniseed": (seismic("MSEED"), Timing(scale=1e-3, start=-2e-6)),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_files_from_other_libraries_keep_their_times_and_values_and_are_refused_when_cut(tmp_path, name):
    import obspy.io.sac  # noqa: F401

    path, (write, timing) = tmp_path / "no-extension", WRITERS[name]
    write(path)
    (trace,) = read_waveforms(path, timing).traces
    assert trace.times == pytest.approx(TIMES, abs=1e-10)
    assert trace.values == pytest.approx(VALUES)
    path.write_bytes(path.read_bytes()[: -path.stat().st_size // 3])
    with pytest.raises(InputError, match="no-extension"):
        read_waveforms(path, timing)


def test_seg2_applies_the_delay_and_the_stack_that_obspy_leaves_out(tmp_path):
    strings = b"".join(
        struct.pack("<H", len(s) + 3) + s + b"\0"
        for s in (b"SAMPLE_INTERVAL 4e-8", b"DELAY -2e-6", b"DESCALING_FACTOR 8000", b"STACK 8")
    ).ljust(96, b"\0")
    head = struct.pack("<HHHH6B18xI", 0x3A55, 1, 4, 1, 1, 0, 0, 1, 10, 0, 64).ljust(64, b"\0")
    (tmp_path / "a").write_bytes(
        head + struct.pack("<HHIIB19x", 0x4422, 128, 1600, 400, 4) + strings + VALUES.tobytes()
    )
    (trace,) = read_waveforms(tmp_path / "a").traces
    assert trace.times == pytest.approx(TIMES, abs=1e-12)
    assert trace.values == pytest.approx(VALUES)


def test_obspys_own_seg2_sample_is_recognised(tmp_path):
    samples = sorted((Path(obspy.__file__).parent / "io/seg2/tests/data").glob("*.seg2.gz"))
    if not samples:
        pytest.skip("this ObsPy ships no test data")
    (tmp_path / "a").write_bytes(gzip.decompress(samples[0].read_bytes()))
    assert [(len(t.samples), t.dt) for t in read_waveforms(tmp_path / "a").traces] == [(2000, 0.001)] * 3


def test_an_isf_with_long_keywords_and_a_point_offset(tmp_path):
    preamble = (
        ":WFMPRE:BYT_NR 1;BIT_NR 8;ENCDG BIN;BN_FMT RP;BYT_OR LSB;NR_PT 3;PT_FMT Y;XINCR 1E-6;PT_OFF 2;XZERO "
        '5E-7;XUNIT "s";YMULT 0.5;YZERO 1;YOFF 128;:CURVE #13'
    )
    (tmp_path / "a").write_bytes(preamble.encode() + bytes([128, 130, 10]))
    (trace,) = read_waveforms(tmp_path / "a").traces
    assert (trace.start, *trace.values) == pytest.approx((-1.5e-6, 1, 2, -58))


class Boobytrap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_no_pickle_is_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Boobytrap()], dtype=object))
    (tmp_path / "b").write_bytes(pickle.dumps(["obspy.core.stream", Boobytrap()]))
    for name in ("a.npy", "b"):
        with pytest.raises(InputError):
            read_waveforms(tmp_path / name)


def test_a_header_that_claims_terabytes_takes_no_memory(tmp_path):
    with (tmp_path / "a").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(InputError, match="promises 1000000000000 samples but it holds 0"):
        read_waveforms(tmp_path / "a")


def test_another_package_can_add_a_reader(tmp_path, monkeypatch):
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info/entry_points.txt").write_text("[acoustolab.readers]\nmine = my_scope:READER\n")
    (tmp_path / "my_scope.py").write_text(
        "import numpy as np\nfrom acoustolab.store.formats import Reader, Waveform\n"
        "READER = Reader('mine', lambda d: d[:4] == b'MINE', lambda d, t: [Waveform('a', "
        "np.frombuffer(d[4:], 'i1'), 1e-8, 0.0)])"
    )
    (tmp_path / "a").write_bytes(b"MINE\1\2\3")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "readers", registry.readers.__wrapped__)
    assert read_waveforms(tmp_path / "a").traces[0].values.tolist() == [1, 2, 3]


def test_real_scope_files_read_as_expected(real_data, tmp_path):
    expected = json.loads((real_data / "scopes/expected.json").read_text())
    assert len(expected) >= 13
    for name, wanted in expected.items():
        if wanted is None:
            with pytest.raises(InputError):
                read_waveforms(real_data / "scopes" / name)
            continue
        for trace, values in zip(read_waveforms(real_data / "scopes" / name).traces, wanted, strict=True):
            assert (len(trace.samples), trace.dt, trace.values.min(), trace.values.max()) == pytest.approx(
                [values[k] for k in ("samples", "dt_s", "min", "max")], rel=1e-5, abs=0
            ), name
            assert trace.start == pytest.approx(values["start_s"], abs=0.1 * trace.dt), name
        if not name.endswith(".csv"):
            whole = (real_data / "scopes" / name).read_bytes()
            (tmp_path / name).write_bytes(whole[: len(whole) // 2])
            with pytest.raises(InputError, match="cut short"):
                read_waveforms(tmp_path / name)
