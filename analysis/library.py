"""What a notebook or a script calls: invert, analyse, and open results."""

from collections.abc import Sequence
from pathlib import Path

from ..lab_config import Fitting, InputError, Recipe
from ..lab_config.sample import Symmetry
from ..store import Archive
from ..store.archive.reader import ARCHIVE_NAME
from ..store.results_folder.contents import refuse_a_comparison
from .fitting import Source, fit, read_table
from .pipeline import analyse_archive
from .results.collection import Results, ResultsDict, gather
from .results.stored import read_analysis, read_csv_tables
from .results.stress import CalibrationEntry
from .steps import Runner
from .stress.calibration import Calibration, UnknownModel
from .stress.inversion import inversion
from .stress.models import with_built_in
from .stress.rock_model import RockModel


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


def invert(
    table: Source, calibration: Results | Path | str, *, models: Sequence[RockModel] = (), same_mounting: bool = False
) -> Results:
    """The effective stress that explains a calibrated rock's velocities or anisotropy.

    Args:
        table: As for `fit`, but it needs no loads, and may have columns such as "epsilon1".
        calibration: The results of `fit` or of a run on the same rock, or their folder.
        models: Your own rock models, if the calibration was made with them.
        same_mounting: The velocities are of the calibrated sample itself, with its transducers left in place. The
            errors of its onsets, delays and length then cancel, and the table's errors are not used.

    Returns:
        Results with `stress`, `stress_combinations`, `horizontal_stress` and `findings`. A component
        that the data do not resolve is NaN.
    """
    rock = _calibrated(calibration, with_built_in(models))
    return Results(gather([(inversion(read_table(table, needs_load=False), rock, same_mounting), None)]))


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
    density: float | None = None,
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
