"""`fit`: the physics alone, from velocities that were measured already."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..lab_config import Fitting, InputError, Recipe
from ..lab_config.errors import suggestion
from ..lab_config.experiment import Errors
from ..lab_config.modes import AXIAL_MODES
from ..lab_config.sample import Symmetry, check_density
from ..physics.voigt import Array
from ..store import Archive
from ..store.tables.velocity_table import VelocityTable, read_velocity_table
from .batch.plugs import named
from .from_velocities import physics, provisional_results, stage_by_stage
from .pipeline import analyse_archive
from .results.collection import Results, with_gaps
from .results.findings import Finding, Outcome, note, verdict
from .results.measurements import Measurements, density_column
from .results.table import Row, Table
from .results.topics import Topic
from .rock.elastic_strain import over_strained_paths
from .rock.measured import choices_made, prepared
from .rock.tables import given_velocities, table_columns, table_findings
from .sensors.fabric import fabrics
from .steps import Runner, at_once
from .stress.rock_model import RockModel

Source = Path | str | pd.DataFrame | Mapping[str, ArrayLike]
#: The modes of a plug that is measured along its axis alone.
ALONG_X3 = {"P3", "S31", "S32"}


def fit(
    velocities: Source | Results,
    density: float | None = None,
    symmetry: Symmetry | None = None,
    *,
    reference: str | None = None,
    fitting: Fitting | None = None,
    aperture: float | None = None,
    models: Sequence[RockModel] = (),
) -> Results:
    """Stiffness, anisotropy, third-order constants and hysteresis from velocities under load.

    For a wave with normal n, under a change of stress T and strain E from the reference stage,
    Δ(ρV²) = C·E + n·T·n + 2ρV² (n·E·n + u·E·u), where u is its polarisation (Sarkar et al., 2003, eq. 11).
    That is linear in the constants C. A table's velocities are taken to be over the length under load;
    those of `pick` are corrected for the elastic strain.

    Args:
        velocities: The results of `pick`, `analyse` or `fit`, or those that `open_results` read from a run. Or
            a table, as a file, a DataFrame or a dictionary of arrays: it has a row for each stage in time order,
            and headings with units, such as "confining (MPa)", "P3 (km/s)" and "P3 error (km/s)".
            A column "sample" makes it a table of several plugs, and so do several densities at one load. With a column
            "azimuth (deg)" or "tilt (deg)" it has a row for each angle, needs no load, and gives the `fabric`.
        density: In kg/m³. It is not needed for results that have one, for a table with a column of densities, or
            for the fabric alone.
        symmetry: Of the unloaded rock. By default that of a run's sample; without one, "isotropic" if only x3
            was measured, and else "vti".
        reference: The stage from which changes are counted; the first by default.
        fitting: As the recipe's `fitting`; by default a run's own.
        aperture: The transducers' width over an oblique path's length.
        models: Your own rock models, to be ranked beside the built-in ones.

    Returns:
        Results with `toe`, `stiffness`, `hysteresis` and more; the verdicts are in `findings`.

    Example:
        >>> table = {"confining (MPa)": [0, 5, 10], "P3 (m/s)": [3000, 3100, 3200], "S31 (m/s)": [1800, 1850, 1900]}
        >>> round(fit(table, density=2200).moduli.where(modulus="G")[0].value / 1e9, 2)
        7.13
    """
    path = Path(velocities) if isinstance(velocities, Path | str) else None
    plugs, wider = dict[str, Measurements](), None
    if isinstance(velocities, Results):
        if archive := velocities.archive:
            velocities = _with_measurements(velocities, archive)
            symmetry, fitting = symmetry or archive.experiment.one_sample.symmetry, fitting or velocities.recipe.fitting
        measured, findings = _of_results(velocities, density)
        wider = velocities.provisional and velocities.provisional.measurements
    else:
        source = read_table(velocities, needs_load=True)
        measured, findings = _of_table(source, density), table_findings(source)
        plugs = {name: _of_table(source.of_plug(name), density) for name in dict.fromkeys(source.plugs)}
        if density is not None and source.density is not None:
            findings.append(note(Topic.TABLE, "The table's own densities are used, wherever it gives one."))
    if reference is not None and reference not in measured.stages:
        raise InputError(
            f'{path or "reference"}: no stage is named "{reference}". {suggestion(reference, measured.stages)}'
        )
    if symmetry is None:
        symmetry = "isotropic" if {*measured.transmission, *measured.nmo} <= ALONG_X3 else "vti"
        # The fabric finds its own axis.
        if {*measured.transmission} & {*AXIAL_MODES} or measured.nmo or len(measured.stages) > 1:
            text = f"The unloaded rock is taken as {symmetry}. Give --symmetry if it is not."
            findings.append(note(Topic.SYMMETRY, text))

    def as_asked(each: Measurements) -> Measurements:
        return replace(
            each,
            symmetry=symmetry,
            reference=each.stages.index(reference) if reference in each.stages else each.reference,
            apertures=each.apertures
            if aperture is None
            else dict.fromkeys({*each.transmission} - {*AXIAL_MODES}, aperture),
        )

    name, recipe, measured = path.stem if path else "", Recipe(fitting=fitting or Fitting()), as_asked(measured)
    if plugs:
        return Results(_plug_by_plug({key: as_asked(each) for key, each in plugs.items()}, findings), name, measured)
    wider = wider and over_strained_paths(replace(measured, transmission=wider.transmission), recipe.fitting)
    measured, do = over_strained_paths(measured, recipe.fitting), at_once()
    outcomes = [do(given_velocities)(measured), do(fabrics)(measured), *physics(do, measured, recipe.fitting, models)]
    tables = do.tables(*outcomes, Outcome(findings=tuple(findings)))
    provisional = wider and provisional_results(wider, recipe.fitting, models)
    return Results(with_gaps(tables), name, measured, recipe=recipe, provisional=provisional)


def read_table(table: Source, needs_load: bool) -> VelocityTable:
    return read_velocity_table(Path(table) if isinstance(table, Path | str) else pd.DataFrame(table), needs_load)


def _plug_by_plug(plugs: dict[str, Measurements], findings: list[Finding]) -> dict[type[Row], Table]:
    """What each stage of each plug gives by itself. Plugs are no stages of one rock, so no model is fitted."""
    rows: dict[type[Row], list[Row]] = {}
    for name, measured in plugs.items():
        do = at_once()
        tables = do.tables(given_velocities(measured), *stage_by_stage(do, prepared(measured)), choices_made(measured))
        for each in tables.pop(Finding):
            is_general = each.topic is Topic.OBLIQUE_PATHS or measured.stages == [name]
            findings.append(each if is_general else replace(each, text=f"{name}: {each.text}"))
        for row_type, table in tables.items():
            rows.setdefault(row_type, []).extend(named(table, name))
    text = (
        f"The table holds {len(plugs)} plugs, and each is taken by itself. For third-order constants and hysteresis, "
        "fit one plug's rows alone."
    )
    said = Table(Finding, dict.fromkeys([verdict(Topic.BATCH, text), *findings]))
    return {row_type: Table(row_type, own) for row_type, own in rows.items() if own} | {Finding: said}


def _with_measurements(results: Results, archive: Archive) -> Results:
    """Stored tables lack the velocities' covariance, so it is worked out again from the archive."""
    if archive.plugs:
        raise InputError(f"{archive.path}: it holds a batch, and a fit is of one rock. Give one plug's velocities.")
    if results.measurements:
        return results
    if results.analysis and results.analysis.input_checksum != archive.input_checksum:
        raise InputError(
            f'{archive.path}: its traces or edits have changed since the analysis "{results.analysis.name}". '
            "Fit what `analyse` gives now."
        )
    return analyse_archive(archive, results.recipe, Runner())


def _checked(density: float | None) -> float:
    if density is None:
        raise InputError(
            'density: these velocities have none. Give it; on the command line, as --density "2.4 g/cm^3".'
        )
    try:
        return check_density(density)
    except ValueError as error:
        raise InputError(f"density: {error}") from None


def _of_results(results: Results, density: float | None) -> tuple[Measurements, list[Finding]]:
    """With the findings that still bear on the velocities."""
    if any(row.sample for row in results.velocities):
        raise InputError("these results are of several plugs, and a fit is of one rock. Give one plug's velocities.")
    if (measured := results.measurements) is None:
        raise InputError("these results lack the covariance that a fit needs. Give the table that they came from.")
    if density is not None or np.isnan(measured.density.value).all():
        measured = replace(measured, density=density_column(_checked(density), Errors().density, len(measured.stages)))
    topics = (Topic.PICKS, Topic.PROVISIONAL, Topic.DELAYS)
    return measured, [each for each in results.findings if each.leads or each.topic in topics]


def _densities(source: VelocityTable, density: float | None) -> Array:
    """An empty cell takes the density that was passed, or else the first of its plug."""
    own = np.full(len(source.stages), np.nan) if source.density is None else source.density
    if density is None and source.is_scan and not np.ptp(source.compression, axis=0).any():
        # The fabric needs none.
        return own
    if density is None and np.isfinite(own).any():
        return np.nan_to_num(own, nan=own[np.isfinite(own)][0])
    return np.nan_to_num(own, nan=_checked(density))


def _of_table(source: VelocityTable, density: float | None) -> Measurements:
    return Measurements(
        stages=source.stages,
        compression=source.compression,
        shortening=np.full_like(source.compression, np.nan),
        transmission=table_columns(source),
        nmo=table_columns(source, nmo=True),
        density=density_column(_densities(source, density), 0.0, len(source.stages)),
        symmetry="orthorhombic",
        reference=0,
        conditions={"pore": source.pore} if source.pore is not None and source.pore.any() else {},
    )
