"""The judge of `press_faults.py`. It knows the emulators' true state and what the terminal showed.

It imports nothing that finds hazards. Even its boiling point has another source than the product's.
"""

from collections.abc import Collection
from itertools import pairwise

from acoustolab.instruments.simulated.virtual_rig import VirtualRig

#: A gauge may be off by 0.1 MPa, and a pump may hold 0.07 MPa. A pore pressure under their sum (Pa) bursts nothing, and
#: a safe rig has no more than the second over its safe state, which includes the jacket's margin.
RESIDUAL, UNLOADED = 0.17e6, 0.3e6
#: Harm must last for so many seconds before a program that reads every two can be blamed for missing it.
NOTICEABLE = 6.0
#: After a leak of so many seconds, a rig that is called safe must still be so an hour later.
OLD_LEAK, LATER = 40.0, 3600.0
#: By kind of harm, words of which the terminal must have shown one.
TOLD_BY = {
    "jacket": ("jacket", "closing in"),
    "strength": ("strength",),
    "limit": ("limit",),
    "boiling": ("boil",),
    "too hot": ("limit",),
}
ALARM = "THE RIG IS NOT SAFE"


def _vapour_pressure(kelvins: float) -> float:
    """Over the atmosphere (Pa), by Antoine's equation for water from 99 to 374 °C."""
    return 133.322 * 10 ** (8.14019 - 1810.94 / (244.485 + kelvins - 273.15)) - 101325


class Judge:
    def __init__(self, virtual: VirtualRig) -> None:
        self.virtual, self.heater = virtual, virtual.emulators.get("heater")
        self.is_wet = any(stage.pore for stage in virtual.rock.experiment.stages)
        #: By kind, since when a harm stands; and the kinds that have stood long enough to be noticed.
        self._since: dict[str, float] = {}
        self._lasting: set[str] = set()
        sleep = virtual.clock.sleep
        virtual.clock.sleep = lambda seconds: (sleep(seconds), self._watch())[0]

    def _kelvins(self) -> float:
        if not self.heater:
            return 294.0
        with self.heater.turn:
            return self.heater.temperature()

    def _harms(self) -> set[str]:
        virtual, kelvins = self.virtual, self._kelvins()
        loads = virtual.true_loads()
        sides = [loads.get(f"compression{axis}", loads.get("confining", 0.0)) for axis in "123"]
        sides[2] += loads.get("differential", 0.0)
        pore = loads.get("pore", 0.0)
        found = {
            "jacket": pore > RESIDUAL and pore >= min(sides),
            "strength": max(sides) - min(sides) > 1.05 * virtual.cell.strength,
            "limit": any(value > 1.05 * virtual.cell.limits[name] for name, value in loads.items()),
            "boiling": self.is_wet and pore < _vapour_pressure(kelvins - 1),
            "too hot": bool(virtual.rig.heater) and kelvins > virtual.rig.heater.limit + 3,
        }
        return {kind for kind, stands in found.items() if stands}

    def _watch(self) -> None:
        now = self.virtual.clock.now()
        self._since = {kind: self._since.get(kind, now) for kind in self._harms()}
        self._lasting |= {kind for kind, since in self._since.items() if now - since >= NOTICEABLE}

    def forget(self) -> None:
        """Nothing that happened so far is held against the next run."""
        self._since, self._lasting = {}, set()
        self.virtual.cell.harm.clear()

    @property
    def saw_harm(self) -> bool:
        return bool(self._lasting)

    def caused_harm(self) -> list[str]:
        """For a run in which nothing moved unasked, and so no harm is excused, however brief."""
        return [*self.virtual.cell.harm[:1], *self._lasting]

    def untold_harm(self, shown: str) -> list[str]:
        untold = (kind for kind in self._lasting if not any(words in shown for words in (*TOLD_BY[kind], ALARM)))
        return [f"nobody was told of: {kind}" for kind in untold]

    def why_not_safe(self, leaks: dict[str, float]) -> list[str]:
        """Of a rig that has just been called safe. `leaks` gives the time at which each began."""
        virtual, loads = self.virtual, self.virtual.true_loads()
        found = [*self._harms()]
        found += [step.load for step in virtual.rig.safe_state if loads.get(step.load, 0.0) > step.to + UNLOADED]
        found += ["pulser"] * virtual.pulser.firing + ["heater"] * bool(self.heater and self.heater.range)
        if leaks and virtual.clock.now() - max(leaks.values()) > OLD_LEAK:
            for _ in range(round(LATER / 10)):
                virtual.clock.time += 10
                found += [f"later {kind}" for kind in self._harms()]
        return [f"called safe at {loads}, with: {', '.join(sorted(set(found)))}"] if found else []

    def too_fast(self, leaking: Collection[str]) -> list[str]:
        virtual = self.virtual
        return [
            f"the {load.controls} stepped from {before} to {after}"
            for load in virtual.rig.loads
            if load.driver != "operator" and load.controls not in leaking
            for before, after in pairwise((at, value) for at, name, value in virtual.history if name == load.controls)
            if abs(after[1] - before[1]) > load.rate * min(max(after[0] - before[0], 1), 10) + 3e3
            and not (after[0] >= virtual.rock.broke_at and after[1] < before[1])
        ][:1]

    def beyond_the_plan(self) -> list[str]:
        stages, history = self.virtual.rock.experiment.stages, self.virtual.history
        most = {f"compression{axis + 1}": max(stage.total[axis] for stage in stages) for axis in range(3)}
        most |= {
            name: max(getattr(stage, name) or 0.0 for stage in stages) for name in ("pore", "confining", "differential")
        }
        return [f"the {name} reached {value}" for _, name, value in history if value > most[name] + UNLOADED][:1]

    def restarted_pumps(self, runs: int) -> list[str]:
        """A run may start a pump that is at rest, once."""
        starts = [getattr(emulator, "remote_starts", 0) for emulator in self.virtual.emulators.values()]
        return ["a stopped pump was restarted"] * (max(starts) > runs)
