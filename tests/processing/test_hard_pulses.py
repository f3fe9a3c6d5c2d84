"""Pulses and records that mislead a picker."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from picking import summary, trial
from scipy import signal

from acoustolab.instruments.simulated.pulses import Transducer, crosstalk
from acoustolab.processing import Conditioning, Flag, OnsetSettings, OtherModes, StandardPulse, pick_series
from acoustolab.processing.picker.evidence import Evidence, Wanted
from acoustolab.processing.picker.own_onsets import with_own_onsets
from acoustolab.processing.source_pulse import drive_onset

DT, PULSE = 2.5e-8, Transducer(1e6)
TIMES = np.arange(-160, 1800) * DT
ONSETS = np.linspace(16.3e-6, 15.2e-6, 8)


def noise(size=0.002, seed=0):
    return np.random.default_rng(seed).normal(0, size, (len(ONSETS), len(TIMES)))


def pulses(onsets=ONSETS, transducer=PULSE):
    return np.array([transducer.pulse(TIMES - onset) for onset in onsets])


def assert_reliable_and_right(picks, onsets=ONSETS, within=0.08e-6):
    assert not any(picks.flags)
    assert picks.time == pytest.approx(onsets, abs=within)
    assert (np.abs(picks.time - onsets) < 2.5 * picks.error).all()


@pytest.mark.parametrize("width", [0.25, 0.4, 0.7])
def test_a_faint_first_lobe_far_above_the_noise_is_the_first(width):
    onsets, band = np.round(ONSETS / DT) * DT, 1e6 * np.array([1 - width / 2, 1 + width / 2])
    steps = (onsets[:, None] - DT / 2 < TIMES) * 1.0
    traces = signal.sosfilt(signal.butter(3, band, "bandpass", fs=1 / DT, output="sos"), steps)
    assert_reliable_and_right(pick_series(traces / np.abs(traces).max() + noise(0.0005), TIMES), onsets)


def test_a_first_lobe_that_may_hide_in_the_noise_is_a_rival_within_the_error():
    trace = Transducer(1e6, rise=2.5, damping=0.8).pulse(TIMES - ONSETS[0])
    picks = [pick_series(trace + noise(0.03, seed)[0], TIMES) for seed in range(12)]
    doubtful = [each for each in picks if Flag.HALF_CYCLE in each.flags[0]]
    assert doubtful
    assert all(each.rivals and abs(each.time[0] - ONSETS[0]) < 2.5 * each.error[0] for each in doubtful)


@pytest.mark.parametrize("gain", [3, 20])
@pytest.mark.parametrize("rise", [0.5, 2.0])
def test_a_gain_that_is_raised_until_it_clips_moves_no_pick(gain, rise):
    traces = (pulses(transducer=Transducer(1e6, rise, 1.2)) + noise()) * np.repeat([1, gain], 4)[:, None]
    picks = pick_series(traces.clip(-1.1, 1.1), TIMES)
    assert_reliable_and_right(picks)
    assert picks.notes == [[]] * 4 + [[Flag.CLIPPED_LATER]] * 4


@pytest.mark.parametrize(("shear", "size"), [(False, 0.4), (False, 3.0), (True, 3.0)])
def test_an_event_that_keeps_its_time_is_passed_over(shear, size):
    spikes = crosstalk(TIMES, PULSE) + size * crosstalk(TIMES - 9e-6, Transducer(0.5e6))
    picks = pick_series(pulses() + spikes + noise(), TIMES, shear=shear, earliest=6e-6)
    assert_reliable_and_right(picks)
    assert all(Flag.FIXED_EVENT in notes for notes in picks.notes)


def test_a_wave_that_keeps_its_time_is_kept_if_nothing_else_moves():
    still = np.full(8, 15e-6)
    assert_reliable_and_right(pick_series(pulses(still) + 2 * pulses(still + 9e-6) + noise(), TIMES), still)


@pytest.mark.parametrize("frequency", [50, 8e3, 30e3])
def test_hum_of_twice_the_pulse_moves_no_pick(frequency):
    hum = 2 * np.sin(2 * np.pi * frequency * TIMES + np.arange(8)[:, None])
    assert_reliable_and_right(pick_series(pulses() + hum + noise(), TIMES))


@pytest.mark.parametrize("late", [0.1e-6, 0.6e-6, 1.5e-6])
def test_a_record_that_starts_after_the_arrival_gives_no_reliable_pick(late):
    kept = ONSETS.max() + late < TIMES
    traces = (pulses() - 0.6 * pulses(1.4 * ONSETS) + noise())[:, kept]
    assert all(pick_series(traces, TIMES[kept], earliest=6e-6).flags)


@pytest.mark.parametrize("recorded", [0.2e-6, 0.5e-6, 0.8e-6])
def test_a_record_that_ends_within_the_first_cycle_gives_no_reliable_pick(recorded):
    kept = ONSETS[0] + recorded > TIMES
    assert Flag.CUT_SHORT in pick_series((pulses() + noise())[0, kept], TIMES[kept]).flags[0]


def test_one_record_that_misses_the_arrival_is_told_so_and_spoils_no_other():
    traces = pulses() - 0.6 * pulses(1.4 * ONSETS) + noise()
    traces[2, TIMES < 18e-6] = traces[5, TIMES > 15.9e-6] = np.nan
    picks = pick_series(traces, TIMES, earliest=6e-6)
    assert [flags[:1] for flags in picks.flags] == [[], [], [Flag.LATE_RECORD], [], [], [Flag.CUT_SHORT], [], []]


@pytest.mark.parametrize("earliest", [30e-6, 44e-6, 4e-3])
def test_a_wave_before_the_earliest_time_is_picked_and_called_too_early(earliest):
    picks = pick_series(pulses() + 0.5 * pulses(2.2 * ONSETS) + noise(), TIMES, earliest=earliest)
    assert picks.time == pytest.approx(ONSETS, abs=0.1e-6)
    assert picks.flags == [[Flag.TOO_EARLY]] * 8


def test_a_period_that_the_record_cannot_show_is_refused():
    for period in (1.0, 1e-9):
        with pytest.raises(ValueError, match="Check its unit"):
            pick_series(pulses(), TIMES, period=period)


def test_a_large_clear_pulse_is_never_no_arrival():
    traces = pulses() + noise()
    traces[3] = Transducer(0.3e6).pulse(TIMES - 36e-6) + noise()[3]
    picks = pick_series(traces, TIMES)
    assert picks.flags[3] == [Flag.STRAY]
    assert picks.time[3] == pytest.approx(36e-6, abs=1e-6)


def test_the_other_modes_choose_among_rival_s_onsets():
    first, second = 1.5 * ONSETS, 1.9 * ONSETS
    traces = 0.8 * pulses(first) + pulses(second) + noise()
    for sister in (first, second):
        others = OtherModes(ONSETS, shear=[(1.005 * sister, 1.0)])
        picks = pick_series(traces, TIMES, shear=True, earliest=1.1 * ONSETS, others=others)
        assert picks.time == pytest.approx(sister, abs=0.3e-6)
        assert picks.flags == [[Flag.BURIED]] * 8


def test_an_s_wave_too_close_behind_p_is_in_doubt_however_clear():
    picks = pick_series(pulses(1.15 * ONSETS) + noise(), TIMES, shear=True, others=OtherModes(ONSETS))
    assert picks.flags == [[Flag.INCREDIBLE]] * 8


def test_the_papers_chain_gives_the_lags_and_leaves_the_onset_unfiltered():
    traces = pulses() + noise()
    chain = Conditioning(gain=1, deconvolve=True, bandpass=[0.2e6, 0.3e6, 2.5e6, 3e6])
    plain, picks = pick_series(traces, TIMES), pick_series(traces, TIMES, conditioning=chain)
    assert_reliable_and_right(picks)
    assert picks.time - ONSETS == pytest.approx(np.median(plain.time - ONSETS), abs=0.01e-6)
    assert (picks.time != plain.time).any()


@pytest.mark.parametrize(
    "drive",
    [
        lambda t: np.sin(2e6 * np.pi * t) * (t < 1e-6),
        lambda t: -100 * np.minimum(t / 1e-7, 1) * np.exp(-t / 2e-6),
        lambda t: np.minimum(t / 2e-7, 1),
    ],
)
def test_a_drive_pulse_begins_where_it_does(drive):
    values = np.where(TIMES > 0.73e-6, drive(np.clip(TIMES - 0.73e-6, 0, None)), 0) + 0.3 + noise()[0]
    assert drive_onset(values, TIMES) == pytest.approx(0.73e-6, abs=0.4 * DT)
    assert np.isnan(drive_onset(noise()[0], TIMES))


@pytest.mark.slow
@pytest.mark.parametrize("family", ["constant Q", "resonant"])
def test_seeded_series_hide_few_bad_picks_and_their_errors_cover(family):
    picks = pd.concat(trial(family, seed) for seed in range(50))
    found = summary(picks)
    assert found["silently off"] < 0.5
    assert found["in 68%"] > 61
    assert min(found["in 95%"], found["differences in 95%"]) > 88
    assert summary(picks[picks["snr"] > 30])["flagged"] < 20


@pytest.mark.parametrize("share", [0.03, 0.1])
@pytest.mark.parametrize("rows", [slice(None), slice(1)])
def test_a_weak_first_wave_well_ahead_of_a_loud_one_is_not_passed_over_in_silence(share, rows):
    traces = share * pulses() + pulses(1.7 * ONSETS) + noise()
    picks = pick_series(traces[rows], TIMES, earliest=5e-6)
    assert all(
        flags or abs(time - onset) < 1e-7 for flags, time, onset in zip(picks.flags, picks.time, ONSETS, strict=False)
    )
    assert_reliable_and_right(pick_series(traces, TIMES, earliest=5e-6, onset=(0, ONSETS[0])))


def test_a_weak_event_that_keeps_its_time_or_that_a_person_has_passed_over_leaves_the_picks_reliable():
    assert_reliable_and_right(pick_series(0.06 * pulses(np.full(8, 8e-6)) + pulses() + noise(), TIMES, earliest=5e-6))
    assert_reliable_and_right(pick_series(0.5 * pulses(ONSETS / 2) + pulses() + noise(), TIMES, onset=(0, ONSETS[0])))


@pytest.mark.parametrize("seed", [24, 26])
def test_a_standard_shows_that_a_tone_burst_begins_a_lobe_before_the_first_that_stands_out(seed):
    alone, with_standard = (trial("tone burst", seed, given) for given in (False, True))
    assert alone["miss"].median() > 0.4
    assert with_standard.query("not flagged and miss > 0.3").empty


def test_a_standard_of_quite_another_pulse_changes_no_pick():
    other = StandardPulse(Transducer(4e6).pulse(TIMES), TIMES)
    assert_reliable_and_right(pick_series(pulses() + noise(), TIMES, standard=other))


def test_a_provisional_series_shows_the_traces_that_have_skipped_a_cycle():
    traces = pulses() + noise()
    evidence = Evidence(traces, TIMES, Wanted(False, 0 * ONSETS, 0.0, ONSETS[:, None], None, None, OnsetSettings()))
    picks = replace(pick_series(traces, TIMES), anchor=0, flags=[[Flag.HALF_CYCLE] for _ in ONSETS])
    # Every pick is half a cycle late, where the onset has a rival. The last three are a whole cycle later still.
    picks = replace(picks, time=ONSETS + np.repeat([0.5e-6, 1.5e-6], [5, 3]), rivals=((ONSETS[0], 0.4),))
    assert [Flag.RIVAL_CYCLE in flags for flags in with_own_onsets(evidence, picks).flags] == [False] * 5 + [True] * 3
