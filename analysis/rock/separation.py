"""Telling the load's effect from that of temperature and saturation, where they change together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...physics.voigt import Array
from ..results.findings import Finding, Outcome, note, warning
from ..results.measurements import Column, Measurements
from ..results.phrases import listing
from ..results.rock import Branch
from ..results.series import SATURATION, TEMPERATURE, TIME
from ..results.topics import Topic
from ..results.units import CELSIUS
from .conditions import LEAST_CHANGE, load_varies, varying
from .effects import Effect, any_load_effect, effects, logarithm
from .stress_path import branches_of, load_axis

#: No dry or wet rock, metal or ceramic changes its velocity by more than this share for each kelvin.
STEEPEST = 0.002


@dataclass(frozen=True)
class Separated:
    """The effects on one series of ln V, and the stages that they rest on."""

    effects: dict[str, Effect]
    stages: np.ndarray
    #: Whether a loop could pass for them, since the way down was warmer or colder than the way up.
    assumes_no_loop: bool = False


def separated(measured: Measurements, column: Column) -> Separated:
    """Of temperature and saturation; and of time, if the load is held and time does not keep step with them."""
    moving, is_loaded = varying(measured), load_varies(measured.compression)
    names = [name for name in (TEMPERATURE, SATURATION) if name in moving]
    is_whole = np.array([stage not in measured.failed for stage in measured.stages])
    rows = np.flatnonzero(is_whole & np.isfinite(sum((moving[name] for name in names), column.value)))
    if not names or len(rows) < 3:
        return Separated({}, rows)
    known, variables = column.at(rows.tolist()), {name: moving[name][rows] for name in names}
    if not is_loaded:
        level, time = np.ones((len(rows), 1)), moving.get(TIME, np.full(len(is_whole), np.nan))[rows]
        with_time = effects(known, variables | {TIME: time}, level) if np.isfinite(time).all() else {}
        return Separated(with_time if len(with_time) > len(names) else effects(known, variables, level), rows)
    by_load, loop = any_load_effect(measured.compression[rows]), _any_loop(measured)[rows]
    if len(strict := effects(known, variables, np.hstack([by_load, loop]))) == len(names):
        return Separated(strict, rows)
    found = effects(known, variables, by_load)
    is_credible = TEMPERATURE not in found or abs(found[TEMPERATURE].slope) < STEEPEST
    return Separated(found, rows, True) if is_credible else Separated(strict, rows)


def _any_loop(measured: Measurements) -> Array:
    """Two columns: whether the last move was an unloading, and that times the load."""
    is_down, load = [False], load_axis(measured.compression)[0]
    for branch in branches_of(measured)[0]:
        is_down.append(is_down[-1] if branch is Branch.HOLD else branch is Branch.UNLOADING)
    return np.array(is_down[1:])[:, None] * np.vander(load / np.abs(load).max(), 2)


def at_one_temperature(column: Column, effect: Effect, temperature: Array, reference: float, source: str) -> Column:
    """Velocities as they would be at the `reference` temperature. The effect's error is shared by them all."""
    moved = column.times(np.exp(-effect.between(reference, temperature)))
    return replace(moved, shared=moved.shared | {source: moved.value * effect.error * (temperature - reference)})


@dataclass(frozen=True, kw_only=True)
class LoadAlone(Outcome):
    """The velocities at the reference stage's temperature and saturation, for all that is said of stress."""

    measured: Measurements


def load_alone(measured: Measurements) -> LoadAlone:
    moving, columns, findings = varying(measured), dict(measured.transmission), list[Finding]()
    if not load_varies(measured.compression):
        return LoadAlone(measured=measured)
    if TEMPERATURE in moving:
        reference = float(moving[TEMPERATURE][measured.reference])
        reference = float(np.nanmean(moving[TEMPERATURE])) if np.isnan(reference) else reference
        found = {mode: separated(measured, logarithm(columns[mode])) for mode in measured.modes}
        temperature = np.where(np.arange(len(measured.stages)) == measured.reference, reference, moving[TEMPERATURE])
        for mode, effect in ((mode, each.effects.get(TEMPERATURE)) for mode, each in found.items()):
            if effect:
                columns[mode] = at_one_temperature(columns[mode], effect, temperature, reference, f"warmth {mode}")
        findings += _of_temperature(found, moving[TEMPERATURE], reference)
    if SATURATION in moving:
        differs = np.abs(moving[SATURATION] - moving[SATURATION][measured.reference]) > LEAST_CHANGE[SATURATION]
        columns = {mode: replace(each, value=np.where(differs, np.nan, each.value)) for mode, each in columns.items()}
        left_out = listing(np.array(measured.stages)[differs])
        text = f"The saturation is not the reference stage's at {left_out}, so no fit to stress and no loop uses them."
        findings += [note(Topic.SATURATION, text)] if left_out else []
    return LoadAlone(measured=replace(measured, transmission=columns), findings=tuple(findings))


def _of_temperature(found: dict[str, Separated], temperature: Array, reference: float) -> Iterator[Finding]:
    if corrected := [mode for mode, each in found.items() if TEMPERATURE in each.effects]:
        text = f"For all that is said of stress and hysteresis, {listing(corrected, 9)} are brought to"
        text = f"{text if len(corrected) > 1 else text.replace(' are ', ' is ')} {CELSIUS.of(reference):.4g} °C."
        if np.isnan(temperature).any():
            text += " Stages without a temperature are left out of that."
        if any(found[mode].assumes_no_loop for mode in corrected):
            text += " The way down was not as warm as the way up, so part of any loop is taken for temperature's doing."
        yield note(Topic.TEMPERATURE, text)
    if mixed := [mode for mode, each in found.items() if TEMPERATURE not in each.effects]:
        text = (
            f"The temperature changes by {np.nanmax(temperature) - np.nanmin(temperature):.3g} K, and its effect on "
            f"{listing(mixed, 9)} cannot be told from the load's. The constants and any loop include it. To separate "
            "them, change the temperature while the load is held."
        )
        yield warning(Topic.TEMPERATURE, text)
