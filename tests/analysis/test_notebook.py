"""The library, from arrays and from folders."""

import numpy as np
import pandas as pd
import pytest
from labs import DELAY, LENGTH, PRESSURES, TIMES, acoustolab, berea_loading, plug_trace, plug_velocity
from matplotlib.figure import Figure

from acoustolab.analysis import Flag, fit, fit_table, invert, open_results, pick
from acoustolab.lab_config import InputError
from acoustolab.processing import pick_series
from acoustolab.report import plot_constant, plot_ellipses, plot_velocities, plot_waveforms, write_report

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
