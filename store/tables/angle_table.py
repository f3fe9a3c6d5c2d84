"""A table of velocities with a row for each angle, rewritten with a row for each stage and a column for each mode."""

import math
import re
from dataclasses import replace

import numpy as np

from ...lab_config.modes import parse_mode
from .sheets import Sheet

_ANGLES = {"azimuth": ("azimuth", "angle", "rotation", "phi"), "tilt": ("tilt", "polarangle", "inclination", "theta")}
_WAVE = re.compile(r"(error|err|sd|std|sigma|±)?v?q?(p|s|s1|s2|sv|sh|sfast|sslow)(error|err|sd|std|sigma|±)?")
_TYPES = {"s": "S1", "sfast": "S1", "sslow": "S2"}
#: The columns that tell one stage's rows from the next one's.
_OF_A_STAGE = re.compile(
    r"stage|name|step|sample|plug|density|bulkdensity|rho|compression\d|(confining|pore)(pressure)?|p[cp]|pressure|(differential|axial)(stress)?|deviatoric"
)

#: By mode, the velocity and the error (m/s) of each row that gives it.
Readings = dict[str, list[tuple[float, float]]]


def has_angles(names: list[str]) -> bool:
    return any(name in each for name in names for each in _ANGLES.values()) and any(map(_WAVE.fullmatch, names))


def by_stage(sheet: Sheet, plausible: tuple[float, float]) -> Sheet:
    """Neighbouring rows with the same stage and loads are one stage. Rows of one path, as at 0° and 360°, are averaged.

    `S1` and `S2` are the faster and the slower S wave. Without a tilt, the paths lie in the x1-x2 plane.
    """
    angles, waves = {name: sheet.find(*each) for name, each in _ANGLES.items()}, _wave_columns(sheet)
    if angles["tilt"] is None and "azimuth" not in sheet.names and {"SV", "SH"} & {wave for wave, _ in waves}:
        cure = 'Head it "tilt (deg)" if it counts from x3, or "azimuth (deg)" if it turns about x3.'
        raise sheet.refuse(sheet.heading_line, f"SV and SH depend on the plane in which the angle lies. {cure}")
    tilts, azimuths = (
        np.full(len(sheet.rows), usual)
        if angles[name] is None
        else np.degrees(sheet.numbers(angles[name], "angle", "deg"))
        for name, usual in (("tilt", 90.0), ("azimuth", 0.0))
    )
    numbers = {key: sheet.numbers(column, "velocity") for key, column in waves.items()}
    kept = [column for column, name in enumerate(sheet.names) if _OF_A_STAGE.fullmatch(name)]
    stages: list[tuple[int, list[str], Readings]] = []
    for index, (line, cells) in enumerate(sheet.rows):
        if not stages or stages[-1][1] != [cells[column] for column in kept]:
            stages.append((line, [cells[column] for column in kept], {}))
        row = {key: values[index] for key, values in numbers.items()}
        for (wave, is_error), value in row.items():
            if value < (1e-6 if is_error else plausible[0]) or value > plausible[1]:
                column = waves[wave, is_error]
                raise sheet.refuse(
                    line, f'"{cells[column]}" under "{sheet.headings[column]}" is impossible. Check the unit.'
                )
        if math.isnan(tilts[index] + azimuths[index]):
            raise sheet.refuse(line, "the angle is missing. Fill it in, or remove the row.")
        for wave, reading in _readings(row).items():
            stages[-1][2].setdefault(_mode(wave, tilts[index], azimuths[index]), []).append(reading)
    modes = list(dict.fromkeys(mode for _, _, readings in stages for mode in readings))
    unused = [
        each for column, each in enumerate(sheet.headings) if column not in (*kept, *angles.values(), *waves.values())
    ]
    headings = [f"{mode}{part} (m/s)" for mode in modes for part in ("", " error")]
    rows = [
        (line, [*cells, *(cell for mode in modes for cell in _mean(readings.get(mode, []))), *[""] * len(unused)])
        for line, cells, readings in stages
    ]
    return replace(sheet, headings=[*(sheet.headings[column] for column in kept), *headings, *unused], rows=rows)


def _wave_columns(sheet: Sheet) -> dict[tuple[str, bool], int]:
    """By wave, and by whether it is the error's."""
    columns: dict[tuple[str, bool], int] = {}
    for column, match in enumerate(map(_WAVE.fullmatch, sheet.names)):
        if (
            match
            and columns.setdefault((_TYPES.get(match[2], match[2].upper()), bool(match[1] or match[3])), column)
            != column
        ):
            raise sheet.refuse(sheet.heading_line, f'"{sheet.headings[column]}" gives a wave a second time. Keep one.')
    return columns


def _readings(row: dict[tuple[str, bool], float]) -> dict[str, tuple[float, float]]:
    found = {
        wave: (value, row.get((wave, True), math.nan))
        for (wave, is_error), value in row.items()
        if not is_error and value > 0
    }
    if "S1" in found and "S2" in found:
        found["S2"], found["S1"] = sorted((found["S1"], found["S2"]))
    return found


def _mode(wave: str, tilt: float, azimuth: float) -> str:
    tilt = (tilt + 180) % 360 - 180
    return parse_mode(f"{wave}@{abs(tilt):.3f}/{(azimuth + 180 * (tilt < 0)) % 360:.3f}").name


def _mean(readings: list[tuple[float, float]]) -> list[str]:
    """As cells, whose exponent leaves no doubt about the decimal mark."""
    if not readings:
        return ["", ""]
    velocity, error = np.mean(readings, axis=0)
    return [f"{velocity:.12e}", f"{error:.12e}"]
