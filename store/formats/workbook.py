"""Waveforms in an xlsx workbook. Each worksheet is read as the text that it would be saved as."""

from dataclasses import replace

from ..tables.workbooks import worksheets
from . import text, text_rows
from .time_axis import MissingTiming
from .waveform import Reader, Timing, Waveform

#: A worksheet with fewer numbers than this holds notes or settings.
FEWEST_NUMBERS = 32


def _read(data: bytes, timing: Timing) -> list[Waveform]:
    sheets = {name: rows for name, rows in worksheets(data).items() if _numbers(rows) >= FEWEST_NUMBERS}
    if timing.array and timing.array not in sheets:
        raise ValueError(f'it has no worksheet "{timing.array}" of numbers. Give one of {", ".join(sheets)}.')
    sheets = {timing.array: sheets[timing.array]} if timing.array else sheets
    waveforms = []
    for name, rows in sheets.items():
        saved = "\n".join(";".join(" ".join(cell.replace(";", " ").split()) for cell in row) for row in rows).encode()
        reader = text_rows.ROWS if text_rows.ROWS.recognise(saved) else text.COLUMNS
        try:
            found = reader.read(saved, timing)
        except ValueError as error:
            if len(sheets) == 1:
                raise
            kind = type(error) if isinstance(error, MissingTiming) else ValueError
            raise kind(f'in worksheet "{name}", {error} If it holds no trace, name the right one as `array`.') from None
        waveforms += [replace(each, channel=f"{name}/{each.channel}") if len(sheets) > 1 else each for each in found]
    return waveforms


def _numbers(rows: list[list[str]]) -> int:
    return sum(cell[-1:].isdigit() and cell[:1] in "+-.0123456789" for row in rows[:1000] for cell in row)


XLSX = Reader("xlsx", lambda data: data.startswith(b"PK") and b"xl/workbook" in data, _read)
