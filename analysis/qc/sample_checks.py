"""Every check on one sample; and on a batch, plug by plug."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...lab_config.lab import Limits
from ...processing import Flag
from ...store.dataset import Dataset, by_plug
from ..arrivals.checks.doubts import Picks, Specimen
from ..arrivals.review.repicking import Review
from ..batch.plugs import grouped
from ..results.arrivals import Arrival, Edit
from ..results.collection import Results
from ..results.phrases import listing
from .acquisition_checks import USUAL, check_acquisition
from .exemptions import Exemptions
from .pick_checks import check_picks
from .problems import Fault, Problem, by_mode
from .trace_checks import check_traces, clarity
from .trace_health import Health, trace_health


def reviewed_picks(dataset: Dataset, results: Results, automatic: Iterable[Arrival], edits: Iterable[Edit]) -> Picks:
    edited = Review(dataset, results.recipe.picking, results.delays, automatic).after(edits)
    return {(pick.stage, pick.mode): pick for pick in edited.picks}


def check_sample(
    dataset: Dataset, picks: Picks, traces: list[Health], failed: Collection[str], limits: Limits
) -> list[Problem]:
    """`failed` are the stages after the sample failed."""
    experiment, staged = dataset.experiment, [trace for trace in traces if trace.stage]
    # Analyses of 0.1.0 did not keep when a trace is loudest.
    loudest = {(trace.stage, trace.mode): trace.main_time for trace in staged}
    picks = {
        key: replace(pick, loudest=loudest.get(key, np.nan)) if np.isnan(pick.loudest) and not pick.is_echo else pick
        for key, pick in picks.items()
    }
    clear = clarity(staged, picks)
    # A stray pick may be on a later wave, however faint the wanted one is.
    followed = {key: 0.0 if Flag.STRAY in picks[key].flags else ratio for key, ratio in clear.items()}
    exempt = Exemptions.of(Specimen.of(experiment), failed, followed)
    return [
        *check_traces(staged, picks, clear, exempt, limits),
        *check_acquisition(dataset, limits),
        *check_picks(experiment, picks, exempt, limits),
    ]


def check_batch(dataset: Dataset, results: Results, edits: Iterable[Edit], limits: Limits) -> Iterator[Problem]:
    """The plugs stand where a sample's stages would."""
    automatic = results.table(Arrival)
    picks, own_edits, plugs = grouped(automatic), grouped(edits), by_plug(dataset)
    found, first, twins, doubtful = dict[tuple, list[tuple[str, Problem]]](), dict[str, tuple[str, str]](), [], 0
    for name, of_plug in plugs.items():
        own = reviewed_picks(of_plug, results, picks.get(name, ()), own_edits.get(name, ()))
        traces = trace_health(of_plug, own, {})
        for problem in check_sample(of_plug, own, traces, (), limits):
            found.setdefault((problem.check, problem.mode, problem.is_note), []).append((name, problem))
            doubtful += problem.check == "doubtful pick" and not problem.is_note
        for trace in (trace for trace in traces if not trace.dead):
            if (twin := first.setdefault(trace.digest, (name, trace.mode)))[0] != name:
                twins.append(Fault(trace.mode, name, f"as {twin[1]} of {twin[0]}"))
    for (check, _, is_note), each in found.items():
        (name, problem), names = each[0], tuple(dict.fromkeys(name for name, _ in each))
        text = f"{name}: {problem.text}" + (f" So too for {listing(names[1:])}." if len(names) > 1 else "")
        # The share of picks that may wait is that of the batch.
        may_wait = check == "doubtful pick" and doubtful <= limits.doubtful_picks * len(automatic)
        yield replace(problem, text=text, stages=names, is_note=is_note or may_wait)
    yield from by_mode("duplicate", "repeats another plug's trace sample for sample", twins)
    yield from by_mode("missing shot", "is missing", _missing(dataset, plugs))


def _missing(dataset: Dataset, plugs: dict[str, Dataset]) -> Iterator[Fault]:
    shot = {name: {*of_plug.catalogue["mode"]} for name, of_plug in plugs.items()}
    modes = sorted({mode for own in shot.values() for mode in own})
    usual = [mode for mode in modes if sum(mode in own for own in shot.values()) > USUAL * len(shot)]
    for plug in dataset.plugs:
        if plug.name in shot:
            yield from (Fault(mode, plug.name) for mode in usual if mode not in shot[plug.name])
        else:
            yield Fault("Every shot", plug.name, "its row cannot be used" if plug.problem else "")
