"""Commands that watch over a lab."""

from pathlib import Path
from typing import Annotated

import typer

from .terminal import Archives, Output, archives_among, end_as_by_ctrl_c, output_folder, say

#: The terminal shows this many problems; the report has them all.
MOST_LINES = 20


def qc(
    paths: Archives,
    output: Output,
    lab: Annotated[Path | None, typer.Option(metavar="FILE", help="The lab file, with its thresholds.")] = None,
) -> None:
    """Check archives and chart their rigs, as DIR/qc.html and DIR/qc.json. The exit status is 3 if QC fails."""
    from ..flows.qc_job import qc_job
    from ..lab_config.lab import Lab, load_lab

    declared, archives = load_lab(lab) if lab else Lab(), archives_among(paths, or_journals=True)
    campaign = qc_job(archives, declared, output_folder(output))
    for alarm in campaign.failing[:MOST_LINES]:
        lead = "URGENT: " if alarm.urgent else "New: " * alarm.new
        say(f"{lead}{alarm.experiment}, {alarm.check}: {alarm.text} {alarm.advice}")
    say(
        f"QC {'passed' if campaign.passed else 'failed'}. Archives: {len(archives)}, of which {campaign.read} "
        f"read. Problems: {len(campaign.failing)}. Notes: {len(campaign.notes)}. Report: {output / 'qc.html'}"
    )
    if declared.notify and any(alarm.urgent for alarm in campaign.failing):
        from ..flows.notifying import notify

        try:
            notify(campaign, declared.notify, output.resolve(), only_urgent=True)
        except ConnectionError as error:
            say(f"Warning: {error}")
    raise typer.Exit(0 if campaign.passed else 3)


def serve(
    lab: Annotated[Path, typer.Argument(help="The lab file.")] = Path("lab.yaml"),
    host: Annotated[str, typer.Option(help="Where the Prefect server listens. It asks for no password.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The Prefect server's port.")] = 4200,
) -> None:
    """Start or join a Prefect server, and run scheduled QC, a watched folder and reprocessing on it."""
    from ..lab_config.lab import load_lab

    declared = load_lab(lab)
    from ..flows.runtime.serving import serve_lab

    end_as_by_ctrl_c()
    serve_lab(lab, declared, host, port, say)
