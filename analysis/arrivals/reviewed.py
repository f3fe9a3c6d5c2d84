"""One sample's picks after review: picked again from a person's guides, with the edits laid over them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from ...lab_config import Picking
from ...lab_config.modes import Mode, parse_mode
from ...processing import Flag
from ...store import Archive
from ..results.arrivals import Arrival, Delay, Edit
from ..results.findings import Finding, warning
from ..results.table import Table
from .edits import EditedPicks, Judgement, judged, judgements
from .guides import guided
from .other_modes import companions
from .transmission import pick_from, pick_mode, settle_shear

#: So many pickings of a series are remembered, so that an edit picks again only what it changes.
REMEMBERED = 32


class Review:
    """The steps are those of `pick_modes`, so that a guide gives what `onsets` gives, for the other modes too."""

    def __init__(self, archive: Archive, picking: Picking, delays: Table[Delay], automatic: Iterable[Arrival]) -> None:
        self._given, self._picks = (archive, picking, delays), list(automatic)
        by_mode: dict[str, list[Arrival]] = {}
        for pick in self._picks:
            by_mode.setdefault(pick.mode, []).append(pick)
        self._automatic = {parse_mode(mode): Table(Arrival, picks) for mode, picks in by_mode.items()}
        remember = lru_cache(REMEMBERED)
        self._guided, self._again = remember(self._follow), remember(self._pick)
        self._settled = remember(self._settle)

    def after(self, edits: Iterable[Edit]) -> EditedPicks:
        """`edits` are those that `placed_edits` gives."""
        said, picks = judgements(edits), dict(self._automatic)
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
        return EditedPicks(picks=standing, findings=tuple(_torn(standing)))

    @staticmethod
    def _along(mode: Mode, modes: list[Mode], picks: dict[Mode, Table[Arrival]]) -> list[Table[Arrival] | None]:
        return [picks[each] if each else None for each in companions(mode, modes)]

    def _follow(
        self, mode: Mode, said: tuple[tuple[str, Judgement], ...], p_wave: Table[Arrival] | None
    ) -> Table[Arrival]:
        is_as_before = p_wave is None or p_wave in self._automatic.values()
        first = self._automatic[mode] if is_as_before else self._again(mode, p_wave, None)
        picks = guided(first, dict(said), lambda stage, time: self._again(mode, p_wave, (stage, time)))
        return first if all(new is old for new, old in zip(picks, first, strict=True)) else Table(Arrival, picks)

    def _pick(self, mode: Mode, p_wave: Table[Arrival] | None, guide: tuple[str, float] | None) -> Table[Arrival]:
        archive, picking, delays = self._given
        if guide:
            return pick_from(archive, mode, picking, delays, p_wave, *guide)
        return pick_mode(archive, mode, picking, delays, p_wave)

    def _settle(
        self, first: Table[Arrival], p_wave: Table[Arrival] | None, other: Table[Arrival] | None
    ) -> Table[Arrival]:
        return settle_shear(*self._given, first, p_wave, other)


def _torn(picks: list[Arrival]) -> Iterator[Finding]:
    disputes = ((pick.mode, each.text) for pick in picks for each in pick.flags if each.flag is Flag.TORN)
    for mode, text in dict.fromkeys(disputes):
        yield warning("edits", f"In {mode}, {text}, so the picks between them are in doubt. Release one, or set more.")
