"""How a series follows a pick that a person has set or accepted."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....processing import Flag
from ...results.arrivals import Action, Arrival
from ...results.remarks import Remarks, remark
from .edits import NO_TRACE, SAME_CYCLE, Judgement, agrees, by_eye

#: The doubts that a guide on a neighbouring trace can settle. The others are about the trace itself.
LOST = frozenset({Flag.DETACHED, Flag.STRAY, Flag.RIVAL_CYCLE, Flag.OPEN_LOOP, Flag.NO_ARRIVAL, Flag.UNLIKE})

#: Picks the whole series from a time (s) at one stage, as `onsets` does.
Track = Callable[[str, float], Sequence[Arrival]]


@dataclass
class _Wave:
    """One reading of the series, and what is known of its onset: by how much it is later (s), each with its error."""

    picks: Sequence[Arrival]
    offsets: list[tuple[float, float]] = field(default_factory=list)
    #: Errors that nobody has stated do not shrink in a mean, since one eye errs alike on every trace.
    is_stated: bool = False

    def at(self, index: int) -> Arrival:
        """Lags are finer than the eye, so guides that agree only settle the onset that the series shares."""
        pick = self.picks[index]
        if not self.is_stated and not any(offset for offset, _ in self.offsets):
            return pick
        offsets, errors = np.array(self.offsets).T
        error = np.sum(errors**-2) ** -0.5 if self.is_stated else errors.min()
        return replace(pick, time=pick.time + float(np.average(offsets, weights=errors**-2)), onset=float(error))

    def add(self, own: Arrival, time: float, error: float) -> None:
        self.offsets.append((time - own.time, error if np.isfinite(error) else by_eye(own.period, time)))
        self.is_stated |= bool(np.isfinite(error))


def guided(automatic: Sequence[Arrival], judged: Mapping[str, Judgement], track: Track) -> list[Arrival]:
    """One mode's picks once they follow the guides among `judged`, which is by stage.

    A guide on a reliable pick, or in a series with none, leads the whole series. One on a doubtful pick among reliable
    ones leads only the lost picks next to it: a poor trace is no place to start from.
    """
    place = {pick.stage: index for index, pick in enumerate(automatic)}
    picks, waves, local = list(automatic), dict[int, _Wave](), dict[int, float]()
    for stage, judgement in judged.items():
        index, time = place[stage], judgement.guide
        if time is None or any(each.flag in NO_TRACE for each in automatic[index].flags):
            continue
        is_lost = picks[index].flags and Flag.TORN not in picks[index].flags
        if is_lost and any(not pick.flags for row, pick in enumerate(picks) if row not in waves):
            local[index] = time
        else:
            waves[index] = _wave_through(index, time, judgement, waves, automatic, track)
            picks = _merged(waves, len(picks))
    is_free = [pick.stage not in judged for pick in picks]
    for index, time in local.items():
        picks = _mended(picks, index, time, is_free, track)
    return picks


def _wave_through(
    index: int, time: float, judgement: Judgement, waves: dict[int, _Wave], automatic: Sequence[Arrival], track: Track
) -> _Wave:
    is_accepted, error = judgement.action is Action.ACCEPT, judgement.error
    for wave in waves.values():
        if agrees(own := wave.picks[index], time, error):
            if not is_accepted and not own.flags:
                wave.add(own, time, error)
            return wave
    is_confirmed = not (own := automatic[index]).flags and agrees(own, time, error)
    if is_confirmed and is_accepted:
        return _Wave(automatic)
    wave = (
        _Wave(automatic, [(0.0, own.onset)]) if is_confirmed and np.isfinite(error) else _Wave(track(own.stage, time))
    )
    wave.add(wave.picks[index], time, error)
    return wave


def _merged(waves: dict[int, _Wave], count: int) -> list[Arrival]:
    """Each pick follows the nearest guide. Between two that lead to different cycles, it is in doubt."""
    guides, picks = sorted(waves), []
    for index in range(count):
        after = bisect_left(guides, index)
        around = sorted(guides[max(after - 1, 0) : after + 1], key=lambda guide: abs(guide - index))
        pick, other = waves[around[0]].at(index), waves[around[-1]].at(index)
        if np.isfinite(pick.time + other.time) and not agrees(other, pick.time):
            first, last = (waves[guide].picks[guide].stage for guide in sorted(around))
            kind = "notes" if index in waves else "flags"
            pick = replace(pick, **{kind: Remarks([*getattr(pick, kind), remark(Flag.TORN, first=first, last=last)])})
        picks.append(pick)
    return picks


def _mended(picks: list[Arrival], index: int, time: float, is_free: list[bool], track: Track) -> list[Arrival]:
    def is_lost(row: int) -> bool:
        return 0 <= row < len(picks) and is_free[row] and {each.flag for each in picks[row].flags} & LOST != set()

    if not is_lost(index - 1) and not is_lost(index + 1):
        return picks
    tracked, mended = track(picks[index].stage, time), list(picks)
    both = [(old, new) for old, new in zip(picks, tracked, strict=True) if not old.flags and not new.flags]
    # The mended picks take the onset of the reliable ones. If the guide contradicts those, it speaks only for itself.
    offset = float(np.median([old.time - new.time for old, new in both])) if both else 0.0
    if not abs(offset) < SAME_CYCLE * tracked[index].period:
        return picks
    for step in (-1, 1):
        row = index + step
        while is_lost(row) and not tracked[row].flags:
            onset = both[0][0].onset if both else tracked[row].onset
            mended[row] = replace(tracked[row], time=tracked[row].time + offset, onset=onset)
            row += step
    return mended
