"""Plain HDF5 files, and the arrays of any other that is built on HDF5."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tables.headings import split_heading
from .named_arrays import from_arrays
from .waveform import Reader, Timing, Waveform, check_count

SIGNATURE = b"\x89HDF"


def _unit(attributes: Mapping[str, Any]) -> str:
    unit = next((value for key, value in attributes.items() if key.lower() in ("unit", "units")), "")
    unit = unit.item() if isinstance(unit, np.ndarray) and unit.size == 1 else unit
    if isinstance(unit, bytes):
        return unit.decode(errors="replace")
    return unit if isinstance(unit, str) else ""


def read_arrays(data: bytes) -> dict[str, NDArray]:
    """By path, with any unit in brackets: the datasets of numbers, and the attributes that are one number."""
    import h5py

    arrays = {}

    def collect(name: str, item: Any) -> None:
        if name.startswith("#"):
            return
        for key, value in item.attrs.items():
            if isinstance(value, np.number | np.ndarray) and np.size(value) == 1 and not key.startswith("MATLAB"):
                arrays[f"{name}/{key}".lstrip("/")] = np.asarray(value)
        # A MATLAB string, date or table is a few integers that point elsewhere.
        is_other = item.attrs.get("MATLAB_class") in (b"char", b"logical") or "MATLAB_object_decode" in item.attrs
        is_numeric = isinstance(item, h5py.Dataset) and not is_other
        # External and virtual datasets would read other files on this machine.
        if is_numeric and not item.external and not item.is_virtual and "MATLAB_empty" not in item.attrs:
            check_count(item.size or 0)
            array, unit = np.asarray(item[()]), "" if split_heading(name)[1] else _unit(item.attrs)
            fields = {f"{name}/{field}": array[field] for field in array.dtype.names or ()}
            arrays.update(
                fields or {f"{name} ({unit})" if unit else name: array.T if "MATLAB_class" in item.attrs else array}
            )

    with h5py.File(io.BytesIO(data), "r") as file:
        if file.attrs.get("format") == "acoustolab-archive":
            raise ValueError("it is an acoustolab archive, not a waveform file. Give it to `reprocess` or `export`.")
        collect("", file)
        file.visititems(collect)
    return arrays


def _read(data: bytes, timing: Timing) -> list[Waveform]:
    return from_arrays(read_arrays(data), timing)


HDF5 = Reader("hdf5", lambda data: data.startswith(SIGNATURE), _read)
