"""What must not change a pick: the record's length, gain, polarity and rate, and a person's right pick."""

import numpy as np
import pytest
from family_series import known_series
from labelled_traces import from_arrays
from picking import earliest
from scipy import signal
from scoreboard import by_acoustolab, scored

from acoustolab.instruments.simulated.pulses import Transducer
from acoustolab.processing import Flag, OnsetSettings, pick_series

CASES = [(family, seed) for family in ("resonant", "plate", "Küpper") for seed in (301, 302)]


def picked(series, traces=None, times=None, **options):
    traces, times = series.traces if traces is None else traces, series.times if times is None else times
    shear = series.p_onset is not None
    return pick_series(traces, times, shear=shear, earliest=earliest(series), load=series.load, **options)


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_gain_polarity_and_offset_change_nothing(family, seed):
    series = known_series(family, seed)
    plain, changed = picked(series), picked(series, 3 - 512 * series.traces)
    assert changed.time == pytest.approx(plain.time, abs=1e-3 * series.period, nan_ok=True)
    assert changed.flags == plain.flags


@pytest.mark.slow
@pytest.mark.parametrize(("family", "seed"), CASES)
def test_the_records_length_and_rate_move_no_pick(family, seed):
    series = known_series(family, seed, snr_db=36)
    kept = series.times < series.onset.max() + 6 * series.period
    finer = signal.resample_poly(series.traces, 3, 1, axis=1, padtype="line")
    finer_times = series.times[0] + np.arange(finer.shape[1]) * (series.times[1] - series.times[0]) / 3
    plain = picked(series)
    assert not all(plain.flags)
    for changed in (picked(series, series.traces[:, kept], series.times[kept]), picked(series, finer, finer_times)):
        assert changed.time == pytest.approx(plain.time, abs=0.05 * series.period)


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_the_pickers_own_pick_changes_no_other_time(family, seed):
    plain = picked(series := known_series(family, seed, snr_db=10))
    for row in np.flatnonzero(np.isfinite(plain.time))[[0, -1]]:
        assert picked(series, onset=(row, plain.time[row])).time == pytest.approx(plain.time, rel=1e-12, nan_ok=True)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("family", "seed"), CASES)
def test_a_persons_right_pick_makes_no_right_pick_wrong(family, seed):
    series = known_series(family, seed, snr_db=7)
    was_right = np.abs(picked(series).time - series.onset) < series.period / 4
    for row in (0, len(series.onset) - 1):
        picks = picked(series, onset=(row, series.onset[row]))
        assert (np.abs(picks.time - series.onset)[was_right] < series.period / 2).all()


def test_a_nudge_on_a_weak_trace_gives_no_pick_to_one_without_an_arrival():
    times, random = np.arange(1500) * 4e-8, np.random.default_rng(0)
    sizes, onsets = np.array([0, 0, 1, 1, 1, 0.1]), np.linspace(21e-6, 20e-6, 6)
    traces = [size * Transducer(1e6).pulse(times - onset) for size, onset in zip(sizes, onsets, strict=True)]
    traces += random.normal(0, 0.02, (6, len(times)))
    picks = pick_series(traces, times, onset=(5, pick_series(traces, times).time[5] + 2e-8))
    assert picks.flags == [[Flag.NO_ARRIVAL]] * 2 + [[]] * 4


def test_an_arrival_that_hardly_moves_is_still_the_rocks_however_long_its_coda():
    times, random = np.arange(15_000) * 4e-8, np.random.default_rng(0)
    events = [(25e-6, 1.0), *zip(random.uniform(28e-6, 580e-6, 400), random.normal(0, 0.4, 400), strict=True)]
    whole = sum(size * Transducer(1e6).pulse(times - time) for time, size in events)
    slower = 1 + 2e-4 * np.arange(9)
    traces = [np.interp(times / each, times, whole) + random.normal(0, 0.005, len(times)) for each in slower]
    picks = pick_series(traces, times)
    assert picks.time == pytest.approx(25e-6 * slower, abs=6e-8)
    assert not any(picks.flags)


def test_a_caller_may_ask_for_more_certainty():
    series = known_series("plate", 301, snr_db=30)
    assert not any(picked(series).flags)
    assert all(picked(series, settings=OnsetSettings(reliable_chance=1.0)).flags)


def test_a_real_trace_gives_one_onset_at_any_length(real_data):
    shot = min(from_arrays(real_data / "picked/schist.npz"), key=lambda each: each.onsets[0])
    found = [pick_series(shot.trace[:length], shot.times[:length]).time[0] for length in (1000, 2000, 2048)]
    assert found == pytest.approx([shot.onsets[0]] * 3, abs=shot.tolerance)
    assert np.ptp(found) < 0.05e-6


@pytest.mark.slow
def test_most_real_picks_are_right_and_few_are_silently_wrong(real_data):
    sets = [list(from_arrays(path)) for path in real_data.glob("picked/*.npz")]
    shares = sum(scored(shots[:: len(shots) // 40], by_acoustolab).mean() for shots in sets) / len(sets)
    assert (shares["right"] > 0.78, shares["reliable"] > 0.6, shares["wrong"] < 0.04) == (True, True, True)
