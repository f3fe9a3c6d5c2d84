"""An acquisition that chooses its own stages."""

import re
import threading

import numpy as np
import pytest
from labs import acoustolab
from rigs import acquire, assert_safe_and_within_limits, interrupt, killed_after, on, plug

from acoustolab.flows.acquisition import live_results
from acoustolab.flows.acquisition.acquiring import Stopped
from acoustolab.instruments.acquisition.plan import make_plan
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.store.journal.records import JOURNAL_NAME, read_journal

pytestmark = pytest.mark.usefixtures("no_figures")

DRIVERS = {"differential": "scpi-load", "confining": "scpi-load"}
#: Confining and differential stress, in MPa.
TRIAXIAL, SHORT = [(2, 0), (8, 0), (8, 6), (8, 12), (8, 18)], [(2, 0), (2, 2), (2, 4), (2, 6)]
UNREACHABLE = "0.001%"


def adaptive(loads, modes=("P3", "S31"), **settings):
    return plug(
        sample={"length": "100 mm", "diameter": "50 mm", "density": "2.3 g/cc", "symmetry": "isotropic"},
        stages=[
            {"name": f"s{n}", "confining": f"{c} MPa", "differential": f"{d} MPa"} for n, (c, d) in enumerate(loads)
        ],
        delays={"P": "0.4 us", "S": "0.9 us"},
        protocol={"modes": modes, "adaptive": {"precision": UNREACHABLE} | settings, "stack": {"at_most": 128}},
    )


def heated_later(experiment):
    *first, last = experiment.stages
    return experiment.model_copy(update={"stages": (*first, last.model_copy(update={"temperature": 330.0}))})


def rig(experiment, seed=7):
    return VirtualRig(experiment, drivers=DRIVERS, seed=seed)


def told(archive, kind):
    events = archive.log("events")
    return events[events["kind"] == kind]["text"].tolist()


def megapascals(archive):
    return np.array([(stage.total[0], stage.total[2] - stage.total[0]) for stage in archive.experiment.stages]) / 1e6


def history_until_the_way_down(virtual, load):
    values = np.array([value for _, name, value in virtual.history if name == load])
    return values[: len(values) - np.argmax(values[::-1])]


@pytest.mark.slow
def test_it_stops_at_the_precision_asked_for_on_the_listed_path_and_never_unloads(tmp_path):
    with rig(adaptive(TRIAXIAL, precision="4%")) as virtual:
        archive = acquire(virtual, tmp_path)
        assert_safe_and_within_limits(virtual)
    joint = archive.table("toe").query("stage == 'all'")
    assert np.linalg.norm(joint["error_gpa"]) <= 0.04 * np.linalg.norm(joint["value_gpa"])
    assert (np.abs(joint["value_gpa"] - virtual.rock.constants / 1e9) < 3 * joint["error_gpa"]).all()
    confining, differential = megapascals(archive).T
    assert ((differential < 0.01) | (np.abs(confining - 8) < 0.01)).all()
    assert differential.max() < 17
    assert np.diff(confining + differential).max() < 18 / 4 + 0.01
    for load in DRIVERS:
        assert (np.diff(history_until_the_way_down(virtual, load)) >= 0).all()
    assert [text.partition(",")[0] for text in told(archive, "choice")] == archive.experiment.stage_names
    assert "where 4.00% is asked for" in told(archive, "choice")[-1]
    assert "It ended because the error of the constants is" in " ".join(archive.table("findings")["text"])


@pytest.mark.slow
def test_a_noisy_rig_gets_more_pulses_than_a_quiet_one(tmp_path):
    pulses = {}
    for noise in (0.005, 0.35):
        with rig(adaptive(SHORT, precision="8%", largest_step="2 MPa")) as virtual:
            virtual.noise = noise
            (folder := tmp_path / str(noise)).mkdir()
            # The first two stages are shot before there is a fit to choose by.
            pulses[noise] = acquire(virtual, folder).traces.groupby("stage", sort=False)["reading_averages"].max()[2:]
    assert pulses[0.35].max() > pulses[0.005].max()


@pytest.mark.slow
def test_stages_crowd_where_cracks_close_and_the_curve_is_found(tmp_path):
    loads = [(pressure, 0) for pressure in (1, 11, 21, 31, 41)]
    with rig(adaptive(loads, ["P3"], goal="curve", precision="5%")) as virtual:
        virtual.rock.constants *= 0
        virtual.rock.deficit, virtual.rock.closing = 0.2, 6e6
        archive = acquire(virtual, tmp_path)
    steps = np.diff(megapascals(archive)[:, 0])
    assert steps[0] < 3 < steps.max()
    assert "P3 has changed by" in " ".join(told(archive, "choice"))
    assert "the error of the curve is" in told(archive, "enough")[0]
    (curve,) = archive.table("velocity_curves").itertuples()
    assert curve.closing_mpa == pytest.approx(6, abs=2 * curve.closing_error_mpa)


@pytest.mark.slow
def test_a_rock_that_begins_to_crack_is_unloaded_before_its_peak_and_never_loaded_again(tmp_path):
    with rig(adaptive(TRIAXIAL)) as virtual:
        virtual.rock.strength = 12e6
        archive = acquire(virtual, tmp_path)
        assert_safe_and_within_limits(virtual)
        assert virtual.rock.onset * 12e6 < np.ptp(virtual.rock.peak) < 12e6
        moves = len(virtual.history)
        acquire(virtual, tmp_path, resume=True)
        assert len(virtual.history) == moves
    assert "against its trend while the load rose" in told(archive, "cracking")[0]
    assert "the last stages may be damaged" in " ".join(archive.table("findings")["text"])


@pytest.mark.slow
def test_it_unloads_only_where_the_listed_stages_do(tmp_path):
    with rig(adaptive([(2, 0), (2, 6), (2, 3), (2, 1)], largest_step="3 MPa")) as virtual:
        archive = acquire(virtual, tmp_path)
    assert archive.experiment.stage_names[-3:] == ["s1", "s2", "s3"]
    assert (np.diff(megapascals(archive)[:-2, 1]) > 0).all()
    assert "It ended without the precision that was asked for" in " ".join(archive.table("findings")["text"])


@pytest.mark.slow
def test_a_doubtful_shot_is_repeated_at_its_load_and_the_first_try_stays_in_the_journal(tmp_path):
    with rig(adaptive(SHORT, largest_step="2 MPa")) as virtual:
        volts, spoiled = virtual.rock.volts, []

        def say(line):
            if line.startswith("Saved s2") and len(spoiled) < 2:
                spoiled.append(line)
                virtual.rock.volts = volts if "S31" in line else lambda label, times: 0 * times

        archive = acquire(virtual, tmp_path, say=say)
    assert told(archive, "repeat")[0].startswith("s2, with")
    shots = [shot for shot in read_journal(tmp_path / JOURNAL_NAME).shots if shot.stage == "s2"]
    assert [shot.mode for shot in shots] == ["P3", "S31", "S31"]
    assert shots[2].readings["compression3_pa"] == pytest.approx(shots[1].readings["compression3_pa"], abs=1e4)
    assert len(archive.traces.query("stage == 's2'")) == 2
    assert archive.table("velocities")["velocity_km_s"].notna().all()


@pytest.mark.slow
@pytest.mark.parametrize(("trouble", "reason"), [("fails", "the analysis failed"), ("lags", "took over 0.2 s")])
def test_without_an_analysis_the_fixed_plan_goes_on(tmp_path, monkeypatch, trouble, reason):
    safe = threading.Event()

    def preview(*_):
        safe.wait(60 if trouble == "lags" else 0)
        raise MemoryError

    monkeypatch.setattr(live_results, "preview", preview)
    with rig(adaptive(SHORT, patience="0.2 s")) as virtual:
        archive = acquire(virtual, tmp_path, say=lambda line: "is in its safe state" in line and safe.set())
        assert_safe_and_within_limits(virtual)
    assert archive.experiment.stage_names == ["s0", "s1", "s2", "s3"]
    assert archive.traces["reading_averages"].tolist()[2:] == [16] * 6
    assert all("the fixed plan goes on" in text and reason in text for text in told(archive, "choice")[1:])


@pytest.mark.slow
@pytest.mark.parametrize("line", ["Saved chosen-001 P3", "Saved chosen-001 S31"])
def test_a_resumed_run_completes_its_chosen_stage_and_chooses_on(tmp_path, line):
    with rig(adaptive([(2, 0), (2, 9)], largest_step="3 MPa")) as virtual:
        with pytest.raises(Stopped, match="is in its safe state"):
            acquire(virtual, tmp_path, say=on(line, interrupt))
        archive = acquire(virtual, tmp_path, resume=True)
        assert_safe_and_within_limits(virtual)
    names = archive.experiment.stage_names
    assert (names[:3], names[-1]) == (["s0", "chosen-001", "chosen-002"], "s1")
    assert len(read_journal(tmp_path / JOURNAL_NAME).shots) == 2 * len(names)
    assert (np.diff(megapascals(archive)[:, 1]) > 0).all()
    assert archive.complete
    assert "stopped and resumed" in " ".join(archive.table("findings")["text"])


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [130, 320])
def test_a_run_that_was_killed_on_a_ramp_goes_on_from_its_load_without_unloading(tmp_path, seconds):
    with rig(adaptive([(2, 0), (2, 12)], most_stages=4, largest_change=0.5)) as virtual:
        with killed_after(virtual, seconds, tmp_path):
            acquire(virtual, tmp_path)
        killed_at = virtual.rock.loads["differential"]
        archive = acquire(virtual, tmp_path, resume=True)
    assert np.abs(megapascals(archive)[:, 1] - killed_at / 1e6).min() > 0.2
    assert np.diff(history_until_the_way_down(virtual, "differential")).min() > -3e3


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7, None])
def test_a_forecast_waits_for_a_steady_fit_and_its_spread_holds_the_final_error(tmp_path, seed):
    """Without a seed the rock is the Berea, which an isotropic model misfits: its error first falls, then trebles."""
    with rig(adaptive([(2, 0), (8, 0), (8, 18)]), seed) as virtual:
        archive = acquire(virtual, tmp_path)
    choices, joint = told(archive, "choice"), archive.table("toe").query("stage == 'all'")
    error = 100 * np.linalg.norm(joint["error_gpa"]) / np.linalg.norm(joint["value_gpa"])
    spreads = re.findall(r"between ([\d.]+)% and ([\d.]+)%", " ".join(choices))
    assert (bool(spreads), "should" in " ".join(choices[:4])) == (True, False)
    assert all(float(least) <= error <= float(most) for least, most in spreads)


def test_a_dry_run_shows_the_envelope(tmp_path):
    experiment = adaptive([*TRIAXIAL, (8, 3)], precision="2%")
    (tmp_path / "e.yaml").write_text(experiment.model_dump_json(exclude_none=True))
    printed = acoustolab("acquire", tmp_path / "e.yaml", "--rig", "virtual", "--dry-run")
    assert "straight lines s0 -> s1 -> s4 -> s5" in printed
    assert "No load passes differential 18 MPa, pore 0 MPa, confining 8 MPa" in printed
    assert "unloads only on the way to s5" in printed
    assert "0.36 to 4.5 MPa apart, with 16 to 128 pulses" in printed


@pytest.mark.parametrize(
    ("experiment", "drivers", "complaint"),
    [
        (adaptive(SHORT[:1]), DRIVERS, "List two or more stages"),
        (adaptive([*SHORT, SHORT[-1]]), DRIVERS, "each at another load"),
        (heated_later(adaptive(SHORT)), DRIVERS, "at its temperature"),
        (adaptive(SHORT, ["P3"]), DRIVERS, "needs a P and an S mode"),
        (adaptive(SHORT), DRIVERS | {"differential": "operator"}, "moved by hand"),
        (adaptive([(2, 0), (200, 0)]), DRIVERS, "over the rig's limit of 130 MPa"),
    ],
)
def test_a_protocol_that_cannot_adapt_is_refused_before_anything_moves(experiment, drivers, complaint):
    with VirtualRig(experiment, drivers=drivers) as virtual, pytest.raises(InputError, match=complaint):
        make_plan(experiment, virtual.rig)


@pytest.mark.slow
def test_no_stage_is_chosen_where_the_pore_pressure_is_too_near_the_confining(tmp_path):
    stages = [{"name": "dry", "confining": "0 MPa"}, {"name": "wet", "confining": "4 MPa", "pore": "3.9 MPa"}]
    with VirtualRig(plug(stages=stages, protocol={"modes": ["P3", "S31"], "adaptive": {"precision": "1%"}})) as virtual:
        visited = acquire(virtual, tmp_path).experiment.stages
    assert visited[-1].name == "wet"
    assert min(stage.total[0] - stage.pore for stage in visited[1:]) > 45e3


@pytest.mark.slow
def test_a_mode_that_cannot_be_watched_for_damage_is_told_once(tmp_path):
    with rig(adaptive(SHORT[:2], largest_step="1 MPa")) as virtual:
        volts = virtual.rock.volts
        virtual.rock.volts = lambda label, times: volts(label, times) * (label == "P3")
        archive = acquire(virtual, tmp_path)
    assert told(archive, "unwatched") == ["S31 is too weak to be watched for damage. Raise protocol.stack.count."]
    assert archive.experiment.stage_names[-1] == "s1"
