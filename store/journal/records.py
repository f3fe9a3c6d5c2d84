"""An acquisition's journal: records that are appended and never changed, each with its checksum.

HDF5 keeps no journal, and a kill in mid-write can cost a whole file. So every trace and event goes
here first, and to the disk, and the archive is built from it.
"""

import json
import os
import re
import struct
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...lab_config import InputError
from ..formats import Waveform
from ..tables.trace_list import Shot, Trace
from .events import Event, from_record, to_record
from .older_events import from_older_record

JOURNAL_NAME = "journal.bin"
#: The reading that only a trace shot in passing has: how far a load moved during its pulses.
MOVED = "load_moved_pa"
#: Each event's record has this. Those of version 1 have none, and their readings are in their text.
VERSION = 2
#: Before each record: the lengths of its JSON and of its samples, and the CRC-32 of both.
_HEAD = struct.Struct("<III")
#: How a record's JSON begins. After damage, the next record is looked for by this, in pieces of so many bytes.
_OPENINGS, _PIECE = (b'{"event": ', b'{"shot": '), 1 << 20
_WAVEFORM_FIELDS = [each.name for each in fields(Waveform) if each.name not in ("samples", "clock")]


@dataclass
class Contents:
    """A journal without its samples."""

    events: list[Event] = field(default_factory=list)
    shots: list[Shot] = field(default_factory=list)
    #: The first byte and the end of each stretch that was written whole and has changed since.
    damage: list[tuple[int, int]] = field(default_factory=list)
    #: Where the next record belongs, and whether one that was never finished lies there.
    size: int = 0
    torn: bool = False


class Journal:
    """Open for appending, from any thread. A torn end is set aside in `journal.torn`; damage stays where it is."""

    def __init__(self, path: Path) -> None:
        self.path, self.size, self._turn = path, read_journal(path).size, threading.Lock()
        self.file = path.open("ab", buffering=0)
        if path.stat().st_size > self.size:
            with path.open("rb") as source, path.with_suffix(".torn").open("ab") as torn:
                source.seek(self.size)
                torn.write(source.read())
            self.file.truncate(self.size)

    @property
    def is_deleted(self) -> bool:
        """A file that has only been renamed is still written to."""
        return not os.fstat(self.file.fileno()).st_nlink and not self.path.exists()

    def add_event(self, event: Event) -> None:
        self._append({"event": to_record(event), "version": VERSION}, b"")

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
        with self._turn:
            try:
                written = 0
                while written < len(record):
                    written += self.file.write(record[written:])
                os.fsync(self.file.fileno())
                if self.is_deleted:
                    raise OSError(f"{self.path} has been deleted, or moved to another drive, so nothing can be saved.")
                self.size += len(record)
            except BaseException:
                # Half a record, as a full disk leaves, would look like damage once another follows it.
                with suppress(OSError):
                    self.file.truncate(self.size)
                raise

    def close(self) -> None:
        self.file.close()


def _record_at(file: BinaryIO, start: int, total: int) -> tuple[dict[str, Any], bytes] | None:
    """The intact record that begins there, if one does. The file is left at its end."""
    file.seek(start)
    if len(head := file.read(_HEAD.size)) < _HEAD.size:
        return None
    text, samples, crc = _HEAD.unpack(head)
    if not text or file.tell() + text + samples > total or zlib.crc32(body := file.read(text + samples)) != crc:
        return None
    try:
        return json.loads(body[:text]), body[text:]
    except ValueError:
        return None


def _next_record(file: BinaryIO, after: int, total: int) -> int:
    """Where the next intact record begins; `total` if there is none."""
    opening = re.compile(b"|".join(map(re.escape, _OPENINGS)))
    for first in range(after + 1, total, _PIECE):
        file.seek(first + _HEAD.size)
        for match in opening.finditer(file.read(_PIECE + len(_OPENINGS[0]))):
            if _record_at(file, first + match.start(), total):
                return first + match.start()
    return total


def _records(path: Path, total: int) -> Iterator[tuple[dict[str, Any], bytes, int, int]]:
    """Each intact record in the first `total` bytes, with its first byte and its end."""
    with path.open("rb") as file:
        start = 0
        while start < total:
            if record := _record_at(file, start, total):
                end = file.tell()
                yield *record, start, end
                start = end
            else:
                start = _next_record(file, start, total)


def _is_torn(tail: bytes) -> bool:
    """Whether these last bytes are the start of a record, as a kill leaves it, or with the zeros of a power cut."""
    tail = tail.rstrip(b"\0")
    if len(tail) <= _HEAD.size:
        return True
    (text, samples, crc), body = _HEAD.unpack_from(tail), tail[_HEAD.size :]
    opens = any(body[: len(opening)] == opening[: len(body)] for opening in _OPENINGS)
    # A whole body under a wrong length is damage.
    return opens and len(body) < text + samples and zlib.crc32(body) != crc


def read_journal(path: Path) -> Contents:
    contents = Contents()
    if not path.exists():
        return contents
    total = path.stat().st_size
    for header, _, start, end in _records(path, total):
        if start > contents.size:
            contents.damage.append((contents.size, start))
        contents.size = end
        if header.get("version", VERSION) > VERSION:
            raise InputError(f"{path}: its format version is newer than this program. Upgrade acoustolab.")
        if "event" in header:
            read = from_record if "version" in header else from_older_record
            contents.events.append(read(header["event"] | {"traces_before": len(contents.shots)}))
        else:
            contents.shots.append(Shot(**header["shot"]))
    if contents.size < total:
        with path.open("rb") as file:
            file.seek(contents.size)
            contents.torn = _is_torn(file.read(total - contents.size))
        if not contents.torn:
            contents.damage.append((contents.size, total))
            contents.size = total
    return contents


def journal_traces(path: Path, size: int | None = None) -> Iterator[Trace]:
    """The intact traces; with `size`, of the journal as it was when it had that size."""
    if size is None and not path.exists():
        return
    for header, samples, _, _ in _records(path, path.stat().st_size if size is None else size):
        if "shot" in header:
            waveform = Waveform(samples=np.frombuffer(samples, header["dtype"]), **header["waveform"])
            yield Trace(Shot(**header["shot"]), waveform, header["checksum"])
