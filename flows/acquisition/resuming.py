"""What a folder holds of an earlier acquisition, and whether it may be continued."""

from dataclasses import dataclass
from pathlib import Path

from ...instruments.acquisition.plan import ROUND_NAME, Plan, Step, shot_label
from ...lab_config import Experiment, InputError
from ...lab_config.rig import Rig
from ...lab_config.rig_state import RigState
from ...store.archive.reader import ARCHIVE_NAME
from ...store.journal.events import ENDINGS, Event, EventKind
from ...store.journal.records import JOURNAL_NAME, Contents, read_journal
from .rig_changes import rig_changes, rig_text


@dataclass(frozen=True)
class Resume:
    """The user's wish to continue a run, and what they accept for it."""

    accepts_damage: bool = False
    accepts_rig_change: bool = False


@dataclass(frozen=True)
class Past:
    events: list[Event]
    #: By stage, the shots that were saved or skipped; and the steps that are left.
    done: dict[str, set[str]]
    steps: list[Step]
    #: The first bytes of damaged stretches that are new to the journal's own record, and what they cost.
    damage: list[int]
    loss: str
    torn: bool
    #: What has changed in the rig file, if the journal has the earlier one.
    rig_changes: list[str] | None

    @property
    def finished(self) -> bool:
        return any(event.kind is EventKind.FINISHED for event in self.events)

    @property
    def left(self) -> RigState:
        """The state in which the run left the rig. It is empty after a kill."""
        return self.events[-1].state if self.events and self.events[-1].kind is EventKind.STOPPED else RigState()

    @property
    def is_over(self) -> bool:
        """Whether it has been decided that the sample is loaded no further."""
        return any(event.kind in ENDINGS for event in self.events)


def plan_text(experiment: Experiment) -> str:
    """What must not change between an acquisition and its resumption."""
    return experiment.model_dump_json(
        include={
            "sample": {"size", "length", "diameter"},
            "stages": True,
            "simulated": True,
            "listed_sensors": {"__all__": {"name", "position"}},
            "protocol": {"modes", "echoes", "reflections", "follow", "adaptive"},
        }
    )


def read_past(experiment: Experiment, plan: Plan, rig: Rig, folder: Path, resume: Resume | None) -> Past:
    """Raises an InputError unless the folder is new, or can be resumed as asked."""
    contents = read_journal(path := folder / JOURNAL_NAME)
    events, begun = contents.events, bool(contents.events or contents.shots or contents.damage)
    if (begun and not resume) or (not begun and (folder / ARCHIVE_NAME).exists()):
        raise InputError(
            f"{folder}: it holds a run already. Choose another folder{', or add --resume' if begun else ''}."
        )
    if not contents.shots and any(event.kind is EventKind.FAILURE for event in events):
        raise InputError(
            f"{folder}: its sample failed before any trace was taken, so there is nothing to resume. Release any load "
            "at the rig itself, and begin the next sample in another folder."
        )
    done: dict[str, set[str]] = {step.stage.name: set() for step in plan.steps}
    seen = [(shot.stage, shot_label(shot)) for shot in contents.shots]
    seen += [(event.stage, event.label) for event in events if event.label]
    plans = {event.plan for event in events if event.plan}
    if plans - {plan_text(experiment)} or any(
        stage not in done and not ROUND_NAME.fullmatch(stage) for stage, _ in seen
    ):
        raise InputError(
            f"{folder}: it was begun with another sample, stages or modes. Resume with the same experiment file."
        )
    planned = list(done)
    for stage, label in seen:
        done.setdefault(stage, set()).add(label)

    # The rock is never taken back to a stage that it has left, whatever that stage lacks.
    reached = {stage for stage, _ in seen} | {event.stage for event in events if event.kind is EventKind.RAMP}
    current = max((index for index, name in enumerate(planned) if name in reached), default=0)
    steps = [step for step in plan.steps[current:] if len(done[step.stage.name]) < len(plan.shots)]
    if any(event.kind in ENDINGS for event in events):
        steps = []
    known = {start for event in events for start in event.damage}
    damage = [start for start, _ in contents.damage if start not in known]
    passed = planned[:current]
    if experiment.protocol.adaptive:
        passed = [event.stage for event in events if event.kind in (EventKind.SETTLED, EventKind.UNSETTLED)][:-1]
    loss = _loss(contents, plan, {name: done.get(name, set()) for name in passed}) if damage else ""
    if damage and not (resume and resume.accepts_damage):
        raise InputError(
            f"{path}: {loss} Nothing was moved or changed. Restore the journal from a backup, or add --accept-damage "
            "to go on with the intact records."
        )
    rigs = [event.rig for event in events if event.rig]
    # The virtual rig has new ports each time.
    changes = rig_changes(rigs[-1], rig_text(rig), has_addresses=not experiment.simulated) if rigs else None
    past = Past(events, done, steps, damage, loss, contents.torn, changes)
    if changes and not past.finished and not (resume and resume.accepts_rig_change):
        raise InputError(
            f"{folder}: it was begun with another rig file: {'; '.join(changes)}. Nothing was moved. Resume with the "
            "file as it was; or, if the rig itself has changed so, add --accept-rig-change."
        )
    return past


def _loss(contents: Contents, plan: Plan, passed: dict[str, set[str]]) -> str:
    places = ", ".join(f"{start} to {end}" for start, end in contents.damage[:5])
    labels = [shot_label(shot) for shot in plan.shots]
    lost = [f"{stage} {label}" for stage, saved in passed.items() for label in labels if label not in saved]
    cost = f"{len(lost)} lost, and will not be shot again: {', '.join(lost[:8])}" if lost else "none lost"
    return (
        f"bytes {places} are damaged. {len(contents.shots)} traces and {len(contents.events)} events are intact. "
        f"Traces of the stages that the rock has left: {cost}."
    )
