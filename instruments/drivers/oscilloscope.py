"""What the oscilloscope drivers share. The trigger's source and level are left as the lab set them."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from ...lab_config.rig import Device
from ...store.formats import Waveform
from ..interfaces import InstrumentError, read_options
from .links.dialects import DialectOptions, Polyglot, Spoken

#: Samples fetched at a time; long records time out when asked for whole.
PIECE = 100_000
#: Time allowed for each pulse of an average, on top of the timeout: that of a pulser at 10 Hz.
PULSE_TIME = 0.1


class ScopeOptions(DialectOptions):
    channel: Annotated[int, Field(ge=1, le=8)] = 1
    """The receiver's input. A survey's routes name their own."""


def wait_for(done: Callable[[], bool], seconds: float, name: str) -> None:
    end, pause = time.monotonic() + seconds, 0.001
    while not done():
        if time.monotonic() > end:
            raise InstrumentError(
                f"{name} saw no trigger, or too few. Check the pulser, the sync cable and the trigger level."
            )
        time.sleep(pause := min(2 * pause, 0.05))


def _at_least(setting: Callable[[float], float], wanted: float, share: float) -> float:
    """What a setting became. A scope rounds to its nearest step, so more is asked until it has `share` of `wanted`."""
    got = 0.0
    for factor in (1, 1.5, 2.2):
        if (got := setting(factor * wanted)) >= share * wanted:
            break
    return got


def summed(shots: list[Waveform]) -> Waveform:
    """The mean of single shots on one time axis, kept as the exact sum of their integers."""
    if len(shots) == 1:
        return shots[0]
    total = np.sum([shot.samples for shot in shots], axis=0, dtype=np.int32)
    return replace(shots[0], samples=total, scale=shots[0].scale / len(shots))


def summed_by_channel(records: list[list[Waveform]]) -> list[Waveform]:
    return [summed(list(shots)) for shots in zip(*records, strict=True)]


class Oscilloscope(Polyglot[Spoken], ABC):
    """Reads every setting back, since scopes round them, and checks what it is handed."""

    def __init__(self, device: Device) -> None:
        options = read_options(device, ScopeOptions)
        super().__init__(device, options)
        self.channel = options.channel
        self.window, self._previous = (0.0, 0.0), dict[str, bytes]()

    @abstractmethod
    def set_span(self, span: float) -> float:
        """Ask for a record of `span` seconds, and return what it became."""

    @abstractmethod
    def set_start(self, start: float, span: float) -> None: ...

    @abstractmethod
    def set_full_scale(self, channel: int, volts: float) -> float: ...

    @abstractmethod
    def record(self, averages: int, channels: Sequence[int]) -> list[Waveform]:
        """Arm once, and fetch each channel."""

    def configure(self, start: float, end: float, full_scale: float) -> float:
        return self.configure_inputs(start, end, {self.channel: full_scale})[self.channel]

    def acquire(self, averages: int) -> Waveform:
        return self.acquire_inputs(averages, [self.channel])[0]

    def configure_inputs(self, start: float, end: float, full_scales: Mapping[int, float]) -> dict[int, float]:
        self.dialect()
        span = _at_least(self.set_span, end - start, 0.999)
        if span < 0.999 * (end - start):
            raise InstrumentError(f"{self.name} cannot record for {end - start:g} s. Shorten protocol.record.")
        self.set_start(start, span)
        self.window = start, end
        return {each: _at_least(partial(self.set_full_scale, each), volts, 0.9) for each, volts in full_scales.items()}

    def acquire_inputs(self, averages: int, inputs: Sequence[int]) -> list[Waveform]:
        try:
            waveforms = self.record(averages, inputs)
        except (ValueError, KeyError, IndexError) as error:
            self.close()
            raise InstrumentError(f"{self.name} sent a record that cannot be read: {error}") from error
        start, end = self.window
        slack = 0.02 * (end - start)
        if any(
            each.start > start + slack or each.start + each.dt * len(each.samples) < end - slack for each in waveforms
        ):
            raise InstrumentError(f"{self.name} sent only part of the record. Check its timebase mode and zoom.")
        return waveforms

    def is_stale(self, waveform: Waveform) -> bool:
        """Noise makes every record differ, so one that equals the last is the last."""
        previous, self._previous[waveform.channel] = self._previous.get(waveform.channel), waveform.samples.tobytes()
        return previous == self._previous[waveform.channel] and len(np.unique(waveform.samples)) > 8

    def fresh(self, waveform: Waveform) -> Waveform:
        if self.is_stale(waveform):
            raise InstrumentError(f"{self.name} sent the previous shot again. Check its trigger.")
        return waveform

    def patience(self, averages: int) -> float:
        return self.timeout * (1 + PULSE_TIME / 10 * averages)
