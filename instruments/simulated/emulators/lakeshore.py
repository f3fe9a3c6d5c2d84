"""A Lake Shore 336 on a cell that warms and cools with a time constant."""

import math

from ...interfaces import Clock
from .scpi import ScpiEmulator

#: In kelvins and seconds: the room, and the time constants of the control loop and of a loose thermometer.
ROOM, LOOP_TIME, THERMOMETER_TIME = 294.15, 60.0, 10.0
#: At full power the cell would reach this temperature; and its own time constant, with which it also cools.
FULL_POWER, CELL_TIME = 800.0, 400.0
OPEN_HEATER = 1


class HeaterEmulator(ScpiEmulator):
    """It is found taking its setpoint in Celsius, with output 1 on input B. It has no error queue."""

    identity = "LSCI,MODEL336,EMULATED,2.9"

    def __init__(self, clock: Clock) -> None:
        self.clock, self.since = clock, clock.now()
        self.kelvins = self.hottest = self._sensed = ROOM
        self.setpoint, self.range, self.unit, self.status = 300.0, 0, 2, 0
        #: A thermometer that has come off the sample cools to the room, and the controller heats on.
        self.is_attached = True
        self.is_heater_broken = False
        #: So many commands to switch off are ignored.
        self.ignored_offs = 0
        self._heater_error = 0
        actions = {
            "OUTMODE?": lambda _: "1,2,0\r",
            "INTYPE?": lambda _: f"2,0,2,0,{self.unit}\r",
            "RDGST?": lambda channel: f"{self.status if channel == 'B' else 1:03}\r",
            "KRDG?": lambda channel: f"{self._reading() if channel == 'B' else 0:+.3f}\r",
            "SETP": lambda text: self.change("setpoint", float(text.partition(",")[2])),
            "SETP?": lambda _: f"{self.setpoint:+.3f}\r",
            "RANGE": lambda text: self._set_range(int(text.partition(",")[2])),
            "RANGE?": lambda _: f"{self.range}\r",
            "HTRST?": lambda _: f"{self._take_heater_error()}\r",
        }
        super().__init__({}, actions)

    def temperature(self) -> float:
        """The sample's own, now."""
        while (seconds := min(self.clock.now() - self.since, 1.0)) > 1e-6:
            self._advance(seconds)
        return self.kelvins

    def change(self, name: str, value: float) -> None:
        """Set an attribute from now on."""
        self.temperature()
        setattr(self, name, value)

    def _advance(self, seconds: float) -> None:
        setpoint = self.setpoint + (273.15 if self.unit == 2 else 0)
        if self.range and self.is_heater_broken:
            self._heater_error = OPEN_HEATER
        cooling = (ROOM - self.kelvins) / CELL_TIME
        most = (FULL_POWER - self.kelvins) / CELL_TIME if self.range and not self.is_heater_broken else cooling
        self.kelvins += seconds * min(max((setpoint - self._sensed) / LOOP_TIME, cooling), most)
        loose = ROOM + (self._sensed - ROOM) * math.exp(-seconds / THERMOMETER_TIME)
        self._sensed = self.kelvins if self.is_attached else loose
        self.since, self.hottest = self.since + seconds, max(self.hottest, self.kelvins)

    def _reading(self) -> float:
        self.temperature()
        return 0.0 if self.status else self._sensed

    def _set_range(self, number: int) -> None:
        if number == 0 and self.ignored_offs:
            self.ignored_offs -= 1
        else:
            self.change("range", number)

    def _take_heater_error(self) -> int:
        """Asking clears it."""
        self.temperature()
        error, self._heater_error = self._heater_error, 0
        return error
