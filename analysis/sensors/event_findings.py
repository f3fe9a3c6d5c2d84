"""What is said of the located events, and of the velocities and sensors that they cast doubt on."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...physics.location_kernel import Picks, Region, locate
from ...processing import Flag
from ..results.emissions import Event, EventPick
from ..results.findings import Finding, note, verdict, warning
from ..results.phrases import counted, listing, number
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import MM
from .event_media import Media

#: So many events are located again with the velocities times each of these factors. One is better if it gains this
#: much log-likelihood in all, and this much for each event.
TESTING_EVENTS, FACTORS = 80, (0.8, 0.87, 0.93, 0.97, 1.03, 1.07, 1.15, 1.25)
BETTER_VELOCITY, BETTER_FOR_EACH = 8.0, 0.3


def location_findings(events: list[Event], rock: Media) -> Iterator[Finding]:
    placed = [event for event in events if np.isfinite(event.x1)]
    reliable = [event for event in placed if not event.flags]
    text = f"{len(placed)} of {counted(len(events), 'event')} are located" + (
        f", in {rock.described([event.stage for event in placed])}." if placed else "."
    )
    if reliable:
        size = number(MM.of(float(np.median([event.major for event in reliable]))), 2)
        text += (
            f" {len(reliable)} have no flag; the longest semi-axis of their 95% ellipsoids is {size} mm in the median."
        )
    elif placed:
        text += " Every one has a flag."
    yield verdict(Topic.EVENTS, text)
    if reliable:
        yield note(
            Topic.EVENTS,
            "The ellipsoids hold the errors that show in the picks' misfits. An error of the velocities or of the "
            "survey's fabric moves the events further.",
        )
    cures = {
        Flag.FEW_PICKS: "have too few picks to be located. A location needs four, or three on a plane.",
        Flag.NO_VELOCITY: "cannot be located for want of a velocity. Give `velocities`, or a survey.",
        Flag.TWO_SOLUTIONS: "have two solutions, as when their sensors lie in one plane. events.csv gives both. If you "
        "know the plane on which they lie, give processing.location.plane.",
        Flag.POOR_FIT: "have too few picks that fit one place. They may be noise, or two events at once.",
        Flag.SIMULTANEOUS: "reach all their sensors at once. They may be electrical noise.",
        Flag.OUTSIDE: "would fit far better outside the sample, or off the plane. Check the velocities and the "
        "sensors' places.",
    }
    for flag, cure in cures.items():
        if names := [event.event for event in events if flag in event.flags]:
            yield warning(Topic.EVENTS, f"{len(names)} of the events ({listing(names, 4)}) {cure}")


def misfitting_sensors(picks: Table[EventPick]) -> Iterator[Finding]:
    """A sensor at a wrong place, or on another's cable, misfits nearly every event."""
    tried = Counter(pick.receiver for pick in picks if pick.misfit == pick.misfit)
    missed = Counter(pick.receiver for pick in picks if pick.flags and Flag.MISFIT in pick.flags)
    if names := [name for name, count in tried.items() if count >= 5 and 2 * missed[name] > count]:
        text = (
            f"Most picks of {listing(names)} do not fit their events, and are not used. Check the place and the cable."
        )
        yield warning(Topic.SENSORS, text)


def velocity_doubt(picks: Picks, rock: Media, region: Region) -> Iterator[Finding]:
    """The ellipsoids hold only the part of a wrong velocity that shows in the misfits. Most of it moves the events."""
    medium = rock.medium
    costs = [
        locate(picks, medium._replace(slowness=medium.slowness / each), region).cost.sum() for each in (1, *FACTORS)
    ]
    factor, gain = FACTORS[np.argmin(costs[1:])], costs[0] - min(costs[1:])
    if gain > max(BETTER_VELOCITY, BETTER_FOR_EACH * (len(picks.first) - 1)):
        size = f"{'at least' if factor in (FACTORS[0], FACTORS[-1]) else 'about'} {abs(factor - 1):.0%}"
        yield warning(
            Topic.EVENTS,
            f"The events' picks would fit better if the velocities were {size} {'higher' if factor > 1 else 'lower'}. "
            "The locations then err by more than their ellipsoids. Check the velocities and the sensors' places.",
        )
