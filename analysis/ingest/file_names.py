"""What file names say of a shot: its mode, stage, load and geometry."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from ...lab_config import InputError
from ...lab_config.modes import REFLECTION, parse_mode
from ..results.phrases import listing

NUMBER = r"\d+(?:[.,p]\d+)?"
_UNIT = r"[kmg]?pa|psi|k?bar"
#: How names spell each branch.
BRANCHES = dict.fromkeys(["unloading", "unload", "unl", "down", "dn", "dec", "d"], "down")
BRANCHES |= dict.fromkeys(["reloading", "reload", "loading", "load", "up", "inc", "u", "l"], "up")
#: Words for a mode, and the names that they stand for.
_WAVES = {"pwave": "P", "compressional": "P", "swave": "S", "shear": "S", "sv": "S1", "sh": "S2"}
#: What each field of a pattern matches.
FIELDS = {
    "stage": r"[^/]+?",
    "sample": r"[^/]+?",
    "mode": rf"v?(?:(?:p|sv|sh)@\d+|p[123]|s[123][123]|{'|'.join(_WAVES)}|pp?|s[12xy]?)",
    "load": rf"{NUMBER}(?:[ _]?(?:{_UNIT}))?",
    "branch": rf"(?:{'|'.join(BRANCHES)})(?:\d\d?)??",
    "cycle": r"\d+",
    "azimuth": NUMBER,
    "offset": NUMBER,
    "component": r"vertical|inline|crossline",
}
_MODE = rf"(?<![a-z])({FIELDS['mode']})(?![a-z\d])"
#: Beside it, P10 is a load.
_OTHER_MODE = rf"(?<![a-z])(?!p\d)({FIELDS['mode']})(?![a-z\d])"
_STRESS = rf"({NUMBER}[ _]?(?:{_UNIT}))(?![a-z])"
#: By a stage's key, the words that mark a stress as that.
_MARKED = {"pore": "pp|pore|pf", "differential": "sd|sigd|diff|dev|q"}
_NUMBERED_MODE = r"(?<![a-z])(v?(?:pp?|s[xy]?))(?=\d)"


@dataclass(frozen=True)
class Named:
    """The fields that a file's name gives, as text; empty where it gives none."""

    file: str
    #: Until `read_names` has made it the stage's name, this is what is left of the file's.
    stage: str = ""
    mode: str = ""
    #: A number, with its unit if the name has one.
    load: str = ""
    branch: str = ""
    azimuth: str = ""
    offset: str = ""
    component: str = ""
    sample: str = ""
    #: A stage's `time`, `temperature` and `saturation`, each with its unit.
    conditions: tuple[tuple[str, str], ...] = ()
    #: Its `pore` and `differential`, likewise.
    stresses: tuple[tuple[str, str], ...] = ()
    cycle: int = 0
    #: The numbers in the name that count shots or stages.
    order: tuple[float, ...] = ()
    channel: str = ""
    #: What a pattern's `{stage}` matched, or the name of its worksheet.
    given: str = ""
    is_from_pattern: bool = False


def as_number(text: str) -> float:
    return float(re.sub("[,pP]", ".", text))


def branch_ways(spelt: set[str]) -> dict[str, str]:
    """The branch that each word means among names that have these. Beside "l", "u" is unloading."""
    return BRANCHES | ({"u": "down"} if "l" in spelt and "d" not in spelt else {})


def without_suffix(file: str) -> str:
    """The end of "P_2.5MPa" is none."""
    return file if re.search(r"\.\d+[a-z]*$", file, re.IGNORECASE) else str(PurePosixPath(file).with_suffix(""))


def _pieces(pattern: str) -> list[tuple[str, str]]:
    """Each piece of a pattern as it was typed, and as a regular expression."""
    pieces, used = [], []
    for text, field in re.findall(r"(\{([^}]*)\}|\*|[^{*]+|\{)", pattern):
        if text.endswith("}") and text.startswith("{") and (field not in FIELDS or field in used):
            raise InputError(
                f'--pattern: "{text}" is unknown or repeated. Use each of {", ".join(FIELDS)} at most once.'
            )
        used.append(field)
        if field:
            pieces.append((text, f"(?P<{field}>{FIELDS[field]})"))
        else:
            pieces.append((text, "([^/]*?)" if text == "*" else re.escape(text)))
    return pieces


def by_pattern(files: list[str], pattern: str) -> list[Named]:
    """The files whose name or path fits a pattern such as `{mode}_{load}_{branch}.csv`; `*` is any text."""
    expression = re.compile(rf"(.*/)?{''.join(each for _, each in _pieces(pattern))}(?:\.\w+)?", re.IGNORECASE)
    named = []
    for file, match in ((file, match) for file in files if (match := expression.fullmatch(file))):
        fields, own = match.groupdict(), expression.groupindex.values()
        rest = "_".join(text or "" for index, text in enumerate(match.groups(), 1) if index not in own)
        branch, number = re.fullmatch(r"(\D*)(\d*)", fields.pop("branch", "")).groups()  # pyright: ignore[reportOptionalMemberAccess]
        cycle, given = int(fields.pop("cycle", 0) or number or 0), fields.pop("stage", "")
        named.append(
            replace(Named(file, rest, branch=branch, cycle=cycle, given=given, is_from_pattern=True), **fields)
        )
    return _tidied(named)


def why_none_fits(files: list[str], pattern: str) -> str:
    """Where the name that comes nearest stops fitting."""
    pieces = _pieces(pattern)
    for count in range(len(pieces) - 1, 0, -1):
        start = re.compile(rf"(?:.*/)?{''.join(each for _, each in pieces[:count])}", re.IGNORECASE)
        if pieces[count - 1][0] != "*" and (match := next(filter(None, map(start.match, files)), None)):
            piece, rest = pieces[count][0], match.string[match.end() :]
            cure = f" A branch is one of {', '.join(BRANCHES)}, with or without a number." * (piece == "{branch}")
            fits = f'In "{match.string}" it holds as far as "{match[0]}"'
            return f'{fits}, but "{rest}" does not begin with "{piece}".{cure}'
    return f"Names there look like {listing(files, 3)}." if files else "It holds none."


def by_guess(files: list[str]) -> list[Named]:
    """The files in whose name, or folder's name, a mode or a reflection component can be found."""
    # In P1, P2 ... P40 the digits count shots, and do not name axes.
    numbered = any(
        re.search(
            r"(?<![a-z])v?p(?:[4-9]|\d\d+)(?![\d.]*[ _]?(?:[kmg]?pa|psi|k?bar))",
            PurePosixPath(file).stem,
            re.IGNORECASE,
        )
        for file in files
    )
    patterns = [_NUMBERED_MODE, _MODE] if numbered else [_MODE]
    with_number = [file for file in files if re.search(r"(?<![a-z])v?p\d", PurePosixPath(file).stem, re.IGNORECASE)]
    if numbered and all(re.search(_OTHER_MODE, without_suffix(file), re.IGNORECASE) for file in with_number):
        patterns = [_OTHER_MODE]
    constant = _constant(files, patterns[-1]) | _constant(files, _STRESS)
    guesses = (_guess(file, patterns, constant) for file in files)
    return _tidied([named for named in guesses if named.mode or named.component])


def _constant(files: list[str], pattern: str) -> set[str]:
    """What every name has that fits the pattern. Beside something that varies, it is a plug's name or a setting."""
    found = [{text.lower() for text in re.findall(pattern, without_suffix(file), re.IGNORECASE)} for file in files]
    return set.intersection(*found) if found else set()


def mode_and_rest(file: str) -> tuple[str, str]:
    """The mode that a name gives, if any, and what else it has."""
    named = _guess(file, [_MODE], set())
    return _tidied([named])[0].mode, named.stage


def _guess(file: str, mode_patterns: list[str], constant: set[str]) -> Named:
    rest = re.sub(r"(?<=[ps])[-_ ](?=waves?(?![a-z]))", "", without_suffix(file), flags=re.IGNORECASE)
    rest = whole = re.sub(r"(?<=[ps]wave)s", "", rest, flags=re.IGNORECASE)

    def take(pattern: str) -> str:
        nonlocal rest
        if not (matches := list(re.finditer(pattern, rest, re.IGNORECASE))):
            return ""
        match = max(reversed(matches), key=lambda each: each[1].lower() not in constant)
        rest = f"{rest[: match.start()]}_{rest[match.end() :]}"
        return match[1]

    marked = {key: take(rf"(?<![a-z])(?:{words})[-=]?{_STRESS}") for key, words in _MARKED.items()}
    stresses = tuple((key, _spelt(text)) for key, text in marked.items() if text)
    load = take(_STRESS)
    # Without a confining pressure, "PP-5MPa" is a mode and its load.
    if stresses and not load:
        rest, stresses = whole, ()
        load = take(_STRESS)
    if component := take(rf"(?<![a-z])({FIELDS['component']})(?![a-z])"):
        azimuth = take(rf"az(?:imuth)?[ _]?({NUMBER})") or take(rf"({NUMBER})[ _]?deg")
        offset = take(rf"({NUMBER})[ _]?mm") or take(rf"(?:offset|off|x)?({NUMBER})[\W_]*$")
        return Named(file, rest, "", load, "", azimuth, offset, component)
    mode = next(filter(None, map(take, mode_patterns)), "")
    return Named(file, rest, mode, load, stresses=stresses)


def _spelt(number: str) -> str:
    return re.sub(r"(?<=\d)[,p](?=\d)", ".", number).replace("_", "")


def _tidied(found: list[Named]) -> list[Named]:
    """Modes and branches by their proper names, and numbers with points."""
    tidy, ways = [], branch_ways({named.branch.lower() for named in found}) | {"": ""}
    for named in found:
        mode = REFLECTION if named.component else _WAVES.get(named.mode.lower().removeprefix("v"), named.mode)
        with suppress(ValueError):
            mode = parse_mode(mode, plug=True).name
        load, azimuth, offset = map(_spelt, (named.load, named.azimuth, named.offset))
        place = {"azimuth": azimuth, "offset": offset, "component": named.component.lower()}
        tidy.append(replace(named, mode=mode, load=load, branch=ways[named.branch.lower()], **place))
    return tidy
