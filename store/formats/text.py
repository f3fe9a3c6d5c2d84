"""Waveforms as text: plain columns, and the CSV layouts of Tektronix, Keysight, Rigol, Siglent,
LeCroy, PicoScope and TerraTek."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...lab_config.files import decode_text
from ...lab_config.units import seconds_per, volts_per
from ..tables.headings import is_same_unit, split_heading
from .delimited import NumberBlock, read_block, split
from .remarks import without_remarks
from .time_axis import NoTimes, NoTimeUnit, check_time, fit_time_axis, is_counter, looks_like_time
from .waveform import Reader, Timing, Waveform, check_count, cut_short, vertical

_TIME = re.compile(r"t|time\w*|x|xaxis|zeit|temps|tiempo|tempo|seconds?")
_COUNTER = re.compile(r"|index|n|nr|no\.?|i|row|samples?(no\.?|number|index)?|sequence|points?|unnamed:0")
_OTHER_UNIT = re.compile(r"[mu]?a|amp(ere)?s?|w(att)?s?|db\w*|[kmg]?hz|hertz", re.IGNORECASE)
_MARKER = re.compile(r"marker\d*|digital\w*|d\d+(d\d+)?|trig(ger)?marker")
#: By their title lines, the layouts that settle the unit of time: TerraTek's, LeCroy's, Rigol's and Tektronix's.
_LAYOUTS = (
    ("TTTime", 1e-6),
    ("^LECROY", 1.0),
    (r"^X( CH ?\d ?(\(\w+\))?)+ *$", 1.0),
    (r"^Model (DPO|MSO|MDO|TBS|TDS)\d.* TIME (CH|REF|MATH)\d", 1.0),
)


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


def _columns(block: NumberBlock) -> list[_Column]:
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
    # Alone, "A" is PicoScope's first channel; under a row of names, it is a unit.
    has_names = len(rows) == 2 and len(rows[0]) >= width
    is_unit = [seconds_per(cell) or volts_per(cell) or cell in ("", "Sequence") for cell in bare]
    is_under_time = has_names and split_heading(rows[0][0])[0] in ("t", "time") and bool(seconds_per(bare[0]))
    are_known = all(
        known or (has_names and _OTHER_UNIT.fullmatch(cell)) for known, cell in zip(is_unit, bare, strict=True)
    )
    if is_under_time or (are_known and (any(is_unit) or "hz" in bare[0].lower())):
        units = bare
        labels = rows[0][:width] if has_names else [""] * width
    columns = []
    for index, (heading, unit) in enumerate(zip(labels, units, strict=True)):
        name, own_unit = split_heading(heading)
        if unit and own_unit and not is_same_unit(unit, own_unit):
            raise ValueError(f'"{heading}" has "{unit}" under it. Keep the unit that is right.')
        # Beside a column that is called time, "S" is the shear wave and not seconds.
        is_shear = heading == "S" and bool(_TIME.fullmatch(split_heading(labels[0])[0]))
        unit = unit or own_unit or (name if seconds_per(name) and not is_shear else "")
        if seconds_per(unit):
            name = "time"
        elif unit == "Sequence":
            name = "sequence"
        elif unit and not name:
            name = "?"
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


def _time_unit(column: _Column, block: NumberBlock, settings: dict[str, str], timing: Timing) -> float:
    check_time(column.unit if "hz" in column.unit.lower() else settings.get("horizontalunits", ""))
    if column.unit and not seconds_per(column.unit):
        raise ValueError(f'its time column is in "{column.unit}". Use s, ms, us or ns.')
    # The column's own heading outranks the settings: Siglent's "Horizontal Units" is the screen's.
    stated = seconds_per(column.unit) or seconds_per(settings.get("horizontalunits", "?"))
    title = " ".join(cell for row in block.titles for cell in row)
    layout = next((unit for pattern, unit in _LAYOUTS if re.search(pattern, title)), None)
    if unit := stated or layout or timing.unit:
        return unit
    raise NoTimeUnit


def _clock(block: NumberBlock) -> datetime | None:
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
    text = decode_text(data)
    try:
        block = read_block(text)
    except ValueError:
        if (plain := without_remarks(text)) is None:
            raise
        block = read_block(plain)
    # The heading of a column with hardly any remarks would make its whole row pass for a title.
    if _has_spare_headings(block) and (plain := without_remarks(text)):
        block = read_block(plain)
    return _waveforms(block, timing)


def _has_spare_headings(block: NumberBlock) -> bool:
    """Rigol's settings stand there too."""
    cells = [cell for row in block.titles[-2:] for cell in row]
    is_wider = bool(block.titles) and any(block.titles[-1][block.numbers.shape[1] :])
    is_heading = is_wider and any(
        _TIME.fullmatch(split_heading(cell)[0]) or split_heading(cell)[1]
        for cell in block.titles[-1][: block.numbers.shape[1]]
    )
    return is_heading and not any("=" in cell or cell == "Increment" for cell in cells)


def _vertical_unit(block: NumberBlock, column: int) -> str:
    """A channel's unit, from a title line with a cell for each channel or one for all."""
    cells = next((row for row in block.titles if split_heading(row[0])[0] == "verticalunits"), [""])
    unit = cells[column] if 0 < column < len(cells) else ""
    return re.sub(r"^\w+: *", "", unit) if unit.lower() != "vertical units" else ""


def _peak_means(numbers: NDArray[np.float64], column: int) -> NDArray[np.float64]:
    """Peak detection gives each time twice, with its least and its greatest value."""
    times = numbers[:, column]
    is_paired = (
        len(times) > 4 and not len(times) % 2 and (times[::2] == times[1::2]).all() and np.diff(times[::2]).all()
    )
    return (numbers[::2] + numbers[1::2]) / 2 if is_paired else numbers


def _waveforms(block: NumberBlock, timing: Timing) -> list[Waveform]:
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

    numbers = _peak_means(numbers, clocks[0].index) if clocks else numbers
    waveforms, clock = [], _clock(block)
    axes = {}
    for column in clocks:
        unit = _time_unit(column, block, settings, timing)
        start, dt = fit_time_axis(numbers[:, column.index], partial(block.rounding, column.index))
        axes[column.index] = start * unit, dt * unit
    if not axes:
        if not (dt := interval or timing.interval):
            raise NoTimes
        start = _number(settings, "start", "t0")
        skipped = numbers[0, counters[0].index] if counters and start is not None else 0
        axes[0] = ((timing.start or 0.0) if start is None else start + skipped * dt), dt
    for column in (c for c in columns if c not in clocks):
        start, dt = axes[max((index for index in axes if index < column.index), default=min(axes))]
        scale, unit = vertical(column.unit or _vertical_unit(block, column.index))
        name, samples = column.label or str(len(waveforms)), numbers[:, column.index].copy()
        waveforms.append(Waveform(name, samples, dt, start, scale, 0.0, unit, clock))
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
        check_time(settings.get("horizontalunits", ""))
        numbers, (scale, unit) = _peak_means(block.numbers, 0), vertical(settings.get("verticalunits", ""))
        start, dt = fit_time_axis(numbers[:, 0], partial(block.rounding, 0))
        name = settings.get("source") or str(len(waveforms))
        waveforms.append(Waveform(name, numbers[:, 1].copy(), dt, start, scale, unit=unit))
    return waveforms


SIDE_HEADER = Reader("tektronix-csv", lambda data: bool(_SIDE_HEADER.match(decode_text(data[:400]))), _read_side_header)
COLUMNS = Reader("text", _is_text, _read_columns)
