"""Reading users' files: the limits on their size, and the encodings that they come in."""

import codecs
from pathlib import Path

from .errors import InputError

MAX_FILE_BYTES = 1 << 30
#: So many lines may always stand above a file's numbers or a table's headings.
MAX_TITLE_LINES = 500
MAX_SAMPLES = 100_000_000
MAX_YAML_BYTES = 4 << 20
MAX_YAML_DEPTH = 20
#: Values in a YAML file once its aliases are expanded.
MAX_YAML_VALUES = 500_000


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """A file's content. Faults that a retry may cure, as on a network drive, stay OSError."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give a file.")
        if (size := path.stat().st_size) > limit:
            raise InputError(f"{path}: {size / 2**20:.0f} MB is over the limit of {limit >> 20} MB. Split the file.")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file. Check its name and folder.") from None
    except PermissionError:
        raise InputError(f"{path}: cannot be read. Close it in other programs, or check its permissions.") from None


def decode_text(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252 bytes, with every line ending in a newline character."""
    head = data[:200]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif head and 0.4 < head.count(0) / len(head) <= 0.5 and (not any(head[::2]) or not any(head[1::2])):
        text = data.decode("utf-16-le" if head[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")
