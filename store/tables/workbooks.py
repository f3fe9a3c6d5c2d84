"""The cells of an xlsx workbook, as text."""

import io
import re
import zipfile
from typing import Any

from ...lab_config.files import MAX_FILE_BYTES


def worksheets(data: bytes, with_percent: bool = False) -> dict[str, list[list[str]]]:
    """By each one's name, its rows. A ValueError says what is wrong with the file.

    A cell that shows 17.4% holds 0.174. `with_percent` gives it as it shows.
    """
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as bundle:
            fits = sum(member.file_size for member in bundle.infolist()) <= MAX_FILE_BYTES
        sheets = {}
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True) if fits else ():
            sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
            rows = ([_shown(cell) for cell in row] for row in sheet.rows) if with_percent else sheet.values
            sheets[sheet.title] = [[_text(value) for value in row] or [""] for row in rows]
    except Exception as error:  # openpyxl meets damage with any exception.
        raise ValueError(f"not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from error
    if not fits:
        raise ValueError(f"it unpacks to over the limit of {MAX_FILE_BYTES >> 20} MB. Split the file.")
    return sheets


def _shown(cell: Any) -> object:
    # A % in quotes or after a backslash is only a label, and scales nothing.
    is_percent = isinstance(cell.value, int | float) and re.search(r"[0#] ?%", cell.number_format)
    return f"{100 * cell.value:.12g}%" if is_percent else cell.value


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
