"""The shots in a file that holds many: by mode, by worksheet, by the angle of a scan, or in turn."""

import re
from contextlib import suppress
from dataclasses import replace

from ...lab_config.modes import parse_mode
from ..results.phrases import listing
from .draft import Draft
from .draft_files import SOURCE_NAME
from .file_names import NUMBER, Named, as_number
from .survey import Seen

#: A file with more traces than a scope has channels holds a series.
MOST_CHANNELS = 4
_ANGLE = re.compile(r"(-?[\d.]+)deg")
_LOAD = re.compile(rf"({NUMBER})[-_ ]?([kMG]Pa|psi|bar)(?![a-z])")


def traces_of_files(named: list[Named], seen: dict[str, Seen], draft: Draft) -> list[Named]:
    """A shot for each trace of a file whose channels are named for modes, worksheets or angles; or that alone holds
    a mode's whole series."""
    shots, is_alone = [], len({each.mode for each in named}) == len(named)
    for each in named:
        channels = seen[each.file].channels if each.file in seen else ()
        modes = {channel: mode for channel in channels if (mode := _mode(channel))}
        if not each.mode and len({*modes.values()}) == len(modes) > 1:
            shots += [replace(each, mode=mode, channel=channel) for channel, mode in modes.items()]
        elif len(channels) > 1 and all(map(_ANGLE.fullmatch, channels)):
            shots += _of_scan(each, channels, draft)
        elif channels and _has_worksheets(seen[each.file]):
            shots += _of_worksheets(each, channels, is_alone, draft)
        elif is_alone and len(channels) > MOST_CHANNELS:
            shots += [replace(each, stage=str(index + 1), channel=f"#{index}") for index in range(len(channels))]
        else:
            shots.append(each)
    return shots


def _has_worksheets(file: Seen) -> bool:
    """Only then do its channels' names begin with their worksheet's."""
    sheets = {name.partition("/")[0] if "/" in name else "" for name in file.channels}
    return file.format == "xlsx" and len(sheets) > 1 and "" not in sheets


def _mode(channel: str) -> str:
    with suppress(ValueError):
        return parse_mode(channel, plug=True).name
    return ""


def _of_scan(file: Named, channels: tuple[str, ...], draft: Draft) -> list[Named]:
    guess = "The scan is taken as P across a cylinder that turns about x3. Each azimuth is the turntable's angle."
    draft.guessed += [] if guess in draft.guessed else [guess]
    return [
        replace(
            file,
            mode=parse_mode(f"P@90/{name.removesuffix('deg')}").name,
            channel=name if channels.count(name) == 1 else f"#{index}",
        )
        for index, name in enumerate(channels)
    ]


def _of_worksheets(file: Named, channels: tuple[str, ...], is_alone: bool, draft: Draft) -> list[Named]:
    """A worksheet is a mode if it is named for one, and otherwise a stage. One that holds only the drive is neither."""
    sheets: dict[str, list[str]] = {}
    for channel in (channel for channel in channels if not SOURCE_NAME.search(channel)):
        sheets.setdefault(channel.partition("/")[0], []).append(channel)
    if drives := sorted({channel.partition("/")[0] for channel in channels} - {*sheets}):
        draft.guessed.append(f"Left out of {file.file} as the drive pulse: the worksheet {listing(drives)}.")
    shots = []
    for index, (sheet, own) in enumerate(sheets.items()):
        modes = {channel: mode for channel in own if (mode := _mode(channel.partition("/")[2]))}
        if not modes and len(own) > 1:
            draft.needed.append(f"a look at the channel of {sheet} in traces.csv: it holds {listing(own, 4)}.")
        if _mode(sheet):
            shots.append(replace(file, mode=_mode(sheet), channel=own[0]))
            continue
        load, name = _LOAD.search(sheet), sheet if is_alone else f"{file.stage} {sheet}".strip()
        stage = replace(file, stage="", given=name, order=(index,) if is_alone else (), is_from_pattern=False)
        stage = replace(stage, load=f"{as_number(load[1]):g} {load[2]}") if load else stage
        shots += [
            replace(stage, mode=mode, channel=channel) for channel, mode in (modes or {own[0]: file.mode}).items()
        ]
    if any(shot.given for shot in shots) and is_alone:
        guess = "Each worksheet is a stage of one sample. Delete the stages and the rows of any other sample."
        draft.guessed += [] if guess in draft.guessed else [guess]
    return shots
