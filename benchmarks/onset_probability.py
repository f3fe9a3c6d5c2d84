"""Whether an onset's probability and error mean what they say, on single traces: onset_probability.py [TRACES]

The pulses are of the families that the network's training has nothing of. Berea's needs ACOUSTOLAB_TEST_DATA.
"""

import os
import sys
from multiprocessing import Pool

import numpy as np
import pandas as pd
from family_series import known_series
from picking import FIRST_SEED, earliest
from pulse_families import UNTRAINED

from acoustolab.processing import pick_series


def trial(family: str, seed: int) -> dict[str, object] | None:
    """None for a series with a second spike, which no single trace can tell from a wave."""
    if "spike" in (series := known_series(family, seed)).troubles:
        return None
    picks = pick_series(series.traces[0], series.times, shear=series.p_onset is not None, earliest=earliest(series)[0])
    miss = abs(picks.time[0] - series.onset[0])
    sigmas = np.nan if picks.flags[0] else miss / picks.error[0]
    return {"family": family, "chance": picks.chance, "right": miss < series.period / 4, "sigmas": sigmas}


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    families = [name for name in UNTRAINED if name != "Berea" or "ACOUSTOLAB_TEST_DATA" in os.environ]
    with Pool() as pool:
        cases = [(family, seed) for family in families for seed in range(FIRST_SEED, FIRST_SEED + count)]
        picks = pd.DataFrame(filter(None, pool.starmap(trial, cases)))
    by_chance = picks.groupby(pd.cut(picks["chance"], [0, 0.5, 0.8, 0.85, 0.95, 0.98, 1]), observed=True)
    print(by_chance.agg(picks=("right", "size"), given=("chance", "mean"), right=("right", "mean")).round(3))
    reliable = picks.dropna().assign(in_68=lambda each: each["sigmas"] < 1, in_95=lambda each: each["sigmas"] < 1.96)
    print((100 * reliable.groupby("family")[["in_68", "in_95"]].mean()).round())
