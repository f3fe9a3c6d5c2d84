import numpy as np
import pytest
from scipy import linalg, signal

from acoustolab import processing
from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, crosstalk, digitize, synthesize
from acoustolab.processing.clipping import clipped_samples
from acoustolab.processing.conditioning import crosstalk_end, white_noise
from acoustolab.processing.kernels import levinson_spike

DT = 1e-7
TIMES = np.arange(2000) * DT
PULSE = Transducer(350e3, rise=0.0)
CORNERS = (60e3, 100e3, 800e3, 1000e3)


def trace(*onsets):
    return synthesize(TIMES, [SimulatedArrival(onset, 1) for onset in onsets], PULSE)


@pytest.mark.parametrize(("frequency", "gain"), [(30e3, 0), (80e3, 0.5), (400e3, 1), (950e3, 0.25), (2e6, 0)])
def test_the_trapezoid_scales_a_sine_and_keeps_its_phase(frequency, gain):
    sine = np.sin(2 * np.pi * frequency * np.arange(8000) * DT)[None]
    assert processing.bandpass(sine, DT, CORNERS)[0, 3000:5000] == pytest.approx(gain * sine[0, 3000:5000], abs=0.01)


def test_levinson_solves_the_toeplitz_system():
    lags = np.correlate(*[np.random.default_rng(0).normal(size=200)] * 2, "full")[199:220]
    expected = linalg.solve_toeplitz(lags, np.eye(21)[0])
    assert levinson_spike(lags[None])[0] == pytest.approx(expected / expected[0])


def test_spiking_deconvolution_undoes_a_minimum_phase_ringing():
    spike = np.eye(1, 500, 100)
    assert processing.spiking_deconvolution(signal.lfilter([1], [1, -1.6, 0.8], spike), 8, 1e-9) == pytest.approx(
        spike, abs=1e-4
    )


def test_water_level_deconvolution_puts_a_peak_at_each_onset():
    sharp = processing.water_level_deconvolution(trace(50e-6, 54e-6)[None], PULSE.pulse(TIMES[:200]), 1e-3)[0]
    assert signal.find_peaks(sharp, height=0.6 * sharp.max())[0].tolist() == [500, 540]


def test_gain_offset_mute_and_stack_do_what_they_say():
    ones, times = np.ones((1, 5)), np.arange(-1.0, 4)
    assert processing.time_gain(ones, times, 2)[0] == pytest.approx([0, 0, 1 / 9, 4 / 9, 1])
    assert processing.mute(ones, times, 0, 2)[0] == pytest.approx([0, 0, 0.5, 1, 1])
    assert processing.remove_offset(np.array([[3.0, 3, 9, 3, 3]]))[0].tolist() == [0, 0, 6, 0, 0]
    assert processing.stack_repeats(np.array([[1, np.nan], [5, 5], [3, 4]]), [0, 1, 0]).tolist() == [[2, 4], [5, 5]]


@pytest.mark.parametrize("frequency", [5e3, 350e3, 5e6])
def test_the_default_band_follows_the_data(frequency):
    times = np.arange(2000) / (30 * frequency)
    noisy = synthesize(times, [SimulatedArrival(times[800], 1)], Transducer(frequency)) + np.random.default_rng(
        0
    ).normal(0, 0.01, 2000)
    corners = processing.default_band(noisy[None], times[1])
    assert 0.2 * frequency < corners[1] < 0.5 * frequency
    assert 2 * frequency < corners[2] < 4 * frequency


def test_crosstalk_is_found_only_where_there_is_some():
    times, noise = TIMES - 20e-6, np.random.default_rng(0).normal(0, 0.003, (3, 2000))
    assert 1e-6 < crosstalk_end(noise + trace(120e-6) + crosstalk(times, PULSE), times, 3e-6) < 6e-6
    assert crosstalk_end(noise + trace(120e-6), times, 3e-6) == 0
    assert white_noise(noise + trace(120e-6)) == pytest.approx(0.003, rel=0.1)


def test_a_rail_is_clipping_and_a_digitized_peak_is_not():
    assert clipped_samples(digitize(trace(50e-6), 0.4)).sum() > 8
    random = np.random.default_rng(0)
    assert not any(
        clipped_samples(digitize(trace(random.uniform(40e-6, 50e-6)) + random.normal(0, 0.005, 2000), scale)).any()
        for scale in np.linspace(1.2, 8, 100)
    )


def test_the_batch_chain_is_the_single_steps_in_a_row():
    traces = np.array([trace(onset) for onset in np.linspace(90e-6, 119e-6, 40)]) + np.random.default_rng(0).normal(
        0, 0.002, (40, 2000)
    )
    lags = processing.conditioned_lags(
        traces, TIMES, traces[-1], gain=1, length=40, prewhitening=0.05, corners=CORNERS, max_lag=40e-6
    )
    steps = processing.bandpass(
        processing.spiking_deconvolution(processing.time_gain(traces, TIMES), 40, 0.05), DT, CORNERS
    )
    assert lags / DT == pytest.approx(
        [np.argmax(np.correlate(row, steps[-1], "full")) - 1999 for row in steps], abs=0.55
    )
    assert lags == pytest.approx(np.linspace(-29e-6, 0, 40), abs=0.3 * DT)


def test_semblance_is_equation_1():
    offsets, gather = np.linspace(0.04, 0.16, 5), np.random.default_rng(0).normal(size=(5, 2000))
    flat = np.array(
        [np.interp(np.hypot(TIMES[995:1006], x / 2400), TIMES, row) for x, row in zip(offsets, gather, strict=True)]
    )
    panel, _ = processing.semblance_panel(gather, TIMES, offsets, TIMES, np.array([2000.0, 2400]), 10 * DT)
    assert panel[1, 1000] == pytest.approx((flat.sum(axis=0) ** 2).sum() / (5 * (flat**2).sum()), rel=1e-2)
