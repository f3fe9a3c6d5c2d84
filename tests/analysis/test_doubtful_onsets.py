"""A series whose shared onset is in doubt, wrong units, and time zero."""

import numpy as np
import pandas as pd
import pytest
from editor import edit
from labs import PRESSURES, TIMES, TRANSDUCER, plug_trace, plug_velocity, replace_in, results, row, said, save_csv

from acoustolab.analysis import Flag, fit, ingest, open_results, pick
from acoustolab.analysis.analyses import store_analysis
from acoustolab.lab_config import InputError
from acoustolab.report import write_report
from acoustolab.report.pages.methods import methods_paragraph
from acoustolab.report.review import views
from acoustolab.report.review.session import Session

RANDOM = np.random.default_rng(5)


def buried(mode, pressure):
    """With a converted wave of 70% ahead of S, at a Vp/Vs of 1.3."""
    early = TRANSDUCER.pulse(TIMES - 3e-6 - 1.3 * 0.05 / plug_velocity("P3", pressure))
    return plug_trace(mode, pressure, RANDOM) + 0.7 * early


@pytest.fixture
def doubtful(plug):
    for stage, pressure in PRESSURES.items():
        for mode in ("S31", "S32"):
            save_csv(plug.parent / f"{stage}_{mode}.csv", buried(mode, pressure))
    return plug


def analysed(experiment_file):
    return store_analysis(ingest(experiment_file, experiment_file.with_name("run.h5")), "run")


@pytest.mark.slow
def test_a_doubtful_onset_gives_provisional_results_apart_from_the_reliable_ones(doubtful, finished_plug):
    analysed(doubtful)
    found, clean = open_results(doubtful.parent), open_results(finished_plug)
    shear = found.velocities.where(mode="S31")
    assert all(Flag.BURIED in each.flags and np.isnan(each.velocity) for each in shear)
    assert not found.moduli.where(modulus="G")
    truth = plug_velocity("S31", np.array(list(PRESSURES.values())))
    assert shear.array("provisional") == pytest.approx(truth, abs=15)
    assert (shear.array("provisional_error") > 3 * clean.velocities.where(mode="S31").array("error")).all()
    for name in ("moduli", "toe_combinations"):
        assert getattr(found.provisional, name).array("value") == pytest.approx(
            getattr(clean, name).array("value"), rel=0.05
        )
    # The doubt cancels in a change.
    assert found.provisional.hysteresis.where(mode="S31")[0].error < shear[0].provisional_error / 20
    page = write_report(found, doubtful.parent / "out").read_text(encoding="utf-8")
    assert "Dynamic moduli by the isotropic formulas, with their whole errors, provisional" in page
    assert len(pd.read_csv(doubtful.parent / "out/tables/provisional_moduli.csv")) == 20


@pytest.mark.slow
def test_both_ways_that_the_verdict_names_settle_the_series(doubtful):
    found = analysed(doubtful)
    first, second = (each.text for each in found.findings.where(topic="provisional"))
    (anchor,) = found.picks.where(mode="S31", method="onset")
    assert f"One pick settles that: S31 at {anchor.stage}" in first
    session = Session(found.archive)
    edit(session, "accept", anchor.stage, "S31")
    assert views.overview(*session.now())["modes"][:2] == [
        {"mode": "S32", "doubtful": 5},
        {"mode": "P3", "doubtful": 0},
    ]
    replace_in(doubtful, "stages:", f"{second.split('`')[-2]}\nstages:")
    tables = results(doubtful)
    assert tables["velocities"]["velocity_km_s"].notna().all()
    assert not any(name.startswith("provisional") for name in tables)


def test_arrays_carry_a_doubtful_series_into_the_fit():
    loads = list(PRESSURES.values())
    traces = {"P3": [plug_trace("P3", each, RANDOM) for each in loads], "S31": [buried("S31", each) for each in loads]}
    picked = pick(traces, TIMES, length=0.05, delay={"P": 2e-6, "S": 3e-6}, compression=1e6 * np.array(loads))
    assert fit(picked, 2200).provisional.moduli.where(modulus="G")[0].value == pytest.approx(2200 * 2100**2, rel=0.02)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("length: 50 mm", "length: 50 cm", "over a length of 500 mm"),
        ("length: 50 mm", "length: 50 in", "over a length of 1270 mm"),
        ("P: 2 us, S: 3 us", "P: 200 us, S: 300 us", "before its system delay of 200 µs is over"),
    ],
)
def test_a_length_or_delay_in_the_wrong_unit_is_named(plug, old, new, cause):
    replace_in(plug, old, new)
    tables = results(plug)
    assert cause in said(tables, "units")
    assert tables["velocities"]["velocity_km_s"].isna().all()
    assert tables["picks"]["flags"].str.contains("check the length, the delay and their units").all()


@pytest.mark.parametrize("option", ["period: 1 s", "mute: 2 ms", "bandpass: [1 Hz, 2 Hz, 8 Hz, 10 Hz]"])
def test_a_picking_option_that_the_record_cannot_hold_is_refused(plug, option):
    replace_in(plug, "stages:", f"processing: {{picking: {{{option}}}}}\nstages:")
    with pytest.raises(InputError, match=f"picking.{option.split(':')[0]}: .* Check its unit"):
        results(plug)


def test_the_recipe_puts_the_chain_before_the_lags(plug, finished_plug):
    chain = "{gain: 1, deconvolution: spiking, bandpass: [200 kHz, 300 kHz, 2.5 MHz, 3 MHz]}"
    replace_in(plug, "stages:", f"processing: {{picking: {chain}}}\nstages:")
    found, plain = analysed(plug), open_results(finished_plug)
    assert 1e-10 < np.abs(found.picks.array("time") - plain.picks.array("time")).max() < 2e-8
    assert "gain of t^1, spiking deconvolution (5.0% prewhitening), and" in methods_paragraph(found, "")


def test_times_count_from_the_drive_pulse_whatever_the_trigger_did(plug):
    for path in plug.parent.glob("*_*.csv"):
        late, values = RANDOM.uniform(-1e-6, 2e-6), pd.read_csv(path).iloc[:, 1]
        drive = 5 * np.sin(2e6 * np.pi * TIMES) * (np.abs(TIMES - 5e-7) < 5e-7) + RANDOM.normal(0, 0.005, len(TIMES))
        pd.DataFrame({"time (s)": TIMES + late, "drive (V)": drive, "receiver (V)": values}).to_csv(path, index=False)
    replace_in(plug, "stages:", "source_channel: drive\nstages:")
    found = analysed(plug)
    truth = [plug_velocity(each.mode, PRESSURES[each.stage]) for each in found.velocities]
    assert found.velocities.array("velocity") == pytest.approx(truth, abs=12)
    assert np.ptp(found.archive.traces["reading_time_zero_s"]) > 1e-6
    replace_in(plug, "source_channel: drive", "source_channel: source")
    with pytest.raises(InputError, match="In the experiment file's source_channel give one of drive, receiver"):
        results(plug)


def test_a_long_smooth_series_is_not_given_its_curvature_as_scatter():
    loads = np.concatenate([np.geomspace(1, 60, 14), np.geomspace(60, 1, 14)[1:]])
    onsets = 15e-6 * (1 + 0.25 * np.exp(-loads / 12))
    traces = [TRANSDUCER.pulse(TIMES - onset) + RANDOM.normal(0, 0.002, len(TIMES)) for onset in onsets]
    returns = fit(pick(traces, TIMES, length=0.05, delay=0.0, compression=loads * 1e6), 2200).hysteresis
    assert np.median(returns.where(mode="P3").array("error")) < 0.6
    assert not any(each.flagged for each in returns)
    assert row(returns.to_frame(), stage="26", mode="P3").reference == "0"
