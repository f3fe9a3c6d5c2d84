"""The sample's temperature as a controlled variable. Kelvins throughout."""

import math

from ..lab_config.conditions import celsius
from ..lab_config.rig import HeaterDevice
from .interfaces import Heater, Refusal

#: The setpoint waits while the sample is so many kelvins below it: a thermometer that has come off the sample would
#: otherwise let the heater run at full power. After so many seconds of that, the run stops.
LAG, STALL = 10.0, 1800.0
#: A reading this far over the limit is more than a controller's overshoot.
OVERSHOOT = 2.0


class Thermostat:
    """A heater under its rig file's limit and rate. Only the supervisor moves it."""

    def __init__(self, heater: Heater, device: HeaterDevice) -> None:
        self.heater, self.device = heater, device
        self.reading = self.setpoint = math.nan
        self._lagged = 0.0

    def look(self) -> None:
        self.reading = self.heater.measure()
        if self.reading > self.device.limit + OVERSHOOT:
            raise Refusal(f"the sample is at {celsius(self.reading)}, over its limit of {celsius(self.device.limit)}.")

    def step_towards(self, goal: float, seconds: float) -> bool:
        """Move the setpoint by what these seconds allow, at first from the sample's own. True once it is there."""
        now = self.reading if math.isnan(self.setpoint) else self.setpoint
        if goal >= now > self.reading + LAG:
            self._lagged += seconds
            if self._lagged > STALL:
                raise Refusal(
                    f"the sample stays at {celsius(self.reading)} under a setpoint of {celsius(now)}. Check the "
                    "heater, and that the thermometer is on the sample."
                )
            return False
        most = self.device.rate * seconds
        setpoint = min(max(goal, now - most), now + most, self.device.limit)
        self.heater.set(setpoint)
        self.setpoint, self._lagged = setpoint, 0.0
        return setpoint == goal

    def is_off_target(self) -> bool:
        return abs(self.reading - self.setpoint) > self.device.tolerance_k
