"""NumPy's NPY and NPZ files. Arrays of objects are refused: they are pickles."""

import io
import math
import zipfile

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...lab_config.files import MAX_FILE_BYTES
from .named_arrays import from_arrays
from .waveform import Reader, Timing, Waveform, check_count, cut_short


def read_npy(name: str, data: bytes) -> dict[str, NDArray]:
    """Its one array under that name, or its fields under theirs."""
    stream = io.BytesIO(data)
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded. Save plain arrays of numbers.")
    held = (len(data) - stream.tell()) // max(dtype.itemsize, 1)
    if math.prod(shape) > held:
        raise cut_short(math.prod(shape), held)
    check_count(max(shape, default=0))
    array = np.load(io.BytesIO(data), allow_pickle=False)
    return {field: array[field] for field in dtype.names} if dtype.names else {name: array}


def _read_npz(data: bytes, timing: Timing) -> list[Waveform]:
    with zipfile.ZipFile(io.BytesIO(data)) as bundle:
        if sum(member.file_size for member in bundle.infolist()) > MAX_FILE_BYTES:
            raise ValueError(f"it unpacks to over the limit of {MAX_FILE_BYTES >> 20} MB. Split the file.")
        members = [
            read_npy(name.removesuffix(".npy"), bundle.read(name))
            for name in bundle.namelist()
            if name.endswith(".npy")
        ]
    return from_arrays({key: array for member in members for key, array in member.items()}, timing)


NPY = Reader(
    "numpy", lambda data: data.startswith(b"\x93NUMPY"), lambda data, timing: from_arrays(read_npy("", data), timing)
)
NPZ = Reader("numpy", lambda data: data.startswith(b"PK") and b".npy" in data[:400], _read_npz)
