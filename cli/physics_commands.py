"""Commands that use a calibrated or a guessed rock."""

from pathlib import Path
from typing import Annotated

import typer

from .terminal import output_folder, quantity, say, show_findings, show_table


def invert(
    table: Annotated[Path, typer.Argument(help="Velocities or anisotropy by stage; it needs no loads.")],
    calibration: Annotated[Path, typer.Option(metavar="DIR", help="The results of a run or a fit on the same rock.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write the tables into DIR/tables.")
    ] = None,
    same_mounting: Annotated[
        bool, typer.Option("--same-mounting", help="The calibrated sample and its transducers have not been moved.")
    ] = False,
) -> None:
    """The principal stresses that explain measured velocities or anisotropy."""
    from .. import analysis
    from ..store.results_folder.contents import refuse_anothers_run
    from ..store.results_folder.csv_tables import write_tables
    from ..store.results_folder.own_files import writing

    results = analysis.invert(table, calibration, same_mounting=same_mounting)
    tables = results.to_frames()
    findings = tables.pop("findings")
    if output:
        refuse_anothers_run(output, own=calibration)
        with writing(output_folder(output), "invert") as drafts:
            write_tables(tables | {"stress_findings": findings}, drafts / "tables")
    for result in tables.values():
        show_table(result)
    show_findings(results.findings)


def plan(
    experiment_file: Annotated[
        Path, typer.Argument(metavar="EXPERIMENT", help="The experiment file; it needs no traces.")
    ],
    vp: Annotated[str, typer.Option(help="A guess at the reference state.")] = "2.4 km/s",
    vs: Annotated[str, typer.Option()] = "1.63 km/s",
    c111: Annotated[str, typer.Option()] = "-13904 GPa",
    c112: Annotated[str, typer.Option()] = "533 GPa",
    c123: Annotated[str, typer.Option()] = "481 GPa",
    error: Annotated[str, typer.Option(help="Of one velocity.")] = "0.02 km/s",
) -> None:
    """The errors to expect on each constant, and the mode or stage that would shrink them most.

    The default guesses are the Berea sandstone of Sarkar et al. (2003). The modes are protocol.modes, or
    else those in the trace list, or else all that the sample's shape allows.
    """
    from ..analysis.results.findings import Finding
    from ..analysis.results.table import Table
    from ..analysis.stress.planning import Guess, plan_errors
    from ..lab_config import InputError, load_experiment
    from ..lab_config.modes import AXIAL_MODES, parse_mode
    from ..store.tables.sensor_table import with_sensors
    from ..store.tables.trace_list import Geometry, read_trace_list

    experiment = load_experiment(experiment_file)
    listed = experiment_file.parent / experiment.traces
    try:
        modes = [parse_mode(mode, experiment.of_plugs).name for mode in experiment.protocol.modes]
    except ValueError as fault:
        raise InputError(f"{experiment_file}: protocol.modes: {fault}") from None
    if not modes and listed.is_file():
        shots = read_trace_list(listed, with_sensors(experiment, experiment_file.parent))[0]
        modes = sorted({shot.mode for shot in shots if shot.geometry is Geometry.TRANSMISSION and not shot.source})
    modes = modes or (["P3", "S31", "S32"] if experiment.of_plugs else list(AXIAL_MODES))
    p, s, spread = (
        quantity(text, "velocity", option) for text, option in ((vp, "--vp"), (vs, "--vs"), (error, "--error"))
    )
    if min(p, s, spread) <= 0:
        raise InputError("--vp, --vs and --error must be positive. Check them.")
    first, second, third = (
        quantity(text, "pressure", option) for text, option in ((c111, "--c111"), (c112, "--c112"), (c123, "--c123"))
    )
    outlook = plan_errors(experiment, modes, Guess(p, s, (first, second, third), spread))
    say(f"For {', '.join(modes)} in a rock with Vp {vp} and Vs {vs}, each velocity good to {error}:")
    show_table(outlook.expected.to_frame())
    show_table(outlook.additions.to_frame())
    show_findings(Table(Finding, outlook.findings))
