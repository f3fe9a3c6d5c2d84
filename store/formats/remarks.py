"""Columns of words beside the numbers of a waveform."""

import csv
import io
import re

from .delimited import cell_value, split

#: A file's delimiter is told from so many of its last lines.
GLANCE = 20
_WITH_UNIT = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)? ?[^\W\d]{1,3}")


def without_remarks(text: str) -> str | None:
    """The text without the columns whose cells are mostly words, or all empty; None if it has none such.

    Every line keeps its number. A word in a column of numbers stays, since that is damage.
    """
    lines = text.split("\n")
    last = [line for line in lines[-10 * GLANCE :] if line.strip()][-GLANCE:]
    delimiter = next(
        (
            mark
            for mark in ";\t|,"
            if 2 * sum(_has_numbers(split(line, mark)) and mark in line for line in last) > len(last)
        ),
        None,
    )
    if delimiter is None:
        return None
    rows = [split(line, delimiter) for line in lines]
    is_number = [bool(cell) and cell_value(cell) is not None for cell in split(last[len(last) // 2], delimiter)]
    anchor = is_number.index(True) if True in is_number else 0
    is_data = [len(row) > anchor and bool(row[anchor]) and cell_value(row[anchor]) is not None for row in rows]
    # A title may hold a number too, but not five lines of them on end.
    first = next((index for index in range(len(rows)) if all(is_data[index : index + 5])), 0)
    body = [row for row, kept in zip(rows[first:], is_data[first:], strict=True) if kept]
    widest = max(map(len, rows[max(first - 2, 0) :]))
    numeric = [column for column in range(widest) if _is_numeric([row[column] for row in body if len(row) > column])]
    if not numeric or len(numeric) == widest:
        return None
    saved, top = io.StringIO(), first
    while top and first - top < 2 and len(rows[top - 1]) > numeric[-1]:
        top -= 1
    kept = (
        row if index < top else [row[column] for column in numeric if column < len(row)]
        for index, row in enumerate(rows)
    )
    csv.writer(saved, delimiter=delimiter, lineterminator="\n").writerows(row if any(row) else [] for row in kept)
    return saved.getvalue()


def _has_numbers(cells: list[str]) -> bool:
    return any(cell and cell_value(cell) is not None for cell in cells)


def _is_numeric(cells: list[str]) -> bool:
    """It has more numbers, or gaps that say so, than words. Numbers with units are samples too, to be refused."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(cell_value(cell) is not None or bool(_WITH_UNIT.fullmatch(cell)) for cell in filled) > len(filled)
