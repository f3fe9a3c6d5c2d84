"""The list of a person's picks, which the archive keeps in its experiment."""

from pathlib import Path

from ...lab_config import Experiment, InputError
from ...store.tables.pick_list import read_pick_list
from ...store.tables.trace_list import Shot


def has_only_picks(experiment: Experiment, home: Path) -> bool:
    """Whether there is a list of picks, and no trace list is named or lies beside it."""
    is_named = "traces" in experiment.model_fields_set
    return experiment.picks is not None and not is_named and not (home / experiment.traces).exists()


def with_listed_picks(experiment: Experiment, shots: list[Shot], home: Path) -> Experiment:
    """A mode has either a trace behind each of its picks, or no trace at all."""
    if experiment.picks is None:
        return experiment
    path = home / experiment.picks.replace("\\", "/")
    picks, shot_at = read_pick_list(path, experiment), {(shot.stage, shot.mode) for shot in shots}
    modes = {mode for _, mode in shot_at}
    for pick in (pick for pick in picks if pick.mode in modes):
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
    return experiment.model_copy(update={"listed_picks": picks})
