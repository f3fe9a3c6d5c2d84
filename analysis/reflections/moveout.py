"""The NMO picks as they stand: with a person's edits, with SV, and corrected for the hyperbola's bias."""

from collections.abc import Iterable
from dataclasses import fields, replace

import numpy as np

from ...lab_config.modes import REFLECTION
from ...physics import corrected_nmo, sv_from_dix
from ...processing import Flag
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..arrivals.review.edits import REJECTED
from ..results.arrivals import Action, Edit, SystemDelay
from ..results.findings import Outcome, warning
from ..results.measurements import Measurements
from ..results.reflections import CorrectedNmo, Moveout, Nmo, ReflectionEvent
from ..results.remarks import NONE, Remarks
from ..results.table import Table
from ..results.topics import Topic

#: A peak that is read from the panel by eye is good to about this share.
BY_EYE = 0.01
#: Errors are carried through Dix's relation by a step of this many of them.
STEP = 1e-3


def edited_moveout(automatic: Table[Moveout], edits: Iterable[Edit]) -> list[Moveout]:
    """The NMO picks after the edits, each with its automatic velocity and its last edit."""
    last = {edit.place: edit for edit in edits}
    return [_judged(replace(pick, automatic=pick.vnmo), last.get(pick.place)) for pick in automatic]


def _judged(pick: Moveout, edit: Edit | None) -> Moveout:
    if edit is None or edit.action is Action.RELEASE:
        return pick
    if edit.action is Action.REJECT:
        return replace(pick, edit=edit.action, flags=REJECTED)
    if edit.action is Action.ACCEPT and abs(pick.vnmo - edit.velocity) < pick.error:
        return replace(pick, edit=edit.action, flags=NONE, t0=edit.time, vnmo=edit.velocity)
    error = float(np.fmax(BY_EYE * edit.velocity, pick.error))
    return replace(pick, edit=edit.action, flags=NONE, t0=edit.time, vnmo=edit.velocity, error=error, semblance=np.nan)


def nmo(automatic: Table[Moveout], edits: Iterable[Edit]) -> Table[Nmo]:
    """The edited picks, and SV wherever a line has reliable PP and PS."""
    picks, rows = edited_moveout(automatic, edits), []
    reliable = {(pick.stage, pick.azimuth, pick.event): pick for pick in picks if not pick.flags}
    for pick in picks:
        rows.append(Nmo(**{each.name: getattr(pick, each.name) for each in fields(Nmo)}))
        if (
            pick.event is ReflectionEvent.PS
            and not pick.flags
            and (pp := reliable.get((pick.stage, pick.azimuth, ReflectionEvent.PP)))
        ):
            rows.append(_sv(pp, pick))
    return Table(Nmo, rows, automatic.reason)


def _sv(pp: Moveout, ps: Moveout) -> Nmo:
    inputs = np.array([pp.t0, pp.vnmo, ps.t0, ps.vnmo])
    errors = np.nan_to_num([pp.t0_error, pp.error, ps.t0_error, ps.error])
    t0, velocity = sv_from_dix(*inputs)
    error = np.linalg.norm(sv_from_dix(*(inputs + STEP * np.diag(errors)).T)[1] - velocity) / STEP
    return Nmo(
        stage=ps.stage,
        event=ReflectionEvent.SV,
        azimuth=ps.azimuth,
        t0=float(t0),
        vnmo=float(velocity),
        error=float(error),
        flags=NONE if velocity > 0 else Remarks([Flag.NO_SV]),
        notes=Remarks([Flag.FROM_DIX]),
    )


def corrected_moveout(measured: Measurements, moveout: Table[Moveout], thickness: float) -> Table[CorrectedNmo]:
    """Each symmetry plane's P-wave NMO velocity and δ, plain and corrected for the hyperbola's bias."""
    spreads = {
        pick.stage: np.array(pick.offsets)
        for pick in moveout.where(event=ReflectionEvent.PP, flags=NONE)
        if pick.offsets
    }
    rows, columns = [], measured.columns
    for plane, across, shear in ((1, "P2", "S32"), (2, "P1", "S31")):
        if not {f"PPnmo{plane}", "P3", across, shear} <= columns.keys():
            continue
        for index, stage in enumerate(measured.stages):
            plain, vertical, *others = (columns[name].value[index] for name in (f"PPnmo{plane}", "P3", across, shear))
            if stage in spreads and np.isfinite([plain, vertical, *others]).all():
                true = corrected_nmo(plain, vertical, others[0], others[1], thickness, spreads[stage])
                rows.append(
                    CorrectedNmo(
                        stage=stage,
                        plane=plane,
                        vnmo=float(plain),
                        corrected=float(true),
                        error=float(columns[f"PPnmo{plane}"].error[index]),
                        delta=float((plain / vertical) ** 2 - 1) / 2,
                        corrected_delta=float((true / vertical) ** 2 - 1) / 2,
                    )
                )
    reason = moveout.reason or "it needs a reliable PP, and P and S by transmission in the same plane."
    return Table(CorrectedNmo, rows, reason)


def unknown_delay(dataset: Dataset, delays: Table[SystemDelay]) -> Outcome:
    rows = dataset.rows(Geometry.REFLECTION)
    if delays.where(mode=REFLECTION) or not np.isnan(dataset.catalogue["delay_s"][rows]).any():
        return Outcome()
    text = (
        "No system delay is known for the reflections, so it is taken as zero. NMO velocities are then too low by "
        "half its share of t0, which their errors leave out. Give delays.reflection."
    )
    return Outcome(findings=(warning(Topic.DELAYS, text),))
