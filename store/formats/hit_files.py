"""The waveforms of acoustic-emission systems: Vallen's `.tradb` through vallenae, and Mistras's `.DTA` through
MistrasDTA. Both packages come with the extra `emissions`.

Each channel triggers by itself, so a file holds single hits on the test's clock.
"""

import sqlite3
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ...lab_config.errors import InputError
from .waveform import Reader, Waveform

#: By file ending, since neither format has a signature of its own: the format's name, and the package that reads it.
_PACKAGES = {".tradb": ("vallen", "vallenae.io"), ".dta": ("mistras", "MistrasDTA")}


@dataclass(frozen=True)
class Hit:
    #: When the channel triggered, in seconds since the test began. The waveform's times count from then.
    time: float
    waveform: Waveform


def read_hits(path: Path) -> Iterator[Hit]:
    """In time order."""
    if path.suffix.lower() not in _PACKAGES:
        raise InputError(f"{path}: hits are read with their waveforms. Give a Vallen .tradb or a Mistras .DTA file.")
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check its name and folder.")
    try:
        yield from _hits(path)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def reader_of_hits(path: Path) -> Reader | None:
    """For such a file as a list of traces, whose times count from the start of the test."""
    if path.suffix.lower() not in _PACKAGES:
        return None
    return Reader(
        _PACKAGES[path.suffix.lower()][0],
        bool,
        lambda _data, _timing: [replace(hit.waveform, start=hit.time + hit.waveform.start) for hit in _hits(path)],
    )


def _hits(path: Path) -> Iterator[Hit]:
    name, module = _PACKAGES[path.suffix.lower()]
    try:
        package = import_module(module)
    except ImportError:
        raise ValueError(f'{name.title()} files need an extra. Install it with pip install ".[emissions]".') from None
    try:
        yield from (_vallen if name == "vallen" else _mistras)(package, path)
    except (sqlite3.Error, struct.error, ValueError, LookupError, NameError, RuntimeError) as error:
        raise ValueError(f"damaged or cut short as a {name.title()} file ({error}). Save or copy it again.") from error


def _vallen(package: Any, path: Path) -> Iterator[Hit]:
    with package.TraDatabase(str(path)) as database:
        for record in database.iread():
            dt = 1 / record.samplerate
            yield Hit(record.time, Waveform(str(record.channel), record.data, dt, -record.pretrigger * dt))


def _mistras(package: Any, path: Path) -> Iterator[Hit]:
    for record in sorted(package.read_bin(str(path))[1], key=lambda record: record[0]):
        # NumPy drops the trailing zero bytes of the field that holds the samples.
        data = bytes(record["WAVEFORM"])
        volts, dt = np.frombuffer(data + bytes(-len(data) % 8)), 1 / float(record["SRATE"])
        yield Hit(
            float(record[0]), Waveform(str(record["CH"]), volts.astype(np.float32), dt, float(record["TDLY"]) * dt)
        )
