"""All the plugs in one set of tables, with each warning told once."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...lab_config import Recipe
from ...store.dataset import Dataset, by_plug
from ..arrivals.review.edit_places import PlacedEdits
from ..arrivals.review.repicking import Review
from ..results.arrivals import Arrival, Pick, SystemDelay
from ..results.batch import PlugSummary
from ..results.findings import Finding, Outcome, note, verdict, warning
from ..results.phrases import counted, listing
from ..results.rock import Modulus, Splitting, Velocity
from ..results.table import Row, Table
from ..results.topics import Topic
from ..results.units import KM_S
from .plugs import bare_summary, grouped, measure_plug

#: So many warnings of one topic are told in full.
MOST_TOLD = 5
#: A percentage, or a spreadsheet's error.
_NEARLY_A_NUMBER = re.compile(r"[-+\d.,]+ ?%|#[A-Z/0]+[!?]")


@dataclass(frozen=True, kw_only=True)
class Batch(Outcome):
    picks: Table[Pick]
    velocities: Table[Velocity]
    moduli: Table[Modulus]
    splitting: Table[Splitting]
    plugs: Table[PlugSummary]


def batch_table(
    dataset: Dataset,
    automatic: Table[Arrival],
    placed: PlacedEdits,
    delays: Table[SystemDelay],
    recipe: Recipe,
) -> Batch:
    picks, own_edits, first_stage = grouped(automatic), grouped(placed.edits), dataset.experiment.stage_names[0]
    datasets, rows, warned = by_plug(dataset), list[Row](), dict[Finding, list[str]]()
    for plug in dataset.plugs:
        if plug.name not in picks:
            why = "the recipe does not suit its traces" if plug.name in datasets else "no trace is listed for it"
            rows.append(bare_summary(plug, first_stage, plug.problem or why))
            continue
        review = Review(datasets[plug.name], recipe.picking, delays, picks[plug.name])
        found, warnings = measure_plug(plug, datasets[plug.name], review.after(own_edits.get(plug.name, ())), recipe)
        rows += found
        for each in warnings:
            warned.setdefault(each, []).append(plug.name)

    def table(row_type: type, reason: str = "") -> Table:
        return Table(row_type, [row for row in rows if isinstance(row, row_type)], reason)

    return Batch(
        picks=table(Pick, "no usable plug has a trace."),
        velocities=table(Velocity, "no usable plug has a trace."),
        moduli=table(Modulus, "they need a density, and a reliable P and a reliable S velocity along one axis."),
        splitting=table(Splitting, "it needs both S waves along one axis."),
        plugs=table(PlugSummary),
        findings=(*_verdict(table(PlugSummary)), *_of_the_table(dataset), *_told_once(warned)),
    )


def _verdict(plugs: Table[PlugSummary]) -> Iterator[Finding]:
    names, lacking = {plug.sample for plug in plugs}, dict.fromkeys(plug.sample for plug in plugs if plug.problem)
    text = f"{len(names) - len(lacking)} of {counted(len(names), 'plug')} gave every velocity and modulus."
    for name in ("vp", "vs"):
        if len(values := KM_S.of(plugs.known(name).array(name))):
            text += f" {name.capitalize()} runs from {np.min(values):.3g} to {np.max(values):.3g} km/s."
    yield verdict(Topic.BATCH, text + (f" The table says what {listing(lacking, 8)} lack." if len(lacking) > 1 else ""))
    if len(lacking) == 1:
        plug = next(plug for plug in plugs if plug.problem)
        yield verdict(Topic.INCOMPLETE, f"{plug.sample}: {plug.problem.rstrip('.')}.")


def _of_the_table(dataset: Dataset) -> Iterator[Finding]:
    if problems := [plug.problem for plug in dataset.plugs if plug.problem]:
        more = f" {len(problems) - 1} more rows cannot be used; samples.csv gives each reason."
        yield warning(Topic.SAMPLES, problems[0] + (more if len(problems) > 1 else ""))
    for heading in dict.fromkeys(heading for plug in dataset.plugs for heading in plug.carried):
        cells = {plug.name: plug.carried.get(heading, "") for plug in dataset.plugs}
        odd = [f'"{cell}" of {name}' for name, cell in cells.items() if _NEARLY_A_NUMBER.fullmatch(str(cell))]
        if odd and any(isinstance(cell, float) for cell in cells.values()):
            text = f'Under "{heading}", {listing(odd, 4)} is no number like the others, and enters no trend.'
            yield warning(Topic.SAMPLES, f"{text} Write digits alone, and the unit in the heading.")
    if len(dataset.experiment.stages) > 1:
        yield note(Topic.SAMPLES, "Each plug's length and density serve all its stages. No model of stress is fitted.")


def _told_once(warned: dict[Finding, list[str]]) -> Iterator[Finding]:
    for topic in dict.fromkeys(each.topic for each in warned):
        own = [(each, names) for each, names in warned.items() if each.topic == topic]
        yield from (warning(topic, f"{listing(names, 4)}: {each.text}") for each, names in own[:MOST_TOLD])
        if rest := [name for _, names in own[MOST_TOLD:] for name in names]:
            yield warning(topic, f"The like holds for {listing(rest, 20)}.")
