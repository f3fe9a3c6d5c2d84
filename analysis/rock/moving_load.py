"""Stages whose modes were shot one after the other while the load moved, and how an acquisition ended."""

from dataclasses import replace

import numpy as np

from ...lab_config.hazards import sentences
from ...physics.voigt import Array
from ...store.catalogue import READING
from ...store.dataset import Dataset
from ...store.journal.events import ENDINGS, EventKind
from ...store.journal.records import MOVED
from ..results.findings import Finding, Outcome, note, warning
from ..results.measurements import Column, Measurements
from ..results.phrases import stress_text
from ..results.topics import Topic

#: Two traces must be this far apart in load (Pa) for the line through them to mean anything.
LEAST_BASE = 2e4
_AFTER_A_CHANGE = "Loads and traces from before are as the earlier file gave them, and may not compare with later ones."


def _own_loads(dataset: Dataset, mode: str, stage_loads: Array) -> Array:
    """By stage, the effective compression of a mode's trace; the stage's own where it was shot at rest."""
    column, experiment, loads = dataset.catalogue, dataset.experiment, stage_loads.copy()
    place = {name: index for index, name in enumerate(experiment.stage_names)}
    for row in np.flatnonzero((column["mode"] == mode) & np.isfinite(column[READING + MOVED])):
        total = np.array([column[f"{READING}compression{axis}_pa"][row] for axis in "123"])
        loads[place[column["stage"][row]]] = total - experiment.one_sample.biot * column[f"{READING}pore_pa"][row]
    return loads


def shifted(column: Column, own_loads: Array, stage_loads: Array) -> Column:
    """Each velocity at its stage's load, on the line to the neighbouring trace that lies in that direction.

    If only the other neighbour is known, its line is extended. Neither is followed for more than its own length.
    """
    value = column.value.copy()
    for stage in np.flatnonzero((own_loads != stage_loads).any(axis=1)):
        lines = []
        for other in (stage - 1, stage + 1):
            if 0 <= other < len(value) and np.isfinite(column.value[other]):
                base = own_loads[other] - own_loads[stage]
                share = (stage_loads[stage] - own_loads[stage]) @ base / max(base @ base, 1.0)
                if np.linalg.norm(base) > LEAST_BASE and abs(share) <= 1:
                    lines.append((share, column.value[other] - column.value[stage]))
        share, rise = max(lines, default=(0.0, 0.0))
        value[stage] += share * rise
    return replace(column, value=value)


def at_stage_loads(dataset: Dataset, measured: Measurements) -> Measurements:
    """Moduli need their P and S at one load, and a fit needs each velocity at the load that it is told."""
    if READING + MOVED not in dataset.catalogue:
        return measured
    loads = measured.compression
    columns = {
        mode: shifted(column, _own_loads(dataset, mode, loads), loads) for mode, column in measured.transmission.items()
    }
    return replace(measured, transmission=columns)


def ended_in_failure(dataset: Dataset) -> bool:
    return any(event.kind is EventKind.FAILURE for event in dataset.events())


def _ending(kind: EventKind, reason: str) -> Finding:
    if kind is EventKind.ENOUGH:
        return note(Topic.ACQUISITION, f"It ended because {reason}")
    if kind is EventKind.MISSED:
        return warning(Topic.ACQUISITION, f"It ended without the precision that was asked for: {reason}")
    return warning(
        Topic.ACQUISITION,
        f"It ended because {reason} Cracks open before they show, so the last stages may be damaged, and any constants "
        "fitted through them may be off by more than their errors. Compare each stage's own constants.",
    )


def acquisition_findings(dataset: Dataset) -> Outcome:
    events = dataset.events()
    findings = [_ending(event.kind, event.text) for event in events if event.kind in ENDINGS]
    findings += [
        warning(Topic.ACQUISITION, f"The sample may have been harmed at {event.stage}. {sentences(event.hazards)}")
        for event in events
        if event.kind in (EventKind.UNLOADING, EventKind.STOPPING, EventKind.DANGER) and event.hazards
    ]
    findings += [
        warning(Topic.ACQUISITION, f"The rig file changed at {event.stage}: {event.text} {_AFTER_A_CHANGE}")
        for event in events
        if event.kind is EventKind.RIG_CHANGED
    ]
    if READING + MOVED in (column := dataset.catalogue):
        experiment, in_passing = dataset.experiment, np.isfinite(column[READING + MOVED])
        stages, modes = set(column["stage"][in_passing]), set(column["mode"][in_passing])
        loads = np.array([stage.effective(experiment.one_sample.biot) for stage in experiment.stages])
        text = f"{len(stages)} stages were shot in passing, so any creep is in their velocities."
        if len(modes) > 1:
            apart = max(np.abs(_own_loads(dataset, mode, loads) - loads).max() for mode in modes)
            text += (
                f" A trace's own load is up to {stress_text(apart)} from its stage's. The table of velocities has each "
                "as it was shot; all that follows takes it interpolated to the stage's load."
            )
        findings.append(note(Topic.ACQUISITION, text))
    return Outcome(findings=tuple(findings))
