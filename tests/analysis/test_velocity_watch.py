"""Velocities that are watched on a ramp."""

import numpy as np
import pytest
from labs import TIMES, TRANSDUCER

from acoustolab.analysis.ramp_monitor import VelocityWatch, velocity_change
from acoustolab.instruments.simulated.pulses import SimulatedArrival, crosstalk, synthesize
from acoustolab.store.formats import Waveform

LOADS = np.arange(30.0)


def look(change, seed=0, noise=0.01):
    """A wave that takes 30 µs when ln V has not changed, after crosstalk that is as large."""
    values = synthesize(TIMES, [SimulatedArrival(30e-6 * np.exp(-change), 1)], TRANSDUCER) + crosstalk(
        TIMES, TRANSDUCER
    )
    values += noise * np.random.default_rng(seed).standard_normal(len(TIMES))
    return Waveform("1", values, TIMES[1] - TIMES[0], TIMES[0])


def first_sign(looks):
    watch = VelocityWatch(cracking=0.005)
    for load, each in zip(LOADS, looks, strict=True):
        watch.add("P3", each, load)
        if watch.damage():
            return load, watch.damage()
    return None


@pytest.mark.parametrize("change", [-0.05, 0.001, 0.08])
def test_a_change_of_velocity_is_known_to_a_tenth(change):
    assert velocity_change(look(0), look(change, seed=1)) == pytest.approx(change, rel=0.1)


@pytest.mark.parametrize(
    "changes",
    [0.1 * (1 - np.exp(-LOADS / 5)), -0.001 * LOADS, np.where(LOADS == 12, -0.03, 0.001 * LOADS)],
    ids=["cracks close", "a steady fall across the load", "one bad shot"],
)
def test_an_elastic_rock_shows_no_damage(changes):
    assert first_sign([look(change, seed) for seed, change in enumerate(changes)]) is None


@pytest.mark.parametrize("slope", [0.001, -0.001])
def test_a_fall_against_the_trend_is_damage(slope):
    changes = slope * LOADS - 0.003 * np.maximum(LOADS - 15, 0)
    load, sign = first_sign([look(change, seed) for seed, change in enumerate(changes)])
    assert 16 < load <= 19
    assert "against its trend" in sign


def test_a_wave_that_is_lost_twice_running_is_damage():
    noise = Waveform("1", np.random.default_rng(1).standard_normal(len(TIMES)), TIMES[1] - TIMES[0], TIMES[0])
    looks = [noise if load in (5, 20, 21) else look(0, int(load)) for load in LOADS]
    assert first_sign(looks) == (21, "the P3 wave is no longer like itself")


def test_noise_all_along_a_record_neither_blinds_the_watch_nor_passes_for_damage():
    changes = 0.001 * LOADS - 0.003 * np.maximum(LOADS - 15, 0)
    load, sign = first_sign([look(change, seed, noise=0.15) for seed, change in enumerate(changes)])
    assert 16 < load <= 20
    assert "against its trend" in sign


def test_a_wave_that_never_could_be_timed_is_no_damage_but_is_known_to_be_unwatched():
    watch = VelocityWatch(cracking=0.005)
    for load in range(4):
        watch.add("P3", look(0, load), load)
        watch.add("S31", look(0, load, noise=5), load)
    assert (watch.damage(), watch.blind_to()) == ("", ["S31"])
