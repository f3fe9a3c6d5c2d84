"""A frame's load, read from the log that its own software is writing."""

import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ...lab_config import InputError
from ...lab_config.files import decode_text
from ...lab_config.rig import Device, LoadDevice
from ...lab_config.schema import Duration, Schema
from ...lab_config.units import unit_factor
from ...store.tables.headings import split_heading
from ...store.tables.load_log import named_column
from ...store.tables.sheets import Sheet, sheet_in
from ..interfaces import Discontinuity, InstrumentError, Refusal, read_options

#: Only so many bytes of the log's start and of its end are read, so that a long log costs no more than a short one.
HEAD, TAIL = 16384, 4096
#: Seconds between two looks at a log that has yet to grow.
POLL = 0.05


class LogOptions(Schema):
    column: str
    """The load's heading. If the log does not give its unit, add that: `Force (kN)`."""
    negative: bool = False
    """The frame counts compression as negative."""
    stale: Annotated[Duration, Field(gt=0)] = 5.0
    """A log that has not grown for this long no longer tells the load."""


@dataclass(frozen=True)
class _Glance:
    """The log at one moment."""

    #: The table without its middle, and without a last row that is still being written.
    sheet: Sheet
    #: The file's last bytes, and where they begin.
    tail: bytes
    start: int
    #: Whether it still holds the bytes with which it ended at the glance before.
    continues: bool

    @property
    def size(self) -> int:
        return self.start + len(self.tail)


class FrameLog:
    """The load in the last whole row. It is as old as the frame's software is slow to write it."""

    manual = False

    def __init__(self, device: Device) -> None:
        self.options, self.path = read_options(device, LogOptions), Path(device.address)
        if not (isinstance(device, LoadDevice) and device.followed):
            raise InputError(f'rig file: "{device.driver}" can only read a load. Give it `followed: true`.')
        self._seen, self._grew = self._glance(0, b""), -math.inf
        self.quantity = self._unit(self._seen.sheet)[0]

    def _unit(self, sheet: Sheet) -> tuple[str, float]:
        """What the column holds, and what turns it into SI."""
        column, unit = named_column(sheet, self.options.column)
        try:
            return "force", unit_factor(unit, "force")
        except ValueError:
            return "stress", sheet.factor(column, "pressure", unit)

    def _glance(self, earlier_start: int, earlier_tail: bytes) -> _Glance:
        try:
            with self.path.open("rb") as file:
                head, size = file.read(HEAD + TAIL), file.seek(0, 2)
                # An even place keeps the two bytes of a UTF-16 character together.
                start = file.seek(max(size - TAIL, 0) // 2 * 2)
                tail = file.read()
                file.seek(earlier_start)
                continues = file.read(len(earlier_tail)) == earlier_tail
        except OSError as error:
            raise InstrumentError(
                f"the frame's log {self.path} cannot be read ({error.strerror}). Start the frame's logging, or check "
                "the address."
            ) from error
        text = decode_text(head).rpartition("\n")[0]
        if len(head) == HEAD + TAIL:
            # The file's first bytes tell the encoding of its last.
            text += "\n" + decode_text(head[:2] + tail).partition("\n")[2].rpartition("\n")[0]
        name, wanted = split_heading(self.options.column)[0], f'a column "{self.options.column}"'
        sheet = sheet_in(text.encode(), self.path, lambda names: name in names and len(names) > 1, wanted, True)
        return _Glance(sheet, tail, start, continues)

    def identify(self) -> str:
        return f'"{self.options.column}" in {self.path}'

    def read(self) -> float:
        try:
            sheet = self._fresh()
            (line, cells), column = sheet.rows[-1], named_column(sheet, self.options.column)[0]
            # Without the log's middle, the number of its last line is not known.
            if line in sheet.overlong:
                raise sheet.overlong_row(0)
            value = sheet.number(cells[column], 0, column) * self._unit(sheet)[1]
        except InputError as error:
            raise InstrumentError(f"the last row of the frame's log cannot be read: {error}") from None
        return -value if self.options.negative else value

    def _fresh(self) -> Sheet:
        """An old log must not pass for the frame's present load, so it has to be seen to grow."""
        asked = time.monotonic()
        while True:
            before, self._seen = self._seen, self._glance(self._seen.start, self._seen.tail)
            self._check_that_it_is_the_same_log()
            now = time.monotonic()
            if self._seen.size > before.size:
                self._grew = now
            if now - self._grew <= self.options.stale:
                return self._seen.sheet
            if now - asked > self.options.stale:
                raise InstrumentError(
                    f"the frame's log {self.path} has not grown for {self.options.stale:g} s. Check that the frame is "
                    "logging, and writes each row at once."
                )
            time.sleep(POLL)

    def _check_that_it_is_the_same_log(self) -> None:
        if (quantity := self._unit(self._seen.sheet)[0]) != self.quantity:
            raise Refusal(
                f"the frame's log {self.path} gave a {self.quantity}, and now gives a {quantity}. Check that it is "
                "this test's log."
            )
        if not self._seen.continues:
            self._grew = -math.inf
            raise Discontinuity(f"the frame's log {self.path} has been replaced. The new one is read once it grows.")

    def set(self, value: float) -> None:
        raise Refusal("a log cannot set a load.")

    def close(self) -> None:
        """The file is open only while it is read."""
