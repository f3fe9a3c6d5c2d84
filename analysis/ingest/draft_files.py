"""What a draft has to say of the waveform files themselves: their times, and which channel is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...lab_config.units import parse_quantity, unit_factor
from ...processing.arrays import spread_rows
from ...processing.source_pulse import drive_onset
from ...store.formats import Waveform, read_waveforms
from ..results.phrases import listing
from .draft import TODO, Draft, quoted
from .file_names import Named
from .survey import Seen

#: In seconds: a record that shows a wave through a sample is longer than the first, and shorter than the second.
RECORDS = (4e-6, 30e-3)
#: So many files are looked at, and this share of them must agree on which channel is the source's.
LOOKED_AT, AGREEMENT = 9, 0.75
#: A channel is over once it has had this share of its energy.
OVER = 0.8
#: A drive that begins within this share of the record from time zero was the trigger.
AT_ZERO = 0.02
#: What labs call the channel or the worksheet that holds the drive pulse.
SOURCE_NAME = re.compile(
    r"(?<![a-z])(source|src|transmit\w*|tx|driv\w+|trig\w*|excit\w+|sender|pulser|sync)(?![a-z])", re.I
)
_RECEIVER_NAME = re.compile(r"(?<![a-z])(receiv\w+|rx|rcv)(?![a-z])", re.I)


def timing_lines(seen: Sequence[Seen], draft: Draft) -> list[str]:
    timing = seen[0].timing if seen else None
    lines = [f"array: {quoted(timing.array)}"] if timing and timing.array else []
    if timing and timing.unit:
        lines.append(f"time_unit: {_time_unit(seen, draft)}  # the files do not state it: s, ms, us or ns")
    if timing and timing.interval:
        question = "The files have no times. What is their sample interval, such as 40 ns?"
        interval = draft.ask(question, lambda text: parse_quantity(text, "time")) or TODO
        lines += [f"sample_interval: {interval}  # such as 40 ns", "# start_time: -10 us"]
    draft.needed += [f"{line.partition(':')[0]}, which the files do not state." for line in lines if TODO in line]
    return lines


def _time_unit(seen: Sequence[Seen], draft: Draft) -> str:
    duration = float(np.median([each.duration for each in seen]))
    units = [
        unit for unit in ("s", "ms", "us", "ns") if RECORDS[0] <= duration * unit_factor(unit, "time") <= RECORDS[1]
    ]
    if len(units) == 1:
        draft.guessed.append(
            f"The files' times are in {units[0]}: a record of {duration:.3g} in any other unit could show no such wave."
        )
        return units[0]
    question = f"A record lasts {duration:.3g}, and the files name no unit. Is it s, ms, us or ns?"
    return draft.ask(question, lambda text: unit_factor(text, "time")) or TODO


@dataclass(frozen=True)
class _Roles:
    """As the trace list names them."""

    receiver: str
    source: str = ""
    is_triggered_by_source: bool = True


def with_channels(
    folder: Path, named: list[Named], seen: dict[str, Seen], given: str | None, draft: Draft
) -> tuple[list[Named], list[str]]:
    """The shots with the receiver's channel, found for each mode apart; and the line that names the source's."""
    if given:
        return [replace(each, channel=each.channel or given) for each in named], []
    roles: dict[str, _Roles] = {}
    for mode in dict.fromkeys(each.mode for each in named):
        own = [seen[each.file] for each in named if each.mode == mode and each.file in seen and not each.channel]
        if own := [each for each in own if len(each.channels) > 1]:
            roles[mode] = _roles(folder, own) or _asked(own[0], mode, draft)
    named = [
        replace(each, channel=each.channel or roles[each.mode].receiver) if each.mode in roles else each
        for each in named
    ]
    if receivers := {each.receiver for each in roles.values()} - {""}:
        draft.guessed.append(f"The receiver is on channel {listing(sorted(receivers))}.")
    sources = {each.source for each in roles.values()}
    if len(sources) != 1 or not (source := sources.pop()):
        return named, []
    line = f"source_channel: {quoted(source)}  # times then count from the drive pulse"
    if all(each.is_triggered_by_source for each in roles.values()):
        draft.guessed.append(f"The source is on channel {source}. Times count from the trigger.")
        return named, [f"# {line}"]
    draft.guessed.append(
        f"The source is on channel {source}. It does not begin at the trigger, so times count from it."
    )
    return named, [line]


def _name(seen: Seen, index: int) -> str:
    """A name that is a number could be taken for an index."""
    name = seen.channels[index]
    return f"#{index}" if name.isdecimal() or seen.channels.count(name) > 1 else name


def _roles(folder: Path, own: list[Seen]) -> _Roles | None:
    """By their names, or else by their traces: of two live channels, the source is over first."""
    files = [read_waveforms(folder / own[row].file, own[row].timing).traces for row in spread_rows(len(own), LOOKED_AT)]
    if len({len(traces) for traces in files}) > 1:
        return None
    ends = np.array([[_end(trace) for trace in traces] for traces in files])
    live = np.flatnonzero(np.isfinite(ends).mean(axis=0) > 0.5)
    if len(live) == 1:
        return _Roles(_name(own[0], int(live[0])))
    channels = own[0].channels
    sources = [index for index in live if SOURCE_NAME.search(channels[index])]
    others = [index for index in live if index not in sources]
    receivers = [index for index in others if _RECEIVER_NAME.search(channels[index])] or others
    if len(receivers) == 1:
        pairs = [(source, receivers[0]) for source in (sources or [each for each in live if each not in receivers])]
    elif len(live) == 2:
        pairs = [pair for pair in (live, live[::-1]) if np.mean(ends[:, pair[0]] < 0.8 * ends[:, pair[1]]) >= AGREEMENT]
    else:
        pairs = []
    if len(pairs) != 1:
        return _Roles(_name(own[0], int(receivers[0]))) if len(receivers) == 1 else None
    source, receiver = pairs[0]
    onsets = np.array([drive_onset(traces[source].values, traces[source].times) for traces in files])
    is_late = np.isfinite(onsets).all() and np.median(np.abs(onsets)) > AT_ZERO * own[0].duration
    return _Roles(_name(own[0], int(receiver)), _name(own[0], int(source)), not is_late)


def _end(trace: Waveform) -> float:
    """By the changes over a few samples, to which a level that a sync pulse keeps adds nothing. NaN if it is flat."""
    values, step = np.nan_to_num(trace.values), max(len(trace.samples) // 500, 1)
    change = (values[step:] - values[:-step]) ** 2
    energy = np.cumsum(np.clip(change - 9 * np.median(change), 0, None))
    return float(np.searchsorted(energy, OVER * energy[-1]) / len(energy)) if energy[-1] > 0 else np.nan


def _asked(seen: Seen, mode: str, draft: Draft) -> _Roles:
    names = [_name(seen, index) for index in range(len(seen.channels))]

    def check(text: str) -> None:
        if text not in names:
            raise ValueError(f"give one of {listing(names, 12)}.")

    answer = draft.ask(f"Which channel of {seen.file} is the {mode} receiver: {', '.join(names[:12])}?", check)
    need = f"the channel column of traces.csv, since the files hold {listing(names)}; --channel fills it."
    draft.needed += [] if answer or need in draft.needed else [need]
    return _Roles(answer)
