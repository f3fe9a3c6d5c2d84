"""How often QC names a planted fault, and how often it troubles a healthy experiment.

Usage: qc_faults.py [trials of each fault] [first seed]
"""

import sys
import tempfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from acoustolab.analysis.qc.campaign import review_campaign
from acoustolab.analysis.steps import Runner
from acoustolab.instruments.simulated.pulses import SimulatedArrival, Transducer, crosstalk, synthesize
from acoustolab.lab_config import Experiment
from acoustolab.lab_config.lab import Lab
from acoustolab.store.archive.writer import write_archive
from acoustolab.store.formats import Waveform
from acoustolab.store.journal.events import Event, EventKind
from acoustolab.store.tables.trace_list import Shot, Trace

MODES, PRESSURES = ("P3", "S31", "S32"), (5, 10, 15, 20, 25, 30)
RIG_FAULTS = ("standard velocity", "system delay", "amplitude", "noise")
FAULTS = (
    "signal-to-noise", "clipping", "dead channel", "digitizer levels", "polarity", "duplicate", "trigger jitter",
    "frequency shift", "missing shot", "load off target", "unsettled", "cycle skip", "swapped modes",
    "impossible velocity", "broken symmetry", "frozen arrival", *RIG_FAULTS,
)  # fmt: skip


@dataclass
class Rig:
    """A rig and a rock drawn at random; each experiment on it differs a little, as real ones do."""

    random: np.random.Generator
    frequency: float = field(init=False)

    def __post_init__(self) -> None:
        uniform = self.random.uniform
        self.frequency, self.noise, self.length = uniform(0.5e6, 1.5e6), uniform(0.002, 0.012), uniform(0.04, 0.07)
        self.vp, self.ratio, self.stiffening = uniform(2800, 5000), uniform(1.5, 1.9), uniform(0.02, 0.12)
        self.times = np.arange(-150, 2400) * 3e-8

    def shot(
        self, onsets: list[tuple[float, float]], gain: float, noise: float, late: float = 0, tuning: float = 1
    ) -> np.ndarray:
        arrivals = [SimulatedArrival(onset + late, gain * size) for onset, size in onsets]
        values = synthesize(self.times, arrivals, Transducer(self.frequency * tuning, rise=0.5))
        return (
            values
            + 0.3 * crosstalk(self.times - late, Transducer(self.frequency, rise=0.5))
            + self.random.normal(0, noise, len(values))
        )

    def write(self, path: Path, fault: str = "", day: int = 0, standard: bool = False, name: str = "") -> Path:
        """An archive with one `fault` of a random size, at a random stage and mode."""
        random, uniform = self.random, self.random.uniform
        pressures = PRESSURES[:1] if standard else PRESSURES
        at, hit = (5 if standard else int(random.choice(PRESSURES[1:-1]))), str(random.choice(MODES))
        sign, size = random.choice([-1, 1]), uniform()
        delay = 2e-6 * (random.normal(1, 0.003) + (fault == "system delay") * (0.08 + 0.2 * size))
        noise = self.noise * random.normal(1, 0.05) * (2.5 + 2 * size if fault == "noise" else 1)
        values = {}
        for pressure, mode in ((pressure, mode) for pressure in pressures for mode in MODES):
            wrong = fault if (pressure, mode) == (at, hit) else ""
            felt = pressures[0] if fault == "frozen arrival" and mode == hit else pressure
            vp = (
                self.vp
                * (1 + self.stiffening * (1 - np.exp(-felt / 15)))
                * (1 + (wrong == "standard velocity") * sign * (0.01 + 0.02 * size))
            )
            vs = vp / self.ratio * (1 - (mode == "S32") * (0.09 + 0.1 * size if fault == "broken symmetry" else 0.01))
            onset = delay + self.length / (vp if mode == "P3" else vs)
            if wrong == "cycle skip":
                onset += (1 + 0.2 * size) / self.frequency + self.length / vs * self.stiffening * 0.2
            onsets = [(onset, 1), (onset + 7e-6, -0.4)] + [(delay + self.length / vp, 0.1)] * (mode != "P3")
            gains = {"signal-to-noise": noise * (1 + 3 * size), "polarity": -1, "amplitude": 0.2 + 0.3 * size}
            late = (wrong == "trigger jitter") * sign * (0.1 + 0.4 * size) / self.frequency
            trace = self.shot(
                onsets,
                gains.get(wrong, random.normal(1, 0.04)),
                noise,
                late,
                0.45 + 0.2 * size if wrong == "frequency shift" else 1,
            )
            step = np.ptp(trace) / (4 + 3 * size) if wrong == "digitizer levels" else 1 / 100
            limit = np.abs(trace).max() * (0.3 + 0.4 * size) if wrong == "clipping" else np.inf
            values[pressure, mode] = np.round(trace.clip(-limit, limit) / step) * step * (wrong != "dead channel")
        if fault == "duplicate":
            values[at, hit] = values[at - 5, hit]
        if fault == "missing shot":
            del values[at, hit]
        for pressure in (pressures if size > 0.5 else [at]) if fault == "swapped modes" else ():
            values[pressure, "P3"], values[pressure, "S31"] = values[pressure, "S31"], values[pressure, "P3"]
        traces = []
        for (pressure, mode), trace in values.items():
            load = random.normal(pressure, 0.003 * max(pressures)) + (
                fault == "load off target" and pressure == at
            ) * sign * (1 + 2 * size)
            readings = {"target3_pa": pressure * 1e6, "compression3_pa": load * 1e6}
            traces.append(self._trace(Shot(f"{pressure}{mode}", f"p{pressure}", mode, readings=readings), trace))
        for wave in "PS" if standard else "":
            face_to_face = synthesize(self.times, [SimulatedArrival(delay, 1)], Transducer(self.frequency, rise=0.5))
            shot = Shot(wave, "", wave, path=0.0, readings={"pressure_pa": 0.0})
            traces.append(self._trace(shot, face_to_face + random.normal(0, noise, len(self.times))))
        length = self.length * (25.4 if size > 0.5 else 4) if fault == "impossible velocity" else self.length
        experiment = Experiment.model_validate({
            "name": name or path.name, "rig": "cell A", "simulated": True, "reference_standard": standard,
            "date": datetime(2026, 1, 5) + timedelta(days=day),
            "sample": {"length": f"{length} m", "diameter": "38 mm", "density": "2.3 g/cm^3", "symmetry": "isotropic"},
            "stages": [{"name": f"p{pressure}", "confining": f"{pressure} MPa"} for pressure in pressures],
            "delays": {} if standard else {"P": "2 us", "S": "2 us"},
            "standards": [{"file": wave, "mode": wave, "length": "0 mm"} for wave in "PS" if standard],
        })  # fmt: skip
        kinds = ["unsettled" if fault == "unsettled" and pressure == at else "settled" for pressure in pressures]
        events = [
            Event(EventKind(kind), "", stage=stage) for kind, stage in zip(kinds, experiment.stage_names, strict=True)
        ]
        return write_archive(path / "run.h5", experiment, traces, events=events).path

    def _trace(self, shot: Shot, values: np.ndarray) -> Trace:
        return Trace(shot, Waveform("1", values, 3e-8, self.times[0]), shot.file, "")


def trial(folder: Path, seed: int) -> tuple[dict[str, bool], list[str]]:
    """One campaign: whether each fault was named, and what each healthy experiment was accused of."""
    rig = Rig(np.random.default_rng(seed))
    healthy = [rig.write(folder / f"standard{day}", day=day, standard=True) for day in range(7)]
    healthy += [rig.write(folder / f"rock{day}", day=day) for day in range(3)]
    sick = {fault: rig.write(folder / fault, fault, 7 + day, fault in RIG_FAULTS) for day, fault in enumerate(FAULTS)}
    alarms = review_campaign([*healthy, *sick.values()], Lab(), folder / "memory.json", Runner()).problems
    named = {(alarm.archive, alarm.check) for alarm in alarms}
    accused = [" ".join(alarm.text for alarm in alarms if alarm.archive == str(path.resolve())) for path in healthy]
    return {fault: (str(path.resolve()), fault) in named for fault, path in sick.items()}, accused


def main(trials: int = 100, first: int = 1000) -> None:
    caught, accused = dict.fromkeys(FAULTS, 0), []
    for seed in range(first, first + trials):
        with tempfile.TemporaryDirectory() as folder:
            found, more = trial(Path(folder), seed)
        caught, accused = {fault: count + found[fault] for fault, count in caught.items()}, accused + more
    for fault, count in caught.items():
        print(f"{fault}: named in {count} of {trials}")
    print(
        f"healthy experiments with an alarm: {sum(map(bool, accused))} of {len(accused)}",
        *filter(None, accused),
        sep="\n",
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
