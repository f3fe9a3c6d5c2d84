"""The checks that every run makes on its picks as a whole, and leads with."""

from dataclasses import replace

from ....processing import Flag
from ...results.arrivals import Action, Arrival
from ...results.findings import LEADING_TOPICS, warning
from ...results.remarks import Remarks
from ..review.edits import EditedPicks
from .doubts import Doubt, Picks, Specimen
from .speed_checks import speed_doubts
from .swap_checks import swap_doubts
from .timing_checks import delay_doubts, frozen_doubts, trigger_doubts

#: A person who has judged the trace may know better than these checks, which then only put the pick in question.
#: Accepting a pick clears none of the others, since their cause is not on the trace.
OPEN_TO_REVIEW = (Flag.SWAPPED, Flag.FROZEN)
VOUCHED = (Action.ACCEPT, Action.MOVE, Action.ANCHOR)


def doubts(specimen: Specimen, picks: Picks) -> list[Doubt]:
    """Each check sees only the picks that those before it have left, so that one fault is told once."""
    found: list[Doubt] = []
    for check in (delay_doubts, swap_doubts, speed_doubts, frozen_doubts, trigger_doubts):
        new = [part for doubt in check(specimen, picks) for part in _after_review(doubt, picks)]
        found += [doubt for doubt in new if doubt.places]
        picks = _marked(picks, [doubt for doubt in new if doubt.is_certain])
    return found


def _after_review(doubt: Doubt, picks: Picks) -> list[Doubt]:
    places = [place for place in doubt.places if picks[place].edit is not Action.REJECT]
    vouched = {place for place in places if doubt.flag in OPEN_TO_REVIEW and picks[place].edit in VOUCHED}
    return [
        replace(doubt, places=[place for place in places if place not in vouched]),
        replace(doubt, places=[place for place in places if place in vouched], is_certain=False),
    ]


def _marked(picks: Picks, found: list[Doubt]) -> dict[tuple[str, str], Arrival]:
    marked = dict(picks)
    for doubt in sorted(found, key=lambda doubt: not doubt.is_certain):
        for place in doubt.places:
            if doubt.flag not in (pick := marked[place]).flags and doubt.flag not in pick.notes:
                field = "flags" if doubt.is_certain else "notes"
                marked[place] = replace(pick, **{field: Remarks([*getattr(pick, field), doubt.flag])})
    return marked


def checked_picks(specimen: Specimen, edited: EditedPicks) -> EditedPicks:
    """A certain doubt becomes a flag, and any other a note. Each is a warning."""
    picks = {(pick.stage, pick.mode): pick for pick in edited.picks}
    found = doubts(specimen, picks)
    findings = tuple(dict.fromkeys(warning(LEADING_TOPICS[doubt.flag], doubt.text) for doubt in found))
    return EditedPicks(picks=list(_marked(picks, found).values()), findings=findings)
