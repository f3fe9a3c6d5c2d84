"""Velocities from picks, with every error that went into them."""

import numpy as np
import pandas as pd

from ..lab_config import Experiment
from ..lab_config.modes import parse_mode
from ..physics.voigt import Array
from ..store.velocity_table import PLAUSIBLE
from .findings import Finding, Tables, listing, records, table
from .measurements import DENSITY, Column, Measurements, density_column

#: Attenuation delays every mode's pulse the same way, so these shares of the variances are common to all.
COMMON_ONSET, COMMON_SHAPE = 0.5, 0.7
#: ASTM D2845 asks for a lateral dimension of this many wavelengths, a wavelength of this many grains,
#: and a path of at most this many lateral dimensions.
LATERAL_WAVELENGTHS, GRAINS_PER_WAVELENGTH, SLENDERNESS = 5, 3, 5


def velocity_column(picks: pd.DataFrame, length_error: float) -> Column:
    """One mode's velocities (m/s) at the rows of `picks`, doubtful or not."""

    def part(name: str) -> Array:
        return picks[name].to_numpy(dtype=float)

    mode, source = parse_mode(picks["mode"].dropna().iloc[0]), picks["delay_source"].dropna().iloc[0]
    travel = part("time_us") - part("delay_us")
    velocity = part("path_mm") * 1e3 / np.where(travel > 0, travel, np.nan)
    per_us = velocity / np.where(travel > 0, travel, np.nan)
    shared = {
        "onset": -per_us * part("onset_us") * np.sqrt(COMMON_ONSET),
        f"onset {mode.name}": -per_us * part("onset_us") * np.sqrt(1 - COMMON_ONSET),
        "shape": -per_us * part("shape_us") * np.sqrt(COMMON_SHAPE),
        f"shape {mode.name}": -per_us * part("shape_us") * np.sqrt(1 - COMMON_SHAPE),
        f"delay {source}": per_us * part("delay_error_us"),
        f"length {mode.direction}": velocity * length_error / (part("path_mm") * 1e-3),
    }
    return Column(velocity, per_us * part("own_us"), shared)


def velocities(experiment: Experiment, picks: pd.DataFrame) -> tuple[dict[str, Column], Tables]:
    """The sound velocities by mode at every stage, and the tables `picks` and `velocities`."""
    names = experiment.stage_names
    columns, pick_rows, velocity_rows = {}, [], []
    shot = set(picks["stage"])
    for mode, group in picks.groupby("mode", sort=True):
        group = group.set_index("stage").reindex(names)
        column = velocity_column(group, experiment.errors.length)
        possible = (column.value > PLAUSIBLE[0]) & (column.value < PLAUSIBLE[1])
        sound = possible & (group["flags"] == "").to_numpy()
        columns[str(mode)] = Column(np.where(sound, column.value, np.nan), column.own, column.shared)
        error = column.error / 1e3
        for index, (stage, pick) in enumerate(zip(names, records(group), strict=True)):
            if isinstance(pick.flags, str):
                flags = pick.flags or (
                    "" if possible[index] else "impossible velocity: check the time unit, delay and length"
                )
                time_error = (
                    np.linalg.norm([pick.own_us, pick.onset_us, pick.shape_us]) if np.isfinite(pick.time_us) else np.nan
                )
                pick_rows.append(
                    (
                        index,
                        stage,
                        mode,
                        pick.time_us,
                        time_error,
                        pick.method,
                        flags,
                        pick.notes,
                        pick.automatic_us,
                        pick.edit,
                    )
                )
                value = column.value[index] / 1e3
                shown = (value, error[index], "", np.nan) if sound[index] else (np.nan, np.nan, flags, value)
                velocity_rows.append((index, stage, mode, *shown, pick.path_mm, pick.delay_us))
            elif stage not in shot:
                pick_rows.append(
                    (index, stage, mode, np.nan, np.nan, "", "no trace is listed for this stage", "", np.nan, "")
                )
    return columns, {
        "picks": _in_time_order(pick_rows, "stage mode time_us error_us method flags notes automatic_us edit"),
        "velocities": _in_time_order(
            velocity_rows, "stage mode velocity_km_s error_km_s flags doubtful_km_s path_mm delay_us"
        ),
    }


def _in_time_order(rows: list[tuple], columns: str) -> pd.DataFrame:
    return table((row[1:] for row in sorted(rows, key=lambda row: row[0])), columns)


def measurements(experiment: Experiment, columns: dict[str, Column], picks: pd.DataFrame) -> Measurements:
    """What the physics needs to know of an experiment."""
    sample, stages = experiment.sample, experiment.stages
    return Measurements(
        stages=experiment.stage_names,
        compression=np.array([stage.effective(sample.biot) for stage in stages]),
        shortening=np.array([stage.shortening or (np.nan,) * 3 for stage in stages]),
        columns=columns | {DENSITY: density_column(sample.density, experiment.errors.density, len(stages))},
        symmetry=sample.symmetry,
        reference=experiment.reference_index,
        stress_error=experiment.errors.stress,
        apertures={
            pick.mode: 1e3 * sample.transducer_width / pick.path_mm
            for pick in records(picks)
            if sample.transducer_width and "@" in pick.mode
        },
    )


def pick_findings(experiment: Experiment, picks: pd.DataFrame, shown: pd.DataFrame) -> list[Finding]:
    """The verdict on the picks, and warnings about delays and the sample's size."""
    doubtful = shown.loc[shown["flags"] != ""]
    empty = int(doubtful["time_us"].isna().sum())
    text = f"{len(shown) - len(doubtful)} of {len(shown)} picks are sound."
    if len(doubtful):
        text += (
            f" {empty} have no arrival and {len(doubtful) - empty} are doubtful; these give no velocity and enter "
            "no fit until they are accepted in review."
        )
    findings = [Finding("verdict", "picks", text)]
    if missing := sorted({*experiment.stage_names} - {*picks["stage"]}, key=experiment.stage_names.index):
        findings.append(Finding("warning", "traces", f"No transmission trace is listed for {listing(missing)}."))
    if len(undeclared := picks.loc[picks["delay_source"] == "", "mode"]):
        text = (
            f"No system delay is known for {listing(undeclared)}, so it is taken as zero and the velocities are "
            "too low by its share of the traveltime. Give delays or standards."
        )
        findings.append(Finding("warning", "delays", text))
    if unused := sorted({*experiment.onsets} - {*picks["mode"]}):
        findings.append(
            Finding("warning", "onsets", f"An onset is given for {listing(unused)}, but no such trace is listed.")
        )
    return findings + _size_warnings(experiment, picks)


def _size_warnings(experiment: Experiment, picks: pd.DataFrame) -> list[Finding]:
    sample = experiment.sample
    faults: dict[str, list[str]] = {}
    for name, group in picks.loc[picks["flags"] == ""].groupby("mode"):
        mode, path = parse_mode(str(name)), float(np.median(group["path_mm"])) * 1e-3
        wavelength = float(
            np.median(group["path_mm"] * 1e-3 * group["period_us"] / (group["time_us"] - group["delay_us"]))
        )
        lateral = min(
            size for axis, size in enumerate(sample.extent) if axis != (2 if mode.axis is None else mode.axis)
        )
        tests = {
            f"the sample is under {LATERAL_WAVELENGTHS} wavelengths wide, so its sides may slow the wave": lateral
            < LATERAL_WAVELENGTHS * wavelength,
            f"the wavelength is under {GRAINS_PER_WAVELENGTH} grains, so they scatter it": wavelength
            < GRAINS_PER_WAVELENGTH * (sample.grain_size or 0),
            f"the path is over {SLENDERNESS} times the sample's width, so the first arrival is weak": path
            > SLENDERNESS * lateral,
        }
        for fault in (fault for fault, holds in tests.items() if holds):
            faults.setdefault(fault, []).append(f"{name} (wavelength {wavelength * 1e3:.3g} mm)")
    return [
        Finding("warning", "sample size", f"Outside ASTM D2845 for {listing(modes)}: {fault}.")
        for fault, modes in faults.items()
    ]
