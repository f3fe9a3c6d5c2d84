"""A Lake Shore 336 on a cell that warms and cools with a time constant."""

import math

from ..interfaces import Clock
from .emulator import ScpiEmulator

#: In kelvins and seconds.
ROOM, TIME_CONSTANT = 294.15, 60.0


class HeaterEmulator(ScpiEmulator):
    """It is found taking its setpoint in Celsius, with output 1 on input B. It has no error queue."""

    identity = "LSCI,MODEL336,EMULATED,2.9"

    def __init__(self, clock: Clock) -> None:
        self.clock, self.since = clock, clock.now()
        self.kelvins, self.hottest = ROOM, ROOM
        self.setpoint, self.range, self.unit, self.status = 300.0, 0, 2, 0
        #: A thermometer that has come off the sample reads the room.
        self.is_attached = True
        actions = {
            "OUTMODE?": lambda _: "1,2,0\r",
            "INTYPE?": lambda _: f"2,0,2,0,{self.unit}\r",
            "RDGST?": lambda channel: f"{self.status if channel == 'B' else 1:03}\r",
            "KRDG?": lambda channel: f"{self._reading() if channel == 'B' else 0:+.3f}\r",
            "SETP": lambda text: self._set("setpoint", float(text.partition(",")[2])),
            "SETP?": lambda _: f"{self.setpoint:+.3f}\r",
            "RANGE": lambda text: self._set("range", int(text.partition(",")[2])),
            "RANGE?": lambda _: f"{self.range}\r",
        }
        super().__init__({}, actions)

    def temperature(self) -> float:
        setpoint = self.setpoint + (273.15 if self.unit == 2 else 0)
        goal = max(setpoint, ROOM) if self.range else ROOM
        elapsed, self.since = self.clock.now() - self.since, self.clock.now()
        self.kelvins = goal + (self.kelvins - goal) * math.exp(-elapsed / TIME_CONSTANT)
        self.hottest = max(self.hottest, self.kelvins)
        return self.kelvins

    def _reading(self) -> float:
        kelvins = self.temperature() if self.is_attached else ROOM
        return 0.0 if self.status else kelvins

    def _set(self, name: str, value: float) -> None:
        self.temperature()
        setattr(self, name, value)
