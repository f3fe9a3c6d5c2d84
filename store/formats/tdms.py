"""National Instruments TDMS files, through npTDMS."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from ...lab_config.units import volts_per
from .named_arrays import from_arrays
from .waveform import Reader, Timing, Waveform, check_count


def _read(data: bytes, timing: Timing) -> list[Waveform]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level("ERROR")
    waveforms = []
    with TdmsFile.open(io.BytesIO(data)) as file:
        if file.file_status.incomplete_final_segment:
            raise ValueError("its last segment is cut short. Save or copy it again.")
        groups = [group for group in file.groups() if group.channels()]
        for group in groups:
            channels: list[Any] = [
                channel for channel in group.channels() if len(channel) and channel.dtype.kind in "iuf"
            ]
            for channel in channels:
                check_count(len(channel))
            if all("wf_increment" in channel.properties for channel in channels):
                found = [_waveform(channel) for channel in channels]
            else:
                found = from_arrays(
                    {f"{c.name} ({u})" if (u := c.properties.get("unit_string")) else c.name: c[:] for c in channels},
                    timing,
                )
            waveforms += [replace(w, channel=f"{group.name}/{w.channel}") if len(groups) > 1 else w for w in found]
    return waveforms


def _waveform(channel: Any) -> Waveform:
    properties = channel.properties
    unit, clock = str(properties.get("unit_string", "V")), properties.get("wf_start_time")
    return Waveform(
        channel=channel.name,
        samples=np.asarray(channel[:]),
        dt=float(properties["wf_increment"]),
        start=float(properties.get("wf_start_offset", 0.0)),
        scale=volts_per(unit) or 1.0,
        unit="V" if volts_per(unit) else unit,
        # LabVIEW's zero of time, 1904, stands for "not set".
        clock=clock.astype("datetime64[us]").item()
        if isinstance(clock, np.datetime64) and clock > np.datetime64("1905")
        else None,
    )


TDMS = Reader("tdms", lambda data: data.startswith(b"TDSm"), _read)
