"""Which length was taken for each path through a plug that the plug's shape leaves open."""

import numpy as np

from ...lab_config.modes import parse_mode
from ...lab_config.paths import contradiction, crosses_the_diameter, length_through
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..results.findings import Outcome, note, warning
from ..results.phrases import listing
from ..results.topics import Topic
from ..results.units import MM


def assumed_paths(dataset: Dataset) -> Outcome:
    """A note; or a warning, if the paths cannot all be on one plug."""
    column, sample = dataset.catalogue, dataset.experiment.one_sample
    rows = [*dataset.rows(Geometry.TRANSMISSION), *dataset.rows(Geometry.ECHO)]
    names = {column["mode"][row] for row in rows if np.isnan(column["path_m"][row])}
    traced = {column["mode"][row] for row in rows}
    names |= {pick.mode for pick in dataset.experiment.listed_picks if pick.path is None} - traced
    modes = [mode for mode in map(parse_mode, sorted(names)) if not mode.sensors]
    if not sample.is_plug or all(mode.axis == 2 for mode in modes):
        return Outcome()
    across = [mode for mode in modes if crosses_the_diameter(mode)]
    along = [mode for mode in modes if mode not in across]
    taken = [
        f"the plug's {size}, {MM.of(length_through(sample, own[0])):.5g} mm, for {listing(mode.name for mode in own)}"
        for size, own in (("length", along), ("diameter", across))
        if own
    ]
    text = f"The path is taken to be {', and '.join(taken)}."
    if reason := contradiction(modes):
        return Outcome(findings=(warning(Topic.PATH_LENGTHS, f"{text} {reason}"),))
    if len({mode.direction for mode in along}) > 1:
        text += " That holds only for several plugs of one length, each cut along its path. Otherwise give path_mm."
        return Outcome(findings=(warning(Topic.PATH_LENGTHS, text),))
    return Outcome(findings=(note(Topic.PATH_LENGTHS, f"{text} If that is not so, give path_mm."),))
