import numpy as np
import pytest
from echo_timing import KINDS, trial
from echo_traces import Probe, echoes

from acoustolab.processing import Flag
from acoustolab.processing.echoes.round_trips import ExpectedEchoes, round_trips

TIMES, TRIP = np.arange(-100, 3500) * 2e-8, 12.345e-6


def read(trace, times=TIMES, shortest=0.75 * TRIP, **known):
    (found,) = round_trips(trace[None], times, ExpectedEchoes(np.array([shortest]), np.array([np.inf]), **known))
    return found


def trace(*probe, times=TIMES, **options):
    return echoes(times, TRIP, np.random.default_rng(0), *probe, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_of_trace_gives_a_reliable_wrong_round_trip(kind):
    trials = [trial(kind, seed) for seed in range(500, 520)]
    assert not any(each["reliable and wrong"] for each in trials)
    assert sum(each["flagged"] for each in trials) <= (10 if kind == "flaw" else 2)


def test_an_echo_that_is_upside_down_keeps_its_cycle():
    found = read(trace(Probe(reflection=0.7)))
    assert (found.time, found.flags, found.notes) == (pytest.approx(TRIP, abs=1e-9), [], [Flag.REVERSED_ECHO])


def test_a_flaw_that_is_louder_than_the_far_face_is_passed_over_and_placed():
    found = read(trace(flaw=(0.42, 0.6), times=TIMES[:1500]), TIMES[:1500])
    assert (found.time, found.flags) == (pytest.approx(TRIP, abs=2e-9), [])
    assert found.flaw_depth == pytest.approx(0.42, abs=0.003)


@pytest.mark.parametrize("options", [{}, {"buffer": (20e-6, 0.6)}, {"buffer": (20e-6, -0.4)}])
def test_the_decay_gives_the_loss_with_or_without_a_buffer(options):
    """A probe that sends everything back takes nothing, so the loss is πfT/Q alone."""
    found = read(trace(Probe(reflection=-1.0), q=300, noise=0.001, **options))
    assert (found.time, Flag.BUFFER in found.notes) == (pytest.approx(TRIP, abs=2e-9), bool(options))
    assert found.loss * found.period / np.pi / TRIP == pytest.approx(1 / 300, rel=0.06)


def test_one_echo_or_none_gives_no_time():
    for samples, flag in ((1100, Flag.ONE_ECHO), (600, Flag.NO_ARRIVAL)):
        found = read(trace()[:samples], TIMES[:samples])
        assert (np.isnan(found.time), found.flags) == (True, [flag])


def test_a_flaw_and_one_far_echo_are_not_taken_for_a_buffer_until_a_delay_says_so():
    short = trace(flaw=(0.3, 0.5), bang=0)[:900]
    short[(TIMES[:900] > 6e-6) & (TIMES[:900] < 12.5e-6)] = 0
    assert Flag.RIVAL_ECHOES in read(short, TIMES[:900], 0.5 * TRIP).flags
    declared = read(short, TIMES[:900], 0.5 * TRIP, delay=0.3 * TRIP + 0.4e-6)
    assert (declared.time, declared.flags) == (pytest.approx(0.7 * TRIP, abs=2e-9), [])


def test_a_shift_of_a_quarter_cycle_leaves_the_cycle_in_doubt_until_someone_names_it():
    def pulse(at, phase):
        return np.exp(-(((TIMES - at) / 3e-7) ** 2)) * np.cos(2 * np.pi * 5e6 * (TIMES - at) - phase)

    shifted = pulse(TRIP + 5e-7, 0) + 0.5 * pulse(2 * TRIP + 5e-7, np.pi / 2)
    shifted += np.random.default_rng(0).normal(0, 1e-3, len(TIMES))
    assert read(shifted).flags == [Flag.HALF_CYCLE]
    for named in (TRIP + 5e-8, TRIP - 5e-8):
        found = read(shifted, given=(0, named + 1e-8))
        assert (found.time, found.flags) == (pytest.approx(named, abs=2e-9), [])


def spikes(*events):
    """Ricker's wavelet at each (round trips, size)."""
    squares = [((np.pi * 5e6 * (TIMES - trips * TRIP)) ** 2, size) for trips, size in events]
    return sum(size * (1 - 2 * u) * np.exp(-u) for u, size in squares) + np.random.default_rng(0).normal(
        0, 0.005, len(TIMES)
    )


@pytest.mark.parametrize(
    "events",
    [
        [(0.06, 3), (2.5, 1), (3.5, 0.7), (4.5, -0.3)],
        [(2.3, 1), (3.3, 0.6), (4.3, 0.3)],
        [(0.58, -1.5), (1.1, 1), (2.1, 0.4), (3.1, 0.15)],
    ],
    ids=["a late transmitter pulse", "a buffer of two round trips", "a reversed flaw near the middle"],
)
def test_echoes_that_chance_to_fit_another_train_keep_their_own(events):
    found = read(spikes(*events), shortest=0.4 * TRIP)
    assert (found.time, found.flags) == (pytest.approx(TRIP, abs=2e-9), [])
