"""Which parts of the files' names vary, and what each is: a branch, a cycle, a load, or a count.

A part that is not understood stays in the stage's name, so that files which may differ are never taken for repeats.
"""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import compress, groupby
from operator import and_

import numpy as np

from .file_names import BRANCHES, NUMBER, Named, as_number, branch_ways
from .survey import natural

_WORD = re.compile(r"[^\W_]+(?:(?<=\d)[.,]\d+(?![.,]\d)[^\W_]*)?")
_NUMBERED = re.compile(rf"([^\W\d_]*)({NUMBER})([^\W\d_]*)")
_WAY_DOWN = re.compile(r"(?<![a-z])(down|unload|unloading)(?![a-z])", re.IGNORECASE)
_CYCLES, _REPEATS = ("c", "cy", "cyc", "cycle", "loop"), ("rep", "repeat")
_LOADS = ("p", "pc", "pe", "peff", "conf", "pconf", "load", "stress", "sig", "sigma")
#: Numbers after these count shots, whatever their steps.
_COUNTS = (
    "scope", "tek", "shot", "trace", "wave", "wfm", "file", "newfile", "step", "stage", "sds", "ds", "f", "n", "no",
)  # fmt: skip
#: Such a word belongs to the number behind it, whatever stands between. A letter alone may be a plug's.
_LEADING = "|".join(word for word in (*_CYCLES, *_REPEATS, *_COUNTS, "pc", "conf") if len(word) > 1)
_LEAD = re.compile(rf"(?<![^\W_])({_LEADING})[-_ .]+(?=\d)", re.IGNORECASE)
_SHOT = re.compile(rf"({'|'.join(_COUNTS)})?(\d+)", re.IGNORECASE)
#: A number on a branch's word is its cycle only up to this.
MOST_CYCLES = 20
#: A numeric part is known by the letters before and after it, and by how many such precede it.
Key = tuple[str, str, int]


@dataclass
class _Parts:
    """One file's varying words."""

    words: list[str]
    branch: str = ""
    cycle: int = 0
    #: With the word that each stands in.
    numbers: dict[Key, tuple[float, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class NameInterpretation:
    named: list[Named]
    #: The words that the names have besides, if the same load and branch recur under several of them.
    rivals: tuple[str, ...] = ()
    #: Whether what was taken for the loads runs 1, 2, 3, as a count does.
    may_be_count: bool = False


def read_names(named: list[Named], has_unit: bool, has_loads: bool) -> NameInterpretation:
    """Each `stage` is what is left of a name, and becomes the stage's.

    `has_unit` says that the user has given a unit of load, and `has_loads` that the loads are to come from elsewhere.
    """
    # What a pattern passes over counts only where files would otherwise be taken for repeats.
    places = {replace(each, file="", stage="") for each in named}
    is_told = any(each.is_from_pattern for each in named) and len(places) == len(named)
    parts = _varying([[] if is_told else _WORD.findall(_LEAD.sub(r"\1", each.stage)) for each in named], named)
    # A word that all names share is no varying part, and still tells the way.
    if named and all(_WAY_DOWN.search(each.stage) and not each.branch for each in named):
        named = [replace(each, branch="down") for each in named]
    _take_branches(parts, [bool(each.load) for each in named])
    for own in parts:
        _take_numbers(own)
    values = _varying_numbers(parts)
    # A stress that every name repeats may be a setting, beside the load that varies.
    is_given = len({(each.load, each.stresses) for each in named}) > 1 or any(each.conditions for each in named)
    load = None if has_loads or is_given else _load_key(values, named, has_unit and not any(n.load for n in named))
    counts = [key for key in values if key != load]
    orders = [tuple(own.numbers[key][0] for key in counts) for own in parts]
    # A count that differs between the modes of one stage numbers the files, and not the stages.
    has_modes = len({each.mode for each in named}) > 1 and not any(each.component for each in named)
    per_file = bool(counts) and len({*orders}) == len(named) and has_modes
    found = []
    for each, own, order in zip(named, parts, orders, strict=True):
        taken = [own.numbers[key][1] for key in [*filter(None, [load]), *(counts if per_file else ())]]
        label = "-".join(word for word in own.words if word not in taken)
        text = f"{own.numbers[load][0]:g}" if load else each.load
        found.append(
            replace(
                each,
                stage=label,
                load=text,
                branch=each.branch or own.branch,
                cycle=each.cycle or own.cycle,
                order=order or each.order,
            )
        )
    may_be_count = bool(load and (np.diff(np.unique([number for number, _ in values[load]])) == 1).all())
    staged = _in_turns(_with_names(found)) if per_file else _with_names(found)
    return NameInterpretation(
        [replace(each, stage=each.stage or "initial") for each in staged], _rivals(found), may_be_count
    )


def _varying(words: list[list[str]], named: list[Named]) -> list[_Parts]:
    """Without the words that all names have, nor those that only go with the mode, as a transducer's name does."""
    # By place first, where names line up: a date's "03" is not the third stage's.
    if len(words) > 1 and len({*map(len, words)}) == 1:
        varies = [len({*column}) > 1 for column in zip(*words, strict=True)]
        words = [list(compress(own, varies)) for own in words]
    by_mode: dict[str, list[Counter[str]]] = {}
    for own, each in zip(words, named, strict=True):
        by_mode.setdefault(each.mode, []).append(Counter(own))
    always = {mode: reduce(and_, counts) for mode, counts in by_mode.items()}
    sometimes = {word for mode, counts in by_mode.items() for own in counts for word in own - always[mode]}
    shared = reduce(and_, always.values()) if len(words) > 1 else Counter[str]()
    parts = []
    for own, each in zip(map(list, words), named, strict=True):
        with_mode = always[each.mode] - shared if len(by_mode[each.mode]) > 1 else ()
        for word in [*shared.elements(), *(word for word in with_mode if word not in sometimes)]:
            own.remove(word)
        parts.append(_Parts(own))
    return parts


def _take_branches(parts: list[_Parts], has_load: list[bool]) -> None:
    """A letter alone is one only if every name has one, and both ways occur."""
    pattern = re.compile(rf"({NUMBER})?({'|'.join(BRANCHES)})({NUMBER})?", re.IGNORECASE)
    matches = [next(filter(None, map(pattern.fullmatch, own.words)), None) for own in parts]
    spelt = {match[2].lower() for match in matches if match}
    ways = branch_ways(spelt)
    is_both = len({ways[word] for word in spelt}) == 2
    is_marked_way_down = all(has_load) and all(ways[word] == "down" and len(word) > 1 for word in spelt)
    if not spelt or not (is_marked_way_down or (is_both and (all(matches) or min(map(len, spelt)) > 1))):
        return
    after = [as_number(match[3]) for match in matches if match and match[3]]
    for own, match, is_loaded in zip(parts, matches, has_load, strict=True):
        if match:
            place = own.words.index(match[0])
            has_other = (
                is_loaded or match[1] or any(_NUMBERED.fullmatch(word) for word in own.words if word != match[0])
            )
            is_cycle = match[3] and has_other and max(after) <= MOST_CYCLES and all(n.is_integer() for n in after)
            own.branch, own.cycle = ways[match[2].lower()], int(match[3]) if is_cycle else 0
            own.words[place : place + 1] = filter(None, [match[1], "" if is_cycle else match[3]])


def _take_numbers(own: _Parts) -> None:
    for word, match in [(word, _NUMBERED.fullmatch(word.lower())) for word in own.words]:
        if match and match[1] in _CYCLES and not match[3] and as_number(match[2]) <= MOST_CYCLES:
            own.cycle = int(as_number(match[2]))
            own.words.remove(word)
        elif match and match[1] in _REPEATS:
            own.words.remove(word)
        elif match:
            key = next(key for place in range(99) if (key := (match[1], match[3], place)) not in own.numbers)
            own.numbers[key] = as_number(match[2]), word


def _varying_numbers(parts: list[_Parts]) -> dict[Key, list[tuple[float, str]]]:
    """The numeric parts that every name has, and that are not the same in all."""
    keys = [key for key in (parts[0].numbers if parts else ()) if all(key in own.numbers for own in parts)]
    values = {key: [own.numbers[key] for own in parts] for key in keys}
    return {key: own for key, own in values.items() if len({number for number, _ in own}) > 1}


def _load_key(values: dict[Key, list[tuple[float, str]]], named: list[Named], has_unit: bool) -> Key | None:
    def may_be(key: Key) -> bool:
        numbers, is_padded = (
            np.unique([number for number, _ in values[key]]),
            any(re.match(r"\D*0\d", w) for _, w in values[key]),
        )
        counts_up = np.mean(np.diff(numbers) == 1) > 0.7
        is_of_files = len(numbers) == len(named) and len({each.mode for each in named}) > 1
        if key[0] in _COUNTS or key[1] or is_of_files or (counts_up and is_padded):
            return False
        return key[0] in _LOADS or (not key[0] and (has_unit or not counts_up))

    def merit(key: Key) -> tuple[bool, bool, int]:
        numbers = np.unique([number for number, _ in values[key]])
        return key[0] in _LOADS, not (np.diff(numbers) == 1).all(), len(numbers)

    return max(filter(may_be, values), key=merit, default=None)


def _with_names(named: list[Named]) -> list[Named]:
    has_cycles = len({each.cycle for each in named}) > 1
    steady = set.intersection(*({*each.stresses} for each in named)) if named else set()

    def name(each: Named) -> str:
        if each.given and not each.is_from_pattern:
            return each.given
        label = "-".join(filter(None, [each.given, each.stage]))
        if count := not each.given.strip("0123456789") and _SHOT.fullmatch(label):
            label = f"{count[1] if count[1] in ('step', 'stage') else 'shot'}-{int(count[2])}"
        branch = f"{each.branch or 'cycle'}{each.cycle}" if has_cycles else each.branch
        others = [f"{key}{text}".replace(" ", "") for key, text in each.stresses if (key, text) not in steady]
        # A spreadsheet would take a bare number for one, and might write it back otherwise.
        start = [label, branch] if label or branch or not each.load[-1:].isdigit() else ["load"]
        return "-".join(filter(None, [*start, each.load.replace(" ", ""), *others]))

    return [replace(each, stage=name(each)) for each in named]


def _in_turns(named: list[Named]) -> list[Named]:
    """In the order of the files' own count, a stage ends when its name changes or a mode comes round again."""
    visits, shot = list[list[Named]](), sorted(named, key=lambda each: each.order)
    modes = {each.mode for each in named}
    is_in_blocks = len(named) > len(modes) == len(list(groupby(each.mode for each in shot)))
    for each in shot:
        if (
            not visits
            or is_in_blocks
            or each.stage != visits[-1][0].stage
            or each.mode in {other.mode for other in visits[-1]}
        ):
            visits.append([])
        visits[-1].append(each)
    # One mode after another through all the stages: then a name that each mode has once is one stage.
    if all(each.stage for each in named) and len({(each.stage, each.mode) for each in named}) == len(named):
        return named
    names = [visit[0].stage for visit in visits]
    is_unique = all(names) and len({*names}) == len(names)
    return [
        replace(each, stage=each.stage if is_unique else "-".join(filter(None, [f"shot-{number}", each.stage])))
        for number, visit in enumerate(visits, 1)
        for each in visit
    ]


def _rivals(named: list[Named]) -> tuple[str, ...]:
    labels: dict[tuple[object, ...], set[str]] = {}
    for each in (each for each in named if each.load and not each.stage.isdecimal()):
        labels.setdefault((each.load, each.stresses, each.branch, each.cycle), set()).add(each.stage)
    several = [own for own in labels.values() if len(own) > 1]
    return (
        tuple(sorted({label for own in several for label in own}, key=natural))
        if 2 * len(several) > len(labels)
        else ()
    )
