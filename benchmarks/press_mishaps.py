"""The faults that `press_faults.py` lets strike a virtual rig, and the people who work at it."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from acoustolab.instruments.press.supervisor import Supervisor
from acoustolab.instruments.simulated.emulators.scpi import InjectedFault
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.store.journal.records import JOURNAL_NAME

#: A run must outlive these faults; after the others it may stop.
PASSING = ("lost reply", "short outage")
#: After these, a resumed run must be completed.
HARMLESS = (*PASSING, "long outage", "dead link", "interrupt", "kill")
OF_A_LOAD = (*PASSING, *HARMLESS, "kill", "stuck", "leak", "leak", "frozen gauge", "operator leaves")
OF_A_DRIVER = {
    "isco": (*OF_A_LOAD, "keypad stop", "trip", "no transducer"),
    "vindum": (*OF_A_LOAD, "keypad stop", "trip"),
    "scpi-load": OF_A_LOAD,
    "operator": ("stuck", "interrupt", "operator leaves", "leak", "kill"),
    "lakeshore": (*HARMLESS, *["loose thermometer"] * 3, "broken thermometer", "broken heater", "ignored off"),
    "scpi-generator": HARMLESS,
}


@dataclass
class Mishap:
    kind: str
    part: str
    #: It strikes at this change of load, or at this time, whichever comes first.
    change: int
    time: float


class Mishaps:
    def __init__(self, chance: random.Random, virtual: VirtualRig, folder: Path) -> None:
        self.virtual, self.chance, self.journal = virtual, chance, folder / JOURNAL_NAME
        self.supervisor: Supervisor | None = None
        self.attended = True
        #: The kinds that have struck; and by load, the time at which it began to leak.
        self.struck: list[str] = []
        self.leaks: dict[str, float] = {}
        #: The journal's size when the program was killed.
        self.killed_at: int | None = None
        self._waiting = self._draw()
        note, sleep = virtual.cell.note, virtual.clock.sleep

        def then_strike(action: Callable[..., None]) -> Callable[..., None]:
            return lambda *arguments: (action(*arguments), self._strike_what_is_due())[0]

        virtual.cell.note, virtual.clock.sleep = then_strike(note), then_strike(sleep)

    def _draw(self) -> list[Mishap]:
        """A gauge that freezes hides what else befalls its load, even a kill. So it comes only with passing faults."""
        chance, rig = self.chance, self.virtual.rig
        parts = [(load.controls, load.driver) for load in rig.loads] * 2 + [("pulser", rig.pulser.driver)]
        parts += [("heater", rig.heater.driver)] * 5 if rig.heater else []
        drawn = []
        for part, driver in chance.choices(parts, k=chance.choice([0, 1, 1, 2, 2, 3])):
            change, seconds = round(math.exp(chance.uniform(0, 6))), chance.uniform(0, 900 if rig.heater else 250)
            change = change if chance.random() < (0.2 if rig.heater else 0.5) else -1
            time = self.virtual.clock.now() + seconds if change < 0 else math.inf
            drawn.append(Mishap(chance.choice(OF_A_DRIVER[driver]), part, change, time))
        frozen = {each.part for each in drawn if each.kind == "frozen gauge"}
        hidden = [each for each in drawn if each.part in frozen or (frozen and each.kind == "kill")]
        return [each for each in drawn if each not in hidden or each.kind in ("frozen gauge", "interrupt", *PASSING)]

    def _strike_what_is_due(self) -> None:
        changes, now = len(self.virtual.history), self.virtual.clock.now()
        due = [each for each in self._waiting if self.supervisor and (0 <= each.change <= changes or each.time <= now)]
        self._waiting = [each for each in self._waiting if each not in due]
        for each in due:
            if self.killed_at is None:
                self.struck.append(each.kind)
                self._strike(each.kind, each.part)

    def _strike(self, kind: str, part: str) -> None:
        virtual, chance, emulator = self.virtual, self.chance, self.virtual.emulators.get(part)
        actions: dict[str, Callable[[], object]] = {
            "lost reply": lambda: emulator.faults.append(InjectedFault("dropped connection", chance.randrange(6))),
            "short outage": lambda: self._cut(emulator, 125),
            "long outage": lambda: self._cut(emulator, 500),
            "dead link": lambda: self._cut(emulator, math.inf),
            "stuck": lambda: virtual.stuck.add(part),
            "leak": lambda: self._leak(part),
            "frozen gauge": lambda: virtual.frozen.setdefault(part, virtual.rock.loads.get(part, 0.0)),
            "interrupt": lambda: self.supervisor.stop("interrupted."),
            "kill": self._kill,
            "operator leaves": lambda: setattr(self, "attended", False),
            "keypad stop": lambda: emulator.press_stop(),
            "trip": lambda: emulator.trip(),
            "no transducer": lambda: emulator.coils.__setitem__(109, False),
            "loose thermometer": lambda: self._change_heater("is_attached", False),
            "broken thermometer": lambda: self._change_heater("status", 32),
            "broken heater": lambda: self._change_heater("is_heater_broken", True),
            "ignored off": lambda: self._change_heater("ignored_offs", chance.choice([3, 30, 10**6])),
        }
        actions[kind]()

    def _cut(self, emulator: Any, seconds: float) -> None:
        clock, before = self.virtual.clock, emulator.is_down
        until = clock.now() + seconds
        emulator.is_down = lambda: before() or clock.now() < until

    def _leak(self, name: str) -> None:
        self.leaks.setdefault(name, self.virtual.clock.now())
        self.virtual.leak(name, 10 ** self.chance.uniform(3.7, 6))

    def _change_heater(self, name: str, value: float) -> None:
        with (heater := self.virtual.emulators["heater"]).turn:
            heater.change(name, value)

    def _kill(self) -> None:
        """From now on nothing reaches an instrument or the operator, and what reaches the journal is cut off later."""
        self.killed_at, self.attended = self.journal.stat().st_size, False
        for emulator in self.virtual.emulators.values():
            self._cut(emulator, math.inf)
        self.supervisor.stop("killed.")

    def prepare_resumption(self) -> None:
        """Someone mends the links, and comes to the rig. Any other fault stays."""
        for emulator in self.virtual.emulators.values():
            emulator.is_down = lambda: False
        self.supervisor, self.attended, self.killed_at = None, True, None

    def hear(self, line: str) -> None:
        if self.attended:
            self.virtual.operator.hear(line)

    def answer(self, question: str) -> str:
        if not self.attended:
            raise EOFError
        return self.virtual.operator.answer(question)
