"""How the velocity responds to temperature, saturation, time and stress, by the picks and by the coda."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...physics.voigt import Array
from ..results.arrivals import CodaChange
from ..results.findings import Finding, Outcome, note, verdict, warning
from ..results.measurements import DENSITY, Column, Measurements
from ..results.phrases import listing, number, plus_minus
from ..results.series import CODA, LOG_TIME, PICKS, SATURATION, STRESS, TEMPERATURE, TIME, Sensitivity
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import CELSIUS, KHZ, KM_S, PERCENT, US
from .conditions import holds, is_about_load, load_varies, varying
from .effects import Effect, effects, logarithm
from .separation import at_one_temperature, separated
from .stress_path import load_axis

#: Under a load that changes, a hold needs this many stages to show creep or recovery.
SHORTEST_HOLD = 4
#: A change goes with the logarithm of time if that misfits by under this share of what a straight line does.
CLEARLY_BETTER = 0.5
MOST_TOLD = 4
#: The verdict on the velocities gives every mode, if there are no more than this.
MOST_MODES = 9
#: A coda lags if it changes by under this share of what the picks do, and by so many errors less.
LAGS, LAG_SIGMAS = 0.6, 4.0


@dataclass(frozen=True, kw_only=True)
class Sensitivities(Outcome):
    table: Table[Sensitivity]


def sensitivities(measured: Measurements, codas: Table[CodaChange]) -> Sensitivities:
    """Empty for a test in which only the load changes."""
    sources = {(mode, PICKS): measured.transmission[mode] for mode in measured.modes}
    sources |= {(mode, CODA): column for mode, column in _coda_columns(measured.stages, codas).items()}
    rows = [
        Sensitivity(mode=mode, source=source, **values)
        for (mode, source), column in sorted(sources.items())
        for values in _of_one(measured, column)
    ]
    table = Table(Sensitivity, rows)
    findings = [*_changes(measured, codas), *_verdicts(measured, table), *_caveats(measured, table), *_lagging(sources)]
    return Sensitivities(table=table, findings=tuple(findings))


def _coda_columns(stages: list[str], codas: Table[CodaChange]) -> dict[str, Column]:
    """Velocities over the reference stage's. What a total's error has beyond the two traces' noise grows with it."""
    columns, known = {}, codas.known("total")
    for mode in dict.fromkeys(row.mode for row in known):
        rows = {row.stage: (row.total, row.total_error, row.own_error) for row in known.where(mode=mode)}
        total, error, own = np.array([rows.get(stage, (np.nan,) * 3) for stage in stages]).T
        excess = np.sqrt(np.maximum(error**2 - own**2 - own[np.nanargmin(error)] ** 2, 0))
        columns[mode] = Column(1 + total, own, {CODA: np.sign(total) * excess})
    return columns


def _of_one(measured: Measurements, column: Column) -> Iterator[dict]:
    moving, found = varying(measured), separated(measured, logarithm(column))
    physical = [name for name in (TEMPERATURE, SATURATION) if name in moving]
    if physical and len(found.stages) > 2:
        for name in dict.fromkeys([*physical, *found.effects]):
            yield _values(measured, name, found.effects.get(name), found.stages)
    if SATURATION in physical or (physical and TEMPERATURE not in found.effects):
        return
    if effect := found.effects.get(TEMPERATURE):
        column = at_one_temperature(column, effect, moving[TEMPERATURE], effect.middle, TEMPERATURE)
    if not load_varies(measured.compression):
        runs = [] if physical else [np.arange(len(measured.stages))]
    else:
        runs = [run for run in holds(measured.compression) if len(run) >= SHORTEST_HOLD]
        yield from _by_stress(measured, logarithm(column), found.stages) if physical else ()
    for run in runs if TIME in moving else ():
        yield from _by_time(measured, logarithm(column), moving[TIME], run)


def _line(column: Column, values: Array, rows: np.ndarray) -> Effect | None:
    return effects(column.at(rows.tolist()), {"": values[rows]}, np.ones((len(rows), 1))).get("") if len(rows) else None


def _by_stress(measured: Measurements, column: Column, rows: np.ndarray) -> Iterator[dict]:
    if effect := _line(column, load_axis(measured.compression)[0], rows):
        error = float(np.hypot(effect.error, measured.stress_error * effect.slope))
        yield _values(measured, STRESS, replace(effect, error=error), rows)


def _by_time(measured: Measurements, column: Column, time: Array, run: np.ndarray) -> Iterator[dict]:
    """Creep and recovery go with the logarithm of the time since the load changed, or since time zero."""
    rows = run[np.isfinite(column.value[run] + time[run])]
    if not (straight := _line(column, time, rows)):
        return
    values = _values(measured, TIME, straight, rows)
    if straight.bend:
        values["at_least"], values["at_most"] = _end_rates(column.value[rows], time[rows])
    yield values
    since = time - (np.nanmax([*time[: run[0]], np.nanmin(time)]) if run[0] else 0.0)
    later = rows[since[rows] > 0]
    decades = np.log10(np.where(since > 0, since, np.nan))

    def misfit(x: Array) -> float:
        return float(np.std(column.value[later] - np.polyval(np.polyfit(x[later], column.value[later], 1), x[later])))

    logarithmic = _line(column, decades, later) if len(later) >= SHORTEST_HOLD else None
    if logarithmic and misfit(decades) < CLEARLY_BETTER * misfit(time):
        yield _values(measured, LOG_TIME, logarithmic, later)


def _end_rates(values: Array, time: Array) -> tuple[float, float]:
    """The slopes over the first and the last third of the time. A parabola through a curve that levels off, as creep
    does, would turn back at its end."""
    third = np.ptp(time) / 3 * (1 + 1e-9)
    rates = []
    for part in (time <= time.min() + third, time >= time.max() - third):
        is_spread = np.ptp(time[part]) > third / 4
        rates.append(float(np.polyfit(time[part] - time.min(), values[part], 1)[0]) if is_spread else np.nan)
    return (rates[0], rates[1]) if np.isfinite(rates).all() else (np.nan, np.nan)


def _values(measured: Measurements, variable: str, effect: Effect | None, rows: np.ndarray) -> dict:
    place = {"variable": variable, "first": measured.stages[rows[0]], "last": measured.stages[rows[-1]]}
    if effect is None:
        return place
    least, most = effect.end_slopes
    return place | {"value": effect.slope, "error": effect.error, "at_least": least, "at_most": most, "rms": effect.rms}


def _changes(measured: Measurements, codas: Table[CodaChange]) -> Iterator[Finding]:
    """Without a changing load, the answer is the velocity itself, and how far it moves."""
    if is_about_load(measured):
        return
    parts = []
    for mode in measured.modes:
        column = measured.transmission[mode]
        first, *later = np.flatnonzero(np.isfinite(column.value)).tolist()
        value = plus_minus(KM_S.of(column.value[first]), KM_S.of(column.error[first]))
        parts.append(f"{mode} is {value} km/s at {measured.stages[first]}")
        if later and varying(measured):
            change, error = column.combination([first, later[-1]], np.array([-1, 1]) / column.value[first])
            parts[-1] += f", and changes by {_percent(change, error)} until {measured.stages[later[-1]]}"
    if len(parts) > MOST_MODES:
        parts[MOST_TOLD:] = [f"the table of velocities has {len(parts) - MOST_TOLD} more modes"]
    yield from [verdict(Topic.VELOCITY, f"{'; '.join(parts)}.")] if parts else ()
    ends = {row.mode: row for row in codas.known("total") if row.stage != row.reference}
    for row in list(ends.values())[:MOST_TOLD] if varying(measured) else ():
        text = (
            f"By its coda, {row.mode} changes by {_percent(row.total, row.total_error)} from {row.reference} to "
            f"{row.stage}. That rests on {KHZ.of(row.band_low):.0f} to {KHZ.of(row.band_high):.0f} kHz and "
            f"{US.of(row.window_start):.0f} to {US.of(row.window_end):.0f} µs, where S waves carry most of the energy."
        )
        yield verdict(Topic.CODA, text)


def _percent(value: float, error: float) -> str:
    return f"{plus_minus(PERCENT.of(value), PERCENT.of(error), signed=True)}%"


def _verdicts(measured: Measurements, table: Table[Sensitivity]) -> Iterator[Finding]:
    for variable in dict.fromkeys(row.variable for row in table.known("value")):
        rows, unit = table.where(variable=variable).known("value"), Sensitivity.UNITS[variable]
        # Of each mode, and of each hold, the more precise source.
        best = {(row.mode, _hold(measured, row)): row for row in sorted(rows, key=lambda row: -row.error)}
        parts = []
        for _, row in sorted(best.items())[:MOST_TOLD]:
            text = f"{row.mode} by {plus_minus(unit.of(row.value), unit.of(row.error), signed=True)}{unit.symbol}"
            text += f" (by its {row.source}"
            text += f", from {row.first} to {row.last})" if variable in (TIME, LOG_TIME) else ")"
            if np.isfinite(row.at_least):
                first, last = ("at first", "at last") if variable == TIME else ("at its least", "at its most")
                text += (
                    f" on average, but by {number(unit.of(row.at_least), 2)} {first} and "
                    f"{number(unit.of(row.at_most), 2)} {last}"
                )
            parts.append(text)
        more = " sensitivity.csv has the rest." if len(best) > MOST_TOLD else ""
        yield verdict(
            Topic(variable.replace("_", " ")), f"{_opening(measured, variable)} changes {'; '.join(parts)}.{more}"
        )


def _hold(measured: Measurements, row: Sensitivity) -> int:
    """The first stage at the load that a row in time is about."""
    if row.variable not in (TIME, LOG_TIME):
        return 0
    stage = measured.stages.index(row.first)
    return next((int(run[0]) for run in holds(measured.compression) if stage in run), 0)


def _opening(measured: Measurements, variable: str) -> str:
    if variable == TEMPERATURE:
        low, high = (CELSIUS.of(float(end(measured.conditions[TEMPERATURE]))) for end in (np.nanmin, np.nanmax))
        return f"From {low:.4g} to {high:.4g} °C, temperature"
    openings = {STRESS: f"At one temperature, the {load_axis(measured.compression)[1]}", LOG_TIME: "Time"}
    return openings.get(variable, variable.capitalize())


def _caveats(measured: Measurements, table: Table[Sensitivity]) -> Iterator[Finding]:
    moving = varying(measured)
    mixed = {row.variable for row in table} - {row.variable for row in table.known("value")}
    if len(mixed) > 1 or SATURATION in mixed:
        text = f"The {listing(sorted(mixed))} cannot be told from what changes in step, so no sensitivity is given."
        yield warning(Topic.SENSITIVITY, f"{text} Change one thing at a time.")
    if table.where(variable=TEMPERATURE).known("value") and np.isnan(measured.shortening).all():
        text = (
            "Velocities are over the stated length, so the sensitivity to temperature includes the sample's expansion: "
            "about -0.001% per K in rock and -0.002% in aluminium. Give each stage its shortening to take that out."
        )
        yield note(Topic.TEMPERATURE, text)
    if SATURATION in moving and DENSITY not in moving:
        text = (
            "The saturation changes, but one density serves all stages, so the moduli are wrong. Give each its density."
        )
        yield warning(Topic.SATURATION, text)


def _lagging(sources: dict[tuple[str, str], Column]) -> Iterator[Finding]:
    """Waves that ring in the end caps do not feel the rock."""
    parts = []
    for mode in (mode for mode, source in sources if source == CODA and (mode, PICKS) in sources):
        coda, picks = (logarithm(sources[mode, source]) for source in (CODA, PICKS))
        if len(both := np.flatnonzero(np.isfinite(coda.value + picks.value))) > 1:
            ends = [int(both[end(picks.value[both])]) for end in (np.argmin, np.argmax)]
            (by_coda, error), (by_picks, other) = (each.combination(ends, np.array([-1, 1])) for each in (coda, picks))
            if by_coda < min(LAGS * by_picks, by_picks - LAG_SIGMAS * np.hypot(error, other)):
                parts.append(f"{mode} ({np.expm1(by_coda):+.2%} against {np.expm1(by_picks):+.2%})")
    if parts:
        text = (
            f"The coda changes far less than the first arrival in {listing(parts)}. It is a mean over all its paths, "
            "which may run in the end caps, across the load or as other waves, so it is not that mode's velocity."
        )
        yield note(Topic.CODA, text)
