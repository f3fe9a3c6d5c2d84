"""Names and paths that Windows cannot hold. Elsewhere they are allowed."""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ..lab_config import InputError

IS_WINDOWS = sys.platform == "win32"
#: In any folder and with any ending, these are the console, the printer and the serial ports.
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]|conin\$|conout\$) *(\..*)?", re.IGNORECASE)
#: Unless long paths are switched on, a path has fewer characters than this.
LONGEST_PATH = 260
#: The longest path of a result, below its folder: a draft of a table, in an analysis with the longest name.
LONGEST_RESULT = 150


def check_name(name: str, where: object) -> None:
    """Refuse the name of a file or a folder that Windows would take for a device, or would silently shorten."""
    if IS_WINDOWS and _DEVICE.fullmatch(name):
        raise InputError(f'{where}: Windows keeps the name "{name}" for a device. Choose another.')
    if IS_WINDOWS and name.endswith((".", " ")) and name != "..":
        raise InputError(f'{where}: Windows drops the dot or the space at the end of "{name}". Choose another name.')


def check_room_for_results(folder: Path) -> None:
    """Refuse now a folder that lies so deep that writing would fail part of the way through."""
    if not IS_WINDOWS or len(str(folder.absolute())) + LONGEST_RESULT < LONGEST_PATH:
        return
    try:
        with TemporaryDirectory(prefix=".".ljust(LONGEST_RESULT - 10, "x"), dir=folder.resolve()):
            pass
    except OSError:
        raise InputError(
            f"{folder}: the results' paths could be longer than the {LONGEST_PATH} characters that Windows allows. "
            "Choose a folder with a shorter path, or switch on long paths in Windows' settings."
        ) from None
