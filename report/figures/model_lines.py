"""Which model's lines the figures draw."""

from ...analysis.results.collection import Results
from ...analysis.results.units import KM_S
from ...analysis.stress.rock_model import MEAN_CONSTANTS, THIRD_ORDER
from ...lab_config import InputError
from ...lab_config.errors import suggestion

BEST, NONE = "best", "none"
#: By mode or parameter: stages, and the values there.
Lines = dict[str, list[tuple[str, float]]]


def drawn_model(results: Results, asked: str | None = None) -> str:
    """The name of the model that is `asked` for, or that the recipe asks for; empty for none."""
    asked = (asked or results.recipe.figures.model).strip().lower()
    best = results.models[0].model if results.models else THIRD_ORDER
    known = [*dict.fromkeys(row.model for row in results.fitted_velocities)] or [best]
    if asked in (BEST, NONE):
        return best if asked == BEST else ""
    fitting = [name for name in known if name.lower() == asked] or [n for n in known if n.lower().startswith(asked)]
    if len(fitting) != 1:
        raise InputError(
            f'model: "{asked}" names no one model that was fitted here. {suggestion(asked, [*known, NONE])}'
        )
    return fitting[0]


def velocity_lines(results: Results, model: str) -> Lines:
    """In km/s. An analysis of 0.2.0 or earlier has only the best model's, or third-order theory's predictions."""
    rows = [(row, row.velocity) for row in results.fitted_velocities or results.model_velocities if row.model == model]
    if model == THIRD_ORDER and not results.fitted_velocities:
        rows = [(row, row.predicted) for row in results.predicted_velocities if row.in_range]
    lines: Lines = {}
    for row, velocity in rows:
        lines.setdefault(row.mode, []).append((row.stage, KM_S.of(velocity)))
    return lines


def anisotropy_lines(results: Results, model: str) -> tuple[str, Lines]:
    """Only third-order theory predicts them: which of its constants are drawn, and their lines."""
    drawn, lines = MEAN_CONSTANTS if model == MEAN_CONSTANTS else THIRD_ORDER, Lines()
    for row in results.fitted_anisotropy.where(model=drawn) or results.predicted_anisotropy if model else ():
        lines.setdefault(row.parameter, []).append((row.stage, row.value))
    return drawn, lines
