"""What a notebook or a script calls: fit, invert, analyse, and open results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..lab_config import Fitting, InputError, Recipe
from ..lab_config.errors import suggestion
from ..lab_config.experiment import Errors
from ..lab_config.sample import Symmetry, check_density
from ..store import Archive
from ..store.archive.reader import ARCHIVE_NAME
from ..store.results_folder.contents import refuse_a_comparison
from ..store.tables.velocity_table import VelocityTable, read_velocity_table
from .pipeline import analyse_archive, physics, provisional_results
from .results.collection import Results, ResultsDict, gather, with_gaps
from .results.findings import Finding, Outcome, note
from .results.measurements import Measurements, density_column
from .results.stored import read_analysis, read_csv_tables
from .results.stress import CalibrationEntry
from .results.topics import Topic
from .rock.elastic_strain import over_strained_paths
from .rock.tables import given_velocities, table_columns, table_findings
from .steps import Runner, at_once
from .stress.calibration import Calibration, UnknownModel
from .stress.inversion import inversion
from .stress.models import with_built_in
from .stress.rock_model import RockModel

Source = Path | str | pd.DataFrame | Mapping[str, ArrayLike]
#: The modes of a plug that is measured along its axis alone.
ALONG_X3 = {"P3", "S31", "S32"}


def open_results(folder: Path | str, analysis: str | None = None) -> Results:
    """The results that a command left in a folder. Nothing is computed.

    Args:
        folder: That of `run`, `acquire`, `fit` or `invert`; or an archive.
        analysis: The name of one of an archive's analyses; the newest by default.

    Returns:
        Typed tables in SI units. `open_results("demo").velocities.to_frame()` is that table as a DataFrame.
    """
    folder = Path(folder)
    if folder.is_file() or (folder / ARCHIVE_NAME).is_file() or analysis:
        return read_analysis(Archive(folder), analysis)
    refuse_a_comparison(folder)
    if not (tables := read_csv_tables(folder / "tables")):
        raise InputError(f"{folder}: it holds no results. Give the folder that `run` or `fit -o` wrote.")
    return Results(tables, folder.resolve().name)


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
        density: In kg/m³. Results that have a density need none.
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
    if isinstance(velocities, Results) and (archive := velocities.archive):
        velocities = _with_measurements(velocities, archive)
        symmetry = symmetry or archive.experiment.one_sample.symmetry
        fitting = fitting or velocities.recipe.fitting
    measured, findings = _measured(velocities, density)
    name = Path(velocities) if isinstance(velocities, Path | str) else None
    if reference is not None and reference not in measured.stages:
        raise InputError(
            f'{name or "reference"}: no stage is named "{reference}". {suggestion(reference, measured.stages)}'
        )
    if symmetry is None:
        symmetry = "isotropic" if {*measured.transmission, *measured.nmo} <= ALONG_X3 else "vti"
        findings.append(
            note(Topic.SYMMETRY, f"The unloaded rock is taken as {symmetry}. Give --symmetry if it is not.")
        )
    measured = replace(
        measured,
        symmetry=symmetry,
        reference=measured.reference if reference is None else measured.stages.index(reference),
        apertures=measured.apertures if aperture is None else {mode.name: aperture for mode in measured.oblique},
    )
    recipe = Recipe(fitting=fitting or Fitting())
    wider = velocities.provisional and velocities.provisional.measurements if isinstance(velocities, Results) else None
    wider = wider and over_strained_paths(replace(measured, transmission=wider.transmission), recipe.fitting)
    measured = over_strained_paths(measured, recipe.fitting)
    do = at_once()
    outcomes = [do(given_velocities)(measured), *physics(do, measured, recipe.fitting, models)]
    tables = do.tables(*outcomes, Outcome(findings=tuple(findings)))
    tentative = wider and provisional_results(wider, recipe.fitting, models)
    return Results(with_gaps(tables), name.stem if name else "", measured, recipe=recipe, provisional=tentative)


def _read(table: Source, needs_load: bool) -> VelocityTable:
    return read_velocity_table(Path(table) if isinstance(table, Path | str) else pd.DataFrame(table), needs_load)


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


def _density(density: float | None) -> float:
    if density is None:
        raise InputError("density: these velocities have none. Give it in kg/m³.")
    try:
        return check_density(density)
    except ValueError as error:
        raise InputError(f"density: {error}") from None


def _measured(velocities: Source | Results, density: float | None) -> tuple[Measurements, list[Finding]]:
    if isinstance(velocities, Results):
        if (measured := velocities.measurements) is None:
            raise InputError("these results lack the covariance that a fit needs. Give the table that they came from.")
        if density is not None or np.isnan(measured.density.value).all():
            column = density_column(_density(density), Errors().density, len(measured.stages))
            measured = replace(measured, density=column)
        return measured, [
            each
            for each in velocities.findings
            if each.leads or each.topic in (Topic.PICKS, Topic.PROVISIONAL, Topic.DELAYS)
        ]
    density, source = _density(density), _read(velocities, needs_load=True)
    measured = Measurements(
        stages=source.stages,
        compression=source.compression,
        shortening=np.full_like(source.compression, np.nan),
        transmission=table_columns(source),
        nmo=table_columns(source, nmo=True),
        density=density_column(density, 0.0, len(source.stages)),
        symmetry="orthorhombic",
        reference=0,
        conditions={"pore": source.pore} if source.pore is not None and source.pore.any() else {},
    )
    return measured, table_findings(source)


def invert(table: Source, calibration: Results | Path | str, *, models: Sequence[RockModel] = ()) -> Results:
    """The effective stress that explains a calibrated rock's velocities or anisotropy.

    Args:
        table: As for `fit`, but it needs no loads, and may have columns such as "epsilon1".
        calibration: The results of `fit` or of a run on the same rock, or their folder.
        models: Your own rock models, if the calibration was made with them.

    Returns:
        Results with `stress`, `stress_combinations`, `horizontal_stress` and `findings`. A component
        that the data do not resolve is NaN.
    """
    rock = _calibrated(calibration, with_built_in(models))
    return Results(gather([(inversion(_read(table, needs_load=False), rock), None)]))


def _calibrated(source: Results | Path | str, models: Sequence[RockModel]) -> Calibration:
    if isinstance(source, Results):
        table, where = source.calibration, "calibration"
    elif saved := read_csv_tables(Path(source) / "tables", [CalibrationEntry]):
        table, where = saved[CalibrationEntry], source
    elif Path(source).is_file() or (Path(source) / ARCHIVE_NAME).is_file():
        table, where = read_analysis(Archive(source), only=[CalibrationEntry]).calibration, source
    else:
        raise InputError(f"{source}: it holds no tables/calibration.csv. Give the folder that `run` or `fit -o` wrote.")
    if not table:
        raise InputError(
            f"{where}: no model of stress was fitted there. Calibrate on a loaded series with P and S, or on four "
            "stages of one wave."
        )
    try:
        return Calibration.read(table, models)
    except UnknownModel as error:
        raise InputError(f'{where}: it was calibrated with the model "{error}". Pass that in `models`.') from error
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{where}: its calibration is not as acoustolab wrote it ({error}). Run or fit again."
        ) from error


def analyse(
    archive: Archive, recipe: Recipe | None = None, runner: Runner | None = None, *, models: Sequence[RockModel] = ()
) -> ResultsDict:
    """Every result table of an archive. Nothing is stored.

    Args:
        archive: As `ingest` or `Archive` gives it.
        recipe: The experiment's own by default.
        runner: How the steps are carried out; one after the other by default.
        models: Your own rock models, to be ranked beside the built-in ones.

    Returns:
        `Results`, which here are also a dictionary of DataFrames in the lab's units, by their names in `tables/`.
    """
    recipe = recipe or archive.experiment.processing
    return ResultsDict.of(analyse_archive(archive, recipe, runner or Runner(), models=models))


def fit_table(
    path: Source,
    density: float,
    symmetry: Symmetry | None = None,
    *,
    reference: str | None = None,
    fitting: Fitting | None = None,
    aperture: float | None = None,
) -> ResultsDict:
    """As `fit`, but its results are also a dictionary of DataFrames, as those of `analyse` are."""
    return ResultsDict.of(fit(path, density, symmetry, reference=reference, fitting=fitting, aperture=aperture))


def invert_table(path: Source, calibration: Results | Path | str) -> ResultsDict:
    """As `invert`, but its results are also a dictionary of DataFrames, as those of `analyse` are."""
    return ResultsDict.of(invert(path, calibration))
