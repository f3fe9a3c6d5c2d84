"""The checks that every run makes on its picks as a whole, and leads with."""

from dataclasses import replace

from ...processing import Flag
from ..results.arrivals import Action, Arrival
from ..results.findings import LEADING_TOPICS, warning
from ..results.remarks import Remarks
from .doubts import Doubt, Picks, Specimen
from .edits import EditedPicks
from .speed_checks import speed_doubts
from .swap_checks import swap_doubts
from .timing_checks import frozen_doubts, trigger_doubts

#: No one's eye can vouch for these, since their cause is not on the trace.
BEYOND_REVIEW = (Flag.TOO_SLOW, Flag.TOO_FAST)


def doubts(specimen: Specimen, picks: Picks) -> list[Doubt]:
    """Each check sees only the picks that those before it have left, so that one fault is told once."""
    found: list[Doubt] = []
    for check in (swap_doubts, speed_doubts, frozen_doubts, trigger_doubts):
        new = [replace(doubt, places=_unjudged(doubt, picks)) for doubt in check(specimen, picks)]
        found += [doubt for doubt in new if doubt.places]
        picks = _marked(picks, [doubt for doubt in new if doubt.is_certain])
    return found


def _unjudged(doubt: Doubt, picks: Picks) -> list[tuple[str, str]]:
    judged = (Action.REJECT,) if doubt.flag in BEYOND_REVIEW else (Action.REJECT, Action.ACCEPT, Action.MOVE)
    return [place for place in doubt.places if picks[place].edit not in judged]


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
