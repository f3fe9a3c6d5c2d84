"""A report's figures once more, as a journal wants them."""

from dataclasses import replace
from pathlib import Path

from ...analysis.results.collection import Results, without_modes
from ...lab_config import InputError
from ...lab_config.errors import suggestion
from ...lab_config.modes import parse_mode
from ...store.results_folder.own_files import writing
from ..pages.experiment_report import sections_of
from ..pages.section import Plate
from .rendering import Look, draw


def write_figures(results: Results, names: list[str], modes: list[str], look: Look, folder: Path) -> list[Plate]:
    """Those of the `names` (all by default), with only those `modes` (all by default)."""
    shown = _only(results, modes) if modes else results
    plates = {plate.name: plate for section in sections_of(shown) for plate in section.plates}
    for name in (name for name in names if name not in plates):
        raise InputError(f'there is no figure "{name}". {suggestion(name, plates)}')
    chosen = [plates[name] for name in dict.fromkeys(names)] or list(plates.values())
    for plate in chosen:
        for kind in look.formats:
            # Each file is a job of its own, so that drawing one figure removes no other.
            with writing(folder, f"figure-{plate.name}-{kind}", source=results.name) as drafts:
                draw(plate, drafts, replace(look, formats=(kind,)))
    return chosen


def _only(results: Results, typed: list[str]) -> Results:
    known = {row.mode for row in results.velocities}
    try:
        modes = {parse_mode(name, plug=True).name for name in typed}
    except ValueError as error:
        raise InputError(f"--modes: {error}") from None
    for mode in sorted(modes - known):
        raise InputError(f'--modes: "{mode}" was not measured. {suggestion(mode, sorted(known))}')
    return without_modes(results, known - modes)
