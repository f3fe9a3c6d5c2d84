"""What is known of a rig at one moment, and the limits that it is judged by. Pascals, kelvins and seconds."""

from dataclasses import dataclass, field
from typing import Self

from .experiment import Experiment
from .loads import Loads
from .rig import Rig

#: Unless the rig file gives a gauge's `tolerance`, no verdict on safety allows it to be off by more than this.
MOST_TOLERANCE = 0.1e6


@dataclass(frozen=True)
class Reading:
    """The latest reading of a gauge or a thermometer."""

    #: None if it has never been read.
    value: float | None
    age: float = 0.0
    #: Why it could not be read, or believed, when it was last asked; empty if it could.
    fault: str = ""
    #: Where its pump or heater is taking it, if anywhere.
    target: float | None = None
    #: False for a load that is falling unasked, or whose pump cannot be relied on.
    is_held: bool = True


@dataclass(frozen=True)
class Power:
    """What is known of a heater's or a pulser's output."""

    #: The seconds since it confirmed that it is off; None if it may be on.
    off_age: float | None = None
    #: Why the latest command to switch it off failed.
    fault: str = ""


@dataclass(frozen=True)
class RigState:
    """A part that the rig does not have is None."""

    loads: dict[str, Reading] = field(default_factory=dict)
    temperature: Reading | None = None
    heater: Power | None = None
    pulser: Power | None = None

    @classmethod
    def planned(cls, loads: Loads, temperature: float | None = None) -> Self:
        """The state of a rig that has done exactly what a plan asks."""
        return cls(
            {name: Reading(value) for name, value in loads.items()}, Reading(temperature) if temperature else None
        )

    @property
    def stresses(self) -> Loads:
        """The loads as they were last read."""
        return {name: reading.value for name, reading in self.loads.items() if reading.value is not None}


@dataclass(frozen=True)
class SafetyLimits:
    """What the rig file and the experiment file allow."""

    #: By load: the most that it may be, the most that the safe state leaves on, and how far its gauge may be off.
    most: Loads
    left_on: Loads
    tolerance: Loads
    #: The greatest differential stress, and the greatest temperature; None where there is no limit.
    strength: float | None = None
    hottest: float | None = None
    #: Whether the pores hold a liquid at any stage. It is taken to be water.
    is_wet: bool = False

    @classmethod
    def of(cls, rig: Rig, experiment: Experiment) -> Self:
        """A followed load has no safe state, and so no `left_on`."""
        return cls(
            most={load.controls: load.limit for load in rig.loads},
            left_on={step.load: step.to for step in rig.safe_state},
            tolerance={load.controls: load.tolerance or min(load.gauge_error, MOST_TOLERANCE) for load in rig.loads},
            strength=experiment.one_sample.strength,
            hottest=rig.heater.limit if rig.heater else None,
            is_wet=any(stage.pore or stage.saturation for stage in experiment.stages),
        )
