"""What a stop and `--resume` did to the sample between two stages, read from the acquisition's events."""

from dataclasses import dataclass

import numpy as np

from ...lab_config.loads import Loads, principal
from ...physics.voigt import Array
from ...store.dataset import Dataset
from ...store.journal.events import EventKind
from ..results.findings import Outcome, warning
from ..results.phrases import stress_text
from ..results.topics import Topic
from .stress_path import same_state_tolerance

#: The events that say where the loads were on the way to a stop, or after it.
_ON_THE_WAY = (
    *(EventKind.RAMP, EventKind.SETTLED, EventKind.UNSETTLED),
    *(EventKind.STOPPING, EventKind.STOPPED, EventKind.RESUMED),
)


@dataclass(frozen=True)
class Reloading:
    """An unloading that the protocol does not have, on the way to a stage or in the middle of its shots."""

    stage: str
    #: The effective compressions (Pa) that are on record since the stage before, `(points, 3)`.
    path: Array
    #: The greatest stress (Pa) that it fell from along one axis, and what it fell to.
    peak: float
    trough: float
    #: Whether some of the stage's traces were shot before it.
    splits_stage: bool

    @property
    def text(self) -> str:
        when = "between the shots of" if self.splits_stage else "before"
        return (
            f"The acquisition was stopped and resumed {when} {self.stage}: the sample was unloaded from "
            f"{stress_text(self.peak)} to {stress_text(self.trough)} of effective stress, and loaded again."
        )


def _effective(loads: Loads, biot: float) -> Array:
    return np.array(principal(loads)) - biot * loads.get("pore", 0.0)


def reloadings(dataset: Dataset) -> list[Reloading]:
    """Each unplanned unloading and reloading: at most one for each stage that has traces."""
    experiment, stages, events = dataset.experiment, dataset.catalogue["stage"], dataset.events()
    biot, names = experiment.one_sample.biot, experiment.stage_names
    # A resumption is known by the first trace after it. Its path runs from the trace before that one.
    resumptions = {event.traces_before for event in events if event.kind is EventKind.RESUMED} - {len(stages)}
    splits = {stages[row] for row in resumptions if stages[row] in stages[:row]}
    paths: dict[str, list[Array]] = {}
    for event in events:
        if event.traces_before in resumptions and event.kind in _ON_THE_WAY and event.state.stresses:
            paths.setdefault(stages[event.traces_before], []).append(_effective(event.state.stresses, biot))

    compression = np.array([stage.effective(biot) for stage in experiment.stages])
    found = []
    for index, name in enumerate(names):
        if name not in paths:
            continue
        path = np.array(paths[name])
        peaks = np.maximum.accumulate([*compression[max(index - 1, 0) : index], *path])[-len(path) :]
        dips = np.minimum(peaks, compression[index]) - path
        if dips.max() > same_state_tolerance(compression)[index]:
            deepest = np.unravel_index(np.argmax(dips), dips.shape)
            found.append(Reloading(name, path, peaks[deepest], path[deepest], name in splits))
    return found


def reloading_findings(found: list[Reloading]) -> Outcome:
    consequence = "From there on the rock has one more cycle behind it, which any hysteresis or later fit includes."
    return Outcome(findings=tuple(warning(Topic.RELOADING, f"{reloading.text} {consequence}") for reloading in found))
