"""What has changed in a rig file since an acquisition was begun with it."""

import json
from typing import Any

from ...instruments.drivers.links.addresses import canonical_address
from ...lab_config.rig import Rig

#: These keys change neither what is done to the sample nor what a reading means.
_FREE = ("timeout", "visa", "address")


def rig_text(rig: Rig) -> str:
    """For the journal. Those to be notified are left out, since their addresses may hold passwords."""
    return rig.model_dump_json(exclude={"notify", "outage"}, exclude_none=True)


def rig_changes(before: str, now: str, has_addresses: bool) -> list[str]:
    """Each key that differs between two results of `rig_text`, with both values.

    A port may be renumbered when a computer restarts, so a new address counts only if it was another instrument's.
    """
    # Through the schema, so that a key which a later release adds has its default in both.
    old, new = (_flat(json.loads(rig_text(Rig.model_validate_json(text)))) for text in (before, now))
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    taken = {canonical_address(value) for key, value in old.items() if key[-1] == "address" and value}

    def counts(key: tuple[str, ...]) -> bool:
        if key[-1] != "address" or not has_addresses:
            return key[-1] not in _FREE or "options" in key
        return canonical_address(new.get(key, "")) in taken - {canonical_address(old.get(key, ""))}

    return [
        f"{'.'.join(key)} was {old.get(key, 'not given')} and is {new.get(key, 'not given')}"
        for key in filter(counts, changed)
    ]


def _flat(value: Any, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], Any]:
    """Loads and sensors go by what they control or measure, and so may be listed in any order."""
    if path in (("loads",), ("sensors",)):
        value = {each.get("controls") or each["measures"]: each for each in value}
    if path == ("safe_state",):
        value = ", ".join(f"{step['load']} to {step['to']}" for step in value)
    if not isinstance(value, dict):
        return {path: value}
    return {key: leaf for name, item in value.items() for key, leaf in _flat(item, (*path, name)).items()}
