"""Acoustic emissions on their way into an archive: hits grouped into events, and each event's time and stage."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np

from ...lab_config import Experiment, InputError
from ...lab_config.conditions import seconds_of
from ...store.cache import file_checksums
from ...store.formats.hit_files import Hit, read_hits
from ...store.tables.load_log import EPOCH, Log, clock_seconds
from ...store.tables.trace_list import ELAPSED, Shot, Trace
from .log_stages import zero_of_elapsed

#: A hit belongs to an event if it comes within this many times the P wave's time between the furthest sensors. A weak
#: channel may trigger only on S.
EVENT_WINDOW = 2.0
#: Without `velocities`, that time is taken at this velocity (m/s).
SLOW_ROCK = 2000.0


def events_of_hits(experiment: Experiment, home: Path) -> Iterator[Trace]:
    """The traces in the experiment's file of hits. Their times count from the first trigger of their event."""
    if experiment.hits is None:
        return
    path, sensors = home / experiment.hits.replace("\\", "/"), experiment.listed_sensors
    by_channel = {sensor.channel or sensor.name: sensor.name for sensor in sensors}
    span = max((math.dist(one.position, other.position) for one, other in combinations(sensors, 2)), default=0.0)
    window = EVENT_WINDOW * span / ((experiment.velocities and experiment.velocities.P) or SLOW_ROCK)
    (checksum,), number = file_checksums([path]).values(), 0
    for number, hits in enumerate(_groups(read_hits(path), window), 1):
        for hit in hits:
            if (channel := hit.waveform.channel) not in by_channel:
                raise InputError(
                    f"{path}: its channel {channel} is no sensor of {experiment.sensors}. Give each sensor its "
                    'number there, in a column "channel".'
                )
            names = {"receiver": by_channel[channel], "event": f"event-{number:05}"}
            shot = Shot(experiment.hits, "", "P", channel, readings={ELAPSED: hits[0].time}, **names)  # pyright: ignore[reportArgumentType]
            yield Trace(shot, replace(hit.waveform, start=hit.waveform.start + hit.time - hits[0].time), checksum)
    if not number:
        raise InputError(
            f"{path}: it holds no waveform. Record with waveforms on, or list the hits' times under picks."
        )


def _groups(hits: Iterable[Hit], window: float) -> Iterator[list[Hit]]:
    """A second hit on one channel begins another event."""
    group: list[Hit] = []
    for hit in hits:
        is_repeat = any(each.waveform.channel == hit.waveform.channel for each in group)
        if group and (is_repeat or abs(hit.time - group[0].time) > window):
            yield group
            group = []
        group.append(hit)
    yield from [group] if group else ()


def with_iso_clocks(shots: list[Shot], experiment: Experiment, path: Path) -> list[Shot]:
    """The events' listed dates, which are read together, since one may not show which number is the month."""
    texts = list(dict.fromkeys(shot.clock for shot in shots if shot.event and shot.clock))
    try:
        seconds = clock_seconds(texts, experiment.load_log and experiment.load_log.day_first)
    except ValueError as error:
        raise InputError(
            f'{path}: under "clock", {error} For seconds since the start, head it "elapsed (s)".'
        ) from None
    iso = {text: (EPOCH + timedelta(seconds=each)).isoformat() for text, each in zip(texts, seconds, strict=True)}
    return [replace(shot, clock=iso[shot.clock]) if shot.event and shot.clock else shot for shot in shots]


class EventClock:
    """Gives each event the seconds since the test began, and, unless it names its stage, the stage nearest in time.

    With a load log, the test begins at the log's first row.
    """

    def __init__(self, experiment: Experiment, log: Log | None) -> None:
        self.experiment, self._known = experiment, dict[str, tuple[str, float]]()
        times = [stage.time for stage in experiment.stages]
        self._stage_times = np.array([np.nan if time is None else seconds_of(time) for time in times])
        #: The seconds since 1970 at which it began, if dates tell; and the listed elapsed time then.
        self._date, self._elapsed = math.nan, 0.0
        if dates := [time for time in times if isinstance(time, datetime)]:
            self._stage_times -= seconds_of(dates[0])
            self._date = (dates[0].replace(tzinfo=None) - EPOCH).total_seconds()
        if log and (declared := experiment.load_log):
            began = log.time[0] + declared.clock_offset if log.dated else math.nan
            self._stage_times += np.nan_to_num(self._date - began)
            self._date, self._elapsed = began, log.time[0] - zero_of_elapsed(log, declared)

    def placed(self, trace: Trace) -> Trace:
        if not (shot := trace.shot).event:
            return trace
        if shot.event not in self._known:
            self._known[shot.event] = self._stage_and_time(shot)
        stage, elapsed = self._known[shot.event]
        if shot.stage not in ("", stage):
            raise InputError(
                f'experiment "{self.experiment.name}": event "{shot.event}" is listed at the stages "{stage}" and '
                f'"{shot.stage}". Give each event its own name.'
            )
        readings = shot.readings | ({ELAPSED: elapsed} if math.isfinite(elapsed) else {})
        return replace(trace, shot=replace(shot, stage=stage, readings=readings))

    def _stage_and_time(self, shot: Shot) -> tuple[str, float]:
        elapsed, names = shot.readings.get(ELAPSED, math.nan) - self._elapsed, self.experiment.stage_names
        if math.isnan(elapsed) and shot.clock:
            elapsed = (datetime.fromisoformat(shot.clock).replace(tzinfo=None) - EPOCH).total_seconds() - self._date
        if shot.stage or len(names) == 1:
            return shot.stage or names[0], elapsed
        if np.isnan(gaps := np.abs(self._stage_times - elapsed)).all():
            raise InputError(
                f'experiment "{self.experiment.name}": nothing says at which stage event "{shot.event}" came. Give its '
                'list a column "stage"; or give the stages a time, and the events "clock" or "elapsed (s)" to match.'
            )
        return names[int(np.nanargmin(gaps))], elapsed
