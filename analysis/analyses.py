"""The named analyses of an archive: making one, and knowing when the newest is out of date."""

from itertools import count

from ..lab_config import Recipe
from ..store import Archive
from ..store.archive.writer import add_analysis
from ..store.cache import CODE
from ..store.results_folder.contents import analysis_in_report
from .pipeline import analyse_archive
from .results.collection import Results
from .results.stored import to_stored
from .steps import Runner


def store_analysis(
    archive: Archive, name: str, recipe: Recipe | None = None, runner: Runner | None = None, force: bool = False
) -> Results:
    """Analyse the archive, and store the results in it under a `name` that it does not have yet."""
    recipe, checksum, runner = recipe or archive.experiment.processing, archive.input_checksum, runner or Runner()
    results = analyse_archive(archive, recipe, runner, force)
    runner.run("store", add_analysis, archive, name, recipe, to_stored(results), checksum, CODE, retry=True)
    return results


def current_analyses(archive: Archive, recipe: Recipe) -> list[str]:
    """The names of those that are of today's inputs, by this recipe and by this code."""
    wanted = (recipe, archive.input_checksum, CODE)
    return [each.name for each in archive.analyses if (each.recipe, each.input_checksum, each.code) == wanted]


def current_analysis(
    archive: Archive, stem: str, recipe: Recipe, runner: Runner | None = None, force: bool = False
) -> str:
    """The name of the newest analysis, once that is of today's inputs, by this recipe and by this code.

    One is added if need be, or with `force`, as `stem`, `stem-2` and so on.
    """
    analyses = archive.analyses
    if analyses and analyses[-1].name in current_analyses(archive, recipe) and not force:
        return analyses[-1].name
    taken = {analysis.name for analysis in analyses}
    name = stem if stem not in taken else next(f"{stem}-{n}" for n in count(2) if f"{stem}-{n}" not in taken)
    store_analysis(archive, name, recipe, runner, force)
    return name


def own_analysis(archive: Archive) -> tuple[Recipe, str]:
    """The experiment's own recipe, as against those of trials; and its analysis of today's inputs, if there is one.

    Of several, that is the one in the report. An archive with nothing but trials has the newest one's recipe.
    """
    analyses, recipe = archive.analyses, archive.experiment.processing
    if analyses and all(each.recipe != recipe for each in analyses):
        recipe = analyses[-1].recipe
    wanted, shown = (recipe, archive.input_checksum), analysis_in_report(archive.path.parent)
    names = [each.name for each in analyses if (each.recipe, each.input_checksum) == wanted]
    return recipe, shown if shown in names else next(reversed(names), "")
