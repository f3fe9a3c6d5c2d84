"""WAV files. Values are shares of full scale, since the format knows no volts."""

import io
import warnings

import numpy as np

from .waveform import Reader, Timing, Waveform, check_count


def _read(data: bytes, timing: Timing) -> list[Waveform]:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        rate, samples = wavfile.read(io.BytesIO(data))
    if any("prematurely" in str(complaint.message) for complaint in complaints):
        raise ValueError("its header promises more samples than it holds: it is cut short. Save or copy it again.")
    check_count(len(samples))
    scale = 1.0 if samples.dtype.kind == "f" else 2.0 ** (1 - 8 * samples.itemsize)
    zero = -1.0 if samples.dtype.kind == "u" else 0.0
    channels = samples.astype(samples.dtype.newbyteorder("=")).reshape(len(samples), -1).T
    return [
        Waveform(
            str(index),
            np.ascontiguousarray(channel),
            timing.rescaled(1 / rate),
            timing.start or 0.0,
            scale,
            zero,
            "full scale",
        )
        for index, channel in enumerate(channels)
    ]


WAV = Reader("wav", lambda data: data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE", _read)
