"""Checks on how an experiment was acquired."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...lab_config.lab import Limits
from ...lab_config.modes import parse_mode
from ...store.catalogue import READING
from ...store.dataset import Dataset
from ...store.journal.events import EventKind
from ...store.tables.trace_list import Geometry
from ..results.phrases import listing
from ..results.units import MM, MPA
from ..rock.interruptions import reloadings
from .problems import Fault, Problem, by_mode

#: A shot that more than this share of the stages have is expected at all of them.
USUAL = 2 / 3
NO_GATHERS = "where only transmission was shot"


def check_acquisition(dataset: Dataset, limits: Limits) -> Iterator[Problem]:
    """Missing shots, loads off their targets, stages that did not settle, and what a stop or damage cost."""
    column, events = dataset.catalogue, dataset.events()
    yield from _missing_shots(dataset)
    targets = {axis: column[key] for axis in "123" if (key := f"{READING}target{axis}_pa") in column}
    largest = max((np.nan_to_num(np.abs(target)).max() for target in targets.values()), default=0)
    for axis, target in targets.items():
        miss = column.get(f"{READING}compression{axis}_pa", target) - target
        if largest and len(off := np.flatnonzero(np.abs(miss) > limits.load * largest)):
            yield Problem(
                "load off target",
                f"x{axis}",
                f"The load along x{axis} is up to {MPA.of(np.abs(miss[off]).max()):.3g} MPa off its target at "
                f"{listing(column['stage'][off])}.",
                stages=tuple(dict.fromkeys(column["stage"][off])),
            )
    outcome = {event.stage: event.kind for event in events if event.kind in (EventKind.SETTLED, EventKind.UNSETTLED)}
    if unsettled := [stage for stage, kind in outcome.items() if kind is EventKind.UNSETTLED]:
        text = f"The sample was shot before it had settled at {listing(unsettled)}."
        yield Problem("unsettled", "", text, stages=tuple(unsettled))
    if reloaded := reloadings(dataset):
        text = " ".join(reloading.text for reloading in reloaded)
        yield Problem("reloaded", "", text, stages=tuple(reloading.stage for reloading in reloaded))
    if damage := [event.text for event in events if event.kind is EventKind.DAMAGE]:
        yield Problem("damaged journal", "", f"In its journal, {damage[-1]}")


def _missing_shots(dataset: Dataset) -> Iterator[Problem]:
    column, experiment = dataset.catalogue, dataset.experiment
    stages, shot, unreadable, offsets = experiment.stage_names, set[tuple[str, str]](), [], set[str]()
    listened = set[str]()
    for row in np.flatnonzero(np.isin(column["stage"], stages)):
        label = column["mode"][row]
        if dataset.geometries[row] is Geometry.EMISSION:
            # Events come when they will, so none is missing.
            listened.add(column["stage"][row])
            continue
        if dataset.geometries[row] is Geometry.REFLECTION:
            label = (
                f"{column['component'][row]} at {column['azimuth_deg'][row]:g}°, {MM.of(column['offset_m'][row]):g} mm"
            )
            offsets.add(label)
        shot.add((column["stage"][row], label))
        unreadable += [Fault(label, column["stage"][row], "unreadable")] if column["problem"][row] else []
    shot |= {(pick.stage, pick.mode) for pick in experiment.listed_picks}
    plug = experiment.of_plugs
    settled = shot | {
        (stage.name, parse_mode(mode, plug).name) for stage in experiment.stages for mode in stage.without
    }
    begun, gathered = {stage for stage, _ in shot}, {stage for stage, label in shot if label in offsets}
    usual = [label for label, n in sorted(Counter(label for _, label in shot).items()) if n > USUAL * len(begun)]
    missing = [
        Fault(label, stage)
        if stage in gathered or label not in offsets
        else Fault("Every gather", stage, exemption=NO_GATHERS)
        for label in usual
        for stage in stages
        if stage in begun and (stage, label) not in settled
    ]
    unshot = [Fault("Every shot", stage) for stage in stages if stage not in begun and not listened]
    yield from by_mode("missing shot", "is missing", [*missing, *unreadable, *unshot])
