"""A frame's load, read from the log that its own software is writing."""

import time
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ..lab_config import InputError
from ..lab_config.files import decode_text
from ..lab_config.rig import Device, LoadDevice
from ..lab_config.schema import Duration, Schema
from ..lab_config.units import unit_factor
from ..store.headings import split_heading
from ..store.load_log import named_column
from ..store.sheets import Sheet, sheet_in
from .interfaces import InstrumentError, Refusal, read_options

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


class FrameLog:
    """The load in the last whole row. It is as old as the frame's software is slow to write it."""

    manual = False

    def __init__(self, device: Device) -> None:
        self.options, self.path = read_options(device, LogOptions), Path(device.address)
        if not (isinstance(device, LoadDevice) and device.followed):
            raise InputError(f'rig file: "{device.driver}" can only read a load. Give it `followed: true`.')
        sheet, self._size = self._ends()
        self._grew = -float("inf")
        column, unit = named_column(sheet, self.options.column)
        try:
            self.quantity, self._factor = "force", unit_factor(unit, "force")
        except ValueError:
            self.quantity, self._factor = "stress", sheet.factor(column, "pressure", unit)

    def _ends(self) -> tuple[Sheet, int]:
        """The table without its middle, and without a last row that is still being written; and the file's size."""
        try:
            with self.path.open("rb") as file:
                head, size = file.read(HEAD + TAIL), file.seek(0, 2)
                # An even place keeps the two bytes of a UTF-16 character together.
                file.seek(max(size - TAIL, 0) // 2 * 2)
                tail = file.read()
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
        return sheet_in(text.encode(), self.path, lambda names: name in names and len(names) > 1, wanted, False), size

    def identify(self) -> str:
        return f'"{self.options.column}" in {self.path}'

    def read(self) -> float:
        try:
            sheet = self._fresh()
            (line, cells), column = sheet.rows[-1], named_column(sheet, self.options.column)[0]
            value = sheet.number(cells[column], line, column) * self._factor
        except InputError as error:
            reason = str(error).partition(": ")[2]
            raise InstrumentError(f"the last rows of the frame's log {self.path} cannot be read: {reason}") from None
        return -value if self.options.negative else value

    def _fresh(self) -> Sheet:
        """An old log must not pass for the frame's present load, so it has to be seen to grow."""
        asked = time.monotonic()
        while True:
            (sheet, size), now = self._ends(), time.monotonic()
            if size != self._size:
                self._size, self._grew = size, now
            if now - self._grew <= self.options.stale:
                return sheet
            if now - asked > self.options.stale:
                raise InstrumentError(
                    f"the frame's log {self.path} has not grown for {self.options.stale:g} s. Check that the frame is "
                    "logging, and writes each row at once."
                )
            time.sleep(POLL)

    def set(self, value: float) -> None:
        raise Refusal("a log cannot set a load.")

    def close(self) -> None:
        """The file is open only while it is read."""
