"""QC from paths to a report. It does not import Prefect, so that the command and the schedule do the very same."""

from collections.abc import Iterable
from pathlib import Path

from ..analysis.qc.campaign import Campaign, review_campaign
from ..analysis.qc.inspection import Inspection
from ..lab_config.lab import Lab
from ..report.pages.qc_report import write_qc_report
from ..store.atomic import lock_for
from ..store.results_folder.own_files import check_replaceable
from .runtime.progress import ProgressRunner


def qc_job(archives: list[Path], lab: Lab, folder: Path, others: Iterable[Inspection] = ()) -> Campaign:
    """Write qc.html and qc.json into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with lock_for(folder / "qc.json"):
        check_replaceable(folder, "qc", "qc.html", "qc.json")
        campaign = review_campaign(archives, lab, folder / ".qc-memory.json", ProgressRunner(), others)
        write_qc_report(campaign, folder)
    return campaign
