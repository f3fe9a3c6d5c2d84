"""Thomsen's parameters against pressure, from plugs of one VTI rock that were cut at several angles and run apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...lab_config import InputError
from ...lab_config.modes import parse_mode
from ...physics import tsvankin_parameters
from ...physics.voigt import Array
from ...processing.arrays import spread_rows
from ..results.compared import Thomsen
from ..results.findings import DoesNotApply, Finding, Outcome, note, verdict, warning
from ..results.measurements import DENSITY, Column, Measurements, density_column
from ..results.phrases import listing, plus_minus, stress_text
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import G_CM3, PERCENT
from ..rock.elasticity import rock_stiffness
from .runs import Loading, Run, mean_of

MOST_PRESSURES = 30
#: Plugs of one rock agree in density, and in an S wave that symmetry makes equal, within these shares.
SAME_DENSITY, SAME_SHEAR = 0.02, 0.03
#: A stress that differs between axes by under this share of itself, or by under the second (Pa), is a pressure.
PRESSURE_SHARE, SEATING_LOAD = 0.1, 1e6
_SHEAR = ("S31", "S32")


@dataclass(frozen=True, kw_only=True)
class CutPlugs(Outcome):
    table: Table[Thomsen]


def thomsen(runs: list[Run], angles: Sequence[float] | None, sh: str | None) -> CutPlugs | DoesNotApply:
    """`angles` are each plug's, in degrees from the bedding's normal; `sh` is the plugs' S mode that is polarised in
    the bedding. Without angles, the runs must name their modes by the rock's axes, as `P1` or `P@45`."""
    if angles is not None and (len(angles) != len(runs) or any("" not in run.paths for run in runs)):
        raise InputError(f"--angles: give one for each of the {len(runs)} runs, which must be of one plug each.")
    paths = [run.paths[""] for run in runs if "" in run.paths]
    directions = [{parse_mode(mode).direction for mode in path.velocity} for path in paths]
    if angles is None and (any(len(each) != 1 for each in directions) or len(set().union(*directions)) < 2):
        return DoesNotApply("the runs are not of plugs at several angles.")
    if angles is not None and not all({*path.velocity} <= {"P3", *_SHEAR} for path in paths):
        raise InputError(
            "--angles: a run names its modes by the rock's axes already. Use P3, S31 and S32, or no angles."
        )
    if not len(states := _common_states(paths)):
        text = (
            "The plugs have no pressure in common, so there are no Thomsen parameters. Each needs a hydrostatic load."
        )
        return DoesNotApply(text, (warning(Topic.ANISOTROPY, text),))
    plugs = [{mode: path.at(column, states) for mode, column in path.velocity.items()} for path in paths]
    findings = []
    if angles is not None:
        sh, findings = (sh, []) if sh else _which_is_sh(plugs, angles)
        plugs = [_by_rock_axes(plug, angle, sh) for plug, angle in zip(plugs, angles, strict=True)]
    modes = dict.fromkeys(mode for plug in plugs for mode in plug)
    columns = {mode: mean_of([plug[mode] for plug in plugs if mode in plug], np.nan * states[:, 0]) for mode in modes}
    rows = Table(Thomsen, _rows(columns, states))
    findings += [*_verdict(rows), *_one_rock([run.density for run in runs], columns)]
    return CutPlugs(table=rows, findings=tuple(findings))


def _common_states(paths: list[Loading]) -> Array:
    """Those of the plug with the fewest stages, at which it was under a pressure and all others can be read."""
    states = min(paths, key=lambda path: len(path.stages)).compression
    states = states[np.ptp(states, axis=1) <= PRESSURE_SHARE * states.mean(axis=1) + SEATING_LOAD]
    for path in paths:
        passed = np.any([np.isfinite(path.at(column, states).value) for column in path.velocity.values()], axis=0)
        states = states[passed]
    return states[spread_rows(len(states), MOST_PRESSURES)] if len(states) else states


def _shear_across(plugs: list[dict[str, Column]]) -> Array | None:
    found = [plug[mode] for plug in plugs for mode in _SHEAR if mode in plug]
    return mean_of(found, np.nan * found[0].value).value if found else None


def _which_is_sh(plugs: list[dict[str, Column]], angles: Sequence[float]) -> tuple[str | None, list[Finding]]:
    """Along the bedding, SV is as fast as S is across it, and SH is not."""
    across = _shear_across([plug for plug, angle in zip(plugs, angles, strict=True) if angle == 0])
    along = next((plug for plug, angle in zip(plugs, angles, strict=True) if angle == 90), {})
    if across is not None and {*_SHEAR} <= {*along}:
        gaps = np.abs(np.array([along[mode].value for mode in _SHEAR]) / across - 1)
        gaps = np.median(gaps[:, known], axis=1) if (known := np.isfinite(gaps).all(axis=0)).any() else np.zeros(2)
        if gaps.min() < SAME_SHEAR and gaps.max() > 2 * gaps.min() + SAME_SHEAR / 3:
            sh = _SHEAR[int(np.argmax(gaps))]
            text = f"In the plugs, {sh} is taken as SH: along the bedding, the other is as fast as S across it."
            return sh, [note(Topic.ANISOTROPY, text)]
    if not any({*_SHEAR} & {*plug} for plug, angle in zip(plugs, angles, strict=True) if angle):
        return None, []
    text = "It is not clear which S wave of the plugs is polarised in the bedding, so there is no γ. Name it with --sh."
    return None, [warning(Topic.ANISOTROPY, text)]


def _by_rock_axes(plug: dict[str, Column], angle: float, sh: str | None) -> dict[str, Column]:
    """The S waves of an oblique plug are left out: they split, and its P wave gives δ."""
    waves = {"P3": "P"} | {
        mode: "SH" if mode == (sh or "S32") else "SV" for mode in _SHEAR if angle == 0 or (sh and angle == 90)
    }
    return {parse_mode(f"{waves[mode]}@{angle:g}").name: column for mode, column in plug.items() if mode in waves}


def _rows(columns: dict[str, Column], states: Array) -> Iterator[Thomsen]:
    # The parameters are ratios of moduli, so any density serves.
    measured = Measurements(
        stages=[str(index) for index in range(len(states))],
        compression=states,
        shortening=np.nan * states,
        transmission=columns,
        density=density_column(2500.0, 0.0, len(states)),
        symmetry="vti",
        reference=0,
    )

    def formula(values: dict[str, Array]) -> dict[str, Array]:
        stiffness = rock_stiffness(measured, values, "vti")
        parameters = tsvankin_parameters(stiffness)
        speeds = {name: np.sqrt(stiffness[:, at, at] / values[DENSITY]) for name, at in (("vp0", 2), ("vs0", 3))}
        return {name: parameters[f"{name}2"] for name in ("epsilon", "gamma", "delta")} | speeds

    found = measured.propagate(formula)
    for index, pressure in enumerate(states.mean(axis=1).tolist()):
        values = {name: float(column.value[index]) for name, column in found.items()}
        errors = {f"{name}_error": float(found[name].own[index]) for name in ("epsilon", "gamma", "delta")}
        if np.isfinite(list(errors.values())).any():
            yield replace(Thomsen(pressure=pressure), **values, **errors)


def _verdict(rows: Table[Thomsen]) -> Iterator[Finding]:
    needs = {"epsilon": "ε needs P at 0° and 90°", "gamma": "γ needs S at 0° and SH at 90°"}
    needs["delta"] = "δ needs P at 0°, 90° and between, and S at 0°"
    parts = []
    for name, need in needs.items():
        if known := rows.known(name):
            ends = (known[at] for at in dict.fromkeys((0, len(known) - 1)))
            values = (
                f"{plus_minus(getattr(row, name), getattr(row, f'{name}_error'))} at {stress_text(row.pressure)}"
                for row in ends
            )
            parts.append(f"{need[0]} is {listing(values)}")
        else:
            parts.append(need)
    text = f"{'; '.join(parts)}. The errors are the velocities'; they do not cover differences between the plugs."
    yield verdict(Topic.THOMSEN_PARAMETERS, text + " δ takes P as a phase velocity." * bool(rows.known("delta")))


def _one_rock(densities: list[float], columns: dict[str, Column]) -> Iterator[Finding]:
    if np.ptp(densities) > SAME_DENSITY * np.mean(densities):
        low, high = G_CM3.of(min(densities)), G_CM3.of(max(densities))
        yield warning(
            Topic.ANISOTROPY, f"The plugs weigh {low:.3g} to {high:.3g} g/cm³, so they may not be of one rock."
        )
    across = _shear_across([columns])
    for mode in (mode for mode in ("S13", "S23") if mode in columns and across is not None):
        if (gap := np.nanmax([0, *np.abs(columns[mode].value / across - 1)])) > SAME_SHEAR:
            text = (
                f"SV along the bedding and S across it differ by up to {PERCENT.of(gap):.2g}%, and in a VTI rock are "
                "equal. Check which S wave is SH, the angles, and that the plugs are of one rock."
            )
            yield warning(Topic.ANISOTROPY, text)
