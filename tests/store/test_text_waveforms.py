import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acoustolab.lab_config import InputError
from acoustolab.store.formats import Timing, read_waveforms
from acoustolab.store.formats.number_scanner import scan_rows

TIMES, VOLTS = np.arange(-20, 80) * 0.04, np.round(np.sin(np.arange(100) / 3), 3)


def rows(template):
    return "".join(
        template.format(us=t, s=t * 1e-6, v=v, mv=1000 * v, i=i) + "\n"
        for i, (t, v) in enumerate(zip(TIMES, VOLTS, strict=True))
    )


def read(tmp_path, text, encoding="utf-8", **timing):
    (tmp_path / "w.dat").write_bytes(text.encode(encoding))
    return read_waveforms(tmp_path / "w.dat", Timing(**timing)).traces


PLAIN = "time (s),amplitude (V)\n" + rows("{s:.4e},{v}")
SPELLINGS = {
    "plain": PLAIN,
    "titles": "Berea, run 2\n2015\n\n" + PLAIN + "\n,\n",
    "footer": PLAIN + "End of data\n",
    "continental": "Zeit [µs];Spannung [mV]\n" + rows("{us:.2f};{mv:.1f}").replace(".", ","),
    "blanks": "# time (us)  volts\n" + rows("  {us:8.2f}   {v:7.3f}"),
    "quoted": '"TIME_US","CH1"\r\n' + rows('"{us:.2f}","{v}"\r'),
    "index": ",time_us,volts\n" + rows("{i},{us:.2f},{v}"),
    "swapped": "amplitude (V)\ttime (us)\n" + rows("{v}\t{us:.2f}"),
    "picoscope": "Time,Channel A\n(us),(mV)\n\n" + rows("{us:.8f},{mv:.8f}"),
    "keysight": "x-axis,1\nsecond,Volt\n" + rows("{s:+.5E},{v:+.5E}"),
    "tektronix": "Model,DPO2024\nHorizontal Units,S\nSample Interval,4e-08\nRecord Length,100\nLabel,\nTIME,CH1\n"
    + rows("{s:.4e},{v}"),
    "tektronix old": '"Record Length",100,"Points",' + rows(",,,{s:.5e},{v}")[3:],
    "rigol sequence": "X,CH1,Start,Increment,\nSequence,Volt,-8.0e-07,4.0e-08\n" + rows("{i},{v},"),
    "rigol t0": "CH1(V),t0 = -8e-07s, tInc = 4e-08,\n" + rows("{v},,"),
    "siglent": "Record Length,Analog:100\nHorizontal Units,us\nSource,CH1\nSecond,Value\n" + rows("{s:.9f},{v}"),
    "lecroy": (
        "LECROYWR64Xi,1234,Waveform\nSegments,1,SegmentSize,100\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,01-Jan-2020 10:00:00,0\nTime,Ampl\n"
    )
    + rows("{s:.5e},{v}"),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_trace(tmp_path, name, encoding):
    (trace,) = read(tmp_path, SPELLINGS[name], encoding)
    assert (trace.dt, trace.start) == pytest.approx((4e-8, -8e-7))
    assert trace.values == pytest.approx(VOLTS)


def test_the_experiment_supplies_what_a_file_does_not_state(tmp_path):
    with pytest.raises(InputError, match="Give time_unit"):
        read(tmp_path, rows("{us:.2f},{v}"))
    with pytest.raises(InputError, match="Give sample_interval"):
        read(tmp_path, rows("{v}"))
    assert [t.dt for t in read(tmp_path, rows("{us:.2f},{v},{mv:.0f}"), unit=1e-6)] == pytest.approx([4e-8] * 2)
    assert read(tmp_path, rows("{v}"), interval=4e-8, start=-8e-7)[0].times == pytest.approx(TIMES * 1e-6)
    assert read(tmp_path, PLAIN, unit=1e-6)[0].dt == pytest.approx(4e-8)


def test_the_interval_comes_from_the_whole_rounded_column(tmp_path):
    text = "time (us),v\n" + "".join(f"{1000 + 0.0625 * i:.1f},{i % 7}\n" for i in range(3000))
    assert read(tmp_path, text)[0].dt == pytest.approx(62.5e-9, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.rpartition(",")[0], "line 101: expected 2 numbers"),
        (PLAIN.replace("\n4.0000e-07", "\noops\n4.0000e-07"), 'line 32: expected 2 numbers, found "oops"'),
        (PLAIN.replace(f"4.0000e-07,{VOLTS[30]}\n", ""), "not evenly spaced"),
        (SPELLINGS["tektronix"][:-300].rpartition("\n")[0], "promises 100 samples"),
        (PLAIN.replace("(s)", "(mm)"), 'time column is in "mm"'),
        ("time (s),amplitude (V)\n", "no columns of numbers"),
        ("", "empty"),
    ],
    ids=["cut", "text", "gap", "short", "unit", "heading", "empty"],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"w.dat.*{message}"):
        read(tmp_path, text)


def test_gaps_become_nan(tmp_path):
    text = PLAIN.replace(f"e-07,{VOLTS[30]}\n", "e-07,\n").replace(f"e-07,{VOLTS[31]}\n", "e-07,NaN\n")
    assert np.flatnonzero(np.isnan(read(tmp_path, text)[0].values)).tolist() == [30, 31]


@given(
    st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30), st.sampled_from(["{:.7g}", "{:+.5E}", " {:.4f} ", "{!r}"])
)
def test_the_compiled_scanner_reads_exactly_what_python_does_or_declines(values, layout):
    cells = [layout.format(value) for value in values]
    numbers = np.empty((2, len(cells)))
    count = scan_rows(np.frombuffer("".join(f"1,{cell}\n" for cell in cells).encode(), np.uint8), ord(","), numbers)
    if count >= 0 or layout == " {:.4f} ":
        assert numbers[1, :count].tolist() == [float(cell) for cell in cells]


@pytest.mark.parametrize("text", ["1,2\n3\n", "1,2,3\n", "1,\n", "1,nan\n", "1,2e\n", "1,-\n", "1,2 3\n", "1,1e400\n"])
def test_the_compiled_scanner_declines_anything_odd(text):
    assert scan_rows(np.frombuffer(text.encode(), np.uint8), ord(","), np.empty((2, 5))) == -1


def test_rows_of_hundreds_of_traces_are_read(tmp_path):
    values = np.random.default_rng(0).normal(size=(40, 500)).round(6)
    heading = ",".join(["time (s)", *(f"c{k} (V)" for k in range(500))])
    np.savetxt(
        tmp_path / "w.csv", np.column_stack([np.arange(40) * 1e-7, values]), "%.7g", ",", header=heading, comments=""
    )
    assert read_waveforms(tmp_path / "w.csv").traces[499].values == pytest.approx(values[:, 499])
