"""The list of a person's picks, which the archive keeps in its experiment."""

from dataclasses import replace
from pathlib import Path

from ...lab_config import Experiment, InputError
from ...store.tables.pick_list import read_pick_list
from ...store.tables.trace_list import Shot
from .emissions import with_iso_clocks


def has_no_trace_list(experiment: Experiment, home: Path) -> bool:
    """Whether there is a list of picks or a file of hits, and no trace list is named or lies beside it."""
    is_named = "traces" in experiment.model_fields_set
    return bool(experiment.picks or experiment.hits) and not is_named and not (home / experiment.traces).exists()


def with_listed_picks(
    experiment: Experiment, shots: list[Shot], home: Path
) -> tuple[Experiment, list[Shot], list[str]]:
    """With the picks along paths; the shots, with the picks of events; and why a row of the list is left out.

    A mode has either a trace behind each of its picks, or no trace at all.
    """
    if experiment.picks is None:
        return experiment, shots, []
    path = home / experiment.picks.replace("\\", "/")
    listed, shot_at = read_pick_list(path, experiment), {(shot.stage, shot.mode) for shot in shots}
    modes = {mode for _, mode in shot_at}
    for pick in (pick for pick in listed.along_paths if pick.mode in modes):
        if (pick.stage, pick.mode) not in shot_at:
            raise InputError(
                f'{path}: {pick.mode} has no trace at "{pick.stage}", though it has at other stages. List that trace, '
                "or remove the pick."
            )
        if pick.path is not None or pick.delay is not None:
            raise InputError(
                f'{path}: {pick.mode} at "{pick.stage}" has a trace, which takes its path and delay from the trace '
                "list. Give them there."
            )
    of_events = {
        (each.event, each.receiver, each.mode): each for each in with_iso_clocks(listed.of_events, experiment, path)
    }
    guided = [
        replace(shot, readings=pick.readings | shot.readings)
        if (pick := of_events.pop((shot.event, shot.receiver, shot.mode), None))
        else shot
        for shot in shots
    ]
    picked = experiment.model_copy(update={"listed_picks": tuple(listed.along_paths)})
    return picked, [*guided, *of_events.values()], listed.faults
