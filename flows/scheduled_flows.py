"""The flows that `serve` schedules. Each run reads the lab file afresh."""

from .runtime import prefect_settings  # noqa: F401  # isort: skip

from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from ..analysis.qc.campaign import Campaign
from ..analysis.qc.inspection import unreadable
from ..lab_config.lab import load_lab
from ..store import Archive
from ..store.archive.reader import find_archives
from .notifying import notify
from .qc_job import qc_job
from .runtime.tracking import TrackedRunner, literal, publish_results, task_threads
from .watching import ingest_watched, refused


@flow(name="qc")
def scheduled_qc(lab_file: Path) -> bool:
    """Check the lab's archives, publish the report and tell of new problems; returns whether QC passed."""
    lab, home = load_lab(lab_file), lab_file.parent
    folders, reports = [home / folder for folder in lab.archives], home / lab.reports
    # A drive that is not mounted must not pass for a lab without problems.
    gone = [unreadable(folder / "run.h5", f"{folder}: no such folder.") for folder in folders if not folder.exists()]
    campaign = qc_job(
        find_archives((folder for folder in folders if folder.exists()), or_journals=True),
        lab,
        reports,
        [*gone, *refused(folders[0])],
    )
    create_markdown_artifact(_markdown(campaign, reports), "qc-report", "The newest QC report")
    notify(campaign, lab.notify, reports)
    return campaign.passed


def _markdown(campaign: Campaign, reports: Path) -> str:
    lines = [
        f"- {'**New:** ' * a.new}{literal(a.experiment)}, {a.check}: {literal(a.text)} {a.advice}"
        for a in campaign.failing
    ]
    summary = f"Experiments: {len(campaign.experiments)}. Charts and links: {literal(reports / 'qc.html')}"
    return "\n".join([f"# QC {'passed' if campaign.passed else 'failed'}", summary, "", *lines])


@flow(name="ingest", task_runner=task_threads())
def watched_ingest(lab_file: Path) -> None:
    """Run each experiment that has appeared or changed in the lab's watched folder."""
    lab, home = load_lab(lab_file), lab_file.parent
    if lab.watch:
        for folder in ingest_watched(home / lab.watch.folder, home / lab.archives[0], lab.watch.quiet, TrackedRunner()):
            publish_results(Archive(folder))
