"""Checking a rig without moving its press, and the tests that every digitizer driver must pass."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import numpy as np

from ..lab_config import InputError
from ..lab_config.conditions import celsius
from ..lab_config.protocol import Stack
from ..lab_config.rig import Rig, survey_route
from .acquisition.shooting import CROSSTALK, Recording, Shooter, traveltime_change, wave_and_noise
from .drivers.registry import Bench, devices, holding, make_driver
from .interfaces import Clock, Digitizer, Heater, InstrumentError, LoadFrame, Sensor
from .retry import retried

#: Whether it passed, what was checked, and what was found.
Check = tuple[bool, str, str]
#: A peak under this many times the noise's rms is the noise's own.
NO_WAVE = 8.0


def examine(rig: Rig, clock: Clock, record: float, conformance: bool) -> Iterator[Check]:
    """Identify each instrument, read each gauge, and take a test shot on each transmission route."""
    with holding(rig), ExitStack() as stack:
        made: dict[str, Any] = {}
        for part, device, role in devices(rig):
            try:
                driver = make_driver(device, role)
                stack.callback(driver.close)
                identity = driver.identify()
                if role is LoadFrame and not driver.manual:
                    identity += f"; reads {driver.read() / 1e3:.5g} {'kN' if driver.quantity == 'force' else 'kPa'}"
                if role is Sensor:
                    identity += f"; reads {driver.measure():.5g}"
                if role is Heater:
                    identity += f"; reads {celsius(driver.measure())}"
                if trouble := getattr(driver, "trouble", ""):
                    raise InstrumentError(trouble)
                made[part] = driver
                yield True, part, identity
            except (InstrumentError, InputError) as error:
                yield False, part, str(error)
        if any(part not in made for part in ("digitizer", "pulser", "switch") if getattr(rig, part)):
            return
        bench = Bench(rig, clock, made["digitizer"], made.get("pulser"), made.get("switch"), {}, {})
        stack.callback(_silence, bench)
        wired = rig.switch.routes if rig.switch else {}
        routes = {mode: route for mode, route in wired.items() if " " not in mode and not survey_route(mode)}
        surveys = {route: ends for key, route in wired.items() if (ends := survey_route(key))}
        window = (-record / 10, record)
        shooter = Shooter(bench, window)
        try:
            for mode, route in (routes or ({} if surveys else {"as connected": None})).items():
                passed, text = _diagnose(retried(partial(shooter.shoot, route, Stack()))[0])
                yield passed, f"test shot {mode}", text
            for route, (source, inputs) in surveys.items():
                recordings = retried(partial(shooter.shoot, route, Stack(), [*inputs.values()]))
                for receiver, (passed, text) in zip(inputs, map(_diagnose, recordings), strict=True):
                    yield passed, f"test shot {source} > {receiver}", text
            if conformance:
                full_scale = shooter.shoot(next(iter([*routes.values(), *surveys]), None), Stack())[0].full_scale or 1.0
                yield from conformance_checks(bench, window, full_scale)
        except (InstrumentError, InputError) as error:
            yield False, "test shot", str(error)


def _silence(bench: Bench) -> None:
    with suppress(InstrumentError):
        if bench.pulser:
            bench.pulser.fire(False)


def _diagnose(recording: Recording) -> tuple[bool, str]:
    waveform = recording.waveform
    peak, noise = wave_and_noise(waveform)
    if not peak:
        return False, "the trace is flat. Check that the receiver is on this channel, and its coupling."
    if peak < NO_WAVE * noise:
        return False, "there is only noise. Check the transducers' cables and couplant, and that the sample is seated."
    if recording.full_scale and peak > 0.98 * recording.full_scale:
        return False, "the wave is clipped at the widest range. Lower the pulser's amplitude or the gain."
    first = waveform.times[
        np.argmax(
            (np.abs(waveform.values - np.median(waveform.values)) > peak / 2)
            & (waveform.times > CROSSTALK * waveform.times[-1])
        )
    ]
    return True, f"a wave of {peak:.3g} {waveform.unit} at {first * 1e6:.4g} us" + (
        f", {20 * np.log10(peak / noise):.0f} dB above the noise" if noise > 0 else ""
    )


def conformance_checks(bench: Bench, window: tuple[float, float], full_scale: float) -> Iterator[Check]:
    """What the Digitizer interface promises. It needs a steady wave that fits `full_scale`, and a pulser."""
    digitizer: Digitizer = bench.digitizer
    if bench.pulser:
        bench.pulser.fire(True)
    actual = digitizer.configure(*window, full_scale) or full_scale
    single, again, mean = digitizer.acquire(1), digitizer.acquire(1), digitizer.acquire(32)
    covers = single.start <= window[0] + 0.03 * window[1] and single.times[-1] >= 0.97 * window[1]
    yield bool(covers), "covers the window", f"{single.start * 1e6:.4g} to {single.times[-1] * 1e6:.4g} us"
    yield 0.4 <= actual / full_scale <= 2.6, "reports its range", f"{actual:g} V for {full_scale:g} V"
    yield not np.array_equal(single.samples, again.samples), "each shot is new", "two shots compared"
    (peak, noise), quieter = wave_and_noise(mean), wave_and_noise(single)[1]
    yield (
        noise < 0.5 * quieter,
        "averaging finishes",
        f"32 pulses leave {noise / max(quieter, 1e-300):.0%} of the noise",
    )
    digitizer.configure(3 * window[0], 2 * window[1], 2.5 * full_scale)
    other = digitizer.acquire(32)
    ratio, shift = wave_and_noise(other)[0] / max(peak, 1e-300), traveltime_change(mean, other)
    yield abs(ratio - 1) < 0.1, "volts do not depend on the range", f"ratio {ratio:.3f}"
    yield shift < 1e-3, "time does not depend on the timebase", f"relative shift {shift:.2g}"
    if bench.pulser:
        bench.pulser.fire(False)
        try:
            digitizer.acquire(1)
        except InstrumentError:
            yield True, "no trigger, no trace", "it timed out"
        else:
            yield (
                False,
                "no trigger, no trace",
                "it returned a trace with the pulser off. Check that the sync output stops too.",
            )
