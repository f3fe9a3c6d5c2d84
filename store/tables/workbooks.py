"""The cells of an xlsx workbook, as text."""

import io
import zipfile

from ...lab_config.files import MAX_FILE_BYTES


def worksheets(data: bytes) -> dict[str, list[list[str]]]:
    """By each one's name, its rows. A ValueError says what is wrong with the file."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as bundle:
            fits = sum(member.file_size for member in bundle.infolist()) <= MAX_FILE_BYTES
        sheets = {}
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True) if fits else ():
            sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
            sheets[sheet.title] = [[_text(value) for value in row] or [""] for row in sheet.values]
    except Exception as error:  # openpyxl meets damage with any exception.
        raise ValueError(f"not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from error
    if not fits:
        raise ValueError(f"it unpacks to over the limit of {MAX_FILE_BYTES >> 20} MB. Split the file.")
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
