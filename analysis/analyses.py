"""The named analyses of an archive: making one, and knowing when the newest is out of date."""

from itertools import count

from ..lab_config import Recipe
from ..store import Archive
from ..store.archive_writer import add_analysis
from .memory import CODE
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


def current_analysis(
    archive: Archive, stem: str, recipe: Recipe, runner: Runner | None = None, force: bool = False
) -> str:
    """The name of the newest analysis, once that is of today's inputs, by this recipe and by this code.

    One is added if need be, or with `force`, as `stem`, `stem-2` and so on.
    """
    analyses = archive.analyses
    newest = (analyses[-1].recipe, analyses[-1].input_checksum, analyses[-1].code) if analyses else None
    if newest == (recipe, archive.input_checksum, CODE) and not force:
        return analyses[-1].name
    taken = {analysis.name for analysis in analyses}
    name = stem if stem not in taken else next(f"{stem}-{n}" for n in count(2) if f"{stem}-{n}" not in taken)
    store_analysis(archive, name, recipe, runner, force)
    return name
