"""The network: a one-dimensional U-Net (Ronneberger et al., 2015). PyTorch trains it, and NumPy runs it."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..arrays import Array

WEIGHTS = Path(__file__).with_name("weights.npz")
#: The channels of each level. The first has a step for every FIRST_STEP samples, and each other half as many.
WIDTHS, FIRST_STEP = (32, 48, 64, 64, 64), 4
#: A trace's length must be a multiple of this.
BLOCK = FIRST_STEP * 2 ** (len(WIDTHS) - 1)
#: The period, in samples, that the network knows best.
USUAL_PERIOD = 26.0


class Layers(Protocol):
    """The operations that need a library. Values are `(traces, steps, channels)`."""

    def convolve(self, name: str, values: Any, width: int, taps: int, rectify: bool = True) -> Any: ...

    def running_maxima(self, values: Any) -> Any:
        """Each channel's greatest value so far, and then each one's greatest from here on."""


def forward(layers: Layers, values: Any) -> tuple[Any, Any]:
    """For each sample: the log odds of an onset there against none at all, and the log of its period over the usual."""
    count, skipped = len(values), []
    for level, width in enumerate(WIDTHS):
        values = values.reshape(count, -1, values.shape[2] * (2 if level else FIRST_STEP))
        values = layers.convolve(f"down{level}", values, width, 3)
        values = values + layers.convolve(f"encode{level}", values, width, 5)
        if level >= 2:
            # Whether a wave is the first, or the loudest, depends on all of the trace, however long.
            found = layers.convolve(f"find{level}", values, width // 2, 1)
            values = values + layers.convolve(f"compare{level}", layers.running_maxima(found), width, 1, rectify=False)
        skipped.append(values)
    values = values + layers.convolve("middle", values, WIDTHS[-1], 5)
    for level, width in reversed(list(enumerate(WIDTHS[:-1]))):
        finer = layers.convolve(f"up{level}", values, 2 * width, 1, rectify=False).reshape(count, -1, width)
        values = layers.convolve(f"join{level}", finer + skipped[level], width, 3)
        values = values + layers.convolve(f"decode{level}", values, width, 3)
    answer = layers.convolve("answer", values, 2 * FIRST_STEP, 3, rectify=False).reshape(count, -1, 2)
    return 4 * answer[:, :, 0] - 6, answer[:, :, 1]


class _NumpyLayers:
    def __init__(self) -> None:
        with np.load(WEIGHTS) as stored:
            self.weights = {name: np.ascontiguousarray(stored[name].T, dtype=np.float32) for name in stored.files}

    def convolve(self, name: str, values: Array, width: int, taps: int, rectify: bool = True) -> Array:
        count, steps, depth = values.shape
        padded = np.zeros((count, steps + taps - 1, depth), dtype=np.float32)
        padded[:, taps // 2 : taps // 2 + steps] = values
        windows = np.concatenate([padded[:, tap : tap + steps] for tap in range(taps)], axis=2)
        result = windows @ self.weights[name] + self.weights[f"{name}_bias"]
        return np.maximum(result, 0) if rectify else result

    def running_maxima(self, values: Array) -> Array:
        so_far, from_here = np.maximum.accumulate(values, axis=1), np.maximum.accumulate(values[:, ::-1], axis=1)
        return np.concatenate([so_far, from_here[:, ::-1]], axis=2)


_stored_layers = cache(_NumpyLayers)


def answers(shown: Array) -> tuple[Array, Array]:
    """For each sample of `(traces, samples, channels)`: the log odds of an onset, and its period in samples."""
    length = shown.shape[1]
    odds, period = forward(_stored_layers(), np.pad(shown, ((0, 0), (0, -length % BLOCK), (0, 0))))
    return odds[:, :length].astype(float), USUAL_PERIOD * np.exp(period[:, :length].clip(-3, 3))


@cache
def model_checksum() -> str:
    """The start of the weights' SHA-256, by which an analysis records the model that it used."""
    return hashlib.sha256(WEIGHTS.read_bytes()).hexdigest()[:12]
