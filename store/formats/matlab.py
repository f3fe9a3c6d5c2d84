"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5."""

import io
import math
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .named_arrays import from_arrays
from .waveform import Reader, Timing, Waveform, check_count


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


def _flatten(variables: dict[str, Any]) -> dict[str, NDArray]:
    arrays = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            arrays |= {key if key not in arrays else f"{name}.{key}": array for key, array in _flatten(value).items()}
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.number | float | int):
            arrays[name] = np.asarray(value)
    return arrays


def _read_hdf5(data: bytes) -> dict[str, NDArray]:
    import h5py

    arrays = {}

    def collect(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") not in (b"char", b"logical")
        # External and virtual datasets would read other files on this machine.
        if numeric and not name.startswith("#") and not item.external and not item.is_virtual:
            check_count(item.size or 0)
            short = name.rpartition("/")[2]
            arrays[name if short in arrays else short] = np.asarray(item[()]).T

    with h5py.File(io.BytesIO(data), "r") as file:
        file.visititems(collect)
    return arrays


def _read(data: bytes, timing: Timing) -> list[Waveform]:
    if data[512:516] == b"\x89HDF":
        return from_arrays(_read_hdf5(data), timing)
    from scipy.io import loadmat, whosmat

    for _, shape, _ in whosmat(io.BytesIO(data)):
        check_count(math.prod(shape))
    return from_arrays(_flatten(loadmat(io.BytesIO(data), simplify_cells=True)), timing)


MAT = Reader("matlab", _recognise, _read)
