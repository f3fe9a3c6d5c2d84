"""An archive's analysis, step by step. A step whose inputs have not changed is not run again."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from ..lab_config import Recipe
from ..store import Archive
from ..store.archive_writer import add_analysis, software_version
from .block_checks import corrected_moveout, uniformity, velocity_map
from .calibration import delay_table, pick_standards
from .edits import edited_moveout, edited_picks
from .ellipses import ellipses, with_sv
from .findings import Finding, Tables, findings_table, listing, records, table
from .gathers import MOVEOUT_COLUMNS, reflection_lines, scan_line
from .interpretation import interpret
from .interruptions import reloading_findings, reloadings
from .steps import Runner
from .transmission import PICK_COLUMNS, pick_mode, transmission_modes
from .velocities import measurements, pick_findings, velocities
from .wave_trains import COLUMNS, wave_trains


def analyse(archive: Archive, recipe: Recipe | None = None, runner: Runner | None = None) -> Tables:
    """Every result table of an archive, by the experiment's own recipe unless one is given. Nothing is stored."""
    experiment, runner = archive.experiment, runner or Runner()
    recipe, edits, memory = recipe or experiment.processing, archive.log("edits"), _Memory(archive)
    geometry = experiment.model_dump_json(exclude={"name": True, "processing": True, "sample": {"density", "symmetry"}})

    picked = memory.step(
        "picks", (archive.trace_checksum, geometry, recipe.picking), lambda: pick_all(archive, recipe, runner)
    )
    picks, findings = edited_picks(picked["_picks"], edits)
    seen = (memory.keys["picks"], edits.to_csv())
    scanned = memory.step(
        "moveout", (seen, recipe.reflection), lambda: _scan(archive, recipe, picked["delays"], picks, runner)
    )
    trains = memory.step("wave trains", seen, lambda: _trains(archive, picks, picked["standards"], runner))

    columns, listed = velocities(experiment, picks)
    nmo = with_sv(edited_moveout(scanned["_moveout"], edits))
    planes, fitted, moveout_findings = ellipses(nmo, experiment.stage_names, recipe.reflection.ellipse == "free")
    reloaded = reloadings(archive)
    measured = measurements(experiment, columns | planes, picks)
    measured = replace(measured, detours={reloading.stage: reloading.path for reloading in reloaded})
    physics, verdicts = runner.run("fit", interpret, measured, recipe.fitting)
    fitted["corrected_nmo"] = corrected_moveout(measured, scanned["_moveout"], experiment.sample.extent[2])
    verdicts += uniformity(picked["velocity_map"])
    findings = (
        pick_findings(experiment, picks, listed["picks"])
        + verdicts
        + reloading_findings(reloaded)
        + moveout_findings
        + findings
        + _trace_findings(archive, picked["standards"])
    )
    return {
        **listed,
        "nmo": nmo,
        **fitted,
        **physics,
        **trains,
        **picked,
        **scanned,
        "findings": findings_table(findings),
        "_steps": memory.summary(),
    }


def store_analysis(archive: Archive, name: str, recipe: Recipe | None = None, runner: Runner | None = None) -> Tables:
    """Analyse the archive, and store the results in it under a `name` that it does not have yet."""
    recipe, checksum = recipe or archive.experiment.processing, archive.input_checksum
    tables = analyse(archive, recipe, runner)
    (runner or Runner()).run("store", add_analysis, archive, name, recipe, tables, checksum, retry=True)
    return tables


def current_analysis(archive: Archive, stem: str, recipe: Recipe, runner: Runner | None = None) -> str:
    """The name of the newest analysis, once that is one of today's inputs by this recipe; added as `stem`,
    `stem-2`... if need be.
    """
    analyses = archive.analyses
    if analyses and (analyses[-1].recipe, analyses[-1].input_checksum, analyses[-1].software_version) == (
        recipe,
        archive.input_checksum,
        software_version(),
    ):
        return analyses[-1].name
    taken = {analysis.name for analysis in analyses}
    name = next(name for name in (stem, *(f"{stem}-{n}" for n in range(2, len(taken) + 3))) if name not in taken)
    store_analysis(archive, name, recipe, runner)
    return name


@dataclass
class _Memory:
    """The results of the costly steps in the archive's earlier analyses, by a checksum of their inputs."""

    archive: Archive

    def __post_init__(self) -> None:
        self.keys: dict[str, str] = {}
        self.rows: list[tuple[str, str, str, str]] = []
        self.known = {
            step.key: (analysis.name, step.tables.split())
            for analysis in self.archive.analyses
            for steps in self.archive.tables(analysis.name, ["_steps"]).values()
            for step in records(steps)
        }

    def step(self, name: str, inputs: object, compute: Callable[[], Tables]) -> Tables:
        key = self.keys[name] = hashlib.sha256(repr((name, inputs, software_version())).encode()).hexdigest()
        tables = self.archive.tables(*self.known[key]) if key in self.known else compute()
        self.rows.append((name, key, " ".join(tables), self.known.get(key, [""])[0]))
        return tables

    def summary(self) -> pd.DataFrame:
        return table(self.rows, "step key tables reused_from")


def _joined(parts: list[pd.DataFrame], columns: str) -> pd.DataFrame:
    parts = [part for part in parts if len(part)]
    return pd.concat(parts, ignore_index=True) if parts else table([], columns)


def pick_all(archive: Archive, recipe: Recipe, runner: Runner) -> Tables:
    """The tables `standards`, `delays`, `velocity_map` and the automatic `_picks`."""
    standards = pick_standards(archive, recipe.picking)
    delays = delay_table(archive.experiment, standards)
    parts, p_waves = [], {}
    for mode in runner.each("Picking", transmission_modes(archive)):
        parts.append(
            runner.run(
                f"pick {mode.name}",
                pick_mode,
                archive,
                mode,
                recipe.picking,
                delays,
                p_waves.get(mode.direction),
                retry=True,
            )
        )
        if mode.wave == "P":
            p_waves[mode.direction] = parts[-1]
    return {
        "standards": standards,
        "delays": delays,
        "velocity_map": velocity_map(archive, recipe.picking, delays),
        "_picks": _joined(parts, PICK_COLUMNS),
    }


def _scan(archive: Archive, recipe: Recipe, delays: pd.DataFrame, picks: pd.DataFrame, runner: Runner) -> Tables:
    parts = [
        runner.run(
            f"scan {line.stage} at {line.azimuth_deg:g} deg",
            scan_line,
            archive,
            line,
            recipe,
            delays,
            picks,
            retry=True,
        )
        for line in runner.each("Scanning gathers", reflection_lines(archive))
    ]
    return {"_moveout": _joined(parts, MOVEOUT_COLUMNS)}


def _trains(archive: Archive, picks: pd.DataFrame, standards: pd.DataFrame, runner: Runner) -> Tables:
    parts = [
        runner.run(f"coda and Q of {mode.name}", wave_trains, archive, mode, picks, standards, retry=True)
        for mode in runner.each("Coda and Q", transmission_modes(archive))
    ]
    return {name: _joined([part[name] for part in parts], columns) for name, columns in COLUMNS.items()}


def _trace_findings(archive: Archive, standards: pd.DataFrame) -> list[Finding]:
    column, findings = archive.catalogue, []
    if problems := [problem for problem in column["problem"] if problem]:
        more = (
            f" {len(problems) - 1} more traces cannot be read; picks.csv gives each reason."
            if len(problems) > 1
            else ""
        )
        findings.append(Finding("warning", "traces", problems[0] + more))
    stages = {"", *archive.experiment.stage_names}
    if outside := [file for file, stage in zip(column["file"], column["stage"], strict=True) if stage not in stages]:
        findings.append(
            Finding(
                "warning",
                "traces",
                f"{len(outside)} traces lie outside the load log and were not analysed: {listing(outside, 4)}.",
            )
        )
    for shot in records(standards.loc[standards["flags"] != ""]):
        findings.append(
            Finding(
                "warning", "delays", f"The calibration shot {column['file'][shot.trace]} was not used: {shot.flags}."
            )
        )
    return findings
