"""The sample's temperature as a controlled variable. Kelvins throughout."""

import math

from ...lab_config.conditions import celsius
from ...lab_config.rig import HeaterDevice
from ...lab_config.rig_state import Reading
from ..interfaces import Clock, Heater, Refusal

#: The setpoint waits while the sample is so many kelvins below it.
LAG = 10.0
#: A sample that is this far under its setpoint must get warmer by the second, within the heater's `stall`.
SHORTFALL, RISE = 2.0, 0.3
#: If the heater is switched off after this share of its `stall`, the thermometer is already not believed.
DOUBT = 0.2
#: A control loop does not undershoot by this much, and no pressure cell cools by more kelvins a second than the second.
DROP, FASTEST_COOLING = 5.0, 1.0
_CURE = "Check the heater, and that the thermometer is on the sample."


class Thermostat:
    """A heater under its rig file's limit and rate. Only the supervisor moves it.

    A thermometer that comes off the sample reads the room, and its controller then heats at full power. So once the
    readings fall unasked, or fail to rise, none is believed again.
    """

    def __init__(self, heater: Heater, device: HeaterDevice, clock: Clock) -> None:
        self.heater, self.device, self.clock = heater, device, clock
        #: The last reading that was believed; and the setpoint, while the heater is on.
        self.reading = self.setpoint = math.nan
        #: The temperature of the stage that it is heating for.
        self.goal: float | None = None
        self.is_lost = False
        self._fault, self._read_at = "", clock.now()
        #: The least that the next reading should be; and the time and the reading of the latest rise.
        self._expected, self._rise = -math.inf, (clock.now(), -math.inf)

    @property
    def trouble(self) -> str:
        return getattr(self.heater, "trouble", "")

    def state(self) -> Reading:
        value = None if math.isnan(self.reading) else self.reading
        return Reading(value, self.clock.now() - self._read_at, self._fault, self.goal)

    def look(self) -> None:
        if self.is_lost:
            raise Refusal(self._fault)
        try:
            kelvins, now = self.heater.measure(), self.clock.now()
            self._believe(kelvins, now)
        except Exception as error:
            self._fault, self.is_lost = str(error), isinstance(error, Refusal)
            raise
        self.reading, self._read_at, self._fault = kelvins, now, ""

    def _believe(self, kelvins: float, now: float) -> None:
        if not 0 < kelvins < math.inf:
            raise Refusal(f"the thermometer reads {kelvins:g} K, which cannot be. Check it.")
        is_heating = not math.isnan(self.setpoint) and not self.trouble
        if is_heating:
            self._expected = min(self._expected, self.setpoint)
        else:
            self._expected -= FASTEST_COOLING * (now - self._read_at)
        if kelvins < self._expected - DROP:
            raise Refusal(f"the thermometer fell unasked from {celsius(self._expected)} to {celsius(kelvins)}. {_CURE}")
        self._expected = max(self._expected, kelvins)
        is_short = is_heating and kelvins < self.setpoint - max(SHORTFALL, self.device.tolerance_k)
        if not is_short or kelvins > self._rise[1] + RISE:
            self._rise = now, kelvins
        elif now - self._rise[0] > self.device.stall:
            raise Refusal(self._stalled(now))

    def _stalled(self, now: float) -> str:
        return (
            f"the thermometer has stayed at {celsius(self.reading)} for {(now - self._rise[0]) / 60:.0f} min, under a "
            f"setpoint of {celsius(self.setpoint)}. {_CURE} A slow cell needs a longer heater.stall."
        )

    def step_towards(self, goal: float, seconds: float) -> bool:
        """Move the setpoint by what these seconds allow, at first from the sample's own. True once it is there."""
        now = self.reading if math.isnan(self.setpoint) else self.setpoint
        if goal >= now > self.reading + LAG:
            return False
        most = self.device.rate * seconds
        setpoint = min(max(goal, now - most), now + most, self.device.limit)
        self.heater.set(setpoint)
        self.setpoint = setpoint
        return setpoint == goal

    def switch_off(self) -> None:
        if not self.is_lost and self._read_at - self._rise[0] > DOUBT * self.device.stall:
            self._fault, self.is_lost = self._stalled(self._read_at), True
        self.heater.off()
        self.setpoint, self.goal = math.nan, None

    def is_off_target(self) -> bool:
        return abs(self.reading - self.setpoint) > self.device.tolerance_k
