"""What a stop and `--resume` did to the sample between two stages, read from the acquisition's events."""

import re
from dataclasses import dataclass

import numpy as np

from ...physics.voigt import Array
from ...store import Archive
from ..results.findings import Outcome, warning
from ..results.table import records
from ..results.units import MPA
from ..results.words import stress_text
from .stress_path import same_state_tolerance

#: An event gives the loads as `confining 5.000 MPa, pore 1.000 MPa`, in every format version.
_LOAD = re.compile(r"(confining|differential|pore|compression[123]) (-?\d+\.\d{3}) MPa")
#: The events that say where the loads were on the way to a stop, or after it.
_ON_THE_WAY = ("settled", "unsettled", "stopping", "stopped", "resumed")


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


def _effective(text: str, biot: float) -> Array | None:
    loads = {name: MPA.to_si(float(value)) for name, value in _LOAD.findall(text)}
    if not loads:
        return None
    total = np.array([loads.get(f"compression{axis}", loads.get("confining", 0.0)) for axis in "123"])
    return total + np.array([0, 0, loads.get("differential", 0.0)]) - biot * loads.get("pore", 0.0)


def reloadings(archive: Archive) -> list[Reloading]:
    """At most one for each stage that has traces."""
    experiment, column = archive.experiment, archive.catalogue
    biot, names = experiment.one_sample.biot, experiment.stage_names
    paths: dict[str, list[Array]] = {}
    resumed_at, since_ramp = {}, []
    for event in records(archive.log("events")):
        if event.kind == "ramp":
            since_ramp = []
        if event.kind in _ON_THE_WAY and (point := _effective(event.text, biot)) is not None:
            since_ramp.append(point)
        if event.kind == "resumed":
            # The next stage to be shot may be one that the acquisition adds.
            stage = next(iter(column["stage"][column["clock"] > event.time]), event.stage)
            paths.setdefault(stage, []).extend(since_ramp)
            resumed_at[stage], since_ramp = event.time, []

    compression = np.array([stage.effective(biot) for stage in experiment.stages])
    found = []
    for index, name in enumerate(names):
        if not paths.get(name) or not len(clocks := column["clock"][column["stage"] == name]):
            continue
        path = np.array(paths[name])
        peaks = np.maximum.accumulate([*compression[max(index - 1, 0) : index], *path])[-len(path) :]
        dips = np.minimum(peaks, compression[index]) - path
        if dips.max() > same_state_tolerance(compression)[index]:
            deepest = np.unravel_index(np.argmax(dips), dips.shape)
            found.append(Reloading(name, path, peaks[deepest], path[deepest], min(clocks) < resumed_at[name]))
    return found


def reloading_findings(found: list[Reloading]) -> Outcome:
    consequence = "From there on the rock has one more cycle behind it, which any hysteresis or later fit includes."
    return Outcome(findings=tuple(warning("reloading", f"{reloading.text} {consequence}") for reloading in found))
