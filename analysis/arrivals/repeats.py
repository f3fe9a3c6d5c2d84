"""Whether repeated shots agree within their noise, so that they may be stacked."""

from collections.abc import Iterable

import numpy as np

from ...physics.voigt import Array
from ...processing import Flag
from ...processing.spectrum import dominant_period
from ..results.arrivals import Arrival
from ..results.findings import Finding, warning
from ..results.phrases import listing
from ..results.remarks import Remark, remark
from ..results.topics import Topic
from ..results.units import US

#: Repeats are compared in windows of this many periods, of which the loudest share counts.
WINDOW, LOUDEST = 4, 0.3
#: Windows that correlate so well show a wave, and not noise.
COHERENT = 0.8
#: In periods: a lag over the first is told, and one over the second spoils the stack. A trigger may wander by a sample.
TOLD, SPOILING = 0.02, 0.2
#: Two clear traces that correlate less than this at every lag are of different things.
UNLIKE = 0.5
#: A trace is clear if its loud windows have this many times the amplitude of its quiet ones.
CLEAR = 8.0
MOST_COMPARED = 8


def disagreement(traces: Array, dt: float) -> Remark | None:
    """What is wrong with stacking these `(repeats, samples)`, if anything."""
    traces = np.nan_to_num(traces[np.unique(np.linspace(0, len(traces) - 1, MOST_COMPARED).astype(int))]).astype(float)
    period = dominant_period(traces, 1.0)
    width = round(WINDOW * period) if period > 0 else 0
    if len(traces) < 2 or not 8 <= width <= traces.shape[1] // 3:
        return None
    first, *others = traces[:, : traces.shape[1] // width * width].reshape(len(traces), -1, width)
    lags, are_unlike = zip(*(_compared(first, other, period) for other in others), strict=True)
    lag = max(map(abs, lags))
    if any(are_unlike):
        return remark(Flag.UNLIKE_REPEATS)
    if lag > max(TOLD * period, 1.2):
        flag = Flag.REPEATS_APART if lag > SPOILING * period else Flag.REPEATS_SHIFTED
        return remark(flag, lag=f"{US.of(lag * dt):.2g}")
    return None


def _compared(first: Array, other: Array, period: float) -> tuple[float, bool]:
    """The typical lag in samples between the loud windows of two traces, and whether they are unlike at any."""
    first, other = (each - each.mean(axis=1, keepdims=True) for each in (first, other))
    sizes = np.linalg.norm([first, other], axis=2)
    loud = np.argsort(-sizes.sum(axis=0))[: max(round(LOUDEST * len(first)), 2)]
    loud = loud[sizes[:, loud].max(axis=0) > CLEAR / 2 * np.quantile(sizes, 0.1, axis=1).max()]
    if not len(loud):
        return 0.0, False
    size, reach = 2 * first.shape[1], max(round(period), 2)
    match = np.fft.irfft(np.fft.rfft(first[loud], size) * np.conj(np.fft.rfft(other[loud], size)))
    match = np.roll(match, reach, axis=1)[:, : 2 * reach + 1] / np.maximum(sizes[:, loud].prod(axis=0), 1e-300)[:, None]
    best = 1 + np.argmax(match[:, 1:-1], axis=1)
    before, peak, after = np.take_along_axis(match, best[:, None] + np.arange(-1, 2), axis=1).T
    lags = np.abs(best - reach + (before - after) / np.minimum(2 * (before - 2 * peak + after), -1e-12))
    is_clear = (sizes.max(axis=1) > CLEAR * np.quantile(sizes, 0.1, axis=1)).all()
    # The crosstalk, which keeps its time, may be the loudest of all.
    lag = float(np.quantile(lags[peak > COHERENT], 0.75)) if (peak > COHERENT).any() else 0.0
    return lag, bool(is_clear and np.median(peak) < UNLIKE)


def repeats_findings(picks: Iterable[Arrival]) -> list[Finding]:
    kinds = (Flag.REPEATS_SHIFTED, Flag.REPEATS_APART, Flag.UNLIKE_REPEATS)
    told = [(pick, each.text) for pick in picks for each in (*pick.flags, *pick.notes) if each.flag in kinds]
    if not told:
        return []
    text = (
        f"Traces that were stacked differ: {listing(f'{pick.mode} at {pick.stage}' for pick, _ in told)}. For the "
        f"first, {told[0][1]}. If they are not shots of one state, as loading and unloading are not, give each its "
        "own stage."
    )
    return [warning(Topic.REPEATS, text)]
