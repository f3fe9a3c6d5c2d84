"""The steps of an acquisition whose loads are all listed, or all left to the frame."""

from ...analysis.steps import Runner
from ...instruments.acquisition.sequence import Acquisition
from ...instruments.acquisition.timed_shots import Rounds
from ...lab_config.loads import describe
from .live_results import LiveResults
from .resuming import Past


def run_fixed(acquisition: Acquisition, past: Past, runner: Runner, live: LiveResults) -> None:
    """Ramp, hold and shoot at each stage. The ramp to the first only seats the sample, and is never shot."""
    protocol, rounds = acquisition.protocol, Rounds(acquisition, past.done, live.add)
    for step in past.steps:
        name = step.stage.name
        acquisition.log.next = f"Ramp to {name}, at {describe(step.loads)}; hold; shoot."
        if protocol.during_ramp and step != acquisition.plan.steps[0]:
            runner.run(f"load {name}", rounds.ramp, step, protocol.during_ramp)
        else:
            runner.run(f"load {name}", acquisition.load, step)
        if protocol.hold.shoot_every:
            runner.run(f"hold {name}", rounds.hold, step, protocol.hold.shoot_every)
        else:
            runner.run(f"hold {name}", acquisition.settle, step)
        live.add(name, runner.run(f"shoot {name}", acquisition.shoot, step, past.done[name]))


def run_followed(acquisition: Acquisition, past: Past, runner: Runner, live: LiveResults) -> None:
    if (follow := acquisition.protocol.follow) and not past.is_over:
        acquisition.log.next = f"Shoot {follow.text}."
        runner.run("follow the frame", Rounds(acquisition, past.done, live.add).follow, follow)
