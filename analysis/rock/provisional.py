"""A doubt about the onset that a series shares hardly touches the changes between its stages.

So such a series is carried through all the physics, apart from the sound results and with errors that cover
the rival onsets.
"""

from collections.abc import Iterator, Sequence

from ..results.arrivals import Arrival
from ..results.findings import Finding, verdict
from ..results.phrases import listing
from ..results.topics import Topic
from ..results.units import US


def what_settles(picks: Sequence[Arrival], reference: str) -> Iterator[Finding]:
    """For each provisional mode, the one pick that would make it sound, and how."""
    for mode in sorted({pick.mode for pick in picks if pick.is_provisional}):
        own = {pick.stage: pick for pick in picks if pick.mode == mode and pick.is_provisional}
        first = next(iter(own.values()))
        anchor = next((pick for pick in own.values() if pick.method.is_anchor), None)
        text = f"{len(own)} {mode} {'picks are' if len(own) > 1 else 'pick is'} provisional: {first.flags}."
        if anchor:
            rivals = listing(f"{US.of(time):.4g}" for time in anchor.rivals)
            text += f" One pick settles that: {mode} at {anchor.stage}, now at {US.of(anchor.time):.4g} µs"
            text += f" (or else {rivals})." if rivals else "."
        ways = ["accept or drag any of them in `acoustolab review`"]
        if reference in own:
            onsets = f"onsets: {{{mode}: {US.of(own[reference].time):.4g} us}}"
            ways.append(f"give the time at {reference} in the experiment file, as in `{onsets}`")
        yield verdict(Topic.PROVISIONAL, f"{text} To do so, {', or '.join(ways)}.")
