import numpy as np
import pandas as pd
import pytest
from coda_errors import series, summary, trial

from acoustolab.processing.coda.stretches import coda_stretches


def stretches(traces, times, period):
    return coda_stretches(traces, times, np.zeros(len(traces)), np.full(len(traces), 10 * period), period)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["swell", "swell and jitter"])
def test_the_errors_cover_the_truth_and_the_miss_is_no_worse_than_that_of_a_well_tuned_plain_stretch(kind):
    found = summary(pd.concat([trial(kind, seed) for seed in range(500, 505)]))
    assert (found["measured"], found["beyond 4"]) == (1, 0)
    assert 0.5 < found["within 1 error"] < 0.95
    assert found["within 2"] > 0.88
    assert found["over SciPy's"] < 1.25


def test_a_bad_trace_breaks_no_chain_and_gets_no_number():
    traces, times, truth, period = series("swell", random := np.random.default_rng(1), count=6)
    traces[2], traces[3] = random.normal(size=len(times)), np.nan
    found = stretches(traces, times, period)
    assert np.isnan([found.change(0, 2), found.change(0, 3)]).all()
    assert found.change(0, 5)[0] == pytest.approx(truth[5], abs=3 * found.change(0, 5)[1])


def test_an_electrical_tone_that_every_trace_has_does_not_hold_the_stretch_back():
    traces, times, truth, period = series("noise", np.random.default_rng(2), count=6)
    found = stretches(traces + 0.1 * np.sin(2 * np.pi * 2.5 * times / period), times, period)
    assert found.change(0, 5)[0] == pytest.approx(truth[5], rel=0.1)


@pytest.mark.parametrize("count", [2, 8])
def test_noise_alone_gives_no_stretch(count):
    times = np.arange(4000) * 1e-7
    assert stretches(np.random.default_rng(3).normal(size=(count, 4000)), times, 2e-6) is None
