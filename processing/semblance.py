"""Semblance over zero-offset time and NMO velocity."""

import numpy as np
from scipy import ndimage

from .arrays import Array
from .kernels import moveout_sums


def semblance_panel(traces: Array, times: Array, offsets: Array, t0: Array, velocities: Array, window: float) -> tuple[Array, Array]:
    """Semblance and stack power, each `(velocities, t0)`, of a gather with evenly spaced `times`.

    The window (s) is centred on each of the evenly spaced `t0`. Sarkar et al. (2003), eq. 1.
    """
    dt = times[1] - times[0]
    padded = np.zeros((len(traces), traces.shape[1] + 2), dtype=np.float32)
    padded[:, :-2] = traces / max(np.abs(traces).max(), 1e-300)
    stack, energy = np.zeros((2, len(velocities), len(t0)), dtype=np.float32)
    shift = ((offsets / velocities[:, None] / dt) ** 2).astype(np.float32)
    moveout_sums(padded, shift, (t0 / dt).astype(np.float32), float(-times[0] / dt), stack, energy)
    width = 2 * round(window / (t0[1] - t0[0]) / 2) + 1
    power = ndimage.uniform_filter1d(np.square(stack, out=stack), width, mode="constant")
    energy = ndimage.uniform_filter1d(energy, width, mode="constant", output=energy)
    # Rounding in the running sums would make silence look coherent.
    energy += 1e-6 * energy.max() + 1e-30
    energy *= len(traces)
    return np.divide(power, energy, out=energy).clip(0, 1, out=energy), power
