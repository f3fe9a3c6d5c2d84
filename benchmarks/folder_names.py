"""How often `init` reads random naming schemes rightly: python benchmarks/folder_names.py [COUNT [SEED]]

A scheme is a random choice of spellings, in a random order, with random separators and folders. Only names are read.
"""

import random
import sys
from collections import Counter
from collections.abc import Callable

from acoustolab.analysis.ingest.draft_stages import in_time_order
from acoustolab.analysis.ingest.file_names import by_guess
from acoustolab.analysis.ingest.name_parts import read_names

WAVES = [("P", "S"), ("Vp", "Vs"), ("PP", "S1"), ("p", "sx"), ("P-wave", "S-wave"), ("Pwave", "Swave"), ("P3", "S31")]
WAYS = [("up", "down"), ("u", "d"), ("loading", "unloading"), ("L", "U"), ("UP", "DN"), ("load", "unload")]
LOADS = ["{:g}", "{:g}MPa", "{:g} MPa", "Pc{:g}", "{:04.1f}", "conf {:g}", "{:g}mpa"]
PLUGS = ["", "Berea", "B12", "core 7", "NM8A-2087", "2024-03-01", "H-4b", "dry"]
COUNTS = [None, None, lambda stage, _: f"{stage:02}", lambda _, file: f"tek{file:04}", lambda stage, _: f"step{stage}"]


def trial(seed: int) -> tuple[str, str]:
    """The outcome, and a name of the scheme."""
    pick = random.Random(seed)
    levels = sorted(pick.sample([2, 2.5, 5, 7.5, 10, 15, 20, 30, 40, 50, 65, 80], pick.randint(4, 8)))
    path = [(load, 0) for load in levels] + [
        (load, 1) for load in levels[-2::-1] if pick.random() < 0.8
    ] * pick.randint(0, 1)
    waves, ways, load, plug, count = map(pick.choice, (WAVES, WAYS, LOADS, PLUGS, COUNTS))
    parts: list[Callable[..., str]] = [lambda w, *_: waves[w], lambda _, p, *__: load.format(p)]
    parts += [lambda *_: plug] * bool(plug) + [lambda _, __, ___, *numbers: count(*numbers)] * bool(count)
    parts += [lambda _, __, way, *___: ways[way]] * (path[-1][1] == 1 and (not count or pick.random() < 0.5))
    pick.shuffle(parts)
    marks = ["/" if index < pick.randint(0, 2) else pick.choice("__- ") for index in range(len(parts) - 1)] + [".csv"]
    truth = {}
    for stage, (pressure, way) in enumerate(path):
        for wave, mode in enumerate(("P3", "S31")):
            texts = (part(wave, pressure, way, stage + 1, len(truth) + 1) for part in parts)
            truth["".join(text + mark for text, mark in zip(texts, marks, strict=True))] = (stage, mode, pressure)
    named = read_names(by_guess(sorted(truth)), True, False).named
    place = {shot.stage: index for index, shot in enumerate(in_time_order(named, {})[0])}
    found = {s.file: (place[s.stage], s.mode, float(s.load.lower().removesuffix("mpa") or "nan")) for s in named}
    if found == truth:
        return "right", ""
    return "wrong" if all(shot.load for shot in named) and len(found) == len(truth) else "left open", list(truth)[-1]


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(1000, 10_000)[len(sys.argv) - 1 :])
    outcomes = [trial(seed) for seed in range(first, first + count)]
    print(dict(Counter(outcome for outcome, _ in outcomes)))
    print(*[f"{outcome}: {name}" for outcome, name in outcomes if name][:20], sep="\n")
