"""The located acoustic emissions of an analysis as an ObsPy `Catalog`."""

import math
from typing import Any

import obspy
import pandas as pd
from obspy.core import event as quakeml
from obspy.core.util import AttribDict
from obspy.geodetics import kilometers2degrees

#: Marks the fields that QuakeML does not have.
NAMESPACE = "urn:acoustolab"
_LAB_FIELDS = ("x1_mm", "x2_mm", "x3_mm", "error1_mm", "error2_mm", "error3_mm", "stage", "flags")


def event_catalog(events: pd.DataFrame, picks: pd.DataFrame) -> obspy.Catalog:
    """From the tables `events` and `event_picks`."""
    by_event: dict[str, list[Any]] = {}
    for pick in picks.dropna(subset="time_us").to_dict("records"):
        by_event.setdefault(pick["event"], []).append(pick)
    located = events.dropna(subset="x1_mm").to_dict("records")
    return obspy.Catalog([_event(row, by_event[row["event"]]) for row in located])


def _degrees(millimetres: float) -> float:
    return kilometers2degrees(millimetres * 1e-6)


def _event(row: Any, picks: list[Any]) -> quakeml.Event:
    def moment(microseconds: float) -> obspy.UTCDateTime:
        began = 0.0 if math.isnan(row["time_s"]) else row["time_s"]
        return obspy.UTCDateTime(ns=round(began * 1e9 + (microseconds - row["origin_us"]) * 1e3), precision=9)

    origin = quakeml.Origin(
        time=moment(row["origin_us"]),
        longitude=_degrees(row["x1_mm"]),
        latitude=_degrees(row["x2_mm"]),
        depth=-row["x3_mm"] / 1e3,
        longitude_errors={"uncertainty": _degrees(row["error1_mm"])},
        latitude_errors={"uncertainty": _degrees(row["error2_mm"])},
        depth_errors={"uncertainty": row["error3_mm"] / 1e3},
        evaluation_mode="automatic",
        comments=[quakeml.Comment(text=row["flags"])] if row["flags"] else [],
    )
    origin.extra = AttribDict({name: {"value": row[name], "namespace": NAMESPACE} for name in _LAB_FIELDS})
    event = quakeml.Event(
        origins=[origin],
        preferred_origin_id=origin.resource_id,
        event_descriptions=[quakeml.EventDescription(text=row["event"], type="earthquake name")],
        magnitudes=[]
        if math.isnan(row["magnitude"])
        else [quakeml.Magnitude(mag=row["magnitude"], magnitude_type="relative")],
    )
    event.picks = [
        quakeml.Pick(
            time=moment(pick["time_us"]),
            waveform_id=quakeml.WaveformStreamID("", pick["receiver"]),
            phase_hint=pick["wave"],
            evaluation_status="rejected" if pick["flags"] else None,
        )
        for pick in picks
    ]
    return event
