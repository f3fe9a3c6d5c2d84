"""Round trips on single simulated pulse-echo traces of many kinds: python benchmarks/echo_timing.py [COUNT [SEED]]"""

import sys

import numpy as np
import pandas as pd
from echo_traces import Probe, echoes

from acoustolab.processing.echoes.round_trips import ExpectedEchoes, round_trips

KINDS = ("plain", "reversed", "lossy", "tone burst", "flaw", "buffer, stiffer sample", "buffer, softer sample")


def trial(kind: str, seed: int) -> dict[str, object]:
    uniform = (random := np.random.default_rng([seed, KINDS.index(kind)])).uniform
    frequency, velocity = uniform(2e6, 15e6), uniform(3000, 7000)
    trip = uniform(40, 120) / frequency
    probe = Probe(
        frequency, uniform(0.4, 1), 8 * (kind == "tone burst"), uniform(0.4, 0.9) * (-1) ** (kind != "reversed")
    )
    options = {
        "lossy": {"q": np.pi * frequency * trip / uniform(0.5, 1.8)},
        "flaw": {"flaw": (uniform(0.2, 0.85), uniform(0.15, 0.7))},
        "buffer, stiffer sample": {"buffer": (trip * uniform(1.2, 3.5), uniform(0.2, 0.85))},
        "buffer, softer sample": {"buffer": (trip * uniform(1.2, 3.5), -uniform(0.2, 0.7))},
    }.get(kind, {})
    end = options.get("buffer", (0,))[0] + trip * uniform(2.5, 5)
    times = np.arange(-0.05 * end, end, 1 / frequency / uniform(6, 25))
    trace = echoes(
        times, trip, random, probe, delay=uniform(0, 4) / frequency, noise=10 ** uniform(-3, -1.7), **options
    )
    # As for a rock or a light metal, which may be as fast as 8.5 km/s.
    (found,) = round_trips(trace[None], times, ExpectedEchoes(np.array([trip * velocity / 8500]), np.array([np.inf])))
    miss, error = abs(found.time - trip), np.hypot(found.own_error, found.shared_error)
    is_reliable = not found.flags
    return {
        "kind": kind,
        "flagged": not is_reliable,
        "reliable and wrong": is_reliable and miss * frequency > 0.25,
        "within 2 errors": miss < 2 * error if is_reliable else np.nan,
        "miss (periods)": miss * frequency if is_reliable else np.nan,
    }


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *("200", "10000")[len(sys.argv) - 1 :]])
    rows = pd.DataFrame([trial(kind, first + seed) for kind in KINDS for seed in range(count)]).set_index("kind")
    how = dict.fromkeys(rows, "mean") | {"miss (periods)": "median"}
    print(rows.astype(float).groupby("kind", sort=False).agg(how).round(4).to_string())
