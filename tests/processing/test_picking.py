import numpy as np
import pytest

from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, synthesize
from acoustolab.processing import pick_series
from acoustolab.processing.picker.network import choose_links, close_loops
from acoustolab.processing.picker.tracking import Series, Track

TIMES, PERIOD = np.arange(-100, 2200) * 1e-7, 3e-6
PULSE = Transducer(1 / PERIOD, rise=0.6)
ONSETS = np.array([124.5, 109.4, 100.4, 95.4]) * 1e-6


def shots(onsets=ONSETS, t_star=0.0, noise=0.004, others=()):
    clean = [
        synthesize(TIMES, [SimulatedArrival(t, 1, loss), *(SimulatedArrival(t * k, a) for k, a in others)], PULSE)
        for t, loss in np.broadcast(onsets, t_star)
    ]
    return np.array(clean) + np.reshape(noise, (-1, 1)) * np.random.default_rng(0).standard_normal(
        (len(clean), len(TIMES))
    )


@pytest.mark.parametrize("method", ["network", "reference", "dtw"])
def test_lag_survives_a_shift_of_ten_periods_and_a_sharpening_pulse(method):
    picks = pick_series(shots(t_star=np.array([1.2, 0.8, 0.6, 0.5]) * 1e-6), TIMES, method=method)
    assert picks.time == pytest.approx(ONSETS, abs=0.2 * PERIOD)
    assert not any(picks.flags)


def test_lags_are_good_to_a_fraction_of_a_sample():
    onsets = 100e-6 + np.array([0, 0.013, 0.037, 0.25, 0.371]) * 1e-6
    picks = pick_series(shots(onsets, noise=0.001), TIMES)
    assert picks.time - picks.time[0] == pytest.approx(onsets - onsets[0], abs=0.1e-7)


@pytest.mark.parametrize("method", ["network", "dtw"])
def test_a_stretched_pulse_does_not_drag_its_onset_along(method):
    traces = np.array([PULSE.pulse((TIMES - 100e-6) / width) for width in (1, 1.08, 1.16, 1.25)]) + shots(
        np.ones(4), noise=0.001
    )
    assert (
        np.ptp(pick_series(traces, TIMES, method=method).time)
        < np.ptp(pick_series(traces, TIMES, method="reference").time) / 3
    )


def test_s_is_picked_behind_its_precursor_and_p_before_a_louder_wave():
    assert pick_series(shots(others=[(0.6, 0.2)]), TIMES, shear=True).time == pytest.approx(ONSETS, abs=0.1 * PERIOD)
    assert pick_series(shots(others=[(1.3, 8)]), TIMES).time == pytest.approx(ONSETS, abs=0.1 * PERIOD)


def test_an_s_wave_no_louder_than_its_precursor_is_flagged():
    assert all(pick_series(shots(others=[(0.8, 0.7)]), TIMES, shear=True).flags)


def test_the_clearest_trace_anchors_the_onset():
    picks = pick_series(shots(noise=[0.15, 0.05, 0.04, 0.002]), TIMES)
    assert picks.anchor == 3
    assert picks.time == pytest.approx(ONSETS, abs=0.12 * PERIOD)
    assert picks.own_error[0] > 3 * picks.own_error[3]


def test_a_users_onset_wins_and_carries_the_series():
    picks = pick_series(shots(), TIMES, onset=(0, ONSETS[0] + 0.5e-6))
    assert picks.time[0] == pytest.approx(ONSETS[0] + 0.5e-6, abs=1e-12)
    assert picks.time == pytest.approx(ONSETS + 0.5e-6, abs=0.05e-6)


def test_a_swapped_lead_is_noted_and_picked_right():
    picks = pick_series(shots() * [[1], [1], [-1], [1]], TIMES)
    assert picks.time == pytest.approx(ONSETS, abs=0.1 * PERIOD)
    assert picks.notes == [[], [], ["reversed polarity"], []]


@pytest.mark.slow
def test_noise_gets_no_reliable_pick():
    traces = shots()
    traces[1] = shots(np.ones(4))[1]
    assert [bool(flags) for flags in pick_series(traces, TIMES).flags] == [False, True, False, False]
    for seed in range(10):
        assert all(pick_series(np.random.default_rng(seed).normal(size=(4, len(TIMES))), TIMES).flags)


def test_noise_free_traces_are_picked_too():
    picks = pick_series(np.array([PULSE.pulse(TIMES - onset) for onset in ONSETS]), TIMES)
    assert picks.time == pytest.approx(ONSETS, abs=0.05 * PERIOD)
    assert not any(picks.flags)


def test_closing_the_loops_repairs_a_skipped_cycle():
    true = (100e-6 - 0.3e-6 * np.arange(7) - TIMES[0]) / 1e-7
    series = Series(shots(true * 1e-7 + TIMES[0]), 30.0, 100.0, np.zeros(7), np.arange(7.0)[:, None])
    skipped = Track(true + 30 * (np.arange(7) == 4), np.ones(7), np.ones(7), np.full(7, 9.0), np.zeros(7, dtype=bool))
    position, disputed = close_loops(series, skipped, choose_links(series, skipped, 0))
    assert position == pytest.approx(true, abs=1)
    assert not disputed.any()
