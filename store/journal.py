"""An acquisition's journal: records that are appended and never changed, each with its checksum.

HDF5 keeps no journal, and a kill in mid-write can cost a whole file. So every trace and event goes
here first, and to the disk, and the archive is built from it.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from .formats import Waveform
from .trace_list import Shot, Trace

JOURNAL_NAME = "journal.bin"
#: Before each record: the lengths of its JSON and of its samples, and the CRC-32 of both.
_HEAD = struct.Struct("<III")
_WAVEFORM_FIELDS = [field.name for field in fields(Waveform) if field.name not in ("samples", "clock")]


class Journal:
    """Open for appending. A record that a kill tore at the end is set aside in `journal.torn`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = max((end for _, _, end in _records(path)), default=0)
        self.file = path.open("ab", buffering=0)
        if path.stat().st_size > self.size:
            with path.open("rb") as source, path.with_suffix(".torn").open("ab") as torn:
                source.seek(self.size)
                torn.write(source.read())
            self.file.truncate(self.size)

    def add_event(self, event: dict[str, Any]) -> None:
        self._append({"event": event}, b"")

    def add_trace(self, trace: Trace) -> None:
        """When this returns, the trace is on the disk."""
        wave = trace.waveform
        assert wave is not None
        header = {"shot": asdict(trace.shot), "checksum": trace.checksum, "dtype": wave.samples.dtype.str}
        self._append(
            header | {"waveform": {name: getattr(wave, name) for name in _WAVEFORM_FIELDS}}, wave.samples.tobytes()
        )

    def _append(self, header: dict[str, Any], samples: bytes) -> None:
        text = json.dumps(header).encode()
        record = memoryview(_HEAD.pack(len(text), len(samples), zlib.crc32(text + samples)) + text + samples)
        try:
            written = 0
            while written < len(record):
                written += self.file.write(record[written:])
            os.fsync(self.file.fileno())
        except BaseException:
            # Half a record, as a full disk leaves, would hide every later one.
            with suppress(OSError):
                self.file.truncate(self.size)
            raise
        self.size += len(record)

    def close(self) -> None:
        self.file.close()


def _records(path: Path) -> Iterator[tuple[dict[str, Any], bytes, int]]:
    if not path.exists():
        return
    total = path.stat().st_size
    with path.open("rb") as file:
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            text, samples, crc = _HEAD.unpack(head)
            if not text or file.tell() + text + samples > total or zlib.crc32(body := file.read(text + samples)) != crc:
                return
            yield json.loads(body[:text]), body[text:], file.tell()


def journal_events(path: Path) -> list[dict[str, Any]]:
    return [header["event"] for header, _, _ in _records(path) if "event" in header]


def journal_traces(path: Path) -> Iterator[Trace]:
    for header, samples, _ in _records(path):
        if "shot" in header:
            waveform = Waveform(samples=np.frombuffer(samples, header["dtype"]), **header["waveform"])
            yield Trace(Shot(**header["shot"]), waveform, header["checksum"])
