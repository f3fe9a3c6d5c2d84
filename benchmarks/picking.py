"""The picker beside ObsPy's, on seeded series with known onsets: python benchmarks/picking.py [SERIES]"""

import sys
from multiprocessing import Pool

import numpy as np
import pandas as pd
from obspy.signal.cross_correlation import correlate, xcorr_max
from obspy.signal.trigger import aic_simple
from synthetic_series import KnownSeries, known_series

from acoustolab.processing import pick_series


def earliest(series: KnownSeries) -> np.ndarray:
    """Every picker is told where the crosstalk ends, and for S what the P time rules out."""
    return 1.1 * series.p_onset if series.shear else np.full(len(series.onset), 4 * series.period)


def obspy_aic(series: KnownSeries) -> np.ndarray:
    """AIC from the earliest possible time to a period past the trace's first large swing."""
    picks, ahead = [], round(series.period / (series.times[1] - series.times[0]))
    for trace, start in zip(series.traces, np.searchsorted(series.times, earliest(series)), strict=True):
        window = trace[start:] - np.median(trace)
        smooth = np.abs(np.convolve(window, np.hanning(ahead // 3), "same"))
        window = window[: np.argmax(smooth > (0.7 if series.shear else 0.35) * smooth.max()) + ahead]
        picks.append(series.times[start + 2 + np.argmin(aic_simple(window)[2:-2])])
    return np.array(picks)


def obspy_correlation(series: KnownSeries, onsets: np.ndarray) -> np.ndarray:
    """The AIC onset of the clearest trace, plus each trace's lag from it."""
    best, start = int(np.argmax(series.snr_db)), np.searchsorted(series.times, 4 * series.period)
    traces = series.traces[:, start:]
    lags = [xcorr_max(correlate(trace, traces[best], traces.shape[1] // 3), abs_max=False)[0] for trace in traces]
    return onsets[best] + np.array(lags) * (series.times[1] - series.times[0])


def trial(seed: int) -> pd.DataFrame:
    series = known_series(seed)
    aic = obspy_aic(series)
    results = {"ObsPy AIC": (aic, False), "ObsPy correlate": (obspy_correlation(series, aic), False)}
    for method in ("network", "reference", "dtw"):
        picks = pick_series(
            series.traces, series.times, shear=series.shear, earliest=earliest(series), load=series.load, method=method
        )
        results[f"acoustolab {method}"] = picks.time, [bool(flags) for flags in picks.flags]
    return pd.concat(
        pd.DataFrame(
            {
                "picker": name,
                "miss": np.abs(time - series.onset) / series.period,
                "flagged": flagged,
                "snr": series.snr_db,
            }
        )
        for name, (time, flagged) in results.items()
    )


def summary(picks: pd.DataFrame) -> pd.Series:
    good = picks[(picks["snr"] >= 20) & (picks["miss"] <= 0.5)]
    return pd.Series(
        {
            "unflagged and off by over half a period (%)": 100 * ((picks["miss"] > 0.5) & ~picks["flagged"]).mean(),
            "good picks flagged at 20 dB and above (%)": 100 * good["flagged"].mean(),
            "median error (periods)": picks["miss"].fillna(np.inf).median(),
        }
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with Pool() as pool:
        # Seeds below 10,000 are for development; these were not looked at while the picker was written.
        everything = pd.concat(pool.map(trial, range(10_000, 10_000 + count)))
    print(f"{count} series, {len(everything) // 5} picks")
    print(everything.groupby("picker").apply(summary).round(3).to_string())
