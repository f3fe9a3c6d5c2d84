"""A checksum of a trace's samples, by which an edit finds it again after any renaming."""

import hashlib
from collections.abc import Sequence

import numpy as np

from ...lab_config.modes import parse_mode
from ..catalogue import Columns
from ..dataset import Dataset
from ..tables.trace_list import Geometry

ALONG_A_PATH = (Geometry.TRANSMISSION, Geometry.ECHO)


def fingerprints(archive: Dataset, rows: Sequence[int]) -> list[str]:
    """The same samples have another one for P than for S, and as an echo, since a pick on them is another."""
    found = []
    for row, waveform in zip(rows, archive.waveforms(rows), strict=True):
        geometry = archive.geometries[row]
        wave = parse_mode(archive.catalogue["mode"][row]).wave if geometry in ALONG_A_PATH else ""
        content = f"{geometry.value} {wave}".encode() + np.asarray(waveform.samples, dtype="<f8").tobytes()
        found.append(hashlib.sha256(content).hexdigest()[:32])
    return found


def with_fingerprints(archive: Dataset, edits: Columns) -> Columns:
    """Edits of 0.1.0 name only a file. Before the traces are replaced, each learns its own, and its axis."""
    count, column = len(edits.get("action", ())), archive.catalogue
    if not count:
        return edits
    blank = {"trace": np.full(count, "", dtype=object), "start_us": np.full(count, np.nan)}
    edits = {**edits} | {
        name: edits.get(name, values).copy() for name, values in (blank | {"interval_us": blank["start_us"]}).items()
    }
    for index in np.flatnonzero((edits["trace"] == "") & np.isnan(edits["azimuth_deg"].astype(float))):
        is_own = column["sha256"] == edits["checksum"][index]
        for name in ("stage", "mode", "sample"):
            is_own &= column[name] == edits[name][index] if name in edits else True
        for row in np.flatnonzero(is_own)[:1]:
            (edits["trace"][index],) = fingerprints(archive, [row])
            edits["start_us"][index], edits["interval_us"][index] = (
                1e6 * column["start_s"][row],
                1e6 * column["dt_s"][row],
            )
    return edits
