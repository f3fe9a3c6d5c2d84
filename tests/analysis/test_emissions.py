"""Acoustic emissions: their picks, places, errors and statistics."""

import struct

import numpy as np
import obspy
import pandas as pd
import pytest
import wave_cases
from array_cases import BEFORE, DT, SAMPLE, Rock, emission, jacket, name, points_inside, write_lab, write_sensors
from arrays import HEADING, event_rows, results_of, said, survey_rows, write_picks
from labs import acoustolab
from sensor_arrays import misses_of

from acoustolab.analysis import Flag, analyse, ingest
from acoustolab.analysis.sensors.activity import b_value, resumption
from acoustolab.lab_config import InputError, Recipe
from acoustolab.store import Archive
from acoustolab.store.formats import read_waveforms

TYPED = "velocities: {P: 4 km/s}"
SOURCES = points_inside(np.random.default_rng(0), 400)


def on_plane(point, normal):
    return Recipe.model_validate({"location": {"plane": {"point": [f"{each} mm" for each in point], "normal": normal}}})


def test_the_ellipsoids_hold_95_percent_although_one_pick_in_twelve_is_wrong(tmp_path):
    rows, random = event_rows(Rock(), SOURCES, noise=0.15), np.random.default_rng(1)
    for index in random.choice(len(rows), len(rows) // 12, replace=False):
        *cells, time, _ = rows[index].split(",")
        rows[index] = ",".join([*cells, f"{float(time) + random.uniform(2, 10):.4f}", ""])
    results = results_of(write_picks(tmp_path, HEADING, rows, TYPED))
    misses, holds = misses_of(results.events, SOURCES)
    assert np.median(misses) < 0.8e-3
    assert 0.90 < holds.mean() < 0.98
    assert sum(Flag.MISFIT in pick.flags for pick in results.event_picks) == pytest.approx(len(rows) // 12, rel=0.05)
    assert "would fit better" not in said(results)


@pytest.mark.slow
def test_each_event_is_located_in_the_fabric_of_its_own_stage_or_else_in_the_typed_velocity(tmp_path):
    rocks = {"a": Rock(4100, 0.2, 0.08, 20, 110), "b": Rock(3800, 0.3, 0.1, 70, 10), "c": Rock()}
    delays, rows = np.random.default_rng(3).normal(0.5e-6, 0.15e-6, 12), []
    for index, (stage, rock) in enumerate(rocks.items()):
        rows += survey_rows(rock, stage, delays) if stage != "c" else []
        rows += event_rows(rock, SOURCES[20 * index : 20 * index + 20], stage, delays, 0.01, first=20 * index)
    results = results_of(
        write_picks(tmp_path, HEADING, rows, f"{TYPED}\nstages: [{{name: a}}, {{name: b}}, {{name: c}}]")
    )
    assert misses_of(results.events, SOURCES[:60])[0].max() < 0.2e-3
    assert "in the fabric of their stage (40) and the stated velocities (20)" in said(results)


def test_a_wrong_velocity_is_named(tmp_path):
    results = results_of(write_picks(tmp_path, HEADING, event_rows(Rock(4300), SOURCES[:50]), TYPED))
    assert "velocities were about 7% higher" in said(results)


def test_sensors_in_one_plane_give_both_mirror_images_until_the_events_are_held(tmp_path):
    ring = (jacket() * (1, 1, 0) * np.resize([1, 0.4], (12, 1)) + (0, 0, 0.05)).round(5)
    sources = SOURCES[:10] * (1, 1, 0) + (0, 0, 0.03)
    experiment = write_picks(tmp_path, HEADING, event_rows(Rock(), sources, noise=0.005, places=ring), TYPED, ring)
    for event in results_of(experiment).events:
        assert Flag.TWO_SOLUTIONS in event.flags
        assert sorted((event.x3, event.other_x3)) == pytest.approx((0.03, 0.07), abs=3e-3)
        assert event.error3 > 0.01
    held = results_of(experiment, on_plane((0, 0, 30), (0, 0, 2))).events
    assert not any(event.flags for event in held)
    assert held.array("x3") == pytest.approx(0.03, abs=1e-6)
    assert misses_of(held, sources)[0].max() < 1e-4
    with pytest.raises(InputError, match="does not meet the sample"):
        results_of(experiment, on_plane((0, 0, 300), (0, 0, 1)))


def test_one_ring_of_sensors_cannot_place_an_event_along_its_axis_and_says_so(tmp_path):
    ring = jacket() * (1, 1, 0) + (0, 0, 0.05)
    events = results_of(
        write_picks(tmp_path, HEADING, event_rows(Rock(), SOURCES[:40], places=ring), TYPED, ring)
    ).events
    assert all(
        event.flags or abs(event.x3 - x3) < 3 * event.error3 for event, x3 in zip(events, SOURCES[:40, 2], strict=True)
    )


def test_bad_events_are_flagged_and_the_others_located(tmp_path):
    rows = event_rows(Rock(), SOURCES[:30])
    rows += event_rows(Rock(), SOURCES[:1], first=30)[:3] + event_rows(Rock(), SOURCES[:1], first=31)[::3]
    rows += event_rows(Rock(), [np.array([0.04, 0, 0.05])], first=32) + event_rows(
        Rock(), SOURCES[:1], noise=8, first=33
    )
    results = results_of(write_picks(tmp_path, HEADING, [*rows, ",,S99,e0,40.0,"], TYPED))
    few, just_enough, outside, noise = results.events[30:]
    assert str(few.flags) == "too few picks: 3 of the 4 that a location needs"
    assert np.isnan(few.x1)
    assert Flag.UNCHECKED in just_enough.flags
    assert outside.flags
    assert np.hypot(outside.x1, outside.x2) <= 0.02 + 1e-9
    assert Flag.POOR_FIT in noise.flags
    assert Flag.SIMULTANEOUS not in noise.flags
    assert not any(event.flags for event in results.events[:30])
    assert 'sensor "S99" is not in sensors.csv' in said(results)


@pytest.mark.parametrize("sensors", [range(12), [0, 1, 2, 3, 8, 9, 10, 11]], ids=["all", "the outer rings"])
def test_a_spike_on_all_channels_at_once_is_not_taken_for_an_event_between_two_rings(tmp_path, sensors):
    rows = event_rows(Rock(), 0.75 * SOURCES[:100], places=wave_cases.rings())
    rows += [f",,{name(at)},spike,{37 + np.random.default_rng(at).normal(0, 0.05):.4f}," for at in sensors]
    results = results_of(write_picks(tmp_path, HEADING, rows, TYPED, wave_cases.rings(), wave_cases.SAMPLE))
    assert [event.event for event in results.events if Flag.SIMULTANEOUS in event.flags] == ["spike"]
    assert "electrical" in said(results)


def test_large_misfits_do_not_make_real_events_simultaneous(tmp_path):
    rows = event_rows(Rock(), SOURCES[:100], noise=1.0)
    assert "electrical" not in said(results_of(write_picks(tmp_path, HEADING, rows, TYPED)))


def test_without_any_velocity_the_run_ends_and_says_what_to_give(tmp_path):
    results = results_of(write_picks(tmp_path, HEADING, event_rows(Rock(), SOURCES[:3])))
    assert all(Flag.NO_VELOCITY in event.flags for event in results.events)
    assert "Give `velocities`, or a survey" in said(results)


def test_swapped_cables_are_named(tmp_path):
    rows = [
        row.replace("S01", "T").replace("S12", "S01").replace("T", "S12") for row in event_rows(Rock(), SOURCES[:40])
    ]
    assert "Most picks of S12 and S01 do not fit" in said(results_of(write_picks(tmp_path, HEADING, rows, TYPED)))


def test_traces_are_picked_although_s_outshines_p_and_one_file_is_lost(tmp_path):
    sources = write_lab(tmp_path, np.random.default_rng(5), Rock(), 40, False, TYPED)
    (tmp_path / "waves/e0.npy").unlink()
    np.save(tmp_path / "waves/e1.npy", np.zeros((12, 1024)))
    results = results_of(tmp_path / "experiment.yaml")
    assert all(Flag.FEW_PICKS in event.flags for event in results.events[:2])
    assert np.quantile(misses_of(results.events[2:], sources[2:])[0], 0.8) < 0.4e-3


@pytest.mark.parametrize("b", [0.8, 1.5])
def test_the_b_value_is_that_of_the_law_above_an_incomplete_start(b):
    random = np.random.default_rng(0)
    sizes = random.exponential(np.log10(np.e) / b, 30_000)
    _, found, error = b_value(sizes[sizes > random.normal(0.5, 0.08, len(sizes))])
    assert abs(found - b) < 3 * error < 0.15 * b


@pytest.mark.parametrize("onset", [35.0, 50.0])
def test_events_resume_where_their_rate_rises_over_a_background(onset):
    stress, random = np.linspace(10, 80, 141), np.random.default_rng(1)
    rate = np.where(stress[1:] > onset, 2 * np.exp((stress[1:] - onset) / 20), 0.1)
    found, error = resumption(stress, random.poisson(rate), np.ones(140))
    assert abs(found - onset) < 3 * error < 3


def test_events_that_go_on_from_the_start_have_no_quiet_part():
    counts = np.random.default_rng(2).poisson(np.linspace(2, 5, 100))
    assert resumption(np.linspace(10, 80, 101), counts, np.ones(100))[0] < 11


def test_events_listed_by_stage_show_the_kaiser_effect(tmp_path):
    loads = (10, 20, 30, 5, 15, 25, 30, 33, 40)
    stages = ", ".join(f"{{name: s{index}, differential: {load} MPa}}" for index, load in enumerate(loads))
    rows = [row for at in (1, 2, 7, 8) for row in event_rows(Rock(), SOURCES[:10], f"s{at}", first=10 * at)]
    (found,) = results_of(write_picks(tmp_path, HEADING, rows, f"{TYPED}\nstages: [{stages}]")).kaiser
    assert found.previous_peak == 30e6
    assert 30e6 < found.onset < 33e6


def test_events_take_their_load_from_a_log_by_their_dates(tmp_path):
    rows = [f"{row[2:]},2026-03-04 10:0{int(row[7]) + 1}:30" for row in event_rows(Rock(), SOURCES[:3])]
    log = "load_log: {file: log.csv, time: Time, differential: Load, start: 2026-03-04 10:00:00}"
    experiment = write_picks(tmp_path, "receiver,event,time (us),error (us),clock", rows, f"{TYPED}\n{log}")
    (tmp_path / "log.csv").write_text("Time (s),Load (MPa)\n" + "".join(f"{10 * n},{n}\n" for n in range(40)))
    events = results_of(experiment).events
    assert events.array("time") == pytest.approx([90, 150, 210])
    assert events.array("load") == pytest.approx([9e6, 15e6, 21e6])


def hits_of(sources):
    """Each channel triggers by itself, a little after its own arrival: the time, the channel, and 100 + 500 samples."""
    random, hits = np.random.default_rng(4), []
    for number, source in enumerate(sources):
        times = Rock().traveltimes(jacket() - source)
        volts = emission(random, Rock(), jacket(), np.zeros(12), source)
        for channel, trigger in enumerate(np.round((times - times.min()) / DT / 5).astype(int) * 5 + 5):
            hits.append(
                (2.5 * (number + 1) + trigger * DT, channel + 1, volts[channel, BEFORE + trigger - 100 :][:600] / 20)
            )
    return sorted(hits, key=lambda hit: hit[:2])


def write_vallen(path, hits):
    vallenae = pytest.importorskip("vallenae")
    with vallenae.io.TraDatabase(str(path), mode="rwc") as database:
        database.connection().execute(
            "INSERT INTO tr_params (ID, SetupID, Chan, ADC_µV, TR_mV) VALUES (1, 1, 1, 1, 0.1)"
        )
        for index, (time, channel, volts) in enumerate(hits, 1):
            fields = {"param_id": 1, "pretrigger": 100, "threshold": 0.01, "samplerate": 10_000_000, "samples": 600}
            database.write(vallenae.io.TraRecord(time=time, channel=channel, data=volts, trai=index, **fields))


def write_mistras(path, hits):
    pytest.importorskip("MistrasDTA")

    def message(body):
        return struct.pack("<H", len(body)) + body

    setup = b"".join(
        message(bytes([23, channel, 20]))
        + message(
            bytes([173, 42]) + struct.pack("<BBBBxHBH2xHHHhHH", 0, 0, 2, 1, 1, channel, 1, 10_000, 0, 0, -100, 10, 40)
        )
        for channel in range(1, 13)
    )
    # The package counts the two bytes of each part's length only once.
    parts = [struct.pack("<H", 4 + len(setup) - 2 * 24) + bytes([42, 0, 0, 0]) + setup]
    for time, channel, volts in hits:
        head = bytes([173, 1]) + round(time / 0.25e-6).to_bytes(6, "little") + bytes([channel, 0])
        parts.append(message(head + np.rint(volts.clip(-0.99, 0.99) * 32768).astype("<i2").tobytes()))
    path.write_bytes(b"".join(parts))


@pytest.mark.parametrize(("file", "write"), [("test.tradb", write_vallen), ("test.DTA", write_mistras)])
def test_hits_of_vallen_and_mistras_are_grouped_into_events_and_located(tmp_path, file, write):
    write(tmp_path / file, hits_of(SOURCES[:6]))
    write_sensors(tmp_path, jacket())
    (tmp_path / "experiment.yaml").write_text(f"name: hits\n{SAMPLE}\nsensors: sensors.csv\nhits: {file}\n{TYPED}\n")
    with pytest.raises(InputError, match=r'is no sensor of sensors\.csv.*"channel"'):
        results_of(tmp_path / "experiment.yaml")
    pd.read_csv(tmp_path / "sensors.csv").assign(channel=range(1, 13)).to_csv(tmp_path / "sensors.csv", index=False)
    events = results_of(tmp_path / "experiment.yaml").events
    assert events.array("time") == pytest.approx(2.5 * np.arange(1, 7), abs=1e-4)
    assert np.median(misses_of(events, SOURCES[:6])[0]) < 0.4e-3
    assert len(read_waveforms(tmp_path / file).traces) == 72
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:37])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_waveforms(tmp_path / file)


def test_a_run_draws_its_events_and_exports_them_for_obspy(tmp_path):
    experiment, out = write_picks(tmp_path, HEADING, event_rows(Rock(), SOURCES[:5]), TYPED), tmp_path / "out"
    assert "5 of 5 events are located" in acoustolab("run", experiment, "-o", out, "--no-track")
    table = pd.read_csv(out / "tables/events.csv")
    assert list(table)[:8] == ["event", "x1_mm", "x2_mm", "x3_mm", "error1_mm", "error2_mm", "error3_mm", "flags"]
    assert (out / "figures/events.png").exists()
    acoustolab("export", out, "--to", "quakeml")
    for catalog in (Archive(out).to_catalog(), obspy.read_events(out / "export/events.xml")):
        origins = [event.preferred_origin() for event in catalog]
        assert [-1e3 * origin.depth for origin in origins] == pytest.approx(table.x3_mm.tolist())
        assert [float(origin.extra.x1_mm.value) for origin in origins] == pytest.approx(table.x1_mm.tolist())
        assert [len(event.picks) for event in catalog] == [12] * 5
    acoustolab("qc", out, "-o", tmp_path / "qc")


def misses_in(folder, tmp_path, recipe=None):
    events = analyse(ingest(folder / "experiment.yaml", tmp_path / "run.h5"), recipe).events
    truth = pd.read_csv(folder / "true-sources.csv", index_col="event").loc[events.array("event")].to_numpy()
    return events, 1e3 * np.column_stack([events.array(f"x{axis}") for axis in "123"]) - truth


def test_ball_drops_lie_within_4_mm_along_the_face_and_their_mirror_images_are_flagged(real_data, tmp_path):
    events, misses = misses_in(real_data / "ball-drops", tmp_path)
    assert np.median(np.hypot(*misses.T[:2])) <= 4
    assert all(Flag.TWO_SOLUTIONS in event.flags and min(event.x3, event.other_x3) < 0.01 for event in events)
    events, misses = misses_in(real_data / "ball-drops", tmp_path, on_plane((0, 0, 0), (0, 0, 1)))
    assert not any(event.flags for event in events)
    assert np.linalg.norm(misses, axis=1).max() < 10


def test_pencil_breaks_beat_robust_least_squares(real_data, tmp_path):
    for recipe, median, worst in ((None, 13.1, 58), (on_plane((218, 0, 0), (1, 1, 0)), 11.3, 44)):
        misses = np.linalg.norm(misses_in(real_data / "pencil-breaks", tmp_path, recipe)[1], axis=1)
        assert np.median(misses) < median
        assert misses.max() < worst
