"""A batch's archive as that of each plug, so that all which reads one sample can read it."""

from copy import copy

import numpy as np

from .archive.reader import Archive


def by_plug(archive: Archive) -> dict[str, Archive]:
    """For each usable plug that has traces, in the table's order: the archive with only those, and it as the sample."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(archive.catalogue["sample"]):
        rows.setdefault(name, []).append(row)
    experiment, views = archive.experiment, {}
    for plug in (plug for plug in archive.plugs if plug.name in rows and not plug.problem):
        view, own = copy(archive), np.array(rows[plug.name])
        view.catalogue = {name: column[own] for name, column in archive.catalogue.items()}
        shot = {*view.catalogue["stage"]}
        declared = {
            "sample": plug.sample,
            "samples": None,
            "against": None,
            "stages": tuple(stage for stage in experiment.stages if stage.name in shot),
            "reference": experiment.reference if experiment.reference in shot else None,
        }
        # What the copy has worked out from the whole catalogue does not hold for it.
        vars(view).update(experiment=experiment.model_copy(update=declared), plugs=[])
        for name in ("traces", "geometries"):
            vars(view).pop(name, None)
        views[plug.name] = view
    return views
