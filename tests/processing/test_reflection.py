import numpy as np
import pytest

from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, synthesize
from acoustolab.processing.reflection import Gather, find_reflection

TIMES, OFFSETS = np.arange(2600) * 1e-7, np.linspace(0.04, 0.16, 5)


def gather(reflection=1.0, surface=1450, seed=0, velocity=2517.3):
    arrivals = [
        [
            SimulatedArrival(x / 2400, 1),
            SimulatedArrival(x / surface, 4),
            SimulatedArrival(np.hypot(130e-6, x / velocity), reflection),
        ]
        for x in OFFSETS
    ]
    traces = np.array([synthesize(TIMES, trace, Transducer(350e3, 0.5)) for trace in arrivals])
    traces += np.random.default_rng(seed).normal(0, 0.02, traces.shape)
    return Gather(traces, traces, TIMES, OFFSETS, 3e-6, 0.152)


@pytest.mark.parametrize("window", [(120e-6, 140e-6), (25e-6, 260e-6)])
def test_the_reflection_is_found_beside_louder_direct_and_surface_waves(window):
    found = find_reflection(gather(), *window, 0.6)
    assert found.velocity == pytest.approx(2517.3, abs=6)
    assert found.t0 == pytest.approx(130e-6, abs=0.3e-6)
    assert 0.5 < found.error < 10


@pytest.mark.parametrize("seed", range(8))
def test_an_absent_event_is_absent(seed):
    assert find_reflection(gather(reflection=0, seed=seed), 25e-6, 260e-6, 0.6) is None
    assert find_reflection(gather(reflection=0, seed=seed, surface=1100), 120e-6, 140e-6, 0.6, 130e-6) is None


def test_a_surface_wave_across_the_far_trace_does_not_bend_the_hyperbola():
    found = find_reflection(gather(surface=0.16 / 145.9e-6), 120e-6, 140e-6, 0.6, 130e-6)
    assert (found.velocity, found.dropped) == (pytest.approx(2517.3, abs=12), (0.16,))
