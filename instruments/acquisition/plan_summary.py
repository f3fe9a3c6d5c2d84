"""A plan in words, for the terminal."""

from collections.abc import Iterator
from datetime import timedelta

from ...lab_config import Experiment
from ...lab_config.conditions import celsius
from ...lab_config.loads import Loads
from ...lab_config.protocol import Adaptive
from .load_path import LoadPath
from .plan import Plan, shot_label

MOST_SHOTS_NAMED = 12


def _span(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))


def _loads(loads: Loads) -> str:
    return ", ".join(f"{name} {value / 1e6:g} MPa" for name, value in loads.items())


def outline(experiment: Experiment, plan: Plan) -> Iterator[str]:
    """A line for each stage; and for an adaptive protocol, the envelope that it cannot leave."""
    pace, every = experiment.protocol.during_ramp, experiment.protocol.hold.shoot_every
    for index, step in enumerate(plan.steps):
        passing = f", shooting {pace.text}" if pace and index else ""
        heat = f"; heat to {celsius(step.temperature)}" if step.temperature else ""
        hold = f"hold, shooting every {every:g} s" if every else "hold"
        yield f"{step.stage.name}: ramp for {_span(step.ramp)} to {_loads(step.loads)}{passing}{heat}; {hold}; shoot"
    if adaptive := experiment.protocol.adaptive:
        yield from _envelope(experiment, plan, adaptive)


def _envelope(experiment: Experiment, plan: Plan, adaptive: Adaptive) -> Iterator[str]:
    path, stack = LoadPath(plan, experiment.one_sample.biot, adaptive.largest_step), experiment.protocol.stack
    corners = [step.stage.name for at in (0.0, *path.corners) if (step := path.listed_at(at))]
    falls = [
        step.stage.name for step, at in zip(plan.steps[1:], path.positions, strict=False) if not path.rises_after(at)
    ]
    yield "That is the fixed plan, which goes on if the analysis fails or lags. The adaptive protocol's envelope:"
    yield f"  It stays on the straight lines {' -> '.join(corners)}, and only goes onward."
    yield f"  No load passes {_loads({name: max(step.loads[name] for step in plan.steps) for name in plan.rates})}."
    yield f"  Before its end it unloads {'only on the way to ' + ', '.join(falls) if falls else 'nowhere'}."
    yield (
        f"  It chooses up to {adaptive.most_stages} stages, {path.smallest_step / 1e6:g} to "
        f"{path.largest_step / 1e6:g} MPa apart, with {stack.count} to {max(stack.at_most, stack.count)} pulses."
    )
    yield (
        f"  It ends when the error of the {adaptive.goal} is {100 * adaptive.precision:g}%, when a velocity falls by "
        f"{100 * adaptive.cracking:g}% against its trend, or at {corners[-1]}."
    )


def summary(experiment: Experiment, plan: Plan) -> str:
    labels = [shot_label(shot) for shot in plan.shots if not shot.source]
    labels += [f"{len(plan.inputs)} between sensors"] if plan.inputs else []
    shots = ", ".join(labels[:MOST_SHOTS_NAMED]) + (", ..." if len(labels) > MOST_SHOTS_NAMED else "")
    shots = f"{len(plan.shots)} {'shot' if len(plan.shots) == 1 else 'shots'} ({shots})"
    if follow := experiment.protocol.follow:
        end = f"for {_span(follow.duration)}" if follow.duration else "until you stop it or the sample fails"
        return f"Following the frame, with {shots} {follow.text}, {end}."
    least, most = map(_span, plan.duration(experiment))
    if experiment.protocol.adaptive:
        return f"Stages of {shots}. Duration of the fixed plan: {least} to {most}."
    return f"{len(plan.steps)} stages of {shots}. Duration: {least} to {most}."
