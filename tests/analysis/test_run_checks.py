"""Every run checks its picks as a whole, and leads with what it finds."""

import numpy as np
import pytest
from labs import TIMES, TRANSDUCER, acoustolab, plug_trace, replace_in, results, said, save_csv

from acoustolab.analysis import ingest, pick
from acoustolab.analysis.arrivals.trace_sets import mode_traces
from acoustolab.analysis.results.findings import LEADING_TOPICS
from acoustolab.instruments.simulated.pulses import crosstalk

LOADS, MODES = (5, 10, 15, 20, 25, 30), ("P3", "S31", "S32")


def series(folder, trace=plug_trace, modes=MODES, sample="length: 50 mm, density: 2.2 g/cm^3", loads=LOADS):
    random, rows = np.random.default_rng(2), ["file,stage,mode"]
    for load, mode in ((load, mode) for load in loads for mode in modes):
        save_csv(folder / f"{load}{mode}.csv", trace(mode, load, random))
        rows.append(f"{load}{mode}.csv,p{load},{mode}")
    (folder / "traces.csv").write_text("\n".join(rows) + "\n")
    (folder / "experiment.yaml").write_text(
        f"name: plug\nsample: {{{sample}, diameter: 38 mm, symmetry: isotropic}}\n"
        "delays: {P: 2 us, S: 3 us}\nstages:\n"
        + "".join(f"  - {{name: p{load}, confining: {load} MPa}}\n" for load in loads)
    )
    return folder / "experiment.yaml"


def leading(tables):
    return tuple(tables["findings"].iloc[0][["level", "topic"]])


def withheld(tables):
    return {(row.stage, row.mode) for row in tables["velocities"].itertuples() if np.isnan(row.velocity_km_s)}


def late_from_20(shift, with_crosstalk=True):
    def trace(mode, load, random):
        times = TIMES - shift * (load >= 20)
        return plug_trace(mode, load, random, times=times) - (not with_crosstalk) * 0.3 * crosstalk(times, TRANSDUCER)

    return trace


def test_a_healthy_series_leads_with_its_reliable_picks(tmp_path):
    assert results(series(tmp_path))["findings"]["text"].iloc[0] == "18 of 18 picks are reliable."


@pytest.mark.parametrize("modes", [MODES, ("P3",)])
@pytest.mark.parametrize("length", ["5 mm", "128 mm"])
def test_a_length_in_the_wrong_unit_gives_no_velocity(tmp_path, length, modes):
    tables = results(series(tmp_path, modes=modes, sample=f"length: {length}, density: 2.2 g/cm^3"))
    assert leading(tables) == ("warning", "impossible velocity")
    assert f"({length})" in said(tables, "impossible velocity")
    assert len(withheld(tables)) == 6 * len(modes)


def test_a_ceramic_keeps_its_velocities_and_its_declared_range_ends_the_warning(tmp_path):
    file = series(tmp_path, sample="length: 128 mm, density: 3.9 g/cm^3")
    tables = results(file)
    assert (leading(tables)[1], withheld(tables)) == ("impossible velocity", set())
    assert said(tables, "picks").startswith("0 of 18")
    replace_in(file, "symmetry:", "velocity_range: [4 km/s, 11 km/s], symmetry:")
    assert said(results(file), "picks") == "18 of 18 picks are reliable."


@pytest.mark.parametrize("swapped", [LOADS, (15,)])
def test_swapped_modes_give_no_velocity(tmp_path, swapped):
    def trace(mode, load, random):
        return plug_trace({"P3": "S31", "S31": "P3"}.get(mode, mode) if load in swapped else mode, load, random)

    tables = results(series(tmp_path, trace))
    assert leading(tables) == ("warning", "swapped modes")
    assert withheld(tables) >= {(f"p{load}", mode) for load in swapped for mode in ("P3", "S31")}


@pytest.mark.parametrize(("since", "stages"), [(5, LOADS), (15, LOADS[3:])])
def test_an_arrival_that_stays_while_the_others_move_gives_no_velocity(tmp_path, since, stages):
    tables = results(
        series(
            tmp_path, lambda mode, load, random: plug_trace(mode, min(load, since) if mode == "P3" else load, random)
        )
    )
    assert leading(tables) == ("warning", "frozen arrival")
    assert withheld(tables) == {(f"p{load}", "P3") for load in stages}


def test_a_lone_frozen_arrival_is_in_question_unless_the_sample_is_a_metal(tmp_path):
    file = series(tmp_path, lambda mode, _, random: plug_trace(mode, 5, random), ("P3",))
    tables = results(file)
    assert (leading(tables)[1], withheld(tables)) == ("frozen arrival", set())
    assert said(tables, "picks").startswith("0 of 6")
    replace_in(file, "2.2 g/cm^3", "8.5 g/cm^3")
    assert said(results(file), "picks") == "6 of 6 picks are reliable."


@pytest.mark.slow_after_first
@pytest.mark.parametrize("shift", [0.4e-6, -0.6e-6, 2e-6])
def test_a_trigger_that_shifts_midway_withholds_one_side_until_its_delay_is_given(tmp_path, shift):
    file = series(tmp_path, late_from_20(shift))
    tables = results(file)
    assert leading(tables) == ("warning", "trigger shift")
    assert withheld(tables) == {(f"p{load}", mode) for load in LOADS[3:] for mode in MODES}
    rows = [
        f"{load}{mode}.csv,p{load},{mode},{(2 if mode == 'P3' else 3) + 1e6 * shift * (load >= 20)}"
        for load in LOADS
        for mode in MODES
    ]
    (tmp_path / "traces.csv").write_text("\n".join(["file,stage,mode,delay_us", *rows]))
    assert said(results(file), "picks") == "18 of 18 picks are reliable."


@pytest.mark.parametrize("modes", [MODES, ("P3",)])
def test_without_crosstalk_a_shift_shows_as_a_jump(tmp_path, modes):
    tables = results(series(tmp_path, late_from_20(0.8e-6, with_crosstalk=False), modes))
    assert leading(tables) == ("warning", "trigger shift")
    assert "From p15 to p20" in said(tables, "trigger shift")


def test_the_terminal_the_report_and_qc_all_lead_with_it(tmp_path):
    file = series(tmp_path, sample="length: 5 mm, density: 2.2 g/cm^3")
    printed = acoustolab("run", file, "-o", tmp_path / "out", "--no-track")
    assert printed.index("Warning: P3 is 0.35 km/s") < printed.index("Picks: 0 of 18")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.index("P3 is 0.35 km/s") < page.index("0 of 18")
    assert "impossible velocity: P3 is 0.35" in acoustolab("qc", tmp_path / "out", "-o", tmp_path / "qc", status=3)


@pytest.mark.parametrize(
    ("fault", "topic"), [("swap", "swapped modes"), ("shift", "trigger shift"), ("freeze", "frozen arrival")]
)
def test_faults_planted_in_a_real_series_lead_its_findings(real_data, tmp_path, fault, topic):
    archive = ingest(real_data / "berea-uniaxial/experiment.yaml", tmp_path / "run.h5")
    p, s = (mode_traces(archive, mode) for mode in ("P3", "S31"))
    traces = {"P3": p.values[6:60], "S31": np.array([np.interp(p.times, s.times, each) for each in s.values[6:60]])}
    if fault == "swap":
        traces = {"P3": traces["S31"], "S31": traces["P3"]}
    elif fault == "shift":
        late = round(0.5e-6 / (p.times[1] - p.times[0]))
        traces = {mode: np.vstack([each[:33], np.roll(each[33:], late, 1)]) for mode, each in traces.items()}
    else:
        traces["P3"] = p.values[40] + np.random.default_rng(0).normal(0, p.values[40, :100].std(), traces["P3"].shape)
    load = [stage.effective() for stage in archive.experiment.stages[6:60]]
    found = pick(traces, p.times, length=0.0508, delay={"P": 4.8e-6, "S": 6.4e-6}, compression=load)
    assert found.findings[0].topic == topic
    last = found.picks.where(mode="P3")[-1]
    assert last.flags or any(each.flag in LEADING_TOPICS for each in last.notes)


def test_a_trace_that_was_saved_twice_gives_no_velocity(plug):
    plug.with_name("p15_P3.csv").write_bytes(plug.with_name("p10_P3.csv").read_bytes())
    velocities = results(plug)["velocities"].query("mode == 'P3'").set_index("stage")
    assert velocities.index[velocities["velocity_km_s"].isna()].tolist() == ["p10", "p15"]
    assert "the very same samples as P3 at p10" in velocities["flags"]["p15"]
