"""SEG-Y, SU, SEG-2, SAC and miniSEED, through ObsPy.

ObsPy rounds times to microseconds, so intervals and delays are taken from the formats' own headers.
Its format detection is never used: that would also load pickles.
"""

import io
import re
import struct
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

from .waveform import Reader, Timing, Waveform

#: How `acoustolab export` states the time scale in a SEG-Y file's text header.
TIME_SCALE_LINE = "TRUE TIME = HEADER TIME X "
_SEGY_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 8: 1}


def _waveform(
    name: str, samples: Any, interval: float, delay: float, timing: Timing, scale: float = 1.0, unit: str = "counts"
) -> Waveform:
    dt = timing.rescaled(interval)
    # A file that stores its interval in the wrong unit stores its delay so too.
    stretch = dt / interval if interval else timing.scale or 1.0
    start = delay * stretch if delay else timing.start or 0.0
    return Waveform(name, samples.astype(samples.dtype.newbyteorder("=")), dt, start, scale, unit=unit)


def _segy_traces(traces: list[Any], interval: int, timing: Timing, scaled_times: bool) -> list[Waveform]:
    waveforms = []
    for index, trace in enumerate(traces):
        header = trace.header
        factor = (header.scalar_to_be_applied_to_times if scaled_times else 0) or 1
        delay = header.delay_recording_time * 1e-3 * (factor if factor > 0 else -1 / factor)
        # Despite its name, this field is in microseconds.
        waveforms.append(
            _waveform(
                str(index), trace.data, (header.sample_interval_in_ms_for_this_trace or interval) * 1e-6, delay, timing
            )
        )
    return waveforms


def _is_segy(data: bytes) -> bool:
    if len(data) < 3840:
        return False
    headers = (struct.unpack_from(f"{order}HxxH", data, 3220) for order in "<>")
    return any(samples > 0 and kind in _SEGY_SAMPLE_BYTES for samples, kind in headers) and b"\0" in data[3200:3600]


def _read_segy(data: bytes, timing: Timing) -> list[Waveform]:
    from obspy.io.segy.segy import SEGYFile

    file: Any = SEGYFile(io.BytesIO(data), unpack_headers=True)
    if stated := re.search(TIME_SCALE_LINE.encode() + rb"([\d.e+-]+)", file.textual_file_header):
        timing = replace(timing, scale=float(stated[1]))
    return _segy_traces(file.traces, file.binary_file_header.sample_interval_in_microseconds, timing, scaled_times=True)


def _su_order(data: bytes) -> str | None:
    """SU has no file header: it is known by trace headers that recur at the length which they state."""
    for order in "<>" if len(data) > 240 else "":
        (samples,) = struct.unpack_from(f"{order}H", data, 114)
        size = 240 + 4 * samples
        if (
            samples > 1
            and len(data) % size == 0
            and data[len(data) - size + 114 :][:2] == data[114:116]
            and b"\0\0" in data[:240]
        ):
            return order
    return None


def _read_su(data: bytes, timing: Timing) -> list[Waveform]:
    from obspy.io.segy.segy import SUFile

    return _segy_traces(
        SUFile(io.BytesIO(data), endian=_su_order(data), unpack_headers=True).traces, 0, timing, scaled_times=False
    )


def _stream(data: bytes, kind: str) -> Any:
    import obspy

    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        stream = obspy.read(io.BytesIO(data), format=kind, check_compression=False)
    if any(
        "end of file" in str(complaint.message).lower() or "last record" in str(complaint.message).lower()
        for complaint in complaints
    ):
        raise ValueError("it is cut short. Save or copy it again.")
    return stream


def _read_seg2(data: bytes, timing: Timing) -> list[Waveform]:
    waveforms = []
    for index, trace in enumerate(_stream(data, "SEG2")):
        header = trace.stats.seg2
        # The descaling factor gives millivolts, and the samples are the sum of so many shots.
        shots = max(float(str(header.get("STACK", "1")).split()[0]), 1)
        scale, unit = (float(header.DESCALING_FACTOR) * 1e-3, "V") if "DESCALING_FACTOR" in header else (1.0, "counts")
        volts = partial(_waveform, scale=scale / shots, unit=unit)
        name = str(header.get("CHANNEL_NUMBER", index))
        waveforms.append(volts(name, trace.data, float(header.SAMPLE_INTERVAL), float(header.get("DELAY", 0)), timing))
    return waveforms


def _is_sac(data: bytes) -> bool:
    # The header's version stands at byte 304, and the number of samples at 316.
    headers = (struct.unpack_from(f"{order}i8xi", data, 304) for order in ("<>" if len(data) > 632 else ""))
    return any(version in (6, 7) and count > 0 for version, count in headers)


def _read_sac(data: bytes, timing: Timing) -> list[Waveform]:
    from obspy.io.sac import SACTrace

    sac: Any = SACTrace.read(io.BytesIO(data), checksize=False, headonly=True)
    if 632 + 4 * sac.npts > len(data) or not sac.leven:
        raise ValueError("it is cut short or unevenly sampled. Save or copy it again.")
    sac = SACTrace.read(io.BytesIO(data), checksize=False)
    return [_waveform(sac.kcmpnm or "0", sac.data, float(f"{sac.delta:.7g}"), (sac.b or 0.0) - (sac.o or 0.0), timing)]


def _read_mseed(data: bytes, timing: Timing) -> list[Waveform]:
    stream = _stream(data, "MSEED")
    if len({trace.id for trace in stream}) < len(stream):
        raise ValueError(
            "a channel is in several pieces, with gaps or clock times too coarse for its rate. Save one "
            "record a channel."
        )
    return [
        _waveform(trace.id.strip(".") or "0", trace.data, 1 / trace.stats.sampling_rate, 0.0, timing)
        for trace in stream
    ]


SEISMIC = (
    Reader("seg2", lambda data: data[:2] in (b"\x55\x3a", b"\x3a\x55") and data[2:4] in (b"\1\0", b"\0\1"), _read_seg2),
    Reader("miniseed", lambda data: bool(re.match(rb"[\d ]{6}[DRQM][ \0]", data)) and b"\0" in data[:64], _read_mseed),
    Reader("sac", _is_sac, _read_sac),
    Reader("su", lambda data: _su_order(data) is not None, _read_su),
    Reader("segy", _is_segy, _read_segy),
)
