"""Semblance over zero-offset time and NMO velocity."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .arrays import Array


def semblance_panel(
    traces: Array, times: Array, offsets: Array, t0: Array, velocities: Array, window: float
) -> tuple[Array, Array]:
    """Semblance and stack power, each `(velocities, t0)`, of a gather with evenly spaced `times`.

    The window (s) is centred on each of the evenly spaced `t0`. Sarkar et al. (2003), eq. 1.

    S = Σₜ (Σₓ a)² / (N Σₜ Σₓ a²) along t² = t0² + x²/V².

    Args:
        traces: `(traces, samples)`.
        times: Of the samples (s), without the system delay.
        offsets: Of the traces (m).
        t0: Times at zero offset (s).
        velocities: NMO velocities (m/s).
        window: In seconds.

    Returns:
        The semblance, from 0 to 1, and the stack's power in an arbitrary unit.
    """
    from .kernels import semblance_rows

    dt = times[1] - times[0]
    scaled = traces / max(np.abs(traces).max(), 1e-300)
    lines = np.zeros((len(traces), traces.shape[1] + 1), dtype=np.complex64)
    lines.real[:, :-1], lines.imag[:, :-2] = scaled, np.diff(scaled)
    semblance, power = np.empty((2, len(velocities), len(t0)), dtype=np.float32)
    shift, starts = ((offsets / velocities[:, None] / dt) ** 2).astype(np.float32), (t0 / dt).astype(np.float32)
    half, share = round(window / (t0[1] - t0[0]) / 2), -(-len(velocities) // (os.cpu_count() or 1))

    def scan(first: int) -> None:
        rows = slice(first, first + share)
        semblance_rows(lines, shift[rows], starts, float(-times[0] / dt), half, semblance[rows], power[rows])

    with ThreadPoolExecutor() as pool:
        list(pool.map(scan, range(0, len(velocities), share)))
    return semblance, power
