"""From velocities to physics: the part that `run` and `fit` share."""

from pathlib import Path

import numpy as np

from ..lab_config import InputError
from ..lab_config.errors import suggestion
from ..lab_config.recipe import Fitting
from ..lab_config.sample import Symmetry, check_density
from ..store.velocity_table import VelocityTable, read_velocity_table
from .diagnostics import asymmetry, cycles, ellipticity
from .elasticity import elasticity, with_group_modes
from .findings import Finding, Tables, findings_table, listing, table
from .hysteresis import hysteresis
from .measurements import DENSITY, Column, Measurements, density_column
from .toe import third_order, usable_reference

#: The errors (m/s) of Sarkar et al. (2003), for tables that give none.
PAPER_ERROR, PAPER_NMO_ERROR = 20.0, 50.0


def interpret(measured: Measurements, fitting: Fitting) -> tuple[Tables, list[Finding]]:
    """Every table of physics, and the verdicts."""
    measured, moved = usable_reference(measured)
    measured, oblique = with_group_modes(measured)
    constants, verdicts = third_order(measured, fitting)
    returns, memory = hysteresis(measured)
    is_reference = np.arange(len(measured.stages)) == measured.reference
    stages = table(
        zip(measured.stages, *(measured.compression.T / 1e6), *measured.branches, is_reference, strict=True),
        "stage compression1_mpa compression2_mpa compression3_mpa branch cycle reference",
    )
    (pairs, unequal), (planes, elliptical) = asymmetry(measured), ellipticity(measured)
    tests = {"hysteresis": returns, "cycles": cycles(measured, returns), "asymmetry": pairs, "ellipticity": planes}
    return {
        "stages": stages,
        **elasticity(measured),
        **constants,
        **tests,
    }, verdicts + memory + elliptical + unequal + moved + oblique


def table_columns(source: VelocityTable, anisotropy_used: bool = False) -> tuple[dict[str, Column], list[Finding]]:
    """A table's velocities with its own errors, or else the paper's."""
    columns, assumed = {}, []
    for mode, velocity in source.velocity.items():
        error = source.error.get(mode, np.full(len(velocity), np.nan))
        if (np.isnan(error) & np.isfinite(velocity)).any():
            assumed.append(mode)
        columns[mode] = Column(
            velocity, np.where(np.isnan(error), PAPER_NMO_ERROR if "nmo" in mode else PAPER_ERROR, error)
        )
    findings = []
    if assumed:
        text = (
            f"The table gives no errors for {listing(assumed)}, so those of Sarkar et al. (2003) are assumed: "
            "0.02 km/s in "
            'transmission and 0.05 km/s in NMO. To give your own, add columns such as "P3 error (km/s)".'
        )
        findings.append(Finding("note", "errors", text))
    if ignored := source.ignored + ([] if anisotropy_used else list(source.anisotropy)):
        findings.append(
            Finding(
                "warning",
                "table",
                f"These columns are not modes or loads, and were not used: {listing(ignored, 20)}.",
            )
        )
    return columns, findings


def fit_table(
    path: Path | str,
    density: float,
    symmetry: Symmetry | None = None,
    *,
    reference: str | None = None,
    fitting: Fitting | None = None,
    aperture: float | None = None,
) -> Tables:
    """The physics of a velocity table, for a rock of `density` (kg/m³).

    Without a `symmetry` the rock is taken as isotropic if only x3 was measured, and else as VTI.
    `aperture` is the transducers' width over an oblique path's length. The verdicts are in the table `findings`.
    """
    try:
        check_density(density)
    except ValueError as error:
        raise InputError(f"density: {error}") from None
    source = read_velocity_table(Path(path))
    if reference is not None and reference not in source.stages:
        raise InputError(f'{path}: no stage is named "{reference}". {suggestion(reference, source.stages)}')
    columns, findings = table_columns(source)
    if symmetry is None:
        symmetry = "isotropic" if {*columns} <= {"P3", "S31", "S32"} else "vti"
        findings.append(
            Finding("note", "symmetry", f"The unloaded rock is taken as {symmetry}. Give --symmetry if it is not.")
        )
    measured = Measurements(
        stages=source.stages,
        compression=source.compression,
        shortening=np.full_like(source.compression, np.nan),
        columns=columns | {DENSITY: density_column(density, 0.0, len(source.stages))},
        symmetry=symmetry,
        apertures={mode: aperture for mode in columns if aperture is not None and "@" in mode},
        reference=0 if reference is None else source.stages.index(reference),
    )
    tables, verdicts = interpret(measured, fitting or Fitting())
    return tables | {"findings": findings_table(verdicts + findings)}
