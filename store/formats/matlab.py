"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5."""

import io
import math
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .hdf_arrays import SIGNATURE, read_arrays
from .named_arrays import from_arrays
from .waveform import Reader, Timing, Waveform, check_count

#: SciPy's names for a string, a date, a table or any other object, and for the store of their contents.
_OBJECTS = ("None", "")


def _recognise(data: bytes) -> bool:
    if data.startswith(b"MATLAB "):
        return True
    # Version 4, which PicoScope writes, has no signature: a type code, a shape, and a name.
    if len(data) < 24:
        return False
    kind, rows, columns, imaginary, length = struct.unpack_from("<5i", data)
    name = data[20 : 20 + length] if 1 < length < 65 else b""
    return (
        kind in range(0, 60, 10)
        and min(rows, columns) > 0
        and not imaginary
        and name.endswith(b"\0")
        and name[:1].isalpha()
    )


def _flatten(value: Any, path: str = "") -> dict[str, NDArray]:
    """Structs, arrays of structs and cells, by the path to each array of numbers."""
    if isinstance(value, dict):
        parts = {f"{path}/{name}".lstrip("/"): each for name, each in value.items() if not name.startswith("__")}
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        parts = {f"{path}{index}": each for index, each in enumerate(value)}
    else:
        return {path: np.asarray(value)} if isinstance(value, np.ndarray | np.number | float | int) else {}
    return {key: array for name, each in parts.items() for key, array in _flatten(each, name).items()}


def _read(data: bytes, timing: Timing) -> list[Waveform]:
    if data[512:516] == SIGNATURE:
        return from_arrays(read_arrays(data), timing)
    from scipy.io.matlab import loadmat, varmats_from_mat, whosmat

    is_version_4 = not data.startswith(b"MATLAB ")
    variables = [("all", io.BytesIO(data))] if is_version_4 else varmats_from_mat(io.BytesIO(data))
    arrays = {}
    for variable in (variable for name, variable in variables if name not in _OBJECTS):
        for _, shape, _ in whosmat(variable):
            check_count(math.prod(shape))
        arrays |= _flatten(loadmat(variable, simplify_cells=True))
    if not (traces := from_arrays(arrays, timing)) and any(name in _OBJECTS for name, _ in variables):
        raise ValueError(
            "it holds no plain array, but a table or another object that only MATLAB can read. Save the numbers by "
            "table2array, or the table by writetable."
        )
    return traces


MAT = Reader("matlab", _recognise, _read)
