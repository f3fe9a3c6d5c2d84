import numpy as np
import pytest

from acoustolab.lab_config import InputError
from acoustolab.store.formats import Timing, read_waveforms

TRACES = np.random.default_rng(0).normal(size=(20, 900)).round(4)


def read(tmp_path, text, timing=None):
    (tmp_path / "shots.csv").write_text(text, encoding="utf-8")
    return read_waveforms(tmp_path / "shots.csv", timing or Timing(interval=4e-8, start=-1e-6)).traces


def lines(rows, delimiter=",", decimal="."):
    return "".join(delimiter.join(f"{value:g}".replace(".", decimal) for value in row) + "\n" for row in rows)


@pytest.mark.parametrize("spelling", [(",",), ("\t",), (" ",), (";", ",")])
@pytest.mark.parametrize("count", [1, 20])
def test_a_trace_to_a_row(tmp_path, spelling, count):
    traces = read(tmp_path, lines(TRACES[:count], *spelling))
    assert np.array_equal([trace.values for trace in traces], TRACES[:count])
    assert (traces[0].dt, traces[0].start) == (4e-8, -1e-6)


def test_a_first_row_of_times_is_the_axis_and_no_trace(tmp_path):
    (trace,) = read(tmp_path, f"time (us),{lines([0.1 * np.arange(900) - 2])}shot 1,{lines(TRACES[:1])}", Timing())
    assert (trace.channel, trace.dt, trace.start) == ("shot 1", pytest.approx(1e-7), pytest.approx(-2e-6))


def test_many_short_traces_behind_a_column_of_times_stay_columns(tmp_path):
    traces = read(tmp_path, lines(np.column_stack([np.arange(20) / 2, TRACES[:, :300]])), Timing(unit=1e-6))
    assert np.array_equal([trace.values for trace in traces], TRACES[:, :300].T)


def test_a_short_row_or_a_missing_interval_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: expected 900 numbers"):
        read(tmp_path, lines(TRACES[:3])[:-500])
    with pytest.raises(InputError, match="Give sample_interval"):
        read(tmp_path, lines(TRACES[:3]), Timing())


def test_titles_and_a_typographic_minus_do_not_turn_rows_into_columns(tmp_path):
    traces = read(tmp_path, "Cooling run 3\nsep=,\n\n" + lines(TRACES[:6]).replace("-", "−") + "-----\n")
    assert np.array_equal([trace.values for trace in traces], TRACES[:6])
    with pytest.raises(InputError, match='line 1: "#VALUE!" is not a number'):
        read(tmp_path, " #VALUE!," + lines(TRACES[:6]))
