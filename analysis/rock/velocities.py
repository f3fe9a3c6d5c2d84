"""Velocities from picks, with every error that went into them."""

from dataclasses import dataclass, replace

import numpy as np

from ...lab_config.modes import parse_mode
from ...physics.voigt import Array
from ...processing import Flag
from ...store.tables.velocity_table import PLAUSIBLE
from ..arrivals.delays import FASTEST
from ..arrivals.repeats import repeats_findings
from ..arrivals.review.edits import EditedPicks
from ..results.arrivals import Arrival, Method, Pick
from ..results.findings import Finding, Outcome, puts_in_question, verdict, warning
from ..results.measurements import Column
from ..results.phrases import listing
from ..results.remarks import Remarks
from ..results.rock import Velocity
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KM_S, MM, US
from .provisional import what_settles

#: Attenuation delays every mode's pulse the same way, so these shares of the variances are common to all.
COMMON_ONSET, COMMON_SHAPE = 0.5, 0.7


@dataclass(frozen=True, kw_only=True)
class Velocities(Outcome):
    picks: Table[Pick]
    velocities: Table[Velocity]
    #: By mode, the reliable velocities at every stage.
    columns: dict[str, Column]
    #: The same with the provisional ones; None if there are none.
    provisional: dict[str, Column] | None


def velocities(stages: list[str], edited: EditedPicks, length_error: float, reference: str | None = None) -> Velocities:
    """V = L / (t − delay) for each pick. `length_error` is in metres."""
    by_mode: dict[str, dict[str, Arrival]] = {}
    for pick in sorted(edited.picks, key=lambda pick: pick.mode):
        by_mode.setdefault(pick.mode, {})[pick.stage] = pick
    whole = {mode: _column([own.get(stage) for stage in stages], length_error) for mode, own in by_mode.items()}
    errors, shot = {mode: column.error for mode, column in whole.items()}, {pick.stage for pick in edited.picks}
    reliable, tentative = ({mode: np.full(len(stages), np.nan) for mode in by_mode} for _ in range(2))
    picks, rows = [], []
    for index, stage in enumerate(stages):
        for mode, own in by_mode.items():
            if pick := own.get(stage):
                rows.append(row := _velocity(pick, whole[mode], index, float(errors[mode][index])))
                picks.append(_shown(pick, row.flags))
                reliable[mode][index], tentative[mode][index] = (
                    row.velocity,
                    row.provisional if row.flags else row.velocity,
                )
            elif stage not in shot:
                picks.append(Pick(stage=stage, mode=mode, method=Method.NONE, flags=Remarks([Flag.NOT_LISTED])))
    waiting = sum(bool(np.isfinite(row.provisional)) for row in rows)
    reason = "no transmission trace is listed."
    return Velocities(
        picks=Table(Pick, picks, reason),
        velocities=Table(Velocity, rows, reason),
        columns={mode: Column(reliable[mode], column.own, column.shared) for mode, column in whole.items()},
        provisional={mode: replace(column, value=tentative[mode]) for mode, column in whole.items()}
        if waiting
        else None,
        findings=(
            *([_verdict(picks, waiting)] if picks else []),
            *what_settles(edited.picks, reference or stages[0]),
            *_warnings(stages, edited.picks),
            *repeats_findings(edited.picks),
        ),
    )


def _column(picks: list[Arrival | None], length_error: float) -> Column:
    """One mode's velocities, doubtful or not."""

    def part(field: str) -> Array:
        return np.array([getattr(pick, field) if pick else np.nan for pick in picks])

    first = next(filter(None, picks))
    travel = np.where(part("traveltime") > 0, part("traveltime"), np.nan)
    velocity = part("path") / travel
    per_second = velocity / travel
    shared = {
        "onset": -per_second * part("onset") * np.sqrt(COMMON_ONSET),
        f"onset {first.mode}": -per_second * part("onset") * np.sqrt(1 - COMMON_ONSET),
        "shape": -per_second * part("shape") * np.sqrt(COMMON_SHAPE),
        f"shape {first.mode}": -per_second * part("shape") * np.sqrt(1 - COMMON_SHAPE),
        f"delay {first.delay_source}": per_second * part("delay_error"),
        f"length {parse_mode(first.mode).direction}": velocity * length_error * first.legs / part("path"),
    }
    if first.delay_shifts:
        del shared[f"delay {first.delay_source}"]
        shared |= {f"sensor delays {index}": per_second * shift for index, shift in enumerate(first.delay_shifts)}
    return Column(velocity, per_second * part("own"), shared)


def _velocity(pick: Arrival, column: Column, index: int, error: float) -> Velocity:
    value = float(column.value[index])
    plausible = PLAUSIBLE[0] < value < PLAUSIBLE[1]
    flags, waits = pick.flags or Remarks([None if plausible else Flag.IMPOSSIBLE]), pick.is_provisional and plausible
    return Velocity(
        stage=pick.stage,
        mode=pick.mode,
        velocity=np.nan if flags else value,
        error=np.nan if flags else error,
        flags=flags,
        doubtful=value if flags and Flag.NO_DELAY not in flags else np.nan,
        path=pick.path,
        delay=np.nan if Flag.NO_DELAY in flags else pick.delay,
        provisional=value if waits else np.nan,
        provisional_error=error if waits else np.nan,
        own_error=float(column.own[index]) if waits or not flags else np.nan,
    )


def _shown(pick: Arrival, flags: Remarks) -> Pick:
    return Pick(
        stage=pick.stage,
        mode=pick.mode,
        time=pick.time,
        error=float(np.linalg.norm([pick.own, pick.onset, pick.shape])) if np.isfinite(pick.time) else np.nan,
        method=pick.method,
        flags=flags,
        notes=pick.notes,
        automatic=pick.automatic,
        edit=pick.edit,
    )


def _verdict(picks: list[Pick], provisional: int) -> Finding:
    doubtful = [pick for pick in picks if pick.flags]
    rejected = sum(Flag.REJECTED in pick.flags for pick in doubtful)
    empty = sum(bool(np.isnan(pick.time)) for pick in doubtful if Flag.REJECTED not in pick.flags)
    questioned = sum(puts_in_question(pick.notes) for pick in picks if not pick.flags)
    text = f"{len(picks) - len(doubtful) - questioned} of {len(picks)} picks are reliable."
    if questioned:
        text += f" A warning puts {questioned} in question, which give velocities all the same."
    if doubtful:
        counts = {"without an arrival": empty, "in doubt": len(doubtful) - empty - rejected, "rejected": rejected}
        kinds = [f"{count} {kind}" for kind, count in counts.items() if count]
        text += f" No velocity comes from {listing(kinds)}; the table of picks says why."
    if provisional:
        text += f" Of those, {provisional} give provisional results, which are kept apart."
    return verdict(Topic.PICKS, text)


def _warnings(stages: list[str], picks: list[Arrival]) -> list[Finding]:
    findings, shot = [], {pick.stage for pick in picks}
    if shot and (missing := [stage for stage in stages if stage not in shot]):
        findings.append(warning(Topic.TRACES, f"No transmission trace is listed for {listing(missing)}."))
    for mode in dict.fromkeys(pick.mode for pick in picks):
        timed = [pick for pick in picks if pick.mode == mode and np.isfinite(pick.time)]
        early = [pick for pick in timed if Flag.TOO_EARLY in pick.flags and pick.traveltime < pick.path / FASTEST]
        if 2 * len(early) > len(timed):
            findings.append(warning(Topic.UNITS, _too_soon(early[0])))
    withheld = {pick.mode for pick in picks if Flag.NO_DELAY in pick.flags}
    if undeclared := [pick.mode for pick in picks if not pick.delay_source and pick.mode not in withheld]:
        text = (
            f"No system delay is known for {listing(undeclared)}, so it is taken as zero and the velocities are "
            "too low by its share of the traveltime. Give delays or standards."
        )
        findings.append(warning(Topic.DELAYS, text))
    return findings


def _too_soon(pick: Arrival) -> str:
    text = f"{pick.mode} arrives at {US.of(pick.time):.4g} µs at {pick.stage}, "
    if pick.traveltime <= 0:
        return text + f"before its system delay of {US.of(pick.delay):.4g} µs is over. Check the delay and its unit."
    return text + (
        f"which over a length of {MM.of(pick.path):.5g} mm, after a delay of {US.of(pick.delay):.4g} µs, would be "
        f"{KM_S.of(pick.path / pick.traveltime):.3g} km/s. Check the length, the delay and their units."
    )
