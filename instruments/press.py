"""The rig's loads as stress on the sample: limited ramps, and the way to the safe state."""

import math
from collections.abc import Callable
from typing import TypeVar

from ..lab_config import InputError
from .drivers import Bench
from .interfaces import InstrumentError
from .plan import Loads, Plan

Result = TypeVar("Result")

#: A ramp moves its setpoints this often (s).
TICK = 1.0
#: The setpoint waits while the load lags by more than this share of the limit, for up to these seconds.
#: Running ahead of a stuck ram would store up a blow.
LAG, STALL = 0.05, 120.0
#: A reading beyond the limit by more than a gauge's noise stops the run.
OVERLOAD = 1.02
TRIES = 3


def retried(action: Callable[[], Result], note: Callable[[str], None] = lambda _: None) -> Result:
    """An action that is safe to repeat: a reading or a shot, never a step of the load."""
    for _ in range(TRIES - 1):
        try:
            return action()
        except InstrumentError as error:
            note(str(error))
    return action()


class Press:
    """All of a bench's load frames."""

    def __init__(self, bench: Bench, plan: Plan) -> None:
        self.bench, self.rates = bench, plan.rates
        self.limits: Loads = {load.controls: load.limit for load in bench.rig.loads}
        #: Stress on the sample for each unit of a frame's own number.
        self.factors: Loads = {}
        for load in bench.rig.loads:
            quantity, fluid = bench.frames[load.controls].quantity, load.controls in ("confining", "pore")
            if (quantity == "force" and fluid) or (quantity == "pressure" and not fluid and not load.piston_area):
                cure = (
                    "Give its unit as a pressure."
                    if fluid
                    else "Give piston_area: a pump's pressure is not the stress on the sample."
                )
                raise InputError(
                    f'rig file: the {quantity} of "{load.driver}" cannot be turned into {load.controls}. {cure}'
                )
            per_force = 1 / plan.areas[load.controls]
            self.factors[load.controls] = (
                per_force
                if quantity == "force"
                else 1.0
                if fluid or quantity == "stress"
                else per_force * (load.piston_area or 0)
            )

    def _read(self, name: str) -> float:
        if not math.isfinite(value := retried(self.bench.frames[name].read) * self.factors[name]):
            raise InstrumentError(f"the {name} reads {value}. Check its gauge.")
        return value

    def read(self) -> Loads:
        """The measured loads (Pa), unless one is over its limit."""
        loads = {name: self._read(name) for name in self.limits}
        for name, value in loads.items():
            if value > OVERLOAD * self.limits[name]:
                raise InstrumentError(
                    f"the {name} reads {value / 1e6:.3g} MPa, over its limit of {self.limits[name] / 1e6:g} MPa."
                )
        return loads

    def ramp(self, targets: Loads, check: Callable[[], None]) -> None:
        """Take the loads from what they measure now to `targets`. `check` may raise to stop the ramp."""
        self._ramp(
            {name: min(max(value, 0), self.limits[name]) for name, value in self.read().items()},
            targets,
            self.read,
            check,
        )

    def _ramp(self, start: Loads, targets: Loads, read: Callable[[], Loads], check: Callable[[], None]) -> None:
        """All move in step along a straight line, so that every state on the way lies between two that were checked."""
        frames = self.bench.frames
        for name in (
            name for name in targets if frames[name].manual and not math.isclose(start[name], targets[name], abs_tol=1)
        ):
            frames[name].set(targets[name])
            read()
        driven = [name for name in targets if not frames[name].manual]
        ticks = max(
            (math.ceil(abs(targets[name] - start[name]) / self.rates[name] / TICK) or 1 for name in driven), default=0
        )
        for tick in range(1, ticks + 1):
            check()
            setpoints = {name: start[name] * (1 - tick / ticks) + targets[name] * (tick / ticks) for name in driven}
            for name, value in setpoints.items():
                frames[name].set(value / self.factors[name])
            for _ in range(round(STALL / TICK)):
                self.bench.clock.sleep(TICK)
                loads = read()
                if not (
                    behind := [name for name in driven if abs(loads[name] - setpoints[name]) > LAG * self.limits[name]]
                ):
                    break
                check()
            else:
                name = behind[0]  # pyright: ignore[reportPossiblyUnboundVariable]
                raise InstrumentError(
                    f"the {name} does not follow its setpoint of {setpoints[name] / 1e6:.3g} MPa. Look for a "
                    "leak, an empty pump or a broken sample."
                )

    def make_safe(self) -> list[str]:
        """Pulser off, then each load down in the declared order. Returns what could not be done.

        If a load cannot be released, the later ones stay as they are: the order is there because
        dropping them first would crush the sample or burst its jacket.
        """
        failures = []
        try:
            if pulser := self.bench.pulser:
                retried(lambda: pulser.fire(False))
        except Exception as error:  # Whatever ails the pulser's driver, the press comes next.
            failures.append(f"The pulser may still be on: {error}")
        for step in self.bench.rig.safe_state:
            try:
                retried(lambda step=step: self._release(step.load, step.to))
            except Exception as error:
                return [*failures, f"The {step.load} could not be released, and later loads were left alone: {error}"]
        return failures

    def _release(self, name: str, safe: float) -> None:
        """Each try starts from a fresh reading, so none repeats a step blindly."""
        if self.bench.frames[name].manual:
            self.bench.frames[name].set(safe)
            return
        now = min(max(self._read(name), 0), self.limits[name])
        # With no reading to wait for, the ramp down goes on even if the sample has broken.
        self._ramp({name: now}, {name: min(now, safe)}, lambda: {name: math.nan}, lambda: None)
        for _ in range(round(STALL / TICK)):
            if self._read(name) <= safe + LAG * self.limits[name]:
                return
            self.bench.clock.sleep(TICK)
        raise InstrumentError(f"it still reads {self._read(name) / 1e6:.3g} MPa.")
