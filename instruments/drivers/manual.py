"""A person as a driver, and a folder into which a scope saves its files."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from ...lab_config import InputError
from ...lab_config.rig import Device
from ...lab_config.schema import Duration, Schema, Time
from ...lab_config.units import parse_quantity
from ...store.formats import Timing, Waveform, read_waveforms
from ..console import ask, show
from ..interfaces import InstrumentError, read_options

SKETCH_COLUMNS, SKETCH_ROWS = 76, 9


def sketch(waveform: Waveform) -> str:
    """The trace drawn in characters."""
    values = waveform.values - np.median(waveform.values)
    peak = max(np.abs(values).max(), 1e-12)
    spans = [
        np.rint(np.array([part.min(), part.max()]) / peak * (SKETCH_ROWS // 2))
        for part in np.array_split(values, min(SKETCH_COLUMNS, len(values)))
    ]
    rows = [
        "".join("#" if low <= level <= high else " " for low, high in spans)
        for level in range(SKETCH_ROWS // 2, -SKETCH_ROWS // 2, -1)
    ]
    return "\n".join(
        [*rows, f"{waveform.start * 1e6:.4g} to {waveform.times[-1] * 1e6:.4g} us; peak {peak:.3g} {waveform.unit}"]
    )


def judge(waveform: Waveform) -> Literal["accept", "repeat", "skip"]:
    """Show the operator a trace, and take the verdict."""
    print(sketch(waveform))
    verdicts: dict[str, Literal["accept", "repeat", "skip"]] = {"": "accept", "a": "accept", "r": "repeat", "s": "skip"}
    while (answer := ask("[a]ccept, [r]epeat or [s]kip? ").lower()[:1]) not in verdicts:
        pass
    return verdicts[answer]


class HandPress:
    """A press that a person pumps and reads."""

    quantity, manual = "stress", True

    def __init__(self, device: Device) -> None:
        read_options(device, Schema)
        self.name, self.reading = getattr(device, "controls", "load"), None

    def _ask(self, lead: str) -> float:
        while True:
            try:
                return parse_quantity(ask(f"{lead}Type the {self.name} on the sample, with its unit: "), "pressure")
            except ValueError as error:
                lead = f"{error} "

    def identify(self) -> str:
        return "worked by hand"

    def read(self) -> float:
        self.reading = self._ask("") if self.reading is None else self.reading
        return self.reading

    def set(self, value: float) -> None:
        self.reading = None
        show(f"Bring the {self.name} slowly to {value / 1e6:g} MPa.")

    def read_again(self) -> float:
        self.reading = None
        show(f"Do not pump the {self.name}: it is being checked for a leak.")
        return self.read()

    def close(self) -> None:
        """There is no link."""


class FolderOptions(Schema):
    channel: int = 0
    """The receiver's index among each file's traces."""
    time_unit: Time | None = None
    """Such as `1 us`, for files that do not state theirs."""
    wait: Duration = 600.0
    """For each file."""


class WatchedFolder:
    """Takes each file that appears in a folder as a shot."""

    def __init__(self, device: Device) -> None:
        self.folder, self.options = Path(device.address), read_options(device, FolderOptions)

    def identify(self) -> str:
        return f"{len(self._listing())} files in {self.folder}"

    def _listing(self) -> dict[Path, tuple[int, int]]:
        try:
            files = {
                path: path.stat() for path in self.folder.iterdir() if path.is_file() and not path.name.startswith(".")
            }
        except OSError as error:
            raise InstrumentError(
                f"the watched folder {self.folder} cannot be read ({error.strerror}). Check the address."
            ) from error
        return {path: (status.st_size, status.st_mtime_ns) for path, status in files.items()}

    def configure(self, start: float, end: float, full_scale: float) -> None:
        """Only a person can set this scope."""

    def acquire(self, averages: int) -> Waveform:
        old = last = self._listing()
        print(f"Average {averages} pulses, and save the trace into {self.folder}.", flush=True)
        end, fault = time.monotonic() + self.options.wait, "no file appeared"
        while time.monotonic() < end:
            time.sleep(0.5)
            before, last = last, self._listing()
            # A file is whole once it has stopped growing. Scopes save pictures and settings beside it.
            for path in (path for path, state in last.items() if state != old.get(path) and state == before.get(path)):
                try:
                    return replace(
                        read_waveforms(path, Timing(self.options.time_unit)).traces[self.options.channel], clock=None
                    )
                except (InputError, IndexError) as error:
                    fault = str(error)
        raise InstrumentError(f"no trace was saved into {self.folder} in {self.options.wait:g} s: {fault}")

    def close(self) -> None:
        """There is no link."""
