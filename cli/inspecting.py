"""Commands that look into files."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .terminal import end_as_by_ctrl_c, output_folder, quantity, say

RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run, or its run.h5.")]


def info(
    file: Annotated[Path, typer.Argument(help="A waveform file, an archive, or the folder of a run.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    time_unit: Annotated[str | None, typer.Option(help='For a file that does not state it, such as "us".')] = None,
    sample_interval: Annotated[str | None, typer.Option(help='For a file without times, such as "40 ns".')] = None,
    time_scale: Annotated[
        float | None, typer.Option(min=1e-12, help="True time over the time that a seismic or WAV file states.")
    ] = None,
    array: Annotated[str | None, typer.Option(help="The array or worksheet, in a file that holds several.")] = None,
) -> None:
    """Show what a waveform file or an archive holds."""
    from ..store.formats import Timing

    if file.is_dir() or _is_archive(file):
        summary = _archive_summary(file)
    else:
        unit = quantity(f"1 {time_unit}", "time", "--time-unit") if time_unit else None
        interval = quantity(sample_interval, "time", "--sample-interval") if sample_interval else None
        summary = _waveform_summary(file, Timing(unit, interval, None, time_scale, array))
    if as_json:
        print(json.dumps(summary, indent=1))
    else:
        for key in (key for key in summary if key != "warnings"):
            say(f"{key}:{_text(summary[key])}")
    for caution in summary.get("warnings", ()):
        say(f"Warning: {file}: {caution}", sys.stderr)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "\n " + " ".join(f"{_text(key)}={_text(item).strip()}" for key, item in value.items())
    if isinstance(value, list) and value and isinstance(value[0], str):
        return " " + ", ".join(value[:12]) + (f" and {len(value) - 12} more" if len(value) > 12 else "")
    if isinstance(value, list):
        return "".join(map(_text, value))
    return f" {value:.7g}" if isinstance(value, float) else f" {value}"


def _is_archive(path: Path) -> bool:
    """Damaged HDF5 counts as one, whose message says more."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if file.read(4) != b"\x89HDF":
            return False
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as opened:
            return "format_version" in opened.attrs and "format" in opened.attrs
    except (OSError, RuntimeError):
        return True


def _waveform_summary(path: Path, timing: Any) -> dict[str, Any]:
    import numpy as np

    from ..store.formats import read_waveforms

    file, traces = read_waveforms(path, timing), []
    for trace in file.traces:
        values = trace.values[np.isfinite(trace.values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (None, None)
        traces.append(
            {
                "channel": trace.channel,
                "samples": len(trace.samples),
                "dt_s": trace.dt,
                "start_s": trace.start,
                "min": low,
                "max": high,
                "unit": trace.unit,
            }
        )
    cautions = list(dict.fromkeys(trace.caution for trace in file.traces if trace.caution))
    return {"format": file.format, "traces": traces} | ({"warnings": cautions} if cautions else {})


def _archive_summary(path: Path) -> dict[str, Any]:
    from ..store import Archive
    from ..store.archive.reader import FORMAT

    archive = Archive(path)
    return {
        "format": FORMAT,
        "format_version": archive.format_version,
        "name": archive.experiment.name,
        "simulated": archive.simulated,
        "complete": archive.complete,
        "stages": archive.experiment.stage_names,
        "modes": sorted(set(archive.catalogue["mode"])),
        "trace_count": len(archive.catalogue["mode"]),
        "analyses": [
            {"name": a.name, "created": a.created, "software_version": a.software_version} for a in archive.analyses
        ],
    }


def review(
    folder: RunFolder,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port on 127.0.0.1; any free one by default.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    analysis: Annotated[
        str | None, typer.Option(help="Review the picks of this trial's recipe, in place of the experiment's own.")
    ] = None,
) -> None:
    """Check and correct the picks in the browser. Ctrl-C ends it and updates the report."""
    import webbrowser
    from contextlib import suppress

    from ..flows.runtime.progress import ProgressRunner
    from ..report.review.server import ReviewServer
    from ..report.review.session import Session
    from ..store import Archive

    session = Session(Archive(folder), analysis)
    end_as_by_ctrl_c()
    with ReviewServer(session, port) as server, suppress(KeyboardInterrupt):
        say(f"Reviewing at {server.url} (Ctrl-C to end)")
        if not no_browser:
            webbrowser.open(server.url)
        server.serve_forever()
    try:
        say("Bringing the archive, the tables and the report up to date.")
        # The lock is not given back: a request that is still on its way must not make the report untrue.
        server.turn.acquire()
        session.end(ProgressRunner())
    except KeyboardInterrupt:
        say("Your edits are kept, but the tables and the report may be out of date. Run `review` or `run` again.")
        raise
    say(f"Report: {session.folder / 'report.html'}")


def export(
    folder: RunFolder,
    to: Annotated[
        str,
        typer.Option(metavar="FORMAT", help="xlsx or csv (tables), segy (traces), mat (both), or quakeml (events)."),
    ],
    analysis: Annotated[str | None, typer.Option(help="The analysis's name; the newest by default.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="By default `export` beside the archive.")
    ] = None,
) -> None:
    """Write an archive's traces or tables for other programs."""
    from ..lab_config.errors import InputError, suggestion
    from ..store import Archive
    from ..store.export import EXPORTERS
    from ..store.results_folder.contents import refuse_anothers_run
    from ..store.results_folder.own_files import writing

    kind = {"matlab": "mat", "sgy": "segy", "seg-y": "segy", "excel": "xlsx"}.get(to.lower(), to.lower())
    if kind not in EXPORTERS:
        raise InputError(
            f'--to: "{to}" is not a format. {suggestion(to, EXPORTERS)} For ObsPy, call '
            "Archive(DIR).to_stream() or .to_catalog() in Python."
        )
    archive = Archive(folder)
    output = output_folder(output or archive.path.parent / "export")
    refuse_anothers_run(output, own=archive.path)
    with writing(output, f"export-{kind}", source=archive.experiment.name) as drafts:
        written = EXPORTERS[kind](archive, analysis, drafts)
    for path in written:
        say(str(output / path.name))
