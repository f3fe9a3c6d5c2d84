"""A first experiment file and trace list, drafted from the files in a folder."""

import csv
import io
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...lab_config import InputError
from ...lab_config.units import unit_factor
from ...store.atomic import write_text
from ...store.formats import Timing, Waveform, read_waveforms
from ...store.formats.time_axis import NO_TIMES, NO_UNIT
from ...store.headings import split_heading
from ...store.sample_table import NAME
from ...store.sheets import Sheet, read_sheet
from ..results.words import listing
from .draft_kinds import by_plug_names, condition_order, find_samples, gauge_headings, with_conditions
from .file_names import Named, by_guess, by_pattern

TODO = "FILL IN"
BATCH, SERIES, ECHO = "batch", "series", "echo"
SAMPLES = "samples.csv"
_NOT_DATA = {
    ".yaml",
    ".yml",
    ".md",
    ".html",
    ".png",
    ".jpg",
    ".bmp",
    ".pdf",
    ".docx",
    ".h5",
    ".py",
    ".zip",
    ".set",
    ".tdms_index",
}
#: The usual headings of a load frame's columns.
_LOG_COLUMNS = {
    "confining": ("confining", "confiningpressure", "pc", "pconf", "cellpressure"),
    "differential": ("differential", "differentialstress", "deviatoric", "deviatorstress", "sigd", "q"),
    "pore": ("pore", "porepressure", "pp", "pu"),
}


@dataclass
class Draft:
    """What was taken from the files, and what only the lab can supply."""

    guessed: list[str] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)


def draft_experiment(
    folder: Path,
    pattern: str | None = None,
    channel: str | None = None,
    load_unit: str | None = None,
    kind: str | None = None,
) -> Draft:
    """Write `experiment.yaml` and `traces.csv` into `folder`; files of those names are never replaced.

    Without a `kind`, a table of samples makes a batch, and times or temperatures in the names a series.
    """
    for name in ("experiment.yaml", "traces.csv"):
        if (folder / name).exists():
            raise InputError(f"{folder / name}: it exists already. Move it away to draft another.")
    paths = (
        path.relative_to(folder)
        for path in folder.rglob("*")
        if path.is_file() and path.suffix.lower() not in _NOT_DATA
    )
    files = sorted(
        (path.as_posix() for path in paths if not any(part.startswith((".", "~$")) for part in path.parts)),
        key=_natural,
    )
    table = find_samples(folder, files) if kind in (None, BATCH) else None
    files, draft = [file for file in files if not table or folder / file != table.path], Draft()
    named = by_pattern(files, pattern) if pattern else by_guess(files)
    if pattern and not named:
        raise InputError(
            f'--pattern: no file in {folder} fits "{pattern}". Names there look like {listing(files, 3) or "nothing"}.'
        )
    plugs = named if pattern else by_plug_names(files, table)
    # A table of the lab's plugs may lie beside the files of just one of them.
    listed = {shot.sample for shot in plugs} & {*table.texts(table.find(*NAME))} if table else ()
    if kind == BATCH or len(listed) > 1 or "{sample}" in (pattern or ""):
        return _draft_batch(folder, plugs or [Named(file) for file in files], table, channel)
    named = with_conditions(named)
    is_echo = kind == ECHO or (kind is None and bool(named) and all(ECHO in shot.file.lower() for shot in named))
    others = sorted({*files} - {shot.file for shot in named}, key=_natural)
    log = _find_log(folder, others)
    others = [file for file in others if not log or folder / file != log.path]
    if named:
        draft.guessed.append(
            f"{len(named)} traces in {len({shot.stage for shot in named})} stages, of modes "
            f"{listing(sorted({shot.mode or '?' for shot in named}), 12)}, from the file names."
        )
    else:
        draft.needed.append("the stage and mode of each trace in traces.csv; --pattern can read them from the names.")
    if named and others:
        draft.guessed.append(f"Left out, since their names give no mode: {listing(others, 4)}.")
    if not named and kind in (SERIES, ECHO):
        named = with_conditions([Named(file, Path(file).stem) for file in others])
    named = named or [Named(file) for file in others]
    timing, waveforms = _timing_lines(folder, named, draft, channel)
    is_unloaded = not any(shot.load for shot in named) and (
        is_echo or kind == SERIES or any(s.conditions for s in named)
    )
    if log:
        loads = _log_lines(folder, log, named, draft)
    elif is_unloaded:
        loads = _unloaded_lines(named, waveforms, draft, kind == SERIES)
    else:
        loads = _stage_lines(named, waveforms, draft, load_unit)
    draft.guessed += ["The traces are taken as pulse-echo, by their names."] if is_echo and kind is None else []
    block = any(shot.component or shot.mode in ("P1", "P2") for shot in named)
    sizes, delays = "size" if block else "length, diameter", "" if is_echo else ", and the system delays"
    draft.needed.insert(0, f"the sample's {sizes} and density{delays}.")
    write_text(folder / "traces.csv", _trace_list(named, channel, is_echo))
    write_text(folder / "experiment.yaml", "\n".join([*_sample_lines(folder, block), *timing, *loads, ""]))
    return draft


def _draft_batch(folder: Path, named: list[Named], table: Sheet | None, channel: str | None) -> Draft:
    plugs, draft = [*dict.fromkeys(shot.sample for shot in named if shot.sample)], Draft()
    if not table and (folder / SAMPLES).exists():
        raise InputError(
            f'{folder / SAMPLES}: it lacks the columns "sample" and "length (mm)". Add them, or move it away.'
        )
    draft.guessed.append(f"A batch of {len(plugs)} plugs in {len(named)} traces, from the file names.")
    file = table.path.relative_to(folder).as_posix() if table else SAMPLES
    if not plugs:
        draft.needed.append("the sample and mode of each trace in traces.csv; --pattern can read them from the names.")
    if table is None:
        rows = [["sample", "length (mm)", "diameter (mm)", "mass (g)"], *([plug, "", "", ""] for plug in plugs)]
        write_text(folder / SAMPLES, _csv(rows))
        draft.needed.append(f"each plug's length, diameter and mass or density in {SAMPLES}.")
    elif unknown := sorted({*plugs} - {*table.texts(table.find(*NAME))}):
        draft.needed.append(f"a row in {file} for {listing(unknown)}, or their names corrected in traces.csv.")
    draft.needed.append("the system delays.")
    timing = _timing_lines(folder, named, draft, channel)[0]
    lines = [
        *_first_lines(folder),
        f"samples: {_quoted(file)}",
        *_DELAY_LINES,
        "# against: porosity",
        "traces: traces.csv",
    ]
    write_text(folder / "traces.csv", _trace_list(named, channel, is_echo=False, is_batch=True))
    write_text(folder / "experiment.yaml", "\n".join([*lines, *timing, ""]))
    return draft


def _natural(text: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (-1, part.lower()) for part in re.split(r"(\d+)", text)]


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z][\w./-]*", text) and text != "null" else json.dumps(text, ensure_ascii=False)


_DELAY_LINES = (
    "# The time that a pulse spends in the cables and end caps, by P and S or by mode.",
    "# delays: {P: 4.8 us, S: 6.4 us}",
)


def _first_lines(folder: Path) -> list[str]:
    return [
        f'# Replace every "{TODO}", then: acoustolab run experiment.yaml -o results',
        f"name: {_quoted(folder.resolve().name)}",
    ]


def _sample_lines(folder: Path, block: bool) -> list[str]:
    shape = (
        [f"  size: [{TODO}, {TODO}, {TODO}]  # along x1, x2, x3, such as 304 mm"]
        if block
        else [f"  length: {TODO}  # such as 50.8 mm", f"  diameter: {TODO}"]
    )
    return [
        *_first_lines(folder),
        "sample:",
        *shape,
        f"  density: {TODO}  # such as 2.14 g/cm^3",
        f"  symmetry: {'vti' if block else 'isotropic'}  # of the unloaded rock: isotropic, vti or orthorhombic",
        *_DELAY_LINES,
        "# The stage from which changes are counted: the first by default.",
        "# reference: shot-6",
        "traces: traces.csv",
    ]


def _timing_lines(
    folder: Path, named: list[Named], draft: Draft, channel: str | None
) -> tuple[list[str], dict[str, Waveform]]:
    """What the files do not say of their times, and the first waveform of each stage."""
    lines, timing, waveforms, channels = [], Timing(), {}, []
    for shot in {shot.stage: shot for shot in reversed(named)}.values():
        for _ in range(3):
            try:
                channels = read_waveforms(folder / shot.file, timing).traces
                waveforms[shot.stage] = channels[0]
                break
            except InputError as error:
                if NO_UNIT in str(error):
                    lines, timing = (
                        [*lines, f"time_unit: {TODO}  # the files do not state it: s, ms, us or ns"],
                        Timing(1.0, timing.interval),
                    )
                elif NO_TIMES in str(error):
                    lines, timing = (
                        [*lines, f"sample_interval: {TODO}  # such as 40 ns", "# start_time: -10 us"],
                        Timing(timing.unit, 1.0),
                    )
                else:
                    draft.needed.append(f"a look at {error}")
                    break
    draft.needed += [f"{line.partition(':')[0]}, which the files do not state." for line in lines if TODO in line]
    if len(channels) > 1 and not channel:
        draft.needed.append(
            "the channel column of traces.csv, since the files hold "
            f"{listing(trace.channel for trace in channels)}; --channel fills it."
        )
    return lines, waveforms


def _stage_lines(named: list[Named], waveforms: dict[str, Waveform], draft: Draft, load_unit: str | None) -> list[str]:
    stages = list({shot.stage: shot for shot in named if shot.stage}.values())
    loads = {shot.stage: re.fullmatch(r"([\d.]+)\s*(.*)", shot.load) for shot in stages}
    loads = {stage: (float(load[1]), load[2] or load_unit) for stage, load in loads.items() if load}
    clocks = {stage: waveform.clock for stage, waveform in waveforms.items() if waveform.clock}
    if stages and len(set(clocks.values())) == len(stages):
        order, how = lambda shot: clocks[shot.stage], "the files' clocks"
    elif stages and len(loads) == len(stages) and not any(shot.stage.startswith("shot-") for shot in stages):
        size = {stage: value * unit_factor(unit or "Pa", "pressure") for stage, (value, unit) in loads.items()}
        order, how = (
            lambda shot: (shot.branch == "down", size[shot.stage] * (-1 if shot.branch == "down" else 1)),
            "load, up and then down",
        )
    else:
        order, how = lambda shot: _natural(shot.stage), "name"
    if stages:
        draft.guessed.append(f"The stages are ordered by {how}. They must stand in time order.")
    if loads:
        draft.guessed.append(
            "The load in each name is taken as confining pressure. Change it to differential or compression "
            "if it is not."
        )
    if len([unit for _, unit in loads.values() if unit]) < len(stages) or not stages:
        draft.needed.append("each stage's load; --pattern with {load}, and --load-unit, can read it from the names.")
    lines = [
        "# In time order, compression positive: confining, differential and pore, or compression: [x1, x2, x3].",
        "stages:",
    ]
    for shot in sorted(stages, key=order) or [Named("", "initial")]:  # pyright: ignore[reportCallIssue, reportArgumentType]
        value, unit = loads.get(shot.stage, (0, None))
        load = f"{value:g} {unit}" if unit else TODO
        lines.append(f"  - {{name: {_quoted(shot.stage)}, confining: {load}{_conditions(shot)}}}")
    return lines


def _conditions(shot: Named) -> str:
    return "".join(f", {key}: {text}" for key, text in shot.conditions)


def _unloaded_lines(named: list[Named], waveforms: dict[str, Waveform], draft: Draft, is_series: bool) -> list[str]:
    stages = sorted({shot.stage: shot for shot in named}.values(), key=lambda shot: _natural(shot.stage))
    clocks = {stage: waveform.clock for stage, waveform in waveforms.items() if waveform.clock}
    keys, how = [key for key, _ in stages[0].conditions] if stages else [], "name"
    if "time" not in keys and stages and len({*clocks.values()}) == len(stages):
        timed = [replace(s, conditions=(("time", clocks[s.stage].isoformat()), *s.conditions)) for s in stages]
        stages, how = sorted(timed if keys or is_series else stages, key=lambda s: clocks[s.stage]), "the files' clocks"
    elif keys:
        stages, how = sorted(stages, key=condition_order), f"rising {keys[0]}"
    draft.guessed.append(f"No load is given{f', and the names tell the {listing(keys)}' if keys else ''}.")
    draft.guessed.append(f"The stages are ordered by {how}. They must stand in time order.")
    if is_series and not any(shot.conditions for shot in stages):
        draft.needed.append("each stage's time, temperature or saturation.")
    return [
        "# In time order. Each may give time: 36 h, temperature: 46 degC, saturation: 50 %, density, and a load.",
        "stages:",
        *(f"  - {{name: {_quoted(shot.stage)}{_conditions(shot)}}}" for shot in stages or [Named("", "initial")]),
    ]


def _is_load(heading: str) -> bool:
    for kind in ("pressure", "force"):
        with suppress(ValueError):
            return bool(unit := split_heading(heading)[1]) and bool(unit_factor(unit, kind))
    return False


def _find_log(folder: Path, files: list[str]) -> Sheet | None:
    for file in sorted(files, key=lambda file: -(folder / file).stat().st_size)[:20]:
        with suppress(InputError):
            sheet = read_sheet(
                folder / file,
                lambda names: any("time" in name or name == "clock" for name in names) and sum(map(bool, names)) > 1,
                "",
            )
            if any(map(_is_load, sheet.headings)):
                return sheet
    return None


def _log_lines(folder: Path, log: Sheet, named: list[Named], draft: Draft) -> list[str]:
    file, shots = log.path.relative_to(folder).as_posix(), {Path(shot.file).name.lower() for shot in named}
    time = next(index for index, name in enumerate(log.names) if "time" in name or name == "clock")
    columns = {
        key: heading
        for key, names in _LOG_COLUMNS.items()
        for heading, name in zip(log.headings, log.names, strict=True)
        if name in names
    }
    for index, heading in enumerate(log.headings):
        if 2 * len(shots & {Path(text.replace("\\", "/")).name.lower() for text in set(log.texts(index))}) > len(shots):
            columns["trace_names"] = heading
    lines = [
        "# Each stage's stress is read from the load frame's log.",
        "load_log:",
        f"  file: {_quoted(file)}",
        f"  time: {_quoted(log.headings[time])}",
    ]
    lines += [f"  {key}: {_quoted(heading)}" for key, heading in columns.items()]
    draft.guessed.append(
        f"{file} is the load frame's log" + "".join(f'; {key} is "{heading}"' for key, heading in columns.items()) + "."
    )
    if not {"confining", "differential"} & {*columns}:
        lines.append(f"  differential: {TODO}  # or confining, axial, compression")
        draft.needed.append("the log's columns of load.")
    if "trace_names" not in columns:
        if not re.search(r"\d[-/.]\w+[-/.]\d", log.texts(time)[0]):
            lines.append(f"  start: {TODO}  # the date and time of the log's time zero, such as 2015-04-24 13:56:11")
            draft.needed.append("when the log starts, to join the traces to it by their clocks.")
        lines.append("  # clock_offset: 0 s  # how far the oscilloscope's clock is ahead of the log's")
    if gauges := gauge_headings(log, [columns[key] for key in ("differential", "confining") if key in columns]):
        lines.append(f"  shortening: [{', '.join(_quoted(each) if each else 'null' for each in gauges)}]")
        draft.guessed.append(f"Its strain gauges are {listing(filter(None, reversed(gauges)))}, the axial one first.")
    else:
        lines.append("  # shortening: [Ey, Ey, Ex]  # strain gauges along x1, x2, x3")
    return [
        *lines,
        f"  # Its columns: {', '.join(' '.join(h.split()) for h in log.headings)}",
    ]


def _trace_list(named: list[Named], channel: str | None, is_echo: bool, is_batch: bool = False) -> str:
    columns = {
        # "./" keeps a name that begins with "=" from being a formula in a spreadsheet.
        "file": [f"./{shot.file}" if shot.file[0] in "=+-@" else shot.file for shot in named],
        "sample" if is_batch else "stage": [shot.sample if is_batch else shot.stage for shot in named],
        "mode": [shot.mode for shot in named],
        "channel": [channel or ""] * len(named),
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
