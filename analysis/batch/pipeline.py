"""The analysis of a batch, as a list of steps."""

from typing import Any

from ...lab_config import Recipe
from ...store import Archive
from ...store.batch_views import by_plug
from ..arrivals.delays import pick_standards, system_delays, unused_standards
from ..arrivals.review.edit_log import read_edits
from ..arrivals.review.edit_places import TraceFinder, placed_edits
from ..arrivals.trace_sets import unused_traces
from ..cache import Memory, picker_settings
from ..results.arrivals import Arrival, EchoTrain, StandardPick, SystemDelay
from ..results.collection import Results, with_gaps
from ..results.table import Table
from ..steps import Graph, Runner
from .plugs import Picked, pick_plugs
from .table import Batch, batch_table
from .trends import Trends, trends

#: The plugs are picked in at most this many steps.
MOST_STEPS = 8


def analyse_batch(archive: Archive, recipe: Recipe, runner: Runner, force: bool = False) -> Results:
    experiment, views, memory = archive.experiment, by_plug(archive), Memory(archive, force)
    layout = experiment.model_dump_json(exclude={"name", "processing", "against"})
    sizes = [(plug.name, plug.length, plug.diameter, plug.bulk_density, plug.problem) for plug in archive.plugs]
    with runner.side_by_side() as submit:
        do = Graph(submit)
        inputs, makes = (
            (archive.trace_checksum, layout, sizes, recipe.picking),
            (StandardPick, SystemDelay, Arrival, EchoTrain),
        )
        standards, delays, automatic, trains = memory.part(
            "picks", inputs, makes, lambda: _picking(do, archive, views, recipe)
        )
        placed = placed_edits(TraceFinder(archive), read_edits(archive))
        batch = do(batch_table)(archive, views, automatic, placed, delays, recipe)
        unused = do(unused_traces)(archive), do(unused_standards)(archive, standards)
        outcomes = [batch, do(_trends)(batch), placed, *unused]
        do.wait(runner, "Analysing")
        tables = do.tables(*outcomes, standards, delays, automatic, trains)
    kept = {table.row_type: table for table in (memory.steps, picker_settings())}
    return Results(with_gaps(tables) | kept, experiment.name, None, archive, None, recipe)


def _picking(do: Graph, archive: Archive, views: dict[str, Archive], recipe: Recipe) -> list[Any]:
    standards = do(pick_standards)(archive, recipe.picking)
    delays, names = do(system_delays)(archive.experiment, standards), list(views)
    size = -(-len(names) // MOST_STEPS) or 1
    parts = [
        do.in_turn()(pick_plugs, f"from {names[first]}")(
            {n: views[n] for n in names[first : first + size]}, recipe, delays
        )
        for first in range(0, len(names), size)
    ]
    return [standards, delays, do(_picks)(parts), do(_echoes)(parts)]


def _picks(parts: list[Picked]) -> Table[Arrival]:
    return Table(Arrival, [pick for part in parts for pick in part.picks])


def _echoes(parts: list[Picked]) -> Table[EchoTrain]:
    return Table(EchoTrain, [train for part in parts for train in part.trains])


def _trends(batch: Batch) -> Trends:
    return trends(batch.plugs)
