"""Waveforms as text: plain columns, and the CSV layouts of Tektronix, Keysight, Rigol, Siglent,
LeCroy, PicoScope and TerraTek."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np

from ...lab_config.files import decode_text
from ...lab_config.units import seconds_per, volts_per
from ..headings import split_heading
from .delimited import Block, read_block, split
from .time_axis import NO_TIMES, NO_UNIT, fit_time_axis, is_counter, looks_like_time
from .waveform import Reader, Timing, Waveform, check_count, cut_short

_TIME = re.compile(r"t|time\w*|x|xaxis|zeit|temps|tiempo|tempo|seconds?")
_COUNTER = re.compile(r"|index|n|nr|no\.?|i|row|samples?(no\.?|number|index)?|sequence|points?|unnamed:0")
_MARKER = re.compile(r"marker\d*|digital\w*|d\d+(d\d+)?|trig(ger)?marker")


@dataclass(frozen=True)
class _Column:
    index: int
    label: str
    name: str
    unit: str


def _is_text(data: bytes) -> bool:
    return not re.search(r"[\x00-\x08\x0e-\x19]", decode_text(data[:600])[:-1])


def _settings(titles: list[list[str]]) -> dict[str, str]:
    """The `key, value` and `key = value` pairs among the title lines."""
    found = {}
    for cells in titles:
        if len(cells) > 1:
            found[split_heading(cells[0])[0].rstrip(":")] = re.sub(r"^\w+:\s*(?=[-\d])", "", cells[1])
        for cell in cells:
            key, equals, value = cell.partition("=")
            if equals:
                found[split_heading(key)[0]] = value.strip()
    # Rigol names two settings in the heading row and gives their values in the row under it.
    if len(titles) > 1 and "Increment" in titles[-2]:
        found |= {key.lower(): value for key, value in zip(titles[-2], titles[-1], strict=False)}
    return found


def _number(settings: dict[str, str], *keys: str) -> float | None:
    for key in keys:
        with suppress(KeyError, ValueError):
            return float(settings[key].replace(",", ".").removesuffix("s"))
    return None


def _check_length(settings: dict[str, str], count: int) -> None:
    check_count(count)
    promised = _number(settings, "recordlength") or 0
    if count < promised:
        raise cut_short(int(promised), count)


def _columns(block: Block) -> list[_Column]:
    """Each column's name and unit, from the heading row and a row of units under it."""
    width = block.numbers.shape[1]
    rows = [_rejoined(row) for row in block.titles[-2:]]
    last = rows[-1] if rows else []
    cells = [cell for cell in last if "=" not in cell]
    # A title line is no heading row: it has too few cells, or more that are not Rigol's settings.
    if len(cells) < width or (any(cells[width:]) and "Increment" not in rows[0]):
        return [_Column(index, "", "?", "") for index in range(width)]
    labels, units = last[:width], [""] * width
    bare = [cell.strip("#()[] ") for cell in labels]
    if all(seconds_per(cell) or volts_per(cell) or cell in ("", "Sequence") for cell in bare):
        units = bare
        labels = rows[0][:width] if len(rows) == 2 and len(rows[0]) >= width else [""] * width
    columns = []
    for index, (heading, unit) in enumerate(zip(labels, units, strict=True)):
        name, own_unit = split_heading(heading)
        unit = unit or own_unit or (name if seconds_per(name) else "")
        name = "time" if seconds_per(unit) else "sequence" if unit == "Sequence" else name or ("?" if unit else "")
        columns.append(_Column(index, re.sub(r"\s*[(\[].*", "", heading).lstrip("# "), name, unit))
    return columns


def _rejoined(cells: list[str]) -> list[str]:
    """Cells of a blank-separated heading, with `(s)` put back on `time` and a comment mark dropped."""
    joined: list[str] = []
    for cell in cells[cells[:1] in (["#"], ["%"]) :]:
        if joined and cell[:1] in ("(", "[") and joined[-1] and not re.search(r"[(\[]", joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _time_unit(column: _Column, block: Block, settings: dict[str, str], timing: Timing) -> float:
    if column.unit and not seconds_per(column.unit):
        raise ValueError(f'its time column is in "{column.unit}". Use s, ms, us or ns.')
    # The column's own heading outranks the settings: Siglent's "Horizontal Units" is the screen's.
    stated = seconds_per(column.unit) or seconds_per(settings.get("horizontalunits", "?"))
    title = " ".join(cell for row in block.titles for cell in row)
    layout = 1e-6 if "TTTime" in title else 1.0 if title.startswith("LECROY") else None
    if unit := stated or layout or timing.unit:
        return unit
    raise ValueError(NO_UNIT)


def _clock(block: Block) -> datetime | None:
    title = " ".join(cell for row in block.titles for cell in row)
    for pattern, layout in (
        (r"\d\d:\d\d:\d\d \d\d/\d\d/\d\d(?=.*TTTime)", "%H:%M:%S %m/%d/%y"),
        (r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d", "%Y-%m-%d %H:%M:%S"),
    ):
        if match := re.search(pattern, title):
            with suppress(ValueError):
                return datetime.strptime(match[0].replace("T", " "), layout)
    return None


def _read_columns(data: bytes, timing: Timing) -> list[Waveform]:
    block = read_block(decode_text(data))
    numbers, settings = block.numbers, _settings(block.titles)
    _check_length(settings, len(numbers))
    columns = [
        c
        for c in _columns(block)
        if not _MARKER.fullmatch(c.name) and (c.name not in ("", "?") or np.isfinite(numbers[:, c.index]).any())
    ]
    interval = _number(settings, "increment", "tinc", "sampleinterval")
    counters = [
        c
        for c in columns[:1]
        if (
            _COUNTER.fullmatch(c.name)
            or interval
            or timing.interval
            or (len(columns) > 2 and looks_like_time(numbers[:, columns[1].index]))
        )
        and not seconds_per(c.unit)
        and c.name != "time"
        and (c.name == "sequence" or is_counter(numbers[:, c.index]))
    ]
    columns = columns[len(counters) :]
    clocks = [c for c in columns if _TIME.fullmatch(c.name)]
    if not clocks and len(columns) > 1 and looks_like_time(numbers[:, columns[0].index]):
        clocks = columns[:1]

    waveforms, clock = [], _clock(block)
    axes = {}
    for column in clocks:
        unit = _time_unit(column, block, settings, timing)
        start, dt = fit_time_axis(numbers[:, column.index], partial(block.rounding, column.index))
        axes[column.index] = start * unit, dt * unit
    if not axes:
        if not (dt := interval or timing.interval):
            raise ValueError(NO_TIMES)
        start = _number(settings, "start", "t0")
        skipped = numbers[0, counters[0].index] if counters and start is not None else 0
        axes[0] = ((timing.start or 0.0) if start is None else start + skipped * dt), dt
    for column in (c for c in columns if c not in clocks):
        start, dt = axes[max((index for index in axes if index < column.index), default=min(axes))]
        scale = volts_per(column.unit)
        samples = numbers[:, column.index].copy()
        waveforms.append(
            Waveform(
                column.label or str(len(waveforms)),
                samples,
                dt,
                start,
                scale or 1.0,
                0.0,
                "V" if scale else column.unit or "V",
                clock,
            )
        )
    return waveforms


_SIDE_HEADER = re.compile(r'\s*"?Record Length"?([,;\t])[^\n]*?\1[^\n]*?\1\s*"?[-+\d.]')


def _read_side_header(data: bytes, _: Timing) -> list[Waveform]:
    """Tektronix's older layout: for each channel three columns of settings, then seconds and volts."""
    text = decode_text(data)
    delimiter = _SIDE_HEADER.match(text)[1]  # pyright: ignore[reportOptionalSubscript]
    rows = [split(line, delimiter) for line in text.split("\n") if line.strip()]
    waveforms = []
    for left in (index for index, cell in enumerate(rows[0]) if cell == "Record Length"):
        settings = _settings([row[left : left + 2] for row in rows[:30]])
        block = read_block("\n".join(";".join(row[left + 3 : left + 5]) for row in rows))
        _check_length(settings, len(block.numbers))
        start, dt = fit_time_axis(block.numbers[:, 0], partial(block.rounding, 0))
        waveforms.append(Waveform(settings.get("source") or str(len(waveforms)), block.numbers[:, 1].copy(), dt, start))
    return waveforms


SIDE_HEADER = Reader("tektronix-csv", lambda data: bool(_SIDE_HEADER.match(decode_text(data[:400]))), _read_side_header)
COLUMNS = Reader("text", _is_text, _read_columns)
