"""The load frame's log in a draft."""

import re
from contextlib import suppress
from pathlib import Path

from ...lab_config import InputError
from ...lab_config.dates import SwappableError, read_dates
from ...store.tables.load_log import without_summary
from ...store.tables.sheets import Sheet, read_sheet
from ..results.phrases import listing
from .draft import TODO, Draft, either, quoted
from .draft_kinds import gauge_headings
from .file_names import Named
from .load_lists import is_load

#: The usual headings of a load frame's columns.
_LOG_COLUMNS = {
    "confining": ("confining", "confiningpressure", "pc", "pconf", "cellpressure"),
    "differential": ("differential", "differentialstress", "deviatoric", "deviatorstress", "sigd", "q"),
    "pore": ("pore", "porepressure", "pp", "pu"),
}
#: It is looked for among so many of the largest files that are not plainly waveforms, and has at least so many rows.
MOST_TRIED, FEWEST_ROWS = 20, 2


def find_log(folder: Path, files: list[str]) -> Sheet | None:
    for file in sorted(files, key=lambda file: -(folder / file).stat().st_size)[:MOST_TRIED]:
        with suppress(InputError):
            sheet = read_sheet(
                folder / file,
                lambda names: any(map(_is_time, names)) and sum(map(bool, names)) > 1,
                "",
            )
            if any(map(is_load, sheet.headings)) and len(sheet.rows) >= FEWEST_ROWS:
                return without_summary(sheet, _time_column(sheet))
    return None


def log_lines(folder: Path, log: Sheet, named: list[Named], draft: Draft) -> list[str]:
    file, shots = log.path.relative_to(folder).as_posix(), {Path(shot.file).name.lower() for shot in named}
    time = _time_column(log)
    columns = {
        key: heading
        for key, names in _LOG_COLUMNS.items()
        for heading, name in zip(log.headings, log.names, strict=True)
        if name in names
    }
    for index, heading in enumerate(log.headings):
        if 2 * len(shots & {Path(text.replace("\\", "/")).name.lower() for text in set(log.texts(index))}) > len(shots):
            columns["trace_names"] = heading
    lines = [
        "# Each stage's stress is read from the load frame's log.",
        "load_log:",
        f"  file: {quoted(file)}",
        f"  time: {quoted(log.headings[time])}",
    ]
    lines += [f"  {key}: {quoted(heading)}" for key, heading in columns.items()]
    draft.guessed.append(
        f"{file} is the load frame's log" + "".join(f'; {key} is "{heading}"' for key, heading in columns.items()) + "."
    )
    if not {"confining", "differential"} & {*columns}:
        lines.append(f"  differential: {TODO}  # or confining, axial, compression")
        draft.needed.append("the log's columns of load.")
    if "trace_names" not in columns:
        lines += _date_order(log.texts(time), draft)
        if not re.search(r"\d[-/.]\w+[-/.]\d|[A-Za-z]{3}.*\d", log.texts(time)[0]):
            lines.append(f"  start: {TODO}  # the date and time of the log's time zero, such as 2015-04-24 13:56:11")
            draft.needed.append("when the log starts, to join the traces to it by their clocks.")
        lines.append("  # clock_offset: 0 s  # how far the oscilloscope's clock is ahead of the log's")
    if gauges := gauge_headings(log, [columns[key] for key in ("differential", "confining") if key in columns]):
        lines.append(f"  shortening: [{', '.join(quoted(each) if each else 'null' for each in gauges)}]")
        draft.guessed.append(f"Its strain gauges are {listing(filter(None, reversed(gauges)))}, the axial one first.")
    else:
        lines.append("  # shortening: [Ey, Ey, Ex]  # strain gauges along x1, x2, x3")
    return [
        *lines,
        f"  # Its columns: {', '.join(' '.join(h.split()) for h in log.headings)}",
    ]


def _is_time(name: str) -> bool:
    return "time" in name or name == "clock"


def _time_column(log: Sheet) -> int:
    return next(index for index, name in enumerate(log.names) if _is_time(name))


def _date_order(times: list[str], draft: Draft) -> list[str]:
    with suppress(ValueError):
        try:
            read_dates(times)
        except SwappableError:
            question = f'Which comes first in the log\'s "{times[0]}", day or month?'
            first = draft.ask(question, either("day", "month")).lower()
            draft.needed += [] if first else ["whether the log's dates begin with the day."]
            return [f"  day_first: {str(first == 'day').lower() if first else TODO}  # true if 3/5/2025 is in May"]
    return []
