"""The picker on families of pulses with known onsets, beside ObsPy's: python benchmarks/picking.py [SERIES [standard]]

The Berea family needs ACOUSTOLAB_TEST_DATA.
"""

import os
import sys
from multiprocessing import Pool

import numpy as np
import pandas as pd
from family_series import KnownSeries, known_series
from obspy.signal.trigger import aic_simple
from pulse_families import FAMILIES, UNTRAINED

from acoustolab.processing import OtherModes, StandardPulse, pick_series
from acoustolab.processing.flags import ONSET_DOUBTS

#: Seeds below this are for development.
FIRST_SEED = 10_000
BANDS = [6, 12, 20, 30, np.inf]


def earliest(series: KnownSeries) -> np.ndarray:
    """Every picker is told what a run would tell it: what the fastest solid, or for S the P time, rules out."""
    return np.full(len(series.onset), 0.3 * series.onset.min()) if series.p_onset is None else 1.1 * series.p_onset


def obspy_aic(series: KnownSeries) -> np.ndarray:
    """AIC from the earliest possible time to a period past the trace's first large swing."""
    picks, ahead = [], round(series.period / (series.times[1] - series.times[0]))
    for trace, start in zip(series.traces, np.searchsorted(series.times, earliest(series)), strict=True):
        window = trace[start:] - np.median(trace)
        smooth = np.abs(np.convolve(window, np.hanning(ahead // 3), "same"))
        window = window[: np.argmax(smooth > (0.35 if series.p_onset is None else 0.7) * smooth.max()) + ahead]
        picks.append(series.times[start + 2 + np.argmin(aic_simple(window)[2:-2])])
    return np.array(picks)


def standard_pulse(series: KnownSeries) -> StandardPulse | None:
    """As a run makes it: from the picker's own onset on the standard, if that is not flagged."""
    picks = pick_series(series.standard, series.times, shear=series.p_onset is not None)
    return None if picks.flags[0] else StandardPulse(series.standard, series.times - picks.time[0])


def trial(family: str, seed: int, with_standard: bool = False) -> pd.DataFrame:
    """Each pick's miss, in periods and in its own errors; and the same for its difference from the first reliable
    one."""
    series = known_series(family, seed)
    picks = pick_series(
        series.traces,
        series.times,
        shear=series.p_onset is not None,
        earliest=earliest(series),
        load=series.load,
        others=OtherModes(series.p_onset),
        standard=standard_pulse(series) if with_standard else None,
    )
    flagged, miss = np.array([bool(flags) for flags in picks.flags]), picks.time - series.onset
    first = int(np.argmin(flagged))
    apart = np.sqrt(
        picks.own_error**2 + picks.own_error[first] ** 2 + (picks.shape_error - picks.shape_error[first]) ** 2
    )
    return pd.DataFrame(
        {
            "family": family,
            "snr": series.snr_db,
            "flagged": flagged,
            "provisional": [bool(flags) and ONSET_DOUBTS.issuperset(flags) for flags in picks.flags],
            "miss": np.abs(miss) / series.period,
            "sigmas": np.abs(miss) / picks.error,
            "difference": np.where(np.arange(len(miss)) == first, np.nan, np.abs(miss - miss[first]) / apart),
            "aic": np.abs(obspy_aic(series) - series.onset) / series.period,
        }
    )


def summary(picks: pd.DataFrame) -> pd.Series:
    """In per cent."""
    reliable, provisional = picks[~picks["flagged"]], picks[picks["provisional"]]
    shares = {
        "silently off": (reliable["miss"] > 0.5).sum() / len(picks),
        "flagged": picks["flagged"].mean(),
        "in 68%": (reliable["sigmas"] < 1).mean(),
        "in 95%": (reliable["sigmas"] < 1.96).mean(),
        "differences in 68%": (reliable["difference"].dropna() < 1).mean(),
        "differences in 95%": (reliable["difference"].dropna() < 1.96).mean(),
        "provisional in 95%": (provisional["sigmas"] < 1.96).mean(),
        "AIC off": (picks["aic"] > 0.5).mean(),
    }
    return 100 * pd.Series(shares)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    families = [name for name in FAMILIES if name != "Berea" or "ACOUSTOLAB_TEST_DATA" in os.environ]
    with Pool() as pool:
        cases = [
            (family, seed, "standard" in sys.argv)
            for family in families
            for seed in range(FIRST_SEED, FIRST_SEED + count)
        ]
        everything = pd.concat(pool.starmap(trial, cases))
    print(f"{count} series in each family, {len(everything)} picks; not trained on {', '.join(UNTRAINED)}")
    print(everything.groupby("family", sort=False).apply(summary).round(2).to_string())
    by_snr = everything.groupby(["family", pd.cut(everything["snr"], BANDS, right=False)], observed=True).apply(summary)
    print(by_snr[["silently off", "flagged"]].unstack().round(2).to_string())
