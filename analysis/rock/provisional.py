"""Provisional results: those of a series whose shared onset is in doubt.

Such a doubt hardly touches the changes between stages. So the series is carried through all the physics, apart from
the reliable results and with errors that cover the alternative onsets.
"""

from collections.abc import Iterator, Sequence

from ..results.arrivals import Arrival
from ..results.findings import Finding, verdict
from ..results.phrases import listing
from ..results.topics import Topic
from ..results.units import US

#: More provisional modes than this get one verdict together.
MOST_MODES = 6


def what_settles(picks: Sequence[Arrival], reference: str) -> Iterator[Finding]:
    """For each provisional mode, the one pick that would make it reliable, and how."""
    modes = sorted({pick.mode for pick in picks if pick.is_provisional})
    if len(modes) > MOST_MODES:
        text = (
            f"The picks of {len(modes)} modes are provisional, since their onsets are in doubt: {listing(modes, 4)}. "
            "Accept or drag one pick of each mode in `acoustolab review`."
        )
        yield verdict(Topic.PROVISIONAL, text)
        return
    for mode in modes:
        own = {pick.stage: pick for pick in picks if pick.mode == mode and pick.is_provisional}
        first = next(iter(own.values()))
        anchor = next((pick for pick in own.values() if pick.method.is_anchor), None)
        text = f"{len(own)} {mode} {'picks are' if len(own) > 1 else 'pick is'} provisional: {first.flags}."
        if anchor:
            others = listing(f"{US.of(time):.4g}" for time in anchor.rivals)
            text += f" One pick settles that: {mode} at {anchor.stage}, now at {US.of(anchor.time):.4g} µs"
            text += f" (alternatives: {others} µs)." if others else "."
        ways = ["accept or drag any of them in `acoustolab review`"]
        if reference in own:
            onsets = f"onsets: {{{mode}: {US.of(own[reference].time):.4g} us}}"
            ways.append(f"give the time at {reference} in the experiment file, as in `{onsets}`")
        yield verdict(Topic.PROVISIONAL, f"{text} To do so, {', or '.join(ways)}.")
