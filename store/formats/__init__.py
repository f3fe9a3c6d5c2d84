"""Readers of other programs' waveform files."""

from .registry import WaveformFile, read_waveforms
from .waveform import Reader, Timing, Waveform

__all__ = ["Reader", "Timing", "Waveform", "WaveformFile", "read_waveforms"]
