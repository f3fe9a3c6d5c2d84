"""Stress against strain, and the static moduli beside the dynamic ones."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.results.collection import Results
from ...analysis.results.phrases import plus_minus
from ...analysis.results.topics import Topic
from ...analysis.results.units import GPA, MPA, PERCENT, Unit
from ...analysis.rock.mechanics import FIRST_LOADING, unloadings_among
from ...lab_config.modes import parse_mode
from ..figures.legends import finished
from ..figures.stage_axis import StageAxis, first_loading, reliable_points
from ..figures.style import BLACK, BLUE, GREEN, RED, chosen, mode_style, own_or_new, panels
from ..pages.html_tables import with_error
from ..pages.section import Plate, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STRAINS = {"axial": (BLACK, "-"), "radial": (BLUE, "--"), "volumetric": (GREEN, "-.")}
_MARKED = {
    "initiation": ("Crack initiation", BLUE, ":"),
    "dilatancy": ("Crack damage", GREEN, "-."),
    "residual": ("Residual strength", RED, "--"),
}
#: With fewer points than this, each is marked.
FEW = 60


def plot_stress_strain(results: Results, ax: "Axes | None" = None) -> "Axes":
    """Stress against axial, radial and volumetric strain, with the range of the static modulus shaded.

    Args:
        results: Of a run with strain gauges.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes, in per cent and MPa.
    """
    curve = results.stress_strain
    chosen("strain", None, ["axial"] if curve else [], curve)
    ax, stress = own_or_new(ax), MPA.of(curve.array("stress"))
    for name, (colour, dashes) in _STRAINS.items():
        if curve.known(name):
            style = {"color": colour, "ls": dashes, "marker": "." if len(curve) < FEW else "", "ms": 3}
            ax.plot(PERCENT.of(curve.array(name)), stress, label=f"{name.capitalize()} strain", **style)
    for row in results.static_moduli.where(part=FIRST_LOADING):
        ax.axhspan(MPA.of(row.start), MPA.of(row.end), color="0.92", zorder=0, label="Range of the fit")
    for row in results.strength.where(failed=True):
        ax.axhline(MPA.of(row.peak), color=RED, lw=0.7, ls=":", label="Peak strength")
    ax.locator_params(axis="x", nbins=6)
    ax.axvline(0, color="0.7", lw=0.5, zorder=0)
    ax.set(xlabel="Strain, positive in compression (%)", ylabel=_stress_label(results))
    return finished(ax)


def _is_hydrostatic(results: Results) -> bool:
    """Then the curve's stress is the confining pressure itself."""
    stress, confining = (results.stress_strain.array(field) for field in ("stress", "confining"))
    return bool(np.abs(stress - confining).max() < 0.1 * np.ptp(stress))


def _stress_label(results: Results) -> str:
    return "Effective pressure (MPa)" if _is_hydrostatic(results) else "Differential stress (MPa)"


def _moduli(results: Results, ax: "Axes") -> None:
    field, name = ("bulk", "Bulk modulus") if _is_hydrostatic(results) else ("young", "Young's modulus")
    moduli = results.static_moduli
    kinds = {
        "Static, first loading": (moduli.where(part=FIRST_LOADING), field, {"color": BLACK, "marker": "s"}),
        "Static, unloading": (
            unloadings_among(moduli),
            field,
            {"color": RED, "marker": "v"},
        ),
        "Dynamic": (moduli, f"dynamic_{field}", {"color": BLUE, "marker": "o", "mfc": "none"}),
    }
    for label, (rows, key, style) in kinds.items():
        points = [(row.start, row.end, getattr(row, key), getattr(row, f"{key}_error")) for row in rows]
        if points := [point for point in points if np.isfinite(point[2])]:
            start, end, value, error = np.transpose(points)
            x, reach = MPA.of(start + end) / 2, MPA.of(np.abs(end - start)) / 2
            ax.errorbar(x, GPA.of(value), GPA.of(error), reach, ls="none", ms=4.5, lw=0.7, label=label, **style)
    ax.set(xlabel=_stress_label(results), ylabel=f"{name} (GPa)", ylim=(0, 1.1 * ax.get_ylim()[1]))


def _figure(results: Results) -> "Figure":
    figure, axes = panels(1, 2 if results.static_moduli else 1, 3.5)
    plot_stress_strain(results, axes[0, 0])
    if results.static_moduli:
        _moduli(results, axes[0, 1])
    return figure


def _by_stage(results: Results, ax: "Axes", wave: str, field: str, unit: Unit) -> None:
    """The reliable velocities of one wave against a field of `stage_strains`."""
    place = {row.stage: unit.of(getattr(row, field)) for row in results.stage_strains}
    axis, first = StageAxis(place, "", later="Unloading, reloading, or after failure"), first_loading(results)
    for mode in _modes(results, wave):
        points = [point for point in reliable_points(results.velocities.where(mode=mode)) if point.stage in place]
        axis.series(ax, points, first, mode, **mode_style(mode))
    ax.set(ylabel=f"{wave} velocity (km/s)")


def _modes(results: Results, wave: str) -> list[str]:
    return sorted({row.mode for row in results.velocities.known("velocity") if parse_mode(row.mode).wave == wave})


def _waves(results: Results) -> list[str]:
    return [wave for wave in "PS" if _modes(results, wave)]


def _against_strain(results: Results) -> "Figure":
    """From the start of the differential load on."""
    curve, has_volume = results.stress_strain, bool(results.stress_strain.known("volumetric"))
    curve = curve[int(np.argmin(np.abs(curve.array("axial")[: np.argmax(curve.array("stress")) + 1]))) :]
    figure, grid = panels(1 + has_volume + len(_waves(results)), 1, 1.6, sharex=True)
    top, *others = grid[:, 0]
    axial = PERCENT.of(curve.array("axial"))
    style = {"color": BLACK, "marker": "." if len(curve) < FEW else "", "ms": 3}
    top.plot(axial, MPA.of(curve.array("stress")), **style)
    top.set(ylabel="Differential stress (MPa)")
    for field, (label, colour, dashes) in _MARKED.items():
        for row in results.strength.known(field):
            top.axhline(MPA.of(getattr(row, field)), color=colour, lw=0.7, ls=dashes, label=label)
    if has_volume:
        (volume := others.pop(0)).plot(axial, PERCENT.of(curve.array("volumetric")), **style)
        volume.set(ylabel="Volumetric strain (%)")
    for ax, wave in zip(others, _waves(results), strict=True):
        _by_stage(results, ax, wave, "axial", PERCENT)
    grid[-1, 0].set(xlabel="Axial strain (%)")
    figure.align_ylabels()
    return figure


def _against_stress(results: Results) -> "Figure":
    figure, (axes,) = panels(1, len(_waves(results)), 2.9)
    for ax, wave in zip(axes, _waves(results), strict=True):
        _by_stage(results, ax, wave, "stress", MPA)
        ax.set(xlabel="Differential stress (MPa)")
    return figure


def _strength(results: Results) -> pd.DataFrame:
    names = {
        "Peak differential stress (MPa)": ("peak", "error", MPA),
        "Axial strain at the peak (%)": ("axial", "", PERCENT),
        "Effective confining pressure (MPa)": ("confining", "", MPA),
        "Residual strength (MPa)": ("residual", "residual_error", MPA),
        "Crack initiation stress (MPa)": ("initiation", "initiation_error", MPA),
        "Crack damage stress (MPa)": ("dilatancy", "dilatancy_error", MPA),
        "Tangent Young's modulus at half the peak (GPa)": ("tangent", "tangent_error", GPA),
        "Secant Young's modulus to half the peak (GPa)": ("secant", "secant_error", GPA),
        "Average Young's modulus (GPa)": ("average", "average_error", GPA),
    }
    rows = [
        (name, with_error(unit.of(getattr(row, field)), unit.of(getattr(row, error, np.nan))))
        for name, (field, error, unit) in names.items()
        for row in results.strength.known(field)
    ]
    rows += [("Failed", "yes" if row.failed else "no: the strength is greater") for row in results.strength]
    return pd.DataFrame(rows, columns=["quantity", "value"])


def _table(results: Results) -> pd.DataFrame:
    names = {"young": "E (GPa)", "poisson": "ν", "bulk": "K (GPa)"}
    rows = []
    for row in results.static_moduli:
        cells = {"part": row.part, "from_mpa": MPA.of(row.start), "to_mpa": MPA.of(row.end), "points": row.points}
        for field, name in names.items():
            for kind, key in (("static", field), ("dynamic", f"dynamic_{field}")):
                value, error = (getattr(row, each) / (1 if name == "ν" else GPA.size) for each in (key, f"{key}_error"))
                cells[f"{kind} {name}"] = plus_minus(value, error) if np.isfinite(value) else ""
        rows.append(cells)
    return pd.DataFrame(rows)


def section(results: Results) -> Section:
    if not results.stress_strain:
        return Section("Mechanics", [], {})
    zero = "Strains count from the start of the differential load" if results.strength else "Strains are as logged"
    caption = f"Stress against strain. {zero}."
    if results.static_moduli:
        caption += " Then the modulus of each part of that curve; the horizontal bars span its range of stress."
    plates = [Plate("stress-strain", caption, partial(_figure, results))]
    if results.stage_strains and _waves(results):
        caption = f"The triaxial test against axial strain. {zero}; compaction is positive."
        plates.append(Plate("triaxial", caption, partial(_against_strain, results)))
        caption = "Velocities against differential stress."
        plates.append(Plate("differential-stress", caption, partial(_against_stress, results)))
    tables = {"Strength and Young's moduli": _strength(results), "Static and dynamic moduli": _table(results)}
    return Section("Mechanics", plates, tables, topics=[Topic.STATIC_MODULI])
