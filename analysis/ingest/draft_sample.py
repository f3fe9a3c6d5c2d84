"""What no waveform file can tell a draft: the sample's size and density, and the system delays."""

import re
from functools import partial
from pathlib import Path

from ...lab_config.files import decode_text
from ...lab_config.units import parse_quantity
from ..results.phrases import listing
from .draft import TODO, Draft
from .file_names import Named

DELAYS = "delays"
#: The sample's lines, with the kind of each and an example.
_MEASURES = {"length": ("length", "50.8 mm"), "diameter": ("length", "25.4 mm"), "density": ("density", "2.14 g/cm^3")}
_EXAMPLE_DELAYS = {"P": "4.8 us", "S": "6.4 us"}


def filled_in(earlier: Path) -> dict[str, str]:
    """By key, what was filled in on an earlier draft."""
    text = decode_text(earlier.read_bytes()) if earlier.is_file() else ""
    lines = re.finditer(rf"^(?:  ({'|'.join(_MEASURES)}|size|symmetry)|(delays)): +([^#\n]*[^#\s])", text, re.MULTILINE)
    return {
        line[1] or line[2]: line[3]
        for line in lines
        if TODO not in line[3] and line[3].count("{") == line[3].count("}")
    }


def _asked(draft: Draft, what: str, kind: str, example: str) -> str:
    """Within brackets, YAML would take a decimal comma for the end of the value."""
    return draft.ask(f"What is {what}, such as {example}?", partial(parse_quantity, kind=kind)).replace(",", ".")


def sample_lines(filled: dict[str, str], is_block: bool, draft: Draft) -> list[str]:
    def measure(key: str) -> str:
        kind, example = _MEASURES[key]
        value = filled.get(key) or _asked(draft, f"the sample's {key}", kind, example)
        return f"  {key}: {value or TODO}  # such as {example}"

    def size() -> str:
        sides = (_asked(draft, f"the block's size along x{axis}", "length", "304 mm") or TODO for axis in "123")
        value = filled.get("size") or f"[{', '.join(sides)}]"
        return f"  size: {value}  # along x1, x2, x3, such as 304 mm"

    lines = [*([size()] if is_block else [measure("length"), measure("diameter")]), measure("density")]
    if lacking := [line.split(":")[0].strip() for line in lines if TODO in line]:
        draft.needed.insert(0, f"the sample's {listing(lacking)}.")
    symmetry = filled.get("symmetry", "vti" if is_block else "isotropic")
    return ["sample:", *lines, f"  symmetry: {symmetry}  # of the unloaded rock: isotropic, vti or orthorhombic"]


def delay_lines(filled: dict[str, str], named: list[Named], draft: Draft) -> list[str]:
    comment = "# The time that a pulse spends in the cables and end caps, by P and S or by mode."
    if DELAYS in filled:
        return [comment, f"{DELAYS}: {filled[DELAYS]}"]
    waves = sorted({"S" if shot.mode.startswith("S") else "P" for shot in named if shot.mode})
    answers = {wave: _asked(draft, f"the system delay of {wave}", "time", _EXAMPLE_DELAYS[wave]) for wave in waves}
    if not answers or not all(answers.values()):
        draft.needed.append("the system delays.")
    given = {wave: answer for wave, answer in answers.items() if answer}
    line = f"{DELAYS}: {{{', '.join(f'{wave}: {time}' for wave, time in (given or _EXAMPLE_DELAYS).items())}}}"
    return [comment, line if given else f"# {line}"]
