"""A switch mainframe that connects the transducers.

The 34980A's commands as in QCoDeS; the 34970A's as in NMGRL/pychron's `agilent_gp_actuator.py`, and its RF cards'
as in its manual; the Keithley 2700's as in PyMeasure's `keithley2700.py` and `keithley2750.py`.
"""

import re
from dataclasses import dataclass

from ...lab_config import InputError
from ...lab_config.rig import Device, SwitchDevice
from ..interfaces import InstrumentError, Refusal, read_options
from .links.dialects import Dialect, DialectOptions, Polyglot

#: The 34970A's RF multiplexers. They open nothing: closing a channel opens the others of its bank.
RF_CARDS = ("34905A", "34906A")


@dataclass(frozen=True)
class SwitchDialect(Dialect):
    #: Whether it has `ROUT:OPEN:ALL`.
    opens_all: bool = True
    close: str = "ROUT:CLOS"
    #: Whether the query of `close` lists all closed channels. Otherwise it answers 1 or 0 for those it is given.
    lists_closed: bool = False


def _channels(route: str) -> str:
    channels = route.strip("(@) ")
    if not re.fullmatch(r"[\d!:, ]+", channels):
        raise InputError(f'rig file, routes: "{route}" is no list of channels. Write it like "1001,1011".')
    return channels.replace(" ", "")


def _one_by_one(channels: str) -> set[int]:
    """The channels of a list such as `101,105:107`."""
    spans = re.findall(r"(\d+)(?::(\d+))?", channels)
    return {channel for first, last in spans for channel in range(int(first), int(last or first) + 1)}


class ScpiSwitch(Polyglot[SwitchDialect]):
    dialects = (
        SwitchDialect("34980a", "Keysight and Agilent 34980A", "QCoDeS's 34980A driver", r"34980A"),
        SwitchDialect(
            "34970a", "Keysight, Agilent and HP 34970A and 34972A", "NMGRL/pychron", r"3497[02]A", opens_all=False
        ),
        SwitchDialect(
            "2700",
            "Keithley 2700, 2701 and 2750",
            "PyMeasure's 2700 and 2750 drivers",
            r"(MODEL)?27(00|01|50)",
            close="ROUT:MULT:CLOS",
            lists_closed=True,
        ),
    )

    def __init__(self, device: Device) -> None:
        super().__init__(device, read_options(device, DialectOptions))
        self.routes = list(device.routes.values()) if isinstance(device, SwitchDevice) else []
        #: By slot, the model of its card.
        self._cards: dict[int, str] = {}

    def connect(self, route: str) -> None:
        channels, dialect = _channels(route), self.dialect()
        left_closed: set[int] = set()
        if dialect.opens_all:
            self.send("ROUT:OPEN:ALL")
        else:
            left_closed = self._open_every_route(channels)
        self.send(f"{dialect.close} (@{channels})")
        if dialect.lists_closed:
            closed = _one_by_one(self.query(f"{dialect.close}?")) >= _one_by_one(channels)
        else:
            closed = set(self.query(f"{dialect.close}? (@{channels})").split(",")) == {"1"}
        if not closed:
            raise InstrumentError(f"{self.name} did not close {channels}. Check its relays.")
        for other in sorted(left_closed - _one_by_one(channels)):
            if self._has_closed(str(other)):
                raise Refusal(
                    f"{self.name}: {other} stays closed beside {channels}, since an RF multiplexer always has one "
                    "channel of each bank closed. Add an unused channel of that bank to this route."
                )

    def _open_every_route(self, channels: str) -> set[int]:
        """Returns the routes' channels that cannot be opened.

        Resetting the cards would open the others too, but also zero an analogue output that may be driving the press.
        """
        wired = dict.fromkeys(",".join([*map(_channels, self.routes), channels]).split(","))
        on_rf_cards = [span for span in wired if self._card(min(_one_by_one(span), default=0) // 100) in RF_CARDS]
        if others := ",".join(span for span in wired if span not in on_rf_cards):
            self.send(f"ROUT:OPEN (@{others})")
            if self._has_closed(others):
                raise InstrumentError(f"{self.name} did not open {others}. Check its relays.")
        return _one_by_one(",".join(on_rf_cards))

    def _card(self, slot: int) -> str:
        if slot not in self._cards:
            self._cards[slot] = self.query(f"SYST:CTYP? {100 * slot}").partition(",")[2].partition(",")[0].strip()
        return self._cards[slot]

    def _has_closed(self, channels: str) -> bool:
        return "1" in self.query(f"ROUT:CLOS? (@{channels})").split(",")
