"""National Instruments TDMS files, through npTDMS.

A channel's time axis is in NI's standard waveform properties, whose names begin with `wf_`.
"""

import io
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from ...lab_config.units import seconds_per, volts_per
from .named_arrays import from_arrays
from .time_axis import not_time
from .waveform import Reader, Timing, Waveform, check_count

#: LabVIEW's zero of time. A start within a year of it, in seconds, is no date.
EPOCH, YEAR = datetime(1904, 1, 1), 3e7
#: A channel that was written in pieces of fewer samples is a running log, and not a set of records.
SHORTEST_RECORD = 64
#: As `array`, this says that a channel's pieces are one trace.
JOINED = "joined"


def _read(data: bytes, timing: Timing) -> list[Waveform]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level("ERROR")
    waveforms, is_joined = [], timing.array == JOINED
    with TdmsFile.open(io.BytesIO(data), raw_timestamps=True) as file:
        if file.file_status.incomplete_final_segment:
            raise ValueError("its last segment is cut short. Save or copy it again.")
        groups = [group for group in file.groups() if group.channels()]
        for group in groups:
            channels: list[Any] = [
                channel for channel in group.channels() if len(channel) and channel.dtype.kind in "iuf"
            ]
            for channel in channels:
                check_count(len(channel))
            if all(map(_states_interval, channels)):
                found = [_waveform(channel) for channel in channels]
            else:
                found = from_arrays(
                    {f"{c.name} ({u})" if (u := c.properties.get("unit_string")) else c.name: c[:] for c in channels},
                    replace(timing, array=None) if is_joined else timing,
                )
            lengths = {} if is_joined else {each.name: int(each.properties.get("wf_samples", 0)) for each in channels}
            found = [record for each in found for record in _records(each, lengths.get(each.channel, 0))]
            waveforms += [replace(w, channel=f"{group.name}/{w.channel}") if len(groups) > 1 else w for w in found]
    return waveforms


def _states_interval(channel: Any) -> bool:
    """LabVIEW writes an increment of 1, in seconds, for a waveform that was given none."""
    properties = channel.properties
    is_default = properties.get("wf_increment") == 1 and seconds_per(properties.get("wf_xunit_string") or "s") == 1
    return "wf_increment" in properties and not is_default


def _waveform(channel: Any) -> Waveform:
    properties = channel.properties
    unit, along = str(properties.get("unit_string", "V")), str(properties.get("wf_xunit_string") or "s")
    if not (time_unit := seconds_per(along)):
        raise not_time(along)
    stamp = properties.get("wf_start_time")
    began = (
        float(int(stamp.seconds) + Fraction(int(stamp.second_fractions), 2**64)) if hasattr(stamp, "seconds") else 0.0
    )
    # Whole quarters of an hour are LabVIEW's zero in some time zone, and so no time after the trigger.
    after_trigger = began if abs(began) < YEAR and began % 900 else 0.0
    return Waveform(
        channel=channel.name,
        samples=np.asarray(channel[:]),
        dt=float(properties["wf_increment"]) * time_unit,
        start=float(properties.get("wf_start_offset", 0.0)) * time_unit + after_trigger,
        scale=volts_per(unit) or 1.0,
        unit="V" if volts_per(unit) else unit,
        clock=EPOCH + timedelta(seconds=began) if began > YEAR else None,
    )


def _records(trace: Waveform, length: int) -> list[Waveform]:
    """A waveform that is written to a channel again is appended to it, and `wf_samples` stays the first one's length.

    The file does not say whether they are shots or the pieces of one stream.
    """
    count, rest = divmod(len(trace.samples), max(length, 1))
    if length < SHORTEST_RECORD or len(trace.samples) <= length:
        return [trace]
    if rest:
        raise ValueError(
            f'its channel "{trace.channel}" holds appended records of unequal length, the first of {length} samples. '
            f"Save each shot apart, or give `array: {JOINED}` if they are one trace."
        )
    caution = f"its appended records are read as traces of their own. If they are one trace, give `array: {JOINED}`."
    trace = replace(trace, caution=caution)
    return [
        replace(trace, channel=f"{trace.channel}.{index + 1}", samples=samples, clock=None if index else trace.clock)
        for index, samples in enumerate(np.split(trace.samples, count))
    ]


TDMS = Reader("tdms", lambda data: data.startswith(b"TDSm"), _read)
