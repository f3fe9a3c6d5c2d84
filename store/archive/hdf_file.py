"""Opening HDF5 so that a fault of the disk is told from damage to the file.

HDF5 is given a Python file, not a name. It then takes no lock, and does not mind who else has the
file open. And it never sees a failed write, which it does not survive: it may crash on closing.
"""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import h5py


class Disk(io.FileIO):
    """Remembers its first fault. From then on, what is written stays in memory."""

    fault: OSError | None = None

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self._held: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self.fault:
            raise self.fault

    def readinto(self, buffer: Any) -> int:
        view, start, done = memoryview(buffer).cast("B"), self.tell(), 0
        try:
            while done < len(view) and (count := super().readinto(view[done:])):
                done += count
        except OSError as error:
            # An impossible position comes from a damaged file.
            self.fault = self.fault or (None if error.errno == errno.EINVAL else error)
            raise
        view[done:] = bytes(len(view) - done)
        for first, data in self._held:
            if (low := max(first, start)) < (high := min(first + len(data), start + len(view))):
                view[low - start : high - start] = data[low - first : high - first]
        return len(view)

    def write(self, buffer: Any) -> int:
        view, start, done = memoryview(buffer).cast("B"), self.tell(), 0
        try:
            while not self.fault and done < len(view):
                done += super().write(view[done:])
        except OSError as error:
            self.fault = error
        if self.fault:
            self._held.append((start, bytes(view)))
            self.seek(start + len(view), os.SEEK_SET)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.fault = self.fault or error
            return size or 0


@contextmanager
def open_hdf(path: Path, mode: Literal["r", "r+", "w"]) -> Iterator[tuple[h5py.File, Disk]]:
    """The file, and its disk for a long write to `check`. A fault of the disk is raised, whatever HDF5 made of it."""
    with Disk(path, "w+" if mode == "w" else mode) as disk:
        try:
            with h5py.File(disk, mode) as file:
                yield file, disk
        except Exception:
            disk.check()
            raise
        disk.check()
