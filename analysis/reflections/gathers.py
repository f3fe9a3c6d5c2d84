"""Reflection gathers of the dataset, conditioned and scanned for their events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...lab_config.modes import REFLECTION
from ...lab_config.recipe import Recipe
from ...physics.voigt import Array
from ...processing import (
    Flag,
    bandpass,
    default_band,
    mute,
    spiking_deconvolution,
    time_gain,
    water_level_deconvolution,
)
from ...processing.conditioning import crosstalk_end
from ...processing.reflection import DEPTH_RATIO, Gather, Hyperbola, find_reflection
from ...processing.spectrum import dominant_period
from ...store.dataset import Dataset
from ...store.tables.trace_list import Geometry
from ..arrivals.delays import FASTEST, delay_at
from ..arrivals.picking_options import check_picking
from ..arrivals.review.edits import EditedPicks
from ..arrivals.trace_sets import along_a_path, load_traces, rows_by_stage
from ..results.arrivals import Arrival, SystemDelay
from ..results.reflections import COMPONENTS, Moveout, ReflectionEvent
from ..results.remarks import Remark, Remarks, remark
from ..results.table import Table
from ..results.units import DEG, MM

#: t0 may differ from what the x3 transmission times give by this share, plus two periods.
T0_SLACK = 0.02
#: Without an S time along x3, the S leg takes between these multiples of the P leg.
VP_VS = (1.2, 3.0)
#: Offsets of up to this many thicknesses show the moveout, and keep it near a hyperbola. There are at least so many.
SPREAD, FEWEST_OFFSETS = 1.1, 5
#: A velocity is not resolved if its error is over this share, or its far trace moves out by under this many periods.
LARGEST_ERROR, LEAST_MOVEOUT = 0.1, 0.25


@dataclass(frozen=True)
class Line:
    """All the traces shot along one azimuth at one stage."""

    stage: str
    azimuth: float
    #: By component, then by offset (m), the catalogue's rows.
    rows: dict[str, dict[float, list[int]]]


def reflection_lines(dataset: Dataset) -> list[Line]:
    column, lines = dataset.catalogue, []
    for stage, rows in rows_by_stage(dataset, Geometry.REFLECTION).items():
        by_azimuth: dict[float, Line] = {}
        for row in sorted(rows, key=lambda row: (column["azimuth_deg"][row], column["offset_m"][row])):
            azimuth = DEG.to_si(float(column["azimuth_deg"][row]))
            line = by_azimuth.setdefault(azimuth, Line(stage, azimuth, {}))
            line.rows.setdefault(column["component"][row], {}).setdefault(float(column["offset_m"][row]), []).append(
                row
            )
        lines += by_azimuth.values()
    return lines


def offsets_to_use(dataset: Dataset, line: Line, event: ReflectionEvent, recipe: Recipe) -> int:
    """How many of the nearest."""
    within = sum(offset <= SPREAD * dataset.experiment.one_sample.extent[2] for offset in line.rows[COMPONENTS[event]])
    return recipe.reflection.offsets or max(within, FEWEST_OFFSETS)


def load_gather(
    dataset: Dataset,
    line: Line,
    event: ReflectionEvent,
    recipe: Recipe,
    delays: Table[SystemDelay],
    picks: Sequence[Arrival],
    nearest: int | None = None,
) -> tuple[Gather | None, list[Remark]]:
    """The usable traces of an event's component, and what was left out; no gather if under three remain."""
    by_offset = dict(list(line.rows[COMPONENTS[event]].items())[:nearest])
    shots = load_traces(dataset, list(by_offset.values()))
    good = shots.usable & np.array([not flags for flags in shots.flags])
    notes = [_left_out(offset, flags) for offset, flags in zip(by_offset, shots.flags, strict=True) if flags]
    if good.sum() < 3:
        return None, notes
    check_picking(recipe.picking, shots.times)
    stage = next(stage for stage in dataset.experiment.stages if stage.name == line.stage)
    listed = dataset.catalogue["delay_s"][[rows[0] for rows in by_offset.values()]][good]
    delays_s = np.where(np.isnan(listed), delay_at(delays, (REFLECTION,), np.array(stage.total[2]))[0], listed)
    delay, times, dt = float(np.median(delays_s)), shots.times, float(shots.times[1] - shots.times[0])
    traces = np.array(
        [
            np.interp(times + own - delay, times, trace)
            for trace, own in zip(np.nan_to_num(shots.traces[good]), delays_s, strict=True)
        ]
    )
    period = dominant_period(traces, dt)
    end = crosstalk_end(traces, times, period) if recipe.picking.mute is None else recipe.picking.mute
    raw = mute(traces, times, end, period)
    period = recipe.picking.period or dominant_period(raw, dt)

    settings = recipe.reflection
    conditioned = time_gain(raw, times - delay, settings.gain)
    if settings.deconvolution == "spiking":
        length = max(round((settings.operator or 2 * period) / dt), 2)
        conditioned = spiking_deconvolution(
            conditioned, min(length, len(times) // 2), settings.prewhitening, shared=True
        )
    elif settings.deconvolution == "water-level":
        if (wavelet := _p3_pulse(dataset, line.stage, picks, dt, period)) is None:
            return None, [remark(Flag.NO_WAVELET)]
        conditioned = water_level_deconvolution(conditioned, wavelet, settings.water_level)
    conditioned = bandpass(conditioned, dt, settings.bandpass or default_band(raw, dt))
    thickness = dataset.experiment.one_sample.extent[2] * (1 - (stage.shortening or (0.0,) * 3)[2])
    return Gather(raw, conditioned, times - delay, np.array(list(by_offset))[good], period, thickness), notes


def _left_out(offset: float, why: object) -> Remark:
    return remark(Flag.LEFT_OUT, what=f"{MM.of(offset):g} mm", why=why)


def _reliable(picks: Sequence[Arrival], stage: str) -> dict[str, Arrival]:
    return {pick.mode: pick for pick in picks if pick.stage == stage and not pick.flags}


def _p3_pulse(dataset: Dataset, stage: str, picks: Sequence[Arrival], dt: float, period: float) -> Array | None:
    if (pick := _reliable(picks, stage).get("P3")) is None:
        return None
    shot = load_traces(dataset, [along_a_path(dataset, "P3")[stage]])
    after = np.arange(0, 4 * period, dt)
    return np.interp(pick.time + after, shot.times, np.nan_to_num(shot.traces[0])) * np.clip(4 - after / period, 0, 1)


def t0_window(
    gather: Gather, line: Line, event: ReflectionEvent, picks: Sequence[Arrival], pp_t0: float | None
) -> tuple[float, float, float | None, bool]:
    """The earliest and latest t0 (s) that an event can have, the one that x3 times give, and whether its S wave
    is split.
    """
    legs = {mode: p.traveltime / p.path * gather.thickness for mode, p in _reliable(picks, line.stage).items()}
    p_leg = legs.get("P3") or (pp_t0 and pp_t0 / 2)
    inline, crossline = np.cos(line.azimuth) ** 2, np.sin(line.azimuth) ** 2
    shares = {"S31": inline, "S32": crossline} if event is ReflectionEvent.PS else {"S31": crossline, "S32": inline}
    s_legs = [legs[mode] for mode, share in shares.items() if share > 0.02 and mode in legs]
    anything = (2 * gather.thickness / FASTEST, float(gather.times[-1]))
    p_range = (p_leg, p_leg) if p_leg else (anything[0] / 2, anything[1] / 2)
    s_range = (min(s_legs), max(s_legs)) if s_legs else (VP_VS[0] * p_range[0], VP_VS[1] * p_range[1])
    down, up = s_range if event is ReflectionEvent.SH else p_range, p_range if event is ReflectionEvent.PP else s_range
    split = event is not ReflectionEvent.PP and len(s_legs) == 2 and np.ptp(s_legs) > gather.period / 2
    slack = 2 * gather.period
    known = (event is ReflectionEvent.SH or "P3" in legs) and (event is ReflectionEvent.PP or bool(s_legs))
    vertical = float(np.mean(down) + np.mean(up)) if known else None
    return (
        (down[0] + up[0]) * (1 - T0_SLACK) - slack,
        min((down[1] + up[1]) * (1 + T0_SLACK) + slack, anything[1]),
        vertical,
        bool(split),
    )


def scan_line(
    dataset: Dataset, line: Line, recipe: Recipe, delays: Table[SystemDelay], edited: EditedPicks
) -> Table[Moveout]:
    """A pick for each event whose component was recorded on the line; one that is not there is flagged absent."""
    picks, rows, pp_t0 = edited.picks, [], None
    for event in (event for event, component in COMPONENTS.items() if component in line.rows):
        nearest = offsets_to_use(dataset, line, event, recipe)
        gather, notes = load_gather(dataset, line, event, recipe, delays, picks, nearest)
        checksum = dataset.catalogue["sha256"][next(iter(line.rows[COMPONENTS[event]].values()))[0]]
        pick = Moveout(stage=line.stage, event=event, azimuth=line.azimuth, notes=Remarks(notes), checksum=checksum)
        if gather is None:
            pick = replace(pick, flags=Remarks([Flag.FEW_TRACES]))
        else:
            pick = _scan(pick, gather, t0_window(gather, line, event, picks, pp_t0), recipe.reflection.min_semblance)
        if event is ReflectionEvent.PP and np.isfinite(pick.t0):
            pp_t0 = pick.t0
        rows.append(pick)
    return Table(Moveout, rows)


def _scan(pick: Moveout, gather: Gather, window: tuple[float, float, float | None, bool], least: float) -> Moveout:
    earliest, latest, vertical, split = window
    found = find_reflection(gather, earliest, latest, least, vertical) if earliest < latest else None
    if found is None:
        return replace(pick, flags=Remarks([Flag.ABSENT]), offsets=tuple(gather.offsets.tolist()))
    if fault := _why_no_measurement(found, gather):
        return replace(pick, semblance=found.semblance, flags=Remarks([fault]), offsets=tuple(gather.offsets.tolist()))
    doubt = None
    if split:
        doubt = Flag.SPLIT_SHEAR
    elif pick.event is not ReflectionEvent.PP and earliest < 2.5 * gather.thickness / FASTEST:
        # Without any time along x3, the first coherent event on a horizontal component may well be PP.
        doubt = Flag.UNCONFIRMED
    dropped = [_left_out(offset, "crossed by another wave, or unlike the other traces") for offset in found.dropped]
    return replace(
        pick,
        t0=found.t0,
        t0_error=found.t0_error,
        vnmo=found.velocity,
        error=found.error,
        semblance=found.semblance,
        flags=Remarks([doubt]),
        notes=Remarks([*pick.notes, *dropped]),
        offsets=tuple(offset for offset in gather.offsets.tolist() if offset not in found.dropped),
    )


def _why_no_measurement(found: Hyperbola, gather: Gather) -> Flag | None:
    """The moveout is that which the thickness implies, since the velocity that was found may be anything."""
    far = gather.offsets.max() / (2 * gather.thickness)
    if (
        found.t0 * (np.hypot(1, far) - 1) < LEAST_MOVEOUT * gather.period
        or not found.error < LARGEST_ERROR * found.velocity
    ):
        return Flag.UNRESOLVED
    is_scanned = DEPTH_RATIO[0] <= found.velocity * found.t0 / (2 * gather.thickness) <= DEPTH_RATIO[1]
    return None if is_scanned else Flag.OUTSIDE_SCAN
