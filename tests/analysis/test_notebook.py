"""The library, from arrays and from folders."""

from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest
from labs import DELAY, LENGTH, PRESSURES, TIMES, acoustolab, berea_loading, plug_trace, plug_velocity
from matplotlib.figure import Figure

from acoustolab.analysis import Flag, fit, fit_table, invert, open_results, pick
from acoustolab.lab_config import InputError
from acoustolab.processing import pick_series
from acoustolab.report import plot_constant, plot_ellipses, plot_trace, plot_velocities, plot_waveforms, write_report
from acoustolab.report.pages.rendering import with_code
from acoustolab.store import Archive
from acoustolab.store.formats import Waveform

RANDOM = np.random.default_rng(3)
P = np.array([plug_trace("P3", pressure, RANDOM) for pressure in PRESSURES.values()])
LOADS = 1e6 * np.array(list(PRESSURES.values()))


def test_arrays_give_what_a_run_gives_for_the_same_traces(finished_plug):
    files = finished_plug.parent / "input"
    traces = {
        mode: pd.DataFrame({stage: pd.read_csv(files / f"{stage}_{mode}.csv").iloc[:, 1] for stage in PRESSURES})
        for mode in ("P3", "S31", "S32")
    }
    picked, run = pick(traces, TIMES, length=LENGTH, delay=DELAY, compression=LOADS), open_results(finished_plug)
    fitted = fit(picked, 2200)
    for field in ("velocity", "error"):
        assert fitted.velocities.array(field) == pytest.approx(run.velocities.array(field), rel=1e-3)
    assert picked.velocities.array("velocity") == pytest.approx(
        run.velocities.array("velocity") * LENGTH / run.velocities.array("path"), rel=1e-4
    )
    combinations = fitted.toe_combinations
    assert len(combinations) > 0
    for field in ("value", "error"):
        assert combinations.array(field) == pytest.approx(run.toe_combinations.array(field), rel=1e-3)


def test_one_trace_is_a_series_of_one():
    (found,) = pick(P[0].tolist(), TIMES, length=LENGTH, delay=DELAY["P"]).velocities
    assert found.velocity == pytest.approx(plug_velocity("P3", 5), abs=2 * found.error)
    assert pick_series(P[0], TIMES).time == pytest.approx([DELAY["P"] + LENGTH / 3500], abs=5e-8)


def test_a_missing_trace_and_a_missing_delay_are_said():
    picked = pick(np.vstack([P, np.full(len(TIMES), np.nan)]), TIMES, length=LENGTH)
    assert [Flag.TOO_SHORT in row.flags for row in picked.picks] == [False] * 5 + [True]
    assert "No system delay is known" in repr(picked)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"traces": P.T}, "a row for each stage"),
        ({"length": 50}, "SI units"),
        ({"delay": 2}, "SI units"),
        ({"times": TIMES * 1e6}, "in seconds"),
        ({"times": TIMES[::-1]}, "even steps"),
        ({"mode": "Q"}, "Q"),
        ({"compression": [1, 2]}, "give 5 pressures"),
        ({"stages": ["a"] * 5}, "different names"),
        ({"onset": 16.3}, "Check the unit"),
    ],
)
def test_a_slip_in_the_arguments_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        pick(**{"traces": P, "times": TIMES, "length": LENGTH} | changes)


def test_a_frame_is_fitted_as_its_file_is_and_inverts_as_its_folder_does(tmp_path):
    path = berea_loading(tmp_path / "v.csv")
    rock = fit(pd.read_csv(path, index_col="stage"), 2140)
    pd.testing.assert_frame_equal(rock.toe.to_frame(), fit_table(path, 2140)["toe"])
    assert "Report:" in acoustolab("fit", path, "--density", "2.14 g/cc", "-o", tmp_path / "out")
    assert invert(pd.read_csv(path), rock).stress.array("value") == pytest.approx(
        invert(path, tmp_path / "out").stress.array("value"), abs=100
    )
    assert open_results(tmp_path / "out").toe.array("value") == pytest.approx(rock.toe.array("value"))
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == len(list((tmp_path / "out/figures").glob("*.pdf"))) == 5
    assert "a density of 2.140 g/cm³ and VTI symmetry" in page


def test_what_does_not_apply_says_why_in_the_table_the_report_and_the_figure(finished_plug):
    results = open_results(finished_plug)
    assert repr(results.nmo) == "nmo: none, because no reflection was shot."
    assert "No reflection was shot." in (finished_plug / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="nothing to draw, because no reflection"):
        plot_ellipses(results)
    with pytest.raises(InputError, match='Did you mean "S31"'):
        plot_velocities(results, modes="s31")
    assert all(table or table.reason for table in results if table.row_type.TABLE != "findings")


def test_a_figure_holds_the_tables_numbers_and_leaves_a_users_name_as_text(tmp_path):
    names = ["$a", r"$\b$", "_c", "d", "e"]
    picked = pick(P, TIMES, length=LENGTH, delay=DELAY["P"], compression=LOADS, stages=names)
    figure = Figure()
    left, right = figure.subplots(1, 2)
    marks = plot_velocities(picked, left).containers
    x, y = np.hstack([each.lines[0].get_data() for each in marks])
    assert (list(x), list(y)) == (list(PRESSURES.values()), pytest.approx(picked.velocities.array("velocity") / 1e3))
    plot_waveforms(picked, right)
    figure.savefig(tmp_path / "names.png")
    with pytest.raises(InputError, match="nothing to draw"):
        plot_constant(picked)


def test_a_report_of_arrays_can_be_written_again_but_not_over_a_run(plug_run, tmp_path):
    picked = pick(P[:2], TIMES, length=LENGTH)
    for _ in range(2):
        assert "waveforms-x3" in write_report(picked, tmp_path / "own").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="another run"):
        write_report(picked, plug_run)


def shots_on_their_own_axes():
    """Each with another interval, start and length."""
    axes = [np.arange(-50 * index, 1500 + 100 * index) * step for index, step in enumerate([4e-8, 2e-8, 2.5e-8])]
    return [plug_trace("P3", load, RANDOM, times=times) for load, times in zip((5, 10, 15), axes, strict=True)], axes


def as_waveforms(traces, axes):
    return [Waveform("", trace, times[1] - times[0], times[0]) for trace, times in zip(traces, axes, strict=True)]


def as_stream(traces, axes):
    headers = [{"delta": times[1] - times[0], "starttime": obspy.UTCDateTime(times[0], precision=9)} for times in axes]
    return obspy.Stream([obspy.Trace(trace, header) for trace, header in zip(traces, headers, strict=True)])


@pytest.mark.parametrize("form", [None, as_waveforms, as_stream])
def test_each_trace_may_have_its_own_time_axis_and_comes_back_on_it(form):
    traces, axes = shots_on_their_own_axes()
    picked = pick(*([form(traces, axes)] if form else [traces, axes]), length=LENGTH, delay=DELAY["P"])
    truth = [plug_velocity("P3", load) for load in (5, 10, 15)]
    assert picked.velocities.array("velocity") == pytest.approx(truth, rel=0.004)
    back = picked.trace("1")
    assert (back.times, back.values) == (pytest.approx(axes[1], abs=1e-12), pytest.approx(traces[1]))
    assert back.onset == back.pick.time == picked.picks[1].time


def test_a_stream_of_an_archive_keeps_its_modes_and_stages_and_one_with_a_date_is_refused(finished_plug):
    run, stream = open_results(finished_plug), Archive(finished_plug).to_stream()
    picked = pick(stream, length=LENGTH, delay=DELAY)
    assert {(row.stage, row.mode): row.time for row in picked.picks} == pytest.approx(
        {(row.stage, row.mode): row.time for row in run.picks}, abs=5e-9
    )
    stream[0].stats.starttime = obspy.UTCDateTime(2024, 3, 1)
    with pytest.raises(InputError, match="does not say when the trigger was"):
        pick(stream[0], length=LENGTH)


def test_a_run_gives_any_trace_as_its_file_has_it_and_draws_it_with_its_pick(finished_plug):
    results = open_results(finished_plug)
    trace, file = results.trace("p10", "S31"), pd.read_csv(finished_plug.parent / "input/p10_S31.csv")
    assert (trace.times, trace.values) == (pytest.approx(TIMES, abs=1e-12), pytest.approx(file.iloc[:, 1].tolist()))
    assert trace.onset == pytest.approx(DELAY["S"] + LENGTH / plug_velocity("S31", 10), abs=1e-7)
    wave, mark = plot_trace(results, Figure().subplots(), stage="p10", mode="S31").lines
    assert (list(wave.get_ydata()), mark.get_xdata()[0]) == (list(trace.values), pytest.approx(1e6 * trace.onset))
    with pytest.raises(InputError, match="Give the mode too: P3, S31 and S32"):
        results.trace("p10")
    with pytest.raises(InputError, match='Did you mean "p10"'):
        results.trace("P10", "P3")


def test_results_show_their_verdicts_and_first_figure_and_a_name_stays_text(finished_plug, tmp_path):
    run = open_results(finished_plug)
    shown = replace(run, name="<b>x")._repr_html_()
    assert shown.count("<img") == 1 and "&lt;b&gt;x" in shown
    assert all(str(with_code(each.text)) in shown for each in run.findings)
    rock = fit(berea_loading(tmp_path / "v.csv"), 2140)
    assert "<img" in rock._repr_html_() and "<img" in pick(P[0], TIMES, length=LENGTH)._repr_html_()
    assert "<code>stress</code>" in invert(tmp_path / "v.csv", rock)._repr_html_()
