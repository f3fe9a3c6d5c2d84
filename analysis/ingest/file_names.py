"""What file names say of a shot: its mode, stage, load and geometry."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from ...lab_config import InputError
from ...lab_config.modes import REFLECTION, parse_mode

NUMBER = r"\d+(?:[.,p]\d+)?"
_UNIT = r"[kmg]?pa|psi|k?bar"
#: What each field of a pattern matches.
FIELDS = {
    "stage": r"[^/]+?",
    "sample": r"[^/]+?",
    "mode": r"v?(?:(?:p|sv|sh)@\d+|p[123]|pp?|s[123][123]|s[12xy]?)",
    "load": rf"{NUMBER}(?:[ _]?(?:{_UNIT}))?",
    "branch": r"unloading|loading|unload|load|up|down|dn",
    "azimuth": NUMBER,
    "offset": NUMBER,
    "component": r"vertical|inline|crossline",
}
_MODE = rf"(?<![a-z])({FIELDS['mode']})(?![a-z\d])"
_NUMBERED_MODE = r"(?<![a-z])(v?(?:pp?|s[xy]?))(?=\d)"


@dataclass(frozen=True)
class Named:
    """The fields that a file's name gives, as text; empty where it gives none."""

    file: str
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


def by_pattern(files: list[str], pattern: str) -> list[Named]:
    """The files whose name or path fits a pattern such as `{mode}_{load}_{branch}.csv`; `*` is any text."""
    expression, used = "", []
    for literal, field in re.findall(r"([^{]*)(?:\{([^}]*)\}|$)", pattern):
        if field and (field not in FIELDS or field in used):
            raise InputError(
                f'--pattern: "{{{field}}}" is unknown or repeated. Use each of {", ".join(FIELDS)} at most once.'
            )
        used.append(field)
        expression += re.escape(literal).replace(r"\*", "[^/]*?") + (f"(?P<{field}>{FIELDS[field]})" if field else "")
    matches = ((file, re.fullmatch(rf"(?:.*/)?{expression}(?:\.\w+)?", file, re.IGNORECASE)) for file in files)
    return _tidied([replace(Named(file), **match.groupdict()) for file, match in matches if match])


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
    found = [_guess(file, [_NUMBERED_MODE, _MODE] if numbered else [_MODE]) for file in files]
    found = [named for named in found if named.mode or named.component]
    words = [re.findall(r"[^\W_]+", named.stage) for named in found]
    shared = set.intersection(*map(set, words)) if len(found) > 1 else set()
    return _tidied(
        [
            replace(named, stage="-".join(word for word in own if word not in shared))
            for named, own in zip(found, words, strict=True)
        ]
    )


def mode_and_rest(file: str) -> tuple[str, str]:
    """The mode that a name gives, if any, and what else it has."""
    named = _guess(file, [_MODE])
    return _tidied([named])[0].mode, named.stage


def _guess(file: str, mode_patterns: list[str]) -> Named:
    rest = str(PurePosixPath(file).with_suffix("")) if not re.search(r"\.\d+[a-z]*$", file, re.IGNORECASE) else file

    def take(pattern: str) -> str:
        nonlocal rest
        if not (matches := list(re.finditer(pattern, rest, re.IGNORECASE))):
            return ""
        match = matches[-1]
        rest = f"{rest[: match.start()]}_{rest[match.end() :]}"
        return match[1]

    load = take(rf"({NUMBER}[ _]?(?:{_UNIT}))(?![a-z])")
    branch = take(rf"(?<![a-z])({FIELDS['branch']})(?![a-z])") if load else ""
    if component := take(rf"(?<![a-z])({FIELDS['component']})(?![a-z])"):
        azimuth = take(rf"az(?:imuth)?[ _]?({NUMBER})") or take(rf"({NUMBER})[ _]?deg")
        offset = take(rf"({NUMBER})[ _]?mm") or take(rf"(?:offset|off|x)?({NUMBER})[\W_]*$")
        return Named(file, rest, "", load, branch, azimuth, offset, component)
    mode = next(filter(None, map(take, mode_patterns)), "")
    return Named(file, rest, mode, load, branch)


def _tidied(found: list[Named]) -> list[Named]:
    """Modes by their proper names, numbers with points, and a name for every stage."""
    tidy = []
    for named in found:
        mode = REFLECTION if named.component else named.mode
        with suppress(ValueError):
            mode = parse_mode(mode, plug=True).name
        load, azimuth, offset = (
            re.sub(r"(?<=\d)[,p](?=\d)", ".", text).replace("_", "")
            for text in (named.load, named.azimuth, named.offset)
        )
        branch = "" if not named.branch else "up" if named.branch.lower() in ("up", "load", "loading") else "down"
        label = f"shot-{int(named.stage)}" if named.stage.isdecimal() else named.stage
        stage = "-".join(filter(None, [label, branch, load.replace(" ", "")]))
        tidy.append(
            Named(named.file, stage, mode, load, branch, azimuth, offset, named.component.lower(), named.sample)
        )
    return tidy
