"""A draft's stages: their order in time, and their lines in the experiment file."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

from ...lab_config.units import parse_quantity, unit_factor
from ..results.phrases import listing
from .draft import TODO, Draft, either, quoted
from .draft_kinds import condition_order
from .file_names import Named
from .survey import Seen, natural

RISING = "rising load"


def _load(shot: Named, unit: str | None) -> tuple[float, str] | None:
    found = re.fullmatch(r"(-?[\d.]+(?:e[-+]\d+)?)\s*(.*)", shot.load)
    return (float(found[1]), found[2] or unit or "") if found else None


def _clocks(named: list[Named], seen: dict[str, Seen]) -> dict[str, datetime]:
    """When each stage began; empty unless that tells all the stages apart."""
    clocks: dict[str, datetime] = {}
    for shot in named:
        if clock := shot.file in seen and seen[shot.file].clock:
            clocks[shot.stage] = min(clock, clocks.get(shot.stage, clock))
    return clocks if len({*clocks.values()}) == len({shot.stage for shot in named}) else {}


def in_time_order(named: list[Named], seen: dict[str, Seen]) -> tuple[list[Named], str]:
    """A shot of each stage, and what the order rests on."""
    stages = list({shot.stage: shot for shot in sorted(named, key=lambda shot: shot.order, reverse=True)}.values())
    clocks, loads = _clocks(named, seen), {shot.stage: _load(shot, "Pa") for shot in stages}

    def along_the_path(shot: Named) -> tuple[Any, ...]:
        value, unit = loads[shot.stage] or (0.0, "Pa")
        sizes = [
            value * unit_factor(unit, "pressure"),
            *(parse_quantity(text, "pressure") for _, text in shot.stresses),
        ]
        size = [-each if shot.branch == "down" else each for each in sizes]
        return shot.cycle, shot.branch == "down", size, shot.order, natural(shot.stage)

    is_workbook = all(shot.given and not shot.is_from_pattern for shot in stages)
    key: Callable[[Named], Any]
    if clocks:
        key, how = lambda shot: clocks[shot.stage], "the files' clocks"
    elif stages and all(shot.conditions for shot in stages) and not any(loads.values()) and not is_workbook:
        key, how = condition_order, f"rising {stages[0].conditions[0][0]}"
    elif len({shot.order for shot in stages}) == len(stages) > 1:
        key, how = lambda shot: shot.order, "the worksheets" if is_workbook else "the count in the names"
    elif any(shot.branch for shot in stages) or all(loads.values()):
        key, how = along_the_path, "load, up and then down" if any(shot.branch for shot in stages) else RISING
    else:
        key, how = lambda shot: natural(shot.stage), "name"
    return sorted(stages, key=key), how


def loaded_lines(stages: list[Named], draft: Draft, load_unit: str | None) -> list[str]:
    bare = [load[0] for shot in stages if (load := _load(shot, None)) and not load[1]]
    if bare and not load_unit:
        question = f"The loads run from {min(bare):g} to {max(bare):g}. In which unit, such as MPa, kPa or psi?"
        load_unit = draft.ask(question, lambda text: unit_factor(text, "pressure"))
    loads = {shot.stage: _load(shot, load_unit) for shot in stages}
    if any(loads.values()):
        draft.guessed.append(
            "Each load is taken as confining pressure. Change it to differential or compression if it is not."
        )
    if bare and not load_unit:
        draft.needed.append("the unit of the loads; --load-unit gives it.")
    if not stages or not all(loads.values()):
        draft.needed.append("each stage's load; --pattern with {load}, and --load-unit, can read it from the names.")
    lines = [
        "# In time order, compression positive: confining, differential and pore, or compression: [x1, x2, x3].",
        "stages:",
    ]
    for shot in stages or [Named("", "initial")]:
        load = loads.get(shot.stage)
        text = f"{load[0]:g} {load[1] or TODO}" if load else TODO
        lines.append(_stage_line(replace(shot, conditions=(("confining", text), *shot.stresses, *shot.conditions))))
    return lines


def unloaded_lines(
    stages: list[Named], named: list[Named], seen: dict[str, Seen], draft: Draft, is_series: bool
) -> list[str]:
    keys, clocks = list({key: None for shot in stages for key, _ in shot.conditions}), _clocks(named, seen)
    if clocks and "time" not in keys and (keys or is_series):
        stages = [replace(s, conditions=(("time", clocks[s.stage].isoformat()), *s.conditions)) for s in stages]
    draft.guessed.append(f"No load is given{f', and the names tell the {listing(keys)}' if keys else ''}.")
    if is_series and not any(shot.conditions for shot in stages):
        draft.needed.append("each stage's time, temperature or saturation.")
    return [
        "# In time order. Each may give time: 36 h, temperature: 46 degC, saturation: 50 %, density, and a load.",
        "stages:",
        *map(_stage_line, stages or [Named("", "initial")]),
    ]


def _stage_line(shot: Named) -> str:
    return f"  - {{name: {quoted(shot.stage)}{''.join(f', {key}: {text}' for key, text in shot.conditions)}}}"


def turned_if_falling(stages: list[Named], how: str, draft: Draft) -> tuple[list[Named], str]:
    """Names that give only loads do not say which way the test went."""
    question = "The names do not say which way the load went. Was it up or down?"
    is_falling = how == RISING and len(stages) > 1 and draft.ask(question, either("up", "down")).lower() == "down"
    return (stages[::-1], "falling load") if is_falling else (stages, how)
