"""One sample's picks after review: picked again from a person's guides, with the edits laid over them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from ....lab_config import Picking
from ....lab_config.modes import Mode, parse_mode
from ....processing import Flag
from ....store.dataset import Dataset
from ...results.arrivals import Arrival, Edit, SystemDelay
from ...results.findings import Finding, warning
from ...results.table import Table
from ...results.topics import Topic
from ..other_modes import companions
from ..transmission import pick_from, pick_mode, settle_shear
from .edits import SAME_CYCLE, EditedPicks, Judgement, judged, judgements
from .listed_picks import listed_judgements, picks_without_traces
from .user_picks import guided

#: So many pickings of a series are remembered, so that an edit picks again only what it changes.
REMEMBERED = 32


class Review:
    """The steps are those of `pick_modes`, so that a guide gives what `onsets` gives, for the other modes too."""

    def __init__(
        self, dataset: Dataset, picking: Picking, delays: Table[SystemDelay], automatic: Iterable[Arrival]
    ) -> None:
        self._given, self._picks = (dataset, picking, delays), list(automatic)
        by_mode: dict[str, list[Arrival]] = {}
        for pick in self._picks:
            by_mode.setdefault(pick.mode, []).append(pick)
        self._automatic = {parse_mode(mode): Table(Arrival, picks) for mode, picks in by_mode.items()}
        self._listed = listed_judgements(dataset, self._picks)
        self._untraced = list(picks_without_traces(dataset.experiment, delays, {*by_mode}))
        remember = lru_cache(REMEMBERED)
        self._guided, self._again = remember(self._follow), remember(self._pick)
        self._settled = remember(self._settle)

    def after(self, edits: Iterable[Edit]) -> EditedPicks:
        """`edits` are those that `placed_edits` gives. One of them takes the place of a pick from the list."""
        said, picks = self._listed | judgements(edits), dict(self._automatic)
        modes = sorted((mode for mode in picks if not picks[mode][0].is_echo), key=lambda mode: (mode.wave, mode.name))
        for mode in modes:
            stages = {pick.stage for pick in picks[mode]}
            own = tuple((stage, each) for (stage, name), each in said.items() if name == mode.name and stage in stages)
            picks[mode] = self._guided(mode, own, *self._along(mode, modes, picks)[:1])
        for mode in modes:
            along = self._along(mode, modes, picks)
            if along != self._along(mode, modes, self._automatic):
                picks[mode] = self._settled(picks[mode], *along)
        now = {(pick.stage, pick.mode): pick for table in picks.values() for pick in table}
        standing = [
            judged(replace(now[key], automatic=pick.time, sample=pick.sample), said.get(key))
            for pick in self._picks
            for key in [(pick.stage, pick.mode)]
        ]
        return EditedPicks(picks=[*standing, *self._untraced], findings=tuple(_torn(standing)))

    @staticmethod
    def _along(mode: Mode, modes: list[Mode], picks: dict[Mode, Table[Arrival]]) -> list[Table[Arrival] | None]:
        return [picks[each] if each else None for each in companions(mode, modes)]

    def _follow(
        self, mode: Mode, said: tuple[tuple[str, Judgement], ...], p_wave: Table[Arrival] | None
    ) -> Table[Arrival]:
        is_as_before = p_wave is None or p_wave in self._automatic.values()
        first = self._automatic[mode]
        first = first if is_as_before else _if_changed(first, self._again(mode, p_wave, None))
        picks = guided(first, dict(said), lambda stage, time: self._again(mode, p_wave, (stage, time)))
        return first if all(new is old for new, old in zip(picks, first, strict=True)) else Table(Arrival, picks)

    def _pick(self, mode: Mode, p_wave: Table[Arrival] | None, guide: tuple[str, float] | None) -> Table[Arrival]:
        dataset, picking, delays = self._given
        if guide:
            return pick_from(dataset, mode, picking, delays, p_wave, *guide)
        return pick_mode(dataset, mode, picking, delays, p_wave)

    def _settle(
        self, first: Table[Arrival], p_wave: Table[Arrival] | None, other: Table[Arrival] | None
    ) -> Table[Arrival]:
        return _if_changed(first, settle_shear(*self._given, first, p_wave, other))


def _if_changed(old: Table[Arrival], new: Table[Arrival]) -> Table[Arrival]:
    """An edit of P moves the bound on S, and so the network's answer a little. That is no reason to move S."""
    is_same = all(
        before.flags == after.flags and not abs(before.time - after.time) > SAME_CYCLE * before.period
        for before, after in zip(old, new, strict=True)
    )
    return old if is_same else new


def _torn(picks: list[Arrival]) -> Iterator[Finding]:
    disputes = (
        (pick.mode, each.text) for pick in picks for each in (*pick.flags, *pick.notes) if each.flag is Flag.TORN
    )
    for mode, text in dict.fromkeys(disputes):
        yield warning(
            Topic.EDITS, f"In {mode}, {text}, so one of them is wrong, and any between them are in doubt. Release one."
        )
