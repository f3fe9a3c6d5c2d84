"""What `compare` leaves in a folder: the joined tables, overlaid figures and one HTML report."""

from pathlib import Path

from ...analysis.compare.comparing import Comparison
from ...analysis.compare.runs import Run
from ...analysis.results.compared import Compared
from ...analysis.steps import Runner
from ...lab_config import InputError
from ...store.archive.writer import software_version
from ...store.atomic import write_text
from ...store.results_folder.contents import COMPARE, refuse_anothers_run
from ...store.results_folder.csv_tables import write_tables
from ...store.results_folder.own_files import maker_of, writing
from ..sections import envelopes, overlays, rock_models
from .experiment_report import drawing
from .outline import outline
from .rendering import link_to, render


def write_comparison(comparison: Comparison, folder: Path, runner: Runner) -> Path:
    refuse_anothers_run(folder)
    if (folder / "tables" / "velocities.csv").exists() and maker_of(folder, "tables/velocities.csv") != COMPARE:
        raise InputError(f"{folder}: it holds the results of `fit`, which would be mixed. Choose another folder.")
    sections = [*envelopes.sections(comparison), *rock_models.sections(comparison), *overlays.sections(comparison)]
    with writing(folder, COMPARE) as drafts:
        with drawing(sections, drafts / "figures", runner) as pending:
            write_tables({name: each for name, each in comparison.to_frames().items() if len(each)}, drafts / "tables")
            pictures = {name: picture.result() for name, picture in runner.each("Drawing", pending)}
        page = render(
            "compare.html",
            runs=comparison.own.table(Compared),
            outline=outline(
                sections, comparison.own.findings, ["envelope", "gassmann", "thomsen", "velocities", "batches"]
            ),
            pictures=pictures,
            links={run.name: link for run in comparison.runs if (link := _link(run, folder))},
            version=software_version(),
        )
        write_text(drafts / "report.html", page)
    return folder / "report.html"


def _link(run: Run, folder: Path) -> str:
    report = (run.folder if run.folder.is_dir() else run.folder.parent).resolve() / "report.html"
    return link_to(report, folder) if report.is_file() else ""
