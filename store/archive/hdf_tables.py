"""Tables in HDF5 as a group of equally long columns, which any HDF5 reader understands."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from ..catalogue import Columns


def write_columns(parent: h5py.Group, name: str, columns: Mapping[str, Any] | Any) -> None:
    """Store a DataFrame or a mapping of columns as the group `name`, in place of any there."""
    if name in parent:
        del parent[name]
    group = parent.create_group(name, track_order=True)
    for index, heading in enumerate(columns):
        # A user's heading, such as "density (g/cc)", may be no name for a dataset.
        values, key = np.asarray(columns[heading]), heading if heading.isidentifier() else f"column {index}"
        if values.dtype.kind == "b":
            group.create_dataset(key, data=values.astype(np.uint8)).attrs["boolean"] = 1
        elif values.dtype.kind in "iuf":
            group.create_dataset(key, data=values)
        else:
            texts = np.array([str(value).replace("\0", "").encode(errors="replace") for value in values], dtype=object)
            group.create_dataset(key, data=texts, dtype=h5py.string_dtype())
        if key != heading:
            group[key].attrs["heading"] = heading.replace("\0", "")


def read_columns(group: Any) -> Columns:
    """The columns that `write_columns` stored."""
    columns = {}
    for key, dataset in group.items():
        values = dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]
        heading = key if key.isidentifier() else dataset.attrs["heading"]
        columns[heading] = values.astype(bool) if "boolean" in dataset.attrs else values
    return columns
