"""Times that a person has picked elsewhere, beside the traces and alone."""

import numpy as np
import pandas as pd
import pytest
from labs import DELAY, LENGTH, PRESSURES, acoustolab, plug_velocity, replace_in, results, said

from acoustolab.lab_config import InputError

pytestmark = pytest.mark.usefixtures("only_velocities")


def true_time(mode, stage):
    return 1e6 * (DELAY[mode[0]] + LENGTH / plug_velocity(mode, PRESSURES[stage]))


def with_picks(plug, text):
    plug.with_name("picks.csv").write_text(text)
    if "picks:" not in plug.read_text():
        replace_in(plug, "stages:", "picks: picks.csv\nstages:")
    return plug


def p_times(tables):
    return tables["picks"].query("mode == 'P3'").set_index("stage")["time_us"]


def test_picks_alone_give_velocities_moduli_and_a_report_and_a_changed_list_is_read_again(plug, tmp_path):
    plug.with_name("traces.csv").unlink()
    rows = [f"{stage},{mode},{true_time(mode, stage):.4f},0.05" for stage in PRESSURES for mode in ("P3", "S31")]
    with_picks(plug, "\n".join(["stage,mode,time (us),error (us)", *rows]))
    acoustolab("run", plug, "-o", out := tmp_path / "out", "--no-track")
    found = pd.read_csv(out / "tables/velocities.csv")
    truth = [plug_velocity(each.mode, PRESSURES[each.stage]) / 1e3 for each in found.itertuples()]
    assert found["velocity_km_s"].tolist() == pytest.approx(truth, abs=0.003)
    assert found["own_error_km_s"][0] == pytest.approx(3.5**2 * 0.05 / 50, rel=2e-3)
    assert len(pd.read_csv(out / "tables/moduli.csv").query("modulus == 'G_gpa'")) == 5
    acoustolab("qc", out, "-o", tmp_path / "qc")
    assert "it holds no trace" in acoustolab("export", out, "--to", "segy", status=2)
    replace_in(plug.with_name("picks.csv"), rows[0], "p5,P3,16.5,0.05")
    acoustolab("run", plug, "-o", out, "--no-track")
    assert pd.read_csv(out / "tables/picks.csv")["time_us"][0] == 16.5


def test_a_pick_without_an_error_stands_and_its_series_follows(plug):
    before = p_times(results(plug))
    after = p_times(results(with_picks(plug, f"stage,mode,time_us\np10,P3,{before['p10'] + 0.1}\n")))
    assert (after - before).tolist() == pytest.approx([0.1] * 5, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(("error", "share"), [(0.001, (0.99, 1.01)), (0.4, (0, 0.1))])
def test_picks_with_errors_are_weighed_against_the_picker_and_leave_the_lags(plug, error, share):
    before = p_times(results(plug))
    given = before + 0.1 + np.array([0.04, -0.04, 0.02, -0.02, 0])
    rows = [f"{stage},P3,{time},{error}" for stage, time in given.items()]
    moved = p_times(results(with_picks(plug, "\n".join(["stage,mode,time (us),error (us)", *rows])))) - before
    assert np.ptp(moved) < 1e-6
    assert share[0] < moved["p5"] / 0.1 < share[1]


def test_neighbouring_picks_that_contradict_each_other_get_a_warning(plug):
    rows = f"p5,P3,{true_time('P3', 'p5')}\np10,P3,{true_time('P3', 'p10') + 1}\n"
    assert "p5 and p10 lead to different cycles" in said(
        results(with_picks(plug, "stage,mode,time_us\n" + rows)), "edits"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stage,mode,time\np5,P3,16", 'line 1: "time" has no unit'),
        ("stage,mode,time_us,eror_us\np5,P3,16,1", 'line 1: unknown column "eror_us"'),
        ("stage,mode,time_us\np50,P3,16", 'line 2: stage "p50" is not in the experiment file'),
        ("stage,mode,time_us\np5,P3,16\np5,P3,17", 'line 3: P3 at "p5" is already picked on line 2'),
        ("stage,mode,time_us\np5,P3,-16", "line 2: the time must be positive"),
        ("stage,mode,time_us\np5,P3,", "no row gives a time"),
        ("stage,mode,time (ms)\np5,P3,16", "outside its record, -4 to 47.96 us. Check the unit"),
        ("stage,mode,time_us,path_mm\np5,P3,16,40", "takes its path and delay from the trace list"),
    ],
)
def test_a_fault_in_the_list_is_named(plug, text, message):
    with pytest.raises(InputError, match=f"picks.csv.*{message}"):
        results(with_picks(plug, text))
