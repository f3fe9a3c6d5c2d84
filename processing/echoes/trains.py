"""Which of a trace's echoes are the far face's.

On the sample itself, they come at one, two, three round trips after the trigger, and a flaw answers before the
first. Behind a buffer rod or a water path, they follow the echo of the near face, which may come at any time.
"""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, pairwise

import numpy as np

from .finding import AScan, Echo

#: An echo counts as a face or a flaw if it has this share of the loudest one's amplitude, and so much of its shape.
STRONG, ALIKE = 0.15, 0.8
#: On the sample itself, the system delay is under this share of the round trip.
LONGEST_DELAY = 0.3
#: An echo may be this many times as loud as the one before it, through noise.
GROWTH = 1.25
#: Round trips within this share are the same; a train with this share of the best one's weight is its alternative.
SAME, RIVAL = 0.03, 0.8
#: A train is looked for from each of the first few echoes to each of the next few.
STARTS, STEPS = 8, 10
#: The least and the most Vp/Vs of a rod or a sample.
VP_VS = (1.35, 2.5)


@dataclass(frozen=True)
class Train:
    """Echoes one round trip apart. With a buffer, the first is the near face's."""

    echoes: tuple[Echo, ...]
    is_buffered: bool
    #: When an echo of the near face would peak (s), if there is no buffer.
    delay: float
    #: The round trip (s) of another reading that is as good.
    rival: float = np.nan

    @property
    def trip(self) -> float:
        return self.echoes[1].time - self.echoes[0].time

    @property
    def weight(self) -> float:
        return float(np.sqrt([echo.amplitude for echo in self.echoes]).sum())

    @property
    def is_reversed(self) -> bool:
        """Whether the second echo is the first upside down."""
        return (self.echoes[1].size / self.echoes[0].size).real < 0


def trains_of(scan: AScan) -> list[Train]:
    """Every run of evenly spaced echoes that begins with a strong one."""
    echoes = scan.echoes
    starts = [index for index, echo in enumerate(echoes) if _is_strong(echo, scan)][:STARTS]
    return [_followed(scan, echoes[at], second) for at in starts for second in echoes[at + 1 : at + 1 + STEPS]]


def without_p_echoes(scan: AScan) -> AScan:
    """A transducer that sends S sends some P too, so a rod's end and the far face behind it may each answer twice.

    The S pair comes later than the P pair by the rod's Vp/Vs, and is wider by the sample's.
    """
    reading = far_face(scan, trains_of(scan))
    strong = [echo for echo in scan.echoes if _is_strong(echo, scan)]
    if reading is None or not reading.is_buffered:
        return scan
    first, second = strong[0], scan.echoes[scan.echoes.index(strong[0]) + 1]
    p_trip, least, most = second.time - first.time, *VP_VS
    for near, far in pairwise(echo for echo in strong if echo.time > second.time):
        trips = (near.time - first.time) / p_trip
        is_p_again = abs(trips - round(trips)) * p_trip < scan.width / 4 and round(trips) <= 2
        is_slower = (
            least * first.time < near.time < most * first.time and least < (far.time - near.time) / p_trip < most
        )
        if is_slower and not is_p_again and near.amplitude > far.amplitude / GROWTH:
            return replace(scan, echoes=scan.echoes[scan.echoes.index(near) :])
    return scan


def _is_strong(echo: Echo, scan: AScan) -> bool:
    return echo.amplitude > STRONG * max(each.amplitude for each in scan.echoes)


def _echo_at(scan: AScan, time: float) -> Echo | None:
    nearest = min(scan.echoes, key=lambda echo: abs(echo.time - time))
    return nearest if abs(nearest.time - time) < max(0.75 * scan.width, scan.period) else None


def _followed(scan: AScan, first: Echo, second: Echo) -> Train:
    members, trip = [first, second], second.time - first.time
    while (echo := _echo_at(scan, members[-1].time + trip)) and echo not in members:
        if echo.amplitude > GROWTH * members[-1].amplitude:
            break
        members.append(echo)
    # Earlier echoes may be hidden under the transmitter's pulse, or lie before the record.
    hidden = max(int((first.time + scan.width) / trip), 1)
    hidden = hidden if first.time - trip < scan.open_from + 2 * scan.width else 1
    delay = first.time - hidden * trip
    is_direct = -scan.width < delay < LONGEST_DELAY * trip + scan.reach[0]
    return Train(tuple(members), not is_direct or second.amplitude > GROWTH * first.amplitude, delay)


def far_face(scan: AScan, trains: list[Train]) -> Train | None:
    """The likeliest of `trains`, which are those with a possible round trip."""
    first = next((echo for echo in scan.echoes if _is_strong(echo, scan)), None)
    direct = _on_the_sample(scan, [train for train in trains if not train.is_buffered])
    behind = [train for train in trains if train.echoes[0] is first]
    if direct is None:
        return _behind_a_buffer(scan, behind)
    before = direct.echoes[1].time - scan.width
    inner = [train for train in behind if train.echoes[1].time < before and _is_a_face(scan, train, direct)]
    if not inner:
        return direct
    buffered = max(inner, key=lambda train: train.weight)
    # A rod's own echoes repeat as a sample's do. But only at its end is the pulse turned over, going in or going back.
    from_first = (train for train in trains_of(scan) if train.echoes[0] is first and not train.is_buffered)
    rod_repeats = any(train.echoes[1] not in buffered.echoes for train in from_first)
    turns = [(later.size / earlier.size).real < 0 for earlier, later in pairwise(buffered.echoes[:3])]
    is_part_of_it = direct.echoes[0] is first and {*direct.echoes} <= {*buffered.echoes}
    if is_part_of_it or (any(turns) and (rod_repeats or len(turns) > 1)):
        return replace(buffered, is_buffered=True)
    if direct.echoes[0] is first:
        return replace(buffered, rival=direct.trip)
    return replace(direct, rival=buffered.trip) if len(turns) > 1 else direct


def _is_a_face(scan: AScan, train: Train, direct: Train) -> bool:
    """Whether its second echo is strong and clean, and not that of a flaw coming round again."""
    second = train.echoes[1]
    earlier = _echo_at(scan, second.time - direct.trip)
    is_repeat = _is_compound(scan, second, direct.delay) or (earlier is not None and _is_strong(earlier, scan))
    return _is_strong(second, scan) and second.likeness > ALIKE and not is_repeat


def _on_the_sample(scan: AScan, trains: list[Train]) -> Train | None:
    """The far face is the deepest thing whose echo is not made of two nearer ones."""
    if not trains:
        return None
    delay = _common_delay(scan)
    repeats = {echo for train in trains if len(train.echoes) > 2 for echo in train.echoes[1:]}
    timely = [train for train in trains if abs(train.delay - delay) < scan.width and train.echoes[0] not in repeats]
    primary = [train for train in timely if not _is_compound(scan, train.echoes[0], delay)]
    if not primary:
        likeliest = max(trains, key=lambda train: train.weight)
        return replace(likeliest, rival=scan.echoes[0].time - delay)
    deepest, loudest = max(primary, key=lambda train: train.trip), max(primary, key=lambda train: train.weight)
    # A flaw returns some of the far face's echo too. A slower kind of wave does not.
    if loudest is not deepest and not _echo_at(scan, deepest.echoes[0].time + loudest.trip):
        return replace(loudest, rival=deepest.trip) if deepest.weight > RIVAL**2 * loudest.weight else loudest
    first, second, *more = deepest.echoes
    # The second echo may be the far face's first, behind a flaw near the middle.
    later = [train for train in trains if train.echoes[0] is second and train.trip > (2 - LONGEST_DELAY) * deepest.trip]
    if later and not more and not _echo_at(scan, second.time + deepest.trip):
        return replace(later[0], rival=deepest.trip)
    # The far face's second echo may be lost under a flaw's third.
    deeper = [
        echo
        for echo in (train.echoes[0] for train in trains)
        if first.time < echo.time < second.time
        and echo.amplitude > second.amplitude
        and not _echo_at(scan, echo.time - deepest.trip)
    ]
    return replace(deepest, rival=deeper[0].time - delay) if deeper else deepest


def _common_delay(scan: AScan) -> float:
    """The trains of the far face and of any flaw all point back to one moment, and those of chance do not."""
    direct = [train for train in trains_of(scan) if not train.is_buffered]

    def support(delay: float) -> float:
        echoes = {echo for train in direct if abs(train.delay - delay) < scan.width / 2 for echo in train.echoes}
        # Two loud echoes fit some delay by chance sooner than three faint ones do.
        return sum(echo.amplitude**0.25 for echo in echoes)

    return max((train.delay for train in direct), key=support)


def _is_compound(scan: AScan, own: Echo, delay: float) -> bool:
    """Whether it is a pulse that has been to two nearer things in turn, which it can do in two orders."""
    nearer = [echo for echo in scan.echoes if echo.time < own.time]
    return any(
        abs(a.time + b.time - delay - own.time) < scan.width / 2 and own.amplitude < 2 * min(a.amplitude, b.amplitude)
        for a, b in combinations_with_replacement(nearer, 2)
    )


def _behind_a_buffer(scan: AScan, trains: list[Train]) -> Train | None:
    if not trains:
        return None
    best, *others = sorted(trains, key=lambda train: -train.weight)
    if rivals := [
        train for train in others if train.weight > RIVAL * best.weight and train.echoes[1] not in best.echoes
    ]:
        return replace(best, rival=rivals[0].trip)
    # Two echoes alike, in a record too short to show more, may as well be a flaw's and the far face's first.
    second = best.echoes[1].time
    if len(best.echoes) == 2 and not best.is_reversed and second + best.trip + scan.width > scan.times[-1]:
        return replace(best, rival=second) if 2 * best.echoes[0].time < scan.times[-1] else best
    return best


def flaw_in(scan: AScan, train: Train) -> tuple[Echo, float] | None:
    """The loudest strong echo from within the sample, and its depth as a share of the length."""
    wall = train.echoes[1 if train.is_buffered else 0]
    inside = [
        echo
        for echo in scan.echoes
        if wall.time - train.trip + 2 * scan.width < echo.time < wall.time - scan.width
        and echo.amplitude > STRONG * wall.amplitude
        and echo.likeness > ALIKE
    ]
    flaw = max(inside, key=lambda echo: echo.amplitude, default=None)
    return flaw and (flaw, 1 - (wall.time - flaw.time) / train.trip)
