"""What a person's edits do to the picks, and what becomes of them when the experiment's files change."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from editor import edit
from labs import DELAY, LENGTH, PRESSURES, TIMES, plug_trace, plug_velocity, replace_in, row, said, save_csv

from acoustolab.analysis import analyse, ingest
from acoustolab.analysis.arrivals.review.edit_log import add_edit, undo_edit
from acoustolab.analysis.results.arrivals import Action, Edit
from acoustolab.instruments.simulated.demo import write_demo
from acoustolab.lab_config import InputError, Recipe
from acoustolab.report.review.session import Session
from acoustolab.store import Archive
from acoustolab.store.archive.pending_edits import pending_file

pytestmark = pytest.mark.usefixtures("only_velocities")


def true_time(mode, stage):
    return 1e6 * (DELAY[mode[0]] + LENGTH / plug_velocity(mode, PRESSURES[stage]))


def again(experiment):
    return ingest(experiment, experiment.parent / "run.h5")


def picks_of(archive, mode, recipe=None):
    return analyse(archive, recipe)["picks"].query("mode == @mode").set_index("stage")


@pytest.mark.slow
def test_a_series_follows_a_pick_onto_another_wave_and_not_by_a_rigid_shift(plug):
    """The later wave moves more with the load than the first one does."""
    for stage, pressure in PRESSURES.items():
        both = [plug_trace(mode, pressure, np.random.default_rng([pressure, len(stage)])) for mode in ("P3", "S31")]
        save_csv(plug.with_name(f"{stage}_P3.csv"), both[0] * (TIMES < 21e-6) + both[1])
    edit(session := Session(archive := again(plug)), "anchor", "p5", "P3", true_time("S31", "p5"))
    for recipe in (Recipe(), Recipe.model_validate({"picking": {"gain": 1}})):
        picks = picks_of(archive, "P3", recipe)
        assert picks["time_us"].tolist() == pytest.approx([true_time("S31", stage) for stage in PRESSURES], abs=0.02)
        assert not picks["flags"].any()
    assert picks_of(archive, "P3")["automatic_us"]["p20"] == pytest.approx(true_time("P3", "p20"), abs=0.15)
    edit(session, "release", "p5", "P3")
    assert picks_of(archive, "P3").eval("time_us == automatic_us").all()


@pytest.mark.slow
def test_guides_that_agree_put_no_false_trend_into_the_series_and_those_that_differ_leave_doubt(plug_run):
    session, before = Session(archive := Archive(plug_run)), picks_of(Archive(plug_run), "P3")["time_us"]
    edit(session, "anchor", "p5", "P3", before["p5"] + 0.05)
    edit(session, "anchor", "p20", "P3", before["p20"] + 0.15)
    moved = picks_of(archive, "P3")["time_us"] - before
    assert moved.tolist() == pytest.approx([0.05, 0.1, 0.1, 0.15, 0.1], abs=0.005)

    edit(session, "anchor", "p20", "P3", before["p20"] + 1)
    tables = analyse(archive)
    picks = tables["picks"].query("mode == 'P3'").set_index("stage")
    assert (picks["flags"] != "").tolist() == [False, True, True, False, False]
    assert "p5 and p20 lead to different cycles" in picks["flags"]["p10"]
    assert "Release one" in said(tables, "edits")


def test_a_pick_on_a_poor_trace_moves_no_reliable_one(plug):
    save_csv(plug.with_name("p15_P3.csv"), plug_trace("P3", 15, np.random.default_rng(0), noise=3.0))
    before = picks_of(archive := again(plug), "P3")
    assert before["flags"]["p15"]
    edit(Session(archive), "anchor", "p15", "P3", 20.0)
    after = picks_of(archive, "P3")
    assert after["time_us"].drop("p15").tolist() == before["time_us"].drop("p15").tolist()
    assert (after["time_us"]["p15"], after["flags"]["p15"]) == (20, "")


@pytest.mark.slow_after_first
@pytest.mark.parametrize("action", ["anchor", "move", "accept"])
def test_an_edit_clears_no_physical_check(plug, action):
    replace_in(plug, "length: 50 mm", "length: 500 mm")
    before = picks_of(archive := again(plug), "P3")
    edit(Session(archive), action, "p10", "P3", before["time_us"]["p10"] + 0.02)
    assert analyse(archive)["velocities"]["velocity_km_s"].isna().all()


@pytest.mark.parametrize("action", ["anchor", "move"])
@pytest.mark.parametrize("time_us", [6.3, 15.0])
def test_an_s_pick_before_p_gives_no_velocity(plug_run, action, time_us):
    edit(Session(archive := Archive(plug_run)), action, "p10", "S31", time_us)
    assert row(analyse(archive)["velocities"], stage="p10", mode="S31").flags


def test_a_pick_on_a_dead_trace_gives_no_velocity(plug):
    save_csv(plug.with_name("p15_P3.csv"), 0 * TIMES)
    edit(Session(archive := again(plug)), "anchor", "p15", "P3", 16.0)
    assert (picks_of(archive, "P3")["flags"] != "").tolist() == [False, False, True, False, False]


@pytest.mark.slow
@pytest.mark.parametrize("release", ["this", "0.1.0"])
def test_an_edit_moves_with_its_traces_time_axis_and_outlives_its_file_and_its_stages_name(plug, release):
    archive = again(plug)
    before = picks_of(archive, "P3")["time_us"]
    if release == "this":
        edit(Session(archive), "accept", "p10", "P3")
    else:
        checksum = row(archive.traces, stage="p10", mode="P3").sha256
        add_edit(
            archive, Edit(action=Action.ACCEPT, stage="p10", mode="P3", time=before["p10"] / 1e6, checksum=checksum)
        )
    for path in plug.parent.glob("*_P3.csv"):
        save_csv(path, np.loadtxt(path, delimiter=",", skiprows=1)[:, 1], TIMES - 1e-6)
    replace_in(plug, "name: p10", "name: ten")
    replace_in(plug.with_name("traces.csv"), ",p10,", ",ten,")
    pick = picks_of(again(plug), "P3").loc["ten"]
    assert (pick.edit, pick.time_us) == ("accept", pytest.approx(before["p10"] - 1, abs=1e-6))
    assert pick.method != "edited"


@pytest.mark.slow
def test_an_edit_does_not_pass_to_another_channel_of_its_file_and_says_so_until_it_is_made_again(plug):
    both = [TIMES, *(plug_trace("P3", pressure, np.random.default_rng(0)) for pressure in (10, 12))]
    np.savetxt(plug.with_name("p10_P3.csv"), np.transpose(both), delimiter=",", header="time (s),a,b", comments="")
    listed = plug.with_name("traces.csv")
    replace_in(listed, "file,stage,mode", "file,stage,mode,channel")
    replace_in(listed, ",p10,P3", ",p10,P3,a")
    edit(Session(again(plug)), "move", "p10", "P3", 17.0)
    replace_in(listed, ",p10,P3,a", ",p10,P3,b")
    tables = analyse(archive := again(plug))
    assert row(tables["picks"], stage="p10", mode="P3").edit == ""
    assert "P3 at p10 were not applied" in said(tables, "edits")
    edit(Session(archive), "accept", "p10", "P3")
    assert "not applied" not in said(analyse(archive), "edits")


def test_an_nmo_edit_keeps_its_error_outlives_a_blank_line_and_is_dropped_aloud_with_its_offsets(tmp_path):
    experiment, listed = write_demo(tmp_path), tmp_path / "traces.csv"
    heading, *lines = listed.read_text().splitlines()
    lines = [line for line in lines if "initial_P3" in line or "initial_az0_vert" in line]
    listed.write_text("\n".join([heading, *lines]))
    before = row(analyse(archive := again(experiment))["nmo"], event="PP")
    edit(Session(archive), "accept", "initial", "PP", azimuth_deg=0)
    for line in lines:
        with (tmp_path / line.split(",")[0]).open("a") as file:
            file.write("\n")
    tables = analyse(again(experiment))
    after = row(tables["nmo"], event="PP")
    assert (after.edit, after.error_km_s, after.semblance) == ("accept", before.error_km_s, before.semblance)
    assert "a person accepted 1 NMO pick" in said(tables, "edits")

    listed.write_text("\n".join([heading, *lines[:-1]]))
    assert "PP along 0° at initial were not applied" in said(analyse(again(experiment)), "edits")


def test_an_edit_leaves_the_archive_alone_until_the_next_analysis_takes_it_in(plug_run, tmp_path):
    session, stored = Session(archive := Archive(plug_run)), (plug_run / "run.h5").read_bytes()
    edit(session, "reject", "p5", "P3")
    assert archive.path.read_bytes() == stored
    checksum = archive.input_checksum
    session.end()
    alone = Archive(shutil.copy(archive.path, tmp_path / "alone.h5"))
    assert (alone.log("edits")["action"].tolist(), alone.input_checksum) == (["reject"], checksum)
    assert not pending_file(archive.path).exists()


def test_pending_edits_belong_to_one_archive_and_damage_to_them_is_told(plug_run):
    edit(Session(Archive(plug_run)), "move", "p5", "P3", 17.0)
    shutil.copy(Path(__file__).parents[1] / "data/format-2.h5", plug_run / "run.h5")
    assert Archive(plug_run).log("edits")["action"].tolist() == ["reject"]
    undo_edit(Archive(plug_run))
    assert '"move"' in (plug_run / "run.edits.1.json").read_text()
    (plug_run / "run.edits.json").write_text('{"archive": ')
    with pytest.raises(InputError, match=r"run\.edits\.json: .* is damaged"):
        Archive(plug_run).log("edits")


@pytest.mark.slow
def test_one_action_for_each_s_mode_of_the_saturated_plug_gives_what_onsets_give(real_data, tmp_path):
    experiment = Path(shutil.copytree(real_data / "saturated-plug", tmp_path / "in")) / "experiment.yaml"
    experiment.chmod(0o644)
    text, session = experiment.read_text(), Session(archive := ingest(experiment, tmp_path / "edited.h5"))
    reference, onsets = archive.experiment.stage_names[archive.experiment.reference_index], []
    for mode, time_us in (("S32", 19.7), ("S31", 19.5)):
        edit(session, "anchor", reference, mode, time_us)
        onsets.append(f"{mode}: {time_us} us")
        experiment.write_text(f"{text}\nonsets: {{{', '.join(onsets)}}}\n")
        edited, declared = analyse(archive), analyse(ingest(experiment, tmp_path / f"{mode}.h5"))
        for name in ("velocities", "moduli", "toe", "hysteresis"):
            pd.testing.assert_frame_equal(edited[name], declared[name], rtol=1e-6)
