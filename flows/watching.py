"""The watched folder: each experiment in it is run once it is quiet, and again when its files change."""

import hashlib
import json
import time
from datetime import UTC, datetime
from pathlib import Path

from filelock import Timeout

from ..analysis.qc.inspection import Inspection, unreadable
from ..analysis.steps import Runner
from ..store.atomic import lock_for, write_text
from .main_job import main_job

EXPERIMENT_NAME, STATE_NAME = "experiment.yaml", ".watched.json"


def _state(results: Path) -> dict[str, dict[str, str]]:
    try:
        return json.loads((results / STATE_NAME).read_bytes())
    except (OSError, ValueError):
        return {}


def ingest_watched(watched: Path, results: Path, quiet: float, runner: Runner) -> list[Path]:
    """Run what is new under `watched` into folders of the same names under `results`, and return those.

    While another ingest runs, it does nothing: the next one finds whatever this one would have.
    """
    results.mkdir(parents=True, exist_ok=True)
    try:
        held = lock_for(results / STATE_NAME).acquire(blocking=False)
    except Timeout:
        return []
    with held:
        return _ingest(watched, results, quiet, runner)


def _ingest(watched: Path, results: Path, quiet: float, runner: Runner) -> list[Path]:
    done, state = [], _state(results)
    experiments = sorted(watched.glob(f"*/**/{EXPERIMENT_NAME}"))
    # An experiment that ends the process each time must not keep the others waiting for ever.
    for experiment in sorted(experiments, key=lambda path: state.get(str(path), {}).get("begun", "")):
        files = {str(path): path.stat() for path in sorted(experiment.parent.rglob("*")) if path.is_file()}
        stamp = hashlib.sha256(repr([(k, s.st_size, s.st_mtime_ns) for k, s in files.items()]).encode()).hexdigest()
        # A copy may keep a file's old modification time, but not its time of change.
        touched = max(max(status.st_mtime, status.st_ctime) for status in files.values())
        if state.get(str(experiment), {}).get("stamp") == stamp or 0 <= time.time() - touched < quiet:
            continue
        state[str(experiment)] = {"stamp": "", "error": "", "begun": datetime.now(UTC).isoformat()}
        write_text(results / STATE_NAME, json.dumps(state))
        entry = state[str(experiment)] = {"stamp": stamp, "error": ""}
        try:
            done.append(main_job(experiment, results / experiment.parent.relative_to(watched), runner).path.parent)
        except Exception as error:  # One experiment's fault must not hold up the others; QC reports it.
            entry.update(error=str(error) or type(error).__name__, stamp="" if isinstance(error, OSError) else stamp)
        write_text(results / STATE_NAME, json.dumps(state))
    return done


def refused(results: Path) -> list[Inspection]:
    """The watched experiments that could not be run, as lines for QC."""
    state = _state(results)
    return [
        unreadable(Path(path), entry["error"])
        for path, entry in state.items()
        if entry["error"] and Path(path).exists()
    ]
