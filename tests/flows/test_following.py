"""Shooting beside a frame that its own software drives."""

import re
import signal

import numpy as np
import pytest
from rigs import acquire, cut_link, on, plug

from acoustolab.analysis.qc.acquisition_checks import check_acquisition
from acoustolab.instruments import InstrumentError, LoadFrame, Refusal
from acoustolab.instruments.acquisition.plan import make_plan
from acoustolab.instruments.drivers.registry import make_driver, open_bench
from acoustolab.instruments.press.gauges import Press
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.lab_config.lab import Limits
from acoustolab.lab_config.rig import LoadDevice, Rig

pytestmark = pytest.mark.usefixtures("no_figures")


def following(modes=("P3",), **follow):
    return plug(stages=[], protocol={"modes": modes, "follow": follow})


def loads(archive):
    return np.array([stage.total[2] for stage in archive.experiment.stages])


@pytest.mark.slow
def test_a_frame_is_shot_at_steps_of_load_until_the_sample_fails_and_is_never_set(tmp_path):
    said = []
    with VirtualRig(following(("P3", "S31"), load="2 MPa")) as virtual:
        virtual.rock.strength = 9e6
        archive = acquire(virtual, tmp_path, say=said.append)
        assert not virtual.history
        assert not virtual.pulser.firing
    assert loads(archive) == pytest.approx([0, 2e6, 4e6, 6e6, 8e6], abs=0.08e6)
    assert archive.complete
    assert archive.table("velocities")["velocity_km_s"].notna().all()
    assert not list(check_acquisition(archive, Limits()))
    assert re.search(r"The frame was not touched, and was last read at differential 3\.(60|59)", " ".join(said))
    assert "safe" not in " ".join(said)


def test_a_frame_that_unloads_at_its_rate_has_not_failed(tmp_path):
    with VirtualRig(following(load="1.5 MPa", duration="185 s")) as virtual:
        virtual.frame = lambda seconds: max(5e6 - abs(seconds - 100) * 5e4, 0)
        assert loads(acquire(virtual, tmp_path)) / 1e6 == pytest.approx([0, 1.5, 3, 4.5, 3, 1.5], abs=0.12)


def test_a_held_frame_is_shot_on_a_clock_and_ctrl_c_ends_it_with_a_whole_archive(tmp_path):
    with VirtualRig(following(time="1 min")) as virtual:
        virtual.frame = lambda _: 3e6
        archive = acquire(virtual, tmp_path, say=on("Saved frame-004 P3", lambda: signal.raise_signal(signal.SIGINT)))
    times = [stage.time for stage in archive.experiment.stages]
    assert [(time - times[0]).total_seconds() for time in times] == pytest.approx([0, 60, 120, 180], abs=2)
    assert archive.complete
    assert len(set(loads(archive))) == 1


def test_a_trace_whose_load_was_not_read_is_not_kept(tmp_path):
    with VirtualRig(following(load="1 MPa", duration="260 s")) as virtual:
        signal_of, looks = virtual.scope.source, []

        def source(times):
            if virtual.rock.compression[2] > 1e6 and not looks:
                looks.append(cut_link(virtual, "differential", 120))
            return signal_of(times)

        virtual.scope.source = source
        archive = acquire(virtual, tmp_path)
    assert "frame-002" not in archive.experiment.stage_names
    assert "the load was not read" in " ".join(archive.log("events")["text"])


def frame_log(path, **options):
    entry = {"driver": "frame-log", "controls": "differential", "limit": "1 GPa", "rate": "1 MPa/min", "followed": True}
    return make_driver(LoadDevice(address=str(path), options={"stale": "0.2 s"} | options, **entry), LoadFrame)


@pytest.mark.parametrize("rows", [3, 20_000])
@pytest.mark.parametrize(
    ("head", "row", "encoding", "options", "quantity", "value"),
    [
        ("Time (s),Force (kN)\n", "{},12.5\n", "utf-8", {"column": "Force"}, "force", 12500),
        (
            "Prüfung 7\r\nZeit;Kraft\r\ns;kN\r\n",
            "{};-12,5\r\n",
            "cp1252",
            {"column": "kraft", "negative": True},
            "force",
            12500,
        ),
        ("t\tStress\n", "{}\t12.5\n", "utf-16", {"column": "Stress (MPa)"}, "stress", 12.5e6),
    ],
)
def test_a_growing_log_gives_its_last_whole_row(tmp_path, rows, head, row, encoding, options, quantity, value):
    with (tmp_path / "log.csv").open("w", encoding=encoding, newline="") as log:
        log.write(head + "".join(row.replace("12", "3").format(n) for n in range(rows)))
        log.flush()
        frame = frame_log(tmp_path / "log.csv", **options)
        with pytest.raises(InstrumentError, match=r"has not grown for 0\.2 s"):
            frame.read()
        log.write(row.format(rows) + row.format(rows + 1)[:-5])
        log.flush()
        assert (frame.quantity, frame.read()) == (quantity, pytest.approx(value))


def add_row(path, load):
    with path.open("a") as log:
        log.write(f"9,{load}\n")


@pytest.mark.parametrize("rows", [1, 3, 20_000])
def test_a_log_that_is_replaced_is_read_in_its_own_unit_once_it_grows(tmp_path, rows):
    (path := tmp_path / "log.csv").write_text("Time (s),Force (kN)\n0,4.4\n1,4.4\n")
    frame = frame_log(path, column="Force")
    add_row(path, 4.5)
    assert frame.read() == 4500
    path.write_text("Time (s),Force (N)\n" + "0,1000\n" * rows)
    for message in ("has been replaced", "has not grown"):
        with pytest.raises(InstrumentError, match=message):
            frame.read()
    add_row(path, 4600)
    assert frame.read() == 4600
    path.write_text("Time (s),Force (MPa)\n0,2\n")
    with pytest.raises(Refusal, match="gave a force, and now gives a stress"):
        frame.read()


def test_a_new_log_at_a_lower_load_is_no_failure(tmp_path):
    (path := tmp_path / "log.csv").write_text("Time (s),Stress (MPa)\n0,9\n")
    entry = {"driver": "frame-log", "address": str(path), "options": {"column": "Stress"}, "followed": True}
    load = LoadDevice(controls="differential", limit="50 MPa", rate="1 MPa/min", **entry)
    with VirtualRig(plug(stages=[], protocol={"modes": ["P3"], "follow": {"time": "10 s"}})) as virtual:
        rig = virtual.rig.model_copy(update={"loads": (load,)})
        with open_bench(rig, virtual.clock) as bench:
            press = Press(bench, make_plan(virtual.rock.experiment, rig))

            def has_fallen_after(*loads):
                for each in loads:
                    add_row(path, each)
                    press.read("differential")
                return bool(press.fallen())

            assert not has_fallen_after(9, 9, 9)
            path.write_text("Time (s),Stress (MPa)\n0,4\n")
            with pytest.raises(InstrumentError, match="replaced"):
                press.read("differential")
            assert [has_fallen_after(4), has_fallen_after(4, 4), has_fallen_after(1)] == [False, False, True]


def test_a_log_without_the_column_or_its_unit_is_refused(tmp_path):
    (path := tmp_path / "log.csv").write_text("Time (s),Force\n0,1\n")
    with pytest.raises(InputError, match='needs a column "Load"'):
        frame_log(path, column="Load")
    with pytest.raises(InputError, match='"Force" has no unit'):
        frame_log(path, column="Force")


def test_following_and_driving_are_not_mixed():
    with VirtualRig(following(load="1 MPa")) as followed, VirtualRig(plug()) as driven:
        with pytest.raises(InputError, match=r"Give protocol\.follow"):
            make_plan(plug(), followed.rig)
        with pytest.raises(InputError, match="followed: true"):
            make_plan(following(load="1 MPa"), driven.rig)
        with pytest.raises(InputError, match="Remove stages"):
            make_plan(plug(protocol={"follow": {"load": "1 MPa"}}), followed.rig)
        mixed = driven.rig.model_dump(exclude_none=True)
        mixed["loads"][0]["followed"] = True
        with pytest.raises(ValueError, match="Follow all loads, or none"):
            Rig.model_validate(mixed)
