"""Finding the trace that an edit belongs to, after its file, stage or time axis has changed."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite

from ....lab_config.modes import REFLECTION
from ....store import Archive
from ....store.archive.fingerprints import ALONG_A_PATH, fingerprints
from ....store.tables.trace_list import Geometry
from ...results.arrivals import Action, Edit, Place
from ...results.findings import Finding, Outcome, verdict, warning
from ...results.phrases import counted, listing
from ...results.reflections import COMPONENTS
from ...results.topics import Topic
from ...results.units import DEG

_DONE = {Action.MOVE: "moved", Action.ANCHOR: "moved", Action.ACCEPT: "accepted", Action.REJECT: "rejected"}


@dataclass(frozen=True, kw_only=True)
class PlacedEdits(Outcome):
    """The edits that still apply, oldest first, under today's names and on today's time axes."""

    edits: list[Edit]


class TraceFinder:
    """Reads the samples of the traces that were edited, and those of the others only if one has moved."""

    def __init__(self, archive: Archive) -> None:
        self.archive, self._prints = archive, dict[int, str]()

    @cached_property
    def _rows(self) -> dict[Place, list[int]]:
        column, stages, found = self.archive.catalogue, {*self.archive.experiment.stage_names}, dict[Place, list[int]]()
        events = {component: str(event) for event, component in COMPONENTS.items()}
        for row, geometry in enumerate(self.archive.geometries):
            sample, stage = column["sample"][row], column["stage"][row]
            if stage in stages and geometry in ALONG_A_PATH:
                found.setdefault(Place(sample, stage, column["mode"][row]), []).append(row)
            elif stage in stages and geometry is Geometry.REFLECTION:
                azimuth = round(float(column["azimuth_deg"][row]), 6)
                found.setdefault(Place(sample, stage, events[column["component"][row]], azimuth), []).append(row)
        return found

    def _read(self, rows: Iterable[int]) -> None:
        if new := [row for row in rows if row not in self._prints]:
            self._prints |= zip(new, fingerprints(self.archive, new), strict=True)

    def _names(self, place: Place) -> dict[str, int]:
        """What the place's traces are known by, with the row of each. A gather is one, with its geometry."""
        rows, column = self._rows.get(place, []), self.archive.catalogue
        self._read(rows)
        if place.azimuth_deg is None or not rows:
            return {self._prints[row]: row for row in sorted(rows, key=lambda row: not column["samples"][row])}
        numbers = ("offset_m", "delay_s", "start_s", "dt_s")
        parts = sorted(" ".join([self._prints[row], *(f"{column[name][row]:.9g}" for name in numbers)]) for row in rows)
        content = repr([parts, self.archive.experiment.delays.get(REFLECTION)]).encode()
        return {hashlib.sha256(content).hexdigest()[:32]: rows[0]}

    def signed(self, edit: Edit) -> Edit:
        """A new edit, with what its trace is known by."""
        (trace, row), column = next(iter(self._names(edit.place).items())), self.archive.catalogue
        start, interval = float(column["start_s"][row]), float(column["dt_s"][row])
        return replace(edit, trace=trace, start=start, interval=interval, checksum=column["sha256"][row])

    def placed(self, edit: Edit) -> Edit | None:
        """None if its trace is gone, or is now listed in several other places."""
        if not edit.trace:
            # 0.1.0 kept only the checksum of the file.
            files = [self.archive.catalogue["sha256"][row] for row in self._rows.get(edit.place, [])]
            return edit if edit.checksum in files else None
        places = [edit.place] if edit.trace in self._names(edit.place) else self._by_name.get(edit.trace, [])
        places = [place for place in places if place.mode == edit.mode] or places
        if len(places) != 1:
            return None
        (place,), column = places, self.archive.catalogue
        edit = replace(edit, sample=place.sample, stage=place.stage, mode=place.mode)
        if place.azimuth_deg is not None:
            return replace(edit, azimuth=DEG.to_si(place.azimuth_deg))
        row = self._names(place)[edit.trace]
        stretch = float(column["dt_s"][row]) / edit.interval
        if self.archive.geometries[row] is Geometry.ECHO:
            return replace(edit, time=edit.time * stretch)
        return replace(edit, time=float(column["start_s"][row]) + (edit.time - edit.start) * stretch)

    @cached_property
    def _by_name(self) -> dict[str, list[Place]]:
        self._read(row for rows in self._rows.values() for row in rows)
        found: dict[str, list[Place]] = {}
        for place in self._rows:
            for name in self._names(place):
                found.setdefault(name, []).append(place)
        return found


def placed_edits(finder: TraceFinder, edits: Sequence[Edit]) -> PlacedEdits:
    """With an account of what people did, and a warning of each edit that is lost and has not been made again."""
    placed, lost = list[Edit](), dict[Place, Action]()
    for edit in edits:
        if found := finder.placed(edit):
            placed.append(found)
            lost.pop(found.place, None)
        else:
            lost[edit.place] = edit.action
    findings = [*_what_was_done(placed)]
    if names := [str(place) for place, action in lost.items() if action is not Action.RELEASE]:
        text = (
            f"Edits of {listing(names)} were not applied: the trace is no longer listed, or the gather's traces, "
            "offsets, times or delay have changed. Review them again."
        )
        findings.append(warning(Topic.EDITS, text))
    return PlacedEdits(edits=placed, findings=tuple(findings))


def _what_was_done(edits: list[Edit]) -> Iterator[Finding]:
    last = {edit.place: edit for edit in edits}
    done = Counter(
        (_DONE[edit.action], "NMO pick" if isfinite(edit.azimuth) else "pick")
        for edit in last.values()
        if edit.action in _DONE
    )
    if done:
        parts = listing(f"{verb} {counted(count, noun)}" for (verb, noun), count in done.items())
        yield verdict(Topic.EDITS, f"In review, a person {parts}. The report's table of edits names each.")
