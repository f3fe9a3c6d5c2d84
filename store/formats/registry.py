"""Which reader a file needs, found from its content."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np

from ...lab_config.errors import InputError
from ...lab_config.files import read_bytes
from . import (
    elsys,
    hdf_arrays,
    hit_files,
    keysight,
    labview,
    lecroy,
    matlab,
    numpy_files,
    place,
    scope_binaries,
    seismic,
    tdms,
    tektronix,
    text,
    text_rows,
    wav,
    workbook,
)
from .time_axis import MissingTiming
from .waveform import Reader, Timing, Waveform

# Formats with a signature come first; then those known by plausible header values; and last text,
# which is only the absence of binary bytes.
BUILT_IN = (
    numpy_files.NPY,
    numpy_files.NPZ,
    workbook.XLSX,
    elsys.TPC5,
    hdf_arrays.HDF5,
    labview.LVM,
    labview.EXPORT,
    lecroy.TRC,
    tektronix.WFM,
    tektronix.ISF,
    keysight.BIN,
    tdms.TDMS,
    wav.WAV,
    matlab.MAT,
    *seismic.SEISMIC,
    text.SIDE_HEADER,
    text_rows.ROWS,
    text.COLUMNS,
)


@dataclass(frozen=True)
class WaveformFile:
    """A file's format, the SHA-256 of its bytes, and its traces."""

    format: str
    checksum: str
    traces: list[Waveform]


@cache
def readers() -> tuple[Reader, ...]:
    """Other packages' readers, then ours."""
    return (*(point.load() for point in entry_points(group="acoustolab.readers")), *BUILT_IN)


def read_waveforms(path: Path | str, timing: Timing | None = None) -> WaveformFile:
    """The traces in a file of any known format. `timing` supplies what the file does not state.

    Args:
        path: The file. Its format is told by its content, not its name.
        timing: The time unit or sample interval, in seconds.

    Returns:
        The format's name, the file's checksum and its `traces`, each with `times` (s) and `values`.
    """
    path = scope_binaries.header_of(Path(path)) or Path(path)
    data = read_bytes(path)
    if not data:
        raise InputError(f"{path}: the file is empty. Save or copy it again.")
    reader = _reader_for(path, data)
    if reader is None:
        raise InputError(
            f"{path}: not a known waveform format, or cut short. Save it as CSV, or see the formats in the manual."
        )
    try:
        traces = [_on_the_rails(trace) for trace in reader.read(data, timing or Timing())]
    except Exception as error:
        # Our readers explain themselves in a ValueError; libraries meet damage with any exception.
        explained = isinstance(error, MissingTiming) or (type(error) is ValueError and str(error).endswith("."))
        cause = (
            str(error)
            if explained
            else (
                f"damaged or cut short as a {reader.name} file ({' '.join(str(error).split())[:100]}). Save or "
                "copy it again."
            )
        )
        raise InputError(f"{path}{', ' if cause.startswith('line ') else ': '}{cause}") from error
    if not traces or min(len(trace.samples) for trace in traces) < 2:
        raise InputError(f"{path}: it holds no samples. Save the waveform again, with its data.")
    if not all(
        trace.dt > 0 and np.isfinite([trace.dt, trace.start, trace.scale, trace.zero]).all() for trace in traces
    ):
        raise InputError(f"{path}: its header gives an impossible interval or scale. Save or copy it again.")
    if reader.name in ("rohde-schwarz", "yokogawa") and (samples := scope_binaries.samples_of(path)):
        data += read_bytes(samples)
    if reader.name == "place":
        data += read_bytes(path.with_name(place.CONFIG))
    return WaveformFile(reader.name, hashlib.sha256(data).hexdigest(), traces)


def _reader_for(path: Path, data: bytes) -> Reader | None:
    of_hits = hit_files.reader_of_hits(path)
    saved, of_scan = scope_binaries.by_signature(path, data), place.reader_of_scan(path, data)
    # Another package's reader may have read these files before we could.
    among = [reader for reader in readers() if not (saved or of_scan) or reader not in BUILT_IN]
    if reader := next((reader for reader in among if reader.recognise(data)), None):
        return reader
    if saved := saved or scope_binaries.as_siglent(path, data):
        return Reader(saved.name, bool, lambda _data, _timing: scope_binaries.read_saved(saved))
    return of_scan or of_hits


def _on_the_rails(trace: Waveform) -> Waveform:
    """An infinity is a sample beyond the range, as PicoScope writes it. It becomes the greatest that was within."""
    if trace.samples.dtype.kind != "f" or not np.isinf(trace.samples).any():
        return trace
    rail = np.abs(trace.samples[np.isfinite(trace.samples)]).max(initial=0)
    return replace(trace, samples=np.clip(trace.samples, -rail, rail))
