"""What an analysis leaves in a folder: tables, figures and one HTML report."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import pandas as pd

from ..analysis.findings import Tables, listing, records, table
from ..analysis.steps import Runner
from ..store import Analysis, Archive
from ..store.atomic import write_text
from ..store.own_files import writing
from ..store.result_files import write_tables
from ..store.result_folders import REPORT
from ..store.unlisted_files import FIGURE_LIST, old_figures
from .methods import methods_paragraph
from .pages import render

SECTIONS = (
    "Waveforms",
    "Reflections",
    "Velocities",
    "Anisotropy",
    "Third-order constants",
    "Which model?",
    "Hysteresis",
    "Further results",
    "Flags",
)
MORE_TABLES = (
    ("Reflections", "NMO velocities corrected for the hyperbola's bias", "corrected_nmo"),
    ("Anisotropy", "Ellipticity: stress alone leaves ε − δ zero", "ellipticity"),
    ("Anisotropy", "Sij against Sji", "asymmetry"),
    ("Third-order constants", "Constants by range of stress", "toe_ranges"),
    ("Third-order constants", "Murnaghan's, Landau's and other forms", "nonlinear_parameters"),
    ("Third-order constants", "Beside the materials of Rasolofosaon (1998)", "materials"),
    ("Which model?", "Ranking", "models"),
    ("Which model?", "Pressure derivatives, over the range of the joint fit", "pressure_derivatives"),
    ("Which model?", "Crack densities by stage", "cracks"),
    ("Which model?", "Exponential curves", "velocity_curves"),
    ("Hysteresis", "Loops", "cycles"),
)


def write_report(
    archive: Archive, folder: Path | str, analysis: str | None = None, runner: Runner | None = None
) -> Path:
    """Write `tables/`, `figures/` and `report.html` for an analysis (the newest by default); return the report."""
    folder, made = Path(folder), archive.analysis(analysis)
    with writing(folder, REPORT) as drafts:
        _write_all(archive, made, drafts, runner or Runner())
        drawn = {path.name for path in drafts.glob("figures/*")}
    for name in [*(old_figures(folder / "figures") - drawn), FIGURE_LIST]:
        (folder / "figures" / name).unlink(missing_ok=True)
    return folder / "report.html"


def _write_all(archive: Archive, made: Analysis, folder: Path, runner: Runner) -> None:
    tables = archive.tables(made.name)
    write_tables(tables, folder / "tables")
    # Matplotlib is slow to load, and the QC report has no use for it.
    from .result_figures import result_plates
    from .style import house_style, save
    from .waveform_figures import gather_plates, series_plates

    with house_style():
        plates = list(
            chain(series_plates(archive, tables), gather_plates(archive, tables, made.recipe), result_plates(tables))
        )
        pictures = [(plate, save(plate, folder / "figures")) for plate in runner.each("Drawing", plates)]
    grids = [entry for entry in _tables(tables) if len(entry[2])]
    sections = [
        (name, [p for p in pictures if p[0].section == name], [g[1:] for g in grids if g[0] == name])
        for name in SECTIONS
    ]
    page = render(
        "report.html",
        archive=archive,
        experiment=archive.experiment,
        analysis=made,
        findings=records(tables["findings"]),
        sections=[section for section in sections if section[1] or section[2]],
        methods=methods_paragraph(archive.experiment, made.recipe, tables, made.software_version),
        recipe=made.recipe.model_dump_json(indent=2, exclude_none=True),
    )
    write_text(folder / "report.html", page)


def _wide(long: pd.DataFrame, index: list[str], column: str, value: str, error: str, digits: int) -> pd.DataFrame:
    """A row for each stage and a column for each name, holding `value ± error`."""
    if long.empty:
        return long
    text = [
        "" if pd.isna(v) else f"{v:,.{digits}f} ± {e:,.{digits}f}"
        for v, e in zip(long[value], long[error], strict=True)
    ]
    wide = long.assign(text=text).pivot(index=index, columns=column, values="text")
    return wide.reindex(long.set_index(index).index.unique()).fillna("").reset_index()


def _flags(tables: Tables) -> pd.DataFrame:
    stages: dict[tuple[str, str, str], list[str]] = {}
    for pick in records(tables["picks"]):
        for kind, texts in (("doubtful", pick.flags), ("dealt with", pick.notes)):
            if texts:
                stages.setdefault((kind, pick.mode, texts), []).append(pick.stage)
    for pick in records(tables["nmo"].loc[tables["nmo"]["event"] != "SV"]):
        for kind, texts in (("doubtful", pick.flags), ("dealt with", pick.notes)):
            if texts:
                stages.setdefault((kind, f"{pick.event} at {pick.azimuth_deg:g}°", texts), []).append(pick.stage)
    rows = [(*key, listing(names, 8 if key[0] == "dealt with" else len(names))) for key, names in stages.items()]
    return table(sorted(rows, key=lambda row: row[0] != "doubtful"), "kind mode reason stages")


def _tables(tables: Tables) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """(section, title, table) for each table on the page."""
    constants = tables["toe"].dropna(subset="value_gpa")
    returns = tables["hysteresis"]
    yield "Reflections", "NMO ellipses", tables["ellipses"]
    yield (
        "Velocities",
        "Velocities (km/s)",
        _wide(tables["velocities"], ["stage"], "mode", "velocity_km_s", "error_km_s", 3),
    )
    yield "Velocities", "Stages", tables["stages"].round(5)
    yield "Velocities", "System delays", tables["delays"]
    yield (
        "Anisotropy",
        "Tsvankin's parameters",
        _wide(tables["anisotropy"], ["stage", "method"], "parameter", "value", "error", 3),
    )
    yield (
        "Anisotropy",
        "Stiffness (GPa)",
        _wide(tables["stiffness"], ["stage"], "constant", "value_gpa", "error_gpa", 2),
    )
    yield (
        "Third-order constants",
        "Constants (GPa)",
        _wide(
            constants,
            ["stage"],
            "constant",
            "value_gpa",
            "error_gpa",
            0 if min(constants["error_gpa"], default=0) > 5 else 2,
        ),
    )
    yield (
        "Third-order constants",
        "Resolved combinations, joint fit",
        tables["toe_combinations"].loc[tables["toe_combinations"]["stage"] == "all"],
    )
    yield "Third-order constants", "Quality of each fit", tables["toe_fit"]
    for section, title, name in MORE_TABLES:
        yield section, title, tables.get(name, pd.DataFrame())
    yield "Hysteresis", "Verdict by stage", returns.loc[returns["mode"] == "all"].drop(columns="mode")
    yield (
        "Further results",
        "Dynamic moduli, by the isotropic formulas along each axis",
        _wide(tables["moduli"], ["stage", "direction"], "modulus", "value", "error", 3),
    )
    yield "Further results", "Shear-wave splitting", tables["splitting"]
    yield "Further results", "Attenuation", tables["attenuation"]
    yield "Further results", "Velocity changes from the coda", tables["coda"].dropna(subset="dv_v_percent")
    yield "Flags", "Every flag and note", _flags(tables)
