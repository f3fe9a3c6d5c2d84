"""From an experiment file and its waveform files to an archive."""

from collections.abc import Iterator
from dataclasses import replace
from math import isfinite
from pathlib import Path

from ...lab_config import Experiment, InputError, load_experiment
from ...lab_config.errors import suggestion
from ...lab_config.sample import Stage
from ...lab_config.units import unit_factor
from ...processing.source_pulse import drive_onset
from ...store import Archive
from ...store.archive.writer import write_archive
from ...store.formats import Timing, Waveform, WaveformFile, read_waveforms
from ...store.tables.headings import split_heading
from ...store.tables.load_log import Log, read_load_log
from ...store.tables.sample_table import Plug, read_sample_table
from ...store.tables.sensor_table import with_sensors
from ...store.tables.trace_list import BENCH, ELAPSED, Shot, Trace, read_batch_list, read_trace_list
from ..steps import Runner
from .emissions import EventClock, events_of_hits, with_iso_clocks
from .frame_compliance import without_the_frame
from .listed_picks import has_no_trace_list, with_listed_picks
from .log_stages import stages_from_log, with_logged_strain

#: Reading takes up to this many steps, of up to this many stages each.
MOST_STEPS, MOST_STAGES = 16, 250
#: The stage under which the archive keeps what is wrong with a row of a list, if the run goes on without it.
UNLISTED = "(bad row)"


def ingest(experiment_file: Path | str, archive_path: Path | str, runner: Runner | None = None) -> Archive:
    """Read an experiment into an archive.

    A file that cannot be read is recorded with the reason, and flagged in every analysis. If most
    cannot, the fault is the experiment file's, and the first is raised as an InputError.

    Args:
        experiment_file: The path of an `experiment.yaml`.
        archive_path: Where to write the archive, such as `results/run.h5`.
        runner: How the files are read; one after the other by default.

    Returns:
        The archive, for `analyse`.
    """
    runner, experiment_file = runner or Runner(), Path(experiment_file)
    experiment = load_experiment(experiment_file)
    home, timing, source = experiment_file.parent, file_timing(experiment), experiment.source_channel
    trace_list = home / experiment.traces.replace("\\", "/")
    experiment, plugs, shots, faults = _listed(experiment, home)
    experiment, shots, log = _with_log(experiment, shots, home, trace_list.parent)
    experiment, shots, unpicked = with_listed_picks(experiment, shots, home)
    shots, without_files = [shot for shot in shots if shot.file], [shot for shot in shots if not shot.file]
    by_stage: dict[str, list[Shot]] = {}
    for shot in shots:
        by_stage.setdefault(shot.event or shot.sample or shot.stage, []).append(shot)
    standards = [
        Shot(
            s.file.replace("\\", "/"), "", s.mode, s.channel or "", path=s.length, readings={"pressure_pa": s.pressure}
        )
        for s in experiment.standards
    ]

    def traces() -> Iterator[Trace]:
        problems = []
        for name, group in runner.each("Reading", _batches(by_stage)):
            for trace in runner.run(f"read {name}", read_shots, group, trace_list.parent, timing, source, retry=True):
                problems += [trace.problem] if trace.problem else []
                yield replace(
                    trace, problem=trace.problem.replace(str(trace_list.parent / trace.shot.file), trace.shot.file)
                )
        if 2 * len(problems) > len(shots):
            raise InputError(f"{problems[0]} ({len(problems)} of {len(shots)} traces cannot be read.)")
        for trace in read_shots(standards, home, timing, source):
            if trace.problem:
                raise InputError(trace.problem)
            yield trace
        yield from (Trace(shot, None) for shot in without_files)
        yield from events_of_hits(experiment, home)
        yield from (Trace(Shot("", UNLISTED, ""), None, problem=fault) for fault in (*faults, *unpicked))

    placed = map(EventClock(experiment, log).placed, traces())
    return write_archive(Path(archive_path), experiment, placed, plugs=plugs, log=log)


def _listed(experiment: Experiment, home: Path) -> tuple[Experiment, list[Plug], list[Shot], list[str]]:
    """With its sensors and the list's stages; its plugs; the shots; and what is wrong with the other rows."""
    trace_list = home / experiment.traces.replace("\\", "/")
    if experiment.samples is None:
        experiment = with_sensors(experiment, home)
        shots, faults = ([], []) if has_no_trace_list(experiment, home) else read_trace_list(trace_list, experiment)
        if experiment.sensors and not (experiment.load_log and any(not shot.event for shot in shots)):
            experiment = _with_stages_of(shots, experiment, trace_list)
        return experiment, [], with_iso_clocks(shots, experiment, trace_list), faults
    plugs = read_sample_table(home / experiment.samples.replace("\\", "/"))
    columns = ["density", *dict.fromkeys(heading for plug in plugs for heading in plug.carried)]
    if (asked := experiment.against) and split_heading(asked)[0] not in (split_heading(each)[0] for each in columns):
        raise InputError(
            f'{home / experiment.samples}: it has no column "{asked}" for against. {suggestion(asked, columns)}'
        )
    shots, faults = read_batch_list(trace_list, experiment, plugs)
    return _with_stages_of(shots, experiment, trace_list), plugs, shots, faults


def _with_stages_of(shots: list[Shot], experiment: Experiment, trace_list: Path) -> Experiment:
    """An experiment that lists no stages has those of its shots."""
    names = list(dict.fromkeys(shot.stage for shot in shots if shot.stage)) or [BENCH]
    if not experiment.stages and experiment.reference not in (None, *names):
        raise InputError(f'{trace_list}: it has no stage "{experiment.reference}" to be the reference. Correct one.')
    return experiment.model_copy(update={"stages": experiment.stages or tuple(Stage(name=name) for name in names)})


def _with_log(
    experiment: Experiment, shots: list[Shot], home: Path, folder: Path
) -> tuple[Experiment, list[Shot], Log | None]:
    """With what the load frame's log adds; and the log itself, if it has strain gauges or there may be events."""
    declared = experiment.load_log
    is_kept = bool(declared and (declared.shortening or experiment.sensors))
    if declared is None or (experiment.stages and not is_kept):
        return experiment, shots, None
    path = home / declared.file.replace("\\", "/")
    log = without_the_frame(read_load_log(path, declared, experiment.one_sample), declared, experiment.one_sample, home)
    shots, events = [shot for shot in shots if not shot.event], [shot for shot in shots if shot.event]
    if experiment.stages and not (shots and declared.shortening) and experiment.sensors:
        return experiment, shots + events, log
    if not log.mentions:
        timing = file_timing(experiment)
        shots = [
            shot if shot.clock or ELAPSED in shot.readings else read_shots([shot], folder, timing)[0].shot
            for shot in shots
        ]
    if experiment.stages:
        return with_logged_strain(experiment, shots, log, path), shots + events, log
    experiment, shots = stages_from_log(experiment, shots, log, path)
    return experiment, shots + events, log if is_kept else None


def _batches(by_stage: dict[str, list[Shot]]) -> list[tuple[str, list[Shot]]]:
    """Each stage's or event's shots; in a long series several at a time, so that few files are read twice."""
    names = list(by_stage)
    size = min(-(-len(names) // MOST_STEPS), MOST_STAGES) or 1
    return [
        (" to ".join(dict.fromkeys([some[0], some[-1]])), [shot for name in some for shot in by_stage[name]])
        for some in (names[first : first + size] for first in range(0, len(names), size))
    ]


def shares_a_trace(archive: Archive, experiment_file: Path) -> bool:
    """Whether the archive holds any file of the experiment's trace list."""
    experiment = load_experiment(experiment_file)
    trace_list, held = experiment_file.parent / experiment.traces.replace("\\", "/"), set(archive.catalogue["sha256"])
    return any(
        (trace := read_shots([shot], trace_list.parent, file_timing(experiment))[0]).waveform and trace.checksum in held
        for shot in _listed(experiment, experiment_file.parent)[2]
    )


def file_timing(experiment: Experiment) -> Timing:
    unit = unit_factor(experiment.time_unit, "time") if experiment.time_unit else None
    return Timing(unit, experiment.sample_interval, experiment.start_time, experiment.time_scale, experiment.array)


def read_shots(shots: list[Shot], folder: Path, timing: Timing, source: str | None = None) -> list[Trace]:
    """Each shot's waveform, or the reason why there is none. A file is read once for all its channels.

    With a `source` channel, times count from the onset of its pulse, whose own time is kept as a reading.
    """
    files: dict[str, WaveformFile] = {}
    traces = []
    for shot in shots:
        path = folder / shot.file
        try:
            if shot.file not in files:
                files[shot.file] = read_waveforms(path, timing)
            channels = files[shot.file].traces
            if source is None:
                waveform = _channel(channels, shot.channel, path)
            else:
                waveform, zero = _from_drive(channels, shot.channel, source, path)
                shot = replace(shot, readings=shot.readings | {"time_zero_s": zero})
        except InputError as error:
            traces.append(Trace(shot, None, problem=str(error)))
            continue
        clock = shot.clock or (waveform.clock.isoformat() if waveform.clock else "")
        traces.append(Trace(replace(shot, channel=waveform.channel, clock=clock), waveform, files[shot.file].checksum))
    return traces


def _from_drive(traces: list[Waveform], wanted: str, source: str, path: Path) -> tuple[Waveform, float]:
    """The receiver's trace on the drive pulse's clock, and when that pulse began."""
    drive = _channel(traces, source, path, "In the experiment file's source_channel")
    others = [trace for trace in traces if trace is not drive]
    receiver = others[0] if len(others) == 1 and not wanted else _channel(traces, wanted, path)
    if receiver is drive:
        raise InputError(f'{path}: channel "{drive.channel}" is both the source and the receiver. Correct one of them.')
    if not isfinite(zero := drive_onset(drive.values, drive.times)):
        raise InputError(
            f'{path}: its source channel "{drive.channel}" shows no clear start of a drive pulse. Check '
            "source_channel, and that the record begins before the pulse."
        )
    return replace(receiver, start=receiver.start - zero), zero


def _channel(
    traces: list[Waveform], wanted: str, path: Path, where: str = "In the trace list's channel column"
) -> Waveform:
    """The trace with that name or index. `CH1` finds a channel named `1`, and `#1` is always an index."""
    if not wanted and len(traces) == 1:
        return traces[0]
    names = [trace.channel.casefold() for trace in traces]
    found = {index for index, name in enumerate(names) if wanted.casefold() in (name, f"ch{name}")}
    if (index := wanted.removeprefix("#")).isdecimal() and int(index) < len(traces):
        found.add(int(index))
    if len(found) == 1:
        return traces[found.pop()]
    listed = ", ".join(trace.channel for trace in traces[:8])
    if found:
        raise InputError(
            f'{path}: channel "{wanted}" fits several of its traces ({listed}). Write "CH{wanted}" for the '
            f'name or "#{wanted}" for the index.'
        )
    fault = f'it has no channel "{wanted}"' if wanted else f"it holds {len(traces)} traces"
    doubt = f" Note that {traces[0].caution}" if traces[0].caution else ""
    raise InputError(f"{path}: {fault}. {where} give one of {listed}, or an index from 0.{doubt}")
