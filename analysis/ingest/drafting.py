"""A first experiment file and trace list, drafted from the files in a folder."""

import csv
import io
import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ...lab_config import Experiment, InputError
from ...lab_config.modes import parse_mode
from ...store.atomic import write_text
from ...store.tables.sample_table import NAME
from ...store.tables.sheets import Sheet
from ..results.phrases import counted, listing
from .draft import TODO, Ask, Draft, nobody, quoted
from .draft_contents import traces_of_files
from .draft_files import timing_lines, with_channels
from .draft_kinds import by_plug_names, find_samples, with_conditions
from .draft_log import find_log, log_lines
from .draft_sample import DELAYS, delay_lines, filled_in, sample_lines
from .draft_stages import in_time_order, loaded_lines, turned_if_falling, unloaded_lines
from .file_names import Named, by_guess, by_pattern, why_none_fits, without_suffix
from .load_lists import listed_loads
from .name_parts import read_names
from .survey import Seen, Survey, files_in, survey

BATCH, SERIES, ECHO = "batch", "series", "echo"
EXPERIMENT, TRACES, SAMPLES = "experiment.yaml", "traces.csv", "samples.csv"
#: Of a stage with more modes, the plan gives only their number.
MOST_MODES = 12
_OWN = re.compile(r"(experiment|traces)(-\d+)?\.(yaml|csv)")
SCHEMA = "experiment.schema.json"


@dataclass(frozen=True)
class _Job:
    """What the user said, and what the folder holds."""

    folder: Path
    channel: str | None
    load_unit: str | None
    kind: str | None
    #: By key, the lines that were filled in on an earlier draft.
    filled: dict[str, str]
    found: Survey
    draft: Draft


def draft_experiment(
    folder: Path,
    pattern: str | None = None,
    channel: str | None = None,
    load_unit: str | None = None,
    kind: str | None = None,
    *,
    mode: str | None = None,
    array: str | None = None,
    redo: bool = False,
    ask: Ask = nobody,
) -> Draft:
    """Write `experiment.yaml`, its schema and `traces.csv` into `folder`. With `redo`, earlier ones are kept under a
    number.

    Without a `kind`, a table of samples makes a batch, and times or temperatures in the names a series.
    """
    for name in (name for name in (EXPERIMENT, TRACES) if (folder / name).exists() and not redo):
        raise InputError(f"{folder / name}: it exists already. Give --redo to draft anew; it is then kept as a copy.")
    files = [file for file in files_in(folder) if not _OWN.fullmatch(file)]
    table = find_samples(folder, files) if kind in (None, BATCH) else None
    files = [file for file in files if not table or folder / file != table.path]
    found = survey(folder, files, array)
    log = find_log(folder, [*found.others, *_loners(found)])
    shots = [file for file in found.shots if not log or folder / file != log.path]
    job = _Job(folder, channel, load_unit, kind, filled_in(folder / EXPERIMENT), found, Draft(ask))
    named = by_pattern(shots, pattern) if pattern else by_guess(shots)
    if pattern and not named:
        raise InputError(f'--pattern: no waveform file in {folder} fits "{pattern}". {why_none_fits(shots, pattern)}')
    plugs = named if pattern else by_plug_names(shots, table)
    # A table of the lab's plugs may lie beside the files of just one of them.
    listed = {shot.sample for shot in plugs} & {*table.texts(table.find(*NAME))} if table else ()
    if kind == BATCH or len(listed) > 1 or "{sample}" in (pattern or ""):
        traces, lines = _batch(job, plugs or [Named(file) for file in shots], table)
    else:
        traces, lines = _one_sample(job, _with_modes(job, named, shots, mode), log)
    _keep_earlier(folder, job.draft)
    write_text(folder / TRACES, traces)
    write_text(folder / SCHEMA, json.dumps(Experiment.model_json_schema(), indent=1, sort_keys=True) + "\n")
    write_text(folder / EXPERIMENT, "\n".join([*_first_lines(folder), *lines, ""]))
    job.draft.is_complete = not any(TODO in line for line in lines) and job.draft.is_complete
    return job.draft


def _loners(found: Survey) -> list[str]:
    """A log's columns may swing as waves do, but no other file is like it."""
    kinds = Counter((each.kind, len(each.channels)) for each in found.waveforms.values())
    return [file for file, each in found.waveforms.items() if kinds[each.kind, len(each.channels)] == 1]


def _keep_earlier(folder: Path, draft: Draft) -> None:
    def copies(number: int) -> dict[Path, Path]:
        return {(path := folder / name): path.with_stem(f"{path.stem}-{number}") for name in (EXPERIMENT, TRACES)}

    free = next(copies(n) for n in count(1) if not any(copy.exists() for copy in copies(n).values()))
    if kept := [path.rename(copy).name for path, copy in free.items() if path.exists()]:
        draft.guessed.append(
            f"The earlier draft is kept as {listing(kept)}. Its sample and its delays were taken over."
        )


def _with_modes(job: _Job, named: list[Named], shots: list[str], given: str | None) -> list[Named]:
    """Every shot, if no name gives a mode; otherwise those whose name does."""
    draft, left_out = job.draft, [file for file in shots if named and file not in {shot.file for shot in named}]
    named = traces_of_files(named or [Named(file, without_suffix(file)) for file in shots], job.found.waveforms, draft)
    if not given and named and not any(shot.mode for shot in named):
        given = draft.ask(
            "The names give no mode. Which wave is this: P, S1 or S2?", lambda text: parse_mode(text, True)
        )
    try:
        named = [replace(shot, mode=shot.mode or parse_mode(given, True).name) if given else shot for shot in named]
    except ValueError as error:
        raise InputError(f"--mode: {error}") from None
    if not named:
        draft.needed.append("waveform files: none was found. `acoustolab info FILE` says why one is not read.")
    elif not all(shot.mode for shot in named):
        draft.needed.append(
            "the mode of each trace in traces.csv; --mode gives one for all, and --pattern reads it from the names."
        )
    if left_out:
        draft.guessed.append(f"Left out, since their names give no mode or do not fit: {listing(left_out, 4)}.")
    return named


def _one_sample(job: _Job, named: list[Named], log: Sheet | None) -> tuple[str, list[str]]:
    draft, seen, named = job.draft, job.found.waveforms, with_conditions(named)
    is_echo = job.kind == ECHO or (job.kind is None and bool(named) and all(ECHO in s.file.lower() for s in named))
    named, lists = _staged(job, named, log)
    stages, how = turned_if_falling(*in_time_order(named, seen), draft)
    place = {shot.stage: index for index, shot in enumerate(stages)}
    named = sorted(named, key=lambda shot: place[shot.stage])
    modes = listing(sorted({shot.mode or "?" for shot in named}), 12)
    if named:
        draft.guessed.append(f"{counted(len(named), 'trace')} in {counted(len(stages), 'stage')}, of modes {modes}.")
    _tell_of_others(job, [*lists, *([log.path.relative_to(job.folder).as_posix()] if log else [])])
    timing = timing_lines([seen[shot.file] for shot in named if shot.file in seen], draft)
    named, source = with_channels(job.folder, named, seen, job.channel, draft)
    draft.guessed += [f"The stages are ordered by {how}. They must stand in time order."] if stages and not log else []
    if log:
        loads = log_lines(job.folder, log, named, draft)
    elif not any(s.load for s in named) and (is_echo or job.kind == SERIES or any(s.conditions for s in named)):
        loads = unloaded_lines(stages, named, seen, draft, job.kind == SERIES)
    else:
        loads = loaded_lines(stages, draft, job.load_unit)
    draft.guessed += ["The traces are taken as pulse-echo, by their names."] if is_echo and job.kind is None else []
    _tell_of_stacks(named, draft)
    draft.plan = _plan(named, {shot.stage: "from the log" if log else _known(shot) for shot in stages})
    sample = sample_lines(job.filled, any(shot.component or shot.mode in ("P1", "P2") for shot in named), draft)
    delays = [] if is_echo and DELAYS not in job.filled else delay_lines(job.filled, named, draft)
    draft.is_complete = _is_listed(named, seen)
    reference = ["# The stage from which changes are counted: the first by default.", "# reference: shot-6"]
    return _trace_list(named, is_echo), [*sample, *delays, *reference, f"traces: {TRACES}", *timing, *source, *loads]


def _is_listed(named: list[Named], seen: dict[str, Seen]) -> bool:
    """Whether there are shots, and each has its mode and, where its file needs one, its channel."""
    several = {file for file, each in seen.items() if len(each.channels) > 1}
    return bool(named) and all(shot.mode and (shot.channel or shot.file not in several) for shot in named)


def _staged(job: _Job, named: list[Named], log: Sheet | None) -> tuple[list[Named], list[str]]:
    """The shots with their stages and loads, and the lists that gave those loads."""
    draft, lists = job.draft, []
    counted_only = read_names(named, False, True).named
    if not log and not any(shot.load for shot in named):
        stages = [shot.stage for shot in in_time_order(counted_only, job.found.waveforms)[0]]
        counted_only, lists = listed_loads(job.folder, job.found.others, counted_only, stages)
    if lists:
        draft.guessed.append(f"The loads are from {listing(lists)}.")
        return counted_only, lists
    reading = read_names(named, bool(job.load_unit), bool(log) or job.kind in (SERIES, ECHO))
    if reading.may_be_count:
        draft.needed.append("a look at the loads, which rise by one in the names and may be only a count.")
    if reading.rivals:
        draft.needed.append(
            f"a decision: the same loads recur under {listing(reading.rivals)}, which are drafted as stages of one "
            "sample. If they are different samples or states, draft each apart with a --pattern that fits only it."
        )
    return reading.named, lists


def _tell_of_others(job: _Job, used: list[str]) -> None:
    if others := [file for file in job.found.others if file not in used]:
        job.draft.guessed.append(f"Left out, since they hold no waveform like the others: {listing(others, 4)}.")
    job.draft.needed += [f"a look at {why}" for why in list(job.found.damaged.values())[:3]]


def _tell_of_stacks(named: list[Named], draft: Draft) -> None:
    files: dict[tuple[str, ...], list[str]] = {}
    for shot in named:
        files.setdefault((shot.stage, shot.mode, shot.azimuth, shot.offset, shot.component), []).append(shot.file)
    if stacks := [own for own in files.values() if len(own) > 1]:
        more = f"; so will {counted(len(stacks) - 1, 'more set')}" if len(stacks) > 1 else ""
        draft.needed.append(f"a look at {listing(stacks[0], 3)}, which will be stacked as repeats{more}.")


def _known(shot: Named) -> str:
    return ", ".join(filter(None, [shot.load, *(text for _, text in (*shot.stresses, *shot.conditions))]))


def _plan(named: list[Named], known: dict[str, str]) -> list[tuple[str, str, str, str]]:
    shots: dict[str, list[Named]] = {}
    for shot in named:
        shots.setdefault(shot.sample or shot.stage, []).append(shot)
    modes = {name: Counter(shot.mode or "?" for shot in own) for name, own in shots.items()}
    texts = {
        name: " ".join(f"{mode}×{n}" if n > 1 else mode for mode, n in own.items())
        if len(own) <= MOST_MODES
        else f"{len(own)} paths"
        for name, own in modes.items()
    }
    return [(name, known.get(name, ""), texts[name], own[0].file) for name, own in shots.items()]


def _batch(job: _Job, named: list[Named], table: Sheet | None) -> tuple[str, list[str]]:
    folder, draft, plugs = job.folder, job.draft, [*dict.fromkeys(shot.sample for shot in named if shot.sample)]
    if not table and (folder / SAMPLES).exists():
        raise InputError(
            f'{folder / SAMPLES}: it lacks the columns "sample" and "length (mm)". Add them, or move it away.'
        )
    draft.guessed.append(f"A batch of {len(plugs)} plugs in {len(named)} traces, from the file names.")
    _tell_of_others(job, [SAMPLES])
    file = table.path.relative_to(folder).as_posix() if table else SAMPLES
    if not plugs:
        draft.needed.append("the sample and mode of each trace in traces.csv; --pattern can read them from the names.")
    seen = job.found.waveforms
    timing = timing_lines([seen[shot.file] for shot in named if shot.file in seen], draft)
    named = (
        read_names(named, False, True).named
        if any(shot.given or shot.load for shot in named)
        else [replace(shot, stage="") for shot in named]
    )
    named, source = with_channels(folder, named, seen, job.channel, draft)
    if table is None:
        write_text(
            folder / SAMPLES,
            _csv([["sample", "length (mm)", "diameter (mm)", "mass (g)"], *([plug, "", "", ""] for plug in plugs)]),
        )
        draft.needed.append(f"each plug's length, diameter and mass or density in {SAMPLES}.")
    elif unknown := sorted({*plugs} - {*table.texts(table.find(*NAME))}):
        draft.needed.append(f"a row in {file} for {listing(unknown)}, or their names corrected in traces.csv.")
    draft.is_complete = table is not None and bool(plugs) and _is_listed(named, seen)
    draft.plan = _plan(named, {})
    lines = [f"samples: {quoted(file)}", *delay_lines(job.filled, named, draft), "# against: porosity"]
    return _trace_list(named, is_echo=False, is_batch=True), [*lines, f"traces: {TRACES}", *timing, *source]


def _first_lines(folder: Path) -> list[str]:
    return [
        f"# yaml-language-server: $schema=./{SCHEMA}",
        f'# Replace every "{TODO}", then: acoustolab run experiment.yaml -o results',
        f"name: {quoted(folder.resolve().name)}",
    ]


def _trace_list(named: list[Named], is_echo: bool, is_batch: bool = False) -> str:
    columns = {
        # "./" keeps a name that begins with "=" from being a formula in a spreadsheet.
        "file": [f"./{shot.file}" if shot.file[0] in "=+-@" else shot.file for shot in named],
        "sample" if is_batch else "stage": [shot.sample if is_batch else shot.stage for shot in named],
        "mode": [shot.mode for shot in named],
        "channel": [shot.channel for shot in named],
    }
    if is_batch and any(shot.stage for shot in named):
        columns["stage"] = [shot.stage for shot in named]
    if is_echo:
        columns["geometry"] = [ECHO] * len(named)
    if any(shot.component for shot in named):
        columns["azimuth_deg"], columns["offset_mm"] = [s.azimuth for s in named], [s.offset for s in named]
        columns["component"] = [shot.component for shot in named]
    return _csv([list(columns), *zip(*columns.values(), strict=True)])


def _csv(rows: list) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()
