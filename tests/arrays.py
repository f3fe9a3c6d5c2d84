"""Experiments with sensors whose times are listed, so that no picker stands between the truth and the result."""

from itertools import permutations

import numpy as np
from array_cases import SAMPLE, jacket, name, write_sensors

from acoustolab.analysis import analyse, ingest


def write_picks(folder, heading, rows, more="", places=None, sample=SAMPLE):
    folder.mkdir(exist_ok=True)
    write_sensors(folder, jacket() if places is None else places)
    (folder / "picks.csv").write_text("\n".join([heading, *rows, ""]))
    (folder / "experiment.yaml").write_text(f"name: listed\n{sample}\nsensors: sensors.csv\npicks: picks.csv\n{more}\n")
    return folder / "experiment.yaml"


def results_of(experiment_file, recipe=None):
    return analyse(ingest(experiment_file, experiment_file.with_name("run.h5")), recipe)


def said(results):
    return " ".join(finding.text for finding in results.findings)


#: A list of both kinds of pick.
HEADING = "stage,source,receiver,event,time (us),error (us)"


def survey_rows(rock, stage="", delays=None, stretch=1.0, places=None, seed=0):
    places, random = jacket() if places is None else places, np.random.default_rng(seed)
    delays, pairs = (
        np.zeros(len(places)) if delays is None else delays,
        np.array([*permutations(range(len(places)), 2)]),
    )
    times = rock.traveltimes((places[pairs[:, 1]] - places[pairs[:, 0]]) * stretch) + delays[pairs].sum(axis=1)
    times = 1e6 * times + random.normal(0, 0.01, len(times))
    return [f"{stage},{name(a)},{name(b)},,{time:.4f},0.01" for (a, b), time in zip(pairs, times, strict=True)]


def event_rows(rock, sources, stage="", delays=0.0, noise=0.05, places=None, first=0, seed=0):
    places, random = jacket() if places is None else places, np.random.default_rng(seed)
    return [
        f"{stage},,{name(at)},e{number},{time + random.normal(0, noise):.4f},"
        for number, source in enumerate(sources, first)
        for at, time in enumerate(37 + 1e6 * (rock.traveltimes(places - source) + delays))
    ]
