"""Each run's velocities against the first run's, at the same stress."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..results.compared import Difference
from ..results.findings import Finding, Outcome, note, verdict
from ..results.phrases import listing, plus_minus
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import PERCENT
from .runs import Run


@dataclass(frozen=True, kw_only=True)
class Differences(Outcome):
    table: Table[Difference]


def differences(runs: list[Run]) -> Differences:
    first, *others = runs
    by_run = {run.name: Table(Difference, _rows(first, run)) for run in others}
    findings = [_verdict(name, first.name, rows) for name, rows in by_run.items()]
    if waiting := [run.name for run in runs if run.results.velocities.known("provisional")]:
        findings.append(note(Topic.PROVISIONAL, f"The provisional velocities of {listing(waiting)} are left out."))
    for run in (run for run in others if by_run[run.name]):
        compared = {row.stage for row in by_run[run.name]}
        if left := [row.stage for row in run.results.velocities.known("velocity") if row.stage not in compared]:
            text = (
                f"The differences leave out {listing(left, 4)} of {run.name}: they are not on its first loading, or "
                f"{first.name} has no reliable velocity at that stress."
            )
            findings.append(note(Topic.DIFFERENCES, text))
    rows = [row for table in by_run.values() for row in table]
    return Differences(table=Table(Difference, rows), findings=tuple(findings))


def _rows(first: Run, run: Run) -> Iterator[Difference]:
    for sample, own in run.paths.items():
        base = first.paths.get(sample)
        for mode in sorted(own.velocity.keys() & base.velocity.keys()) if base else ():
            assert base
            here, there = own.velocity[mode], base.at(base.velocity[mode], own.compression)
            ratio = here.value / there.value
            error = ratio * np.hypot(here.own / here.value, there.own / there.value)
            for index in np.flatnonzero(np.isfinite(ratio)):
                yield Difference(
                    sample=sample,
                    run=run.name,
                    stage=own.stages[index],
                    mode=mode,
                    pressure=float(own.pressure[index]),
                    difference=float(ratio[index] - 1),
                    error=float(error[index]),
                )


def _verdict(name: str, first: str, rows: Table[Difference]) -> Finding:
    if not rows:
        return note(Topic.DIFFERENCES, f"{name} and {first} have no mode of one sample at the same stress.")
    parts = []
    for mode in dict.fromkeys(row.mode for row in rows):
        # Most of a velocity's error is shared by its stages, so their mean is no better known.
        mean, error = (
            PERCENT.of(float(rows.where(mode=mode).array(field).mean())) for field in ("difference", "error")
        )
        parts.append(f"{plus_minus(mean, error, signed=True)}% in {mode}")
    return verdict(
        Topic.DIFFERENCES, f"At the same stress, {name} differs from {first} on average by {listing(parts, 9)}."
    )
