"""What QC has reported before. A problem that has spread is new; one whose folder has only moved is not."""

import hashlib
from dataclasses import dataclass, field, replace

from .inspection import Inspection
from .problems import Problem


@dataclass(frozen=True)
class Reported:
    archive: str
    #: The check, the mode and the occasion.
    kind: str
    stages: tuple[str, ...]
    key: str


@dataclass
class QcMemory:
    """What the last run found."""

    #: By archive, with the stamp that it had.
    inspections: dict[str, tuple[str, Inspection]] = field(default_factory=dict)
    #: The problems' keys, which are all that 0.1.0 kept of them.
    problems: list[str] = field(default_factory=list)
    reported: list[Reported] = field(default_factory=list)


class Recollection:
    """The last run's memory, matched with the experiments as they lie now."""

    def __init__(self, last: QcMemory, inspections: list[Inspection]) -> None:
        self._last, self._keys = last, set(last.problems)
        self._reported: dict[tuple[str, str], list[Reported]] = {}
        for each in last.reported:
            self._reported.setdefault((each.archive, each.kind), []).append(each)
        here, gone = {found.archive for found in inspections}, dict[str, list[str]]()
        for path, (_, found) in last.inspections.items():
            if path not in here:
                gone.setdefault(found.identity, []).append(path)
        self._was = {
            found.archive: gone[found.identity].pop(0)
            for found in inspections
            if found.archive not in last.inspections and gone.get(found.identity)
        }

    def has_changed(self, found: Inspection, stamp: str) -> bool:
        if found.archive not in self._was:
            return self._last.inspections.get(found.archive) != (stamp, found)
        before = self._last.inspections[self._was[found.archive]][1]
        return found.state != "unreadable" and replace(before, archive=found.archive) != found

    def report(self, found: Inspection, problem: Problem) -> tuple[Reported, bool]:
        """The problem with its key, and whether it is new. It keeps its key until it spreads."""
        kind = f"{problem.check}: {problem.mode}{problem.occasion}"
        now = Reported(found.archive, kind, problem.stages, f"{found.archive}: {kind}")
        if not (before := self._reported.get((self._was.get(found.archive, found.archive), kind))):
            return now, now.key not in self._keys
        if same := [each for each in before if {*problem.stages} <= {*each.stages}]:
            return replace(now, key=same[0].key), False
        digest = hashlib.sha256(repr(problem.stages).encode()).hexdigest()[:8]
        return replace(now, key=f"{now.key} ({digest})"), True
