"""Finding the stage, plug or sensor that a cell names."""

from ...lab_config.errors import suggestion


def spellings(names: list[str]) -> dict[str, str]:
    """Each name by itself, and by any letter case where that fits only one name."""
    folded = {name.casefold(): name for name in names}
    return (folded if len(folded) == len(names) else {}) | {name: name for name in names}


def named(what: str, name: str, known: dict[str, str], where: str) -> str:
    if found := known.get(name) or known.get(name.casefold()):
        return found
    raise ValueError(f'{what} "{name}" is not in {where}. {suggestion(name, dict.fromkeys(known.values()))}')
