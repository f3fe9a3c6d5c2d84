"""YAML as plain text, lists and mappings, with the line of every value.

Scalars stay text, so a stage named `010` or `no` keeps its name; the schema gives them their types.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from .errors import InputError, place
from .files import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES, decode_text, read_bytes

Location = tuple[str | int, ...]


def read_yaml(path: Path) -> tuple[Any, dict[Location, int]]:
    """A file's content, and the line on which each location in it stands."""
    # Word processors and web pages put in no-break spaces and curly quotes.
    text = decode_text(read_bytes(path, MAX_YAML_BYTES)).translate(str.maketrans("\xa0“”", ' ""'))
    builder = _Builder(path, YAML(typ="safe", pure=True).parse(text))
    try:
        documents = [
            builder.build(next(builder.events), ())
            for event in builder.events
            if isinstance(event, events.DocumentStartEvent)
        ]
    except YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "it is not text")
        cure = (
            "Indent with spaces, not tabs." if "\\t" in str(problem) else "Check the indentation, brackets and quotes."
        )
        raise InputError(f"{place(path, mark and mark.line + 1)}: not valid YAML: {problem}. {cure}") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError(f'{path}: it holds several YAML documents. Remove the "---" between them.')
    return documents[0] if documents else {}, {(): 1} | builder.lines


class _Builder:
    def __init__(self, path: Path, stream: Iterator[Any]) -> None:
        self.path, self.events = path, stream
        self.lines: dict[Location, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def refuse(self, event: Any, message: str) -> InputError:
        return InputError(f"{place(self.path, event.start_mark.line + 1)}: {message}")

    def build(self, event: Any, location: Location) -> Any:
        self.lines.setdefault(location, event.start_mark.line + 1)
        before = self.values
        self.values += 1
        if len(location) > MAX_YAML_DEPTH or self.values > MAX_YAML_VALUES:
            raise self.refuse(
                event, f"over the limit of {MAX_YAML_DEPTH} levels or {MAX_YAML_VALUES} values. Simplify the file."
            )
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(
                    event, f'no anchor "&{event.anchor}" comes before this. Put text with a "*" in quotes.'
                )
            value, size = self.anchors[event.anchor]
            self.values += size
            return value
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null") else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), events.SequenceEndEvent):
                value.append(self.build(item, (*location, len(value))))
        else:
            value = self.mapping(location)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def mapping(self, location: Location) -> dict[str, Any]:
        given: dict[str, Any] = {}
        while not isinstance(key := next(self.events), events.MappingEndEvent):
            if not isinstance(key, events.ScalarEvent):
                raise self.refuse(key, "a key must be plain text.")
            if key.value in given:
                raise self.refuse(key, f'"{key.value}" is given twice. Keep one.')
            self.lines[(*location, key.value)] = key.start_mark.line + 1  # pyright: ignore[reportOptionalMemberAccess]
            given[key.value] = self.build(next(self.events), (*location, key.value))
            # "{length: 50,8 mm}" reads as a length of 50 and a key "8 mm".
            if given[key.value] is None and key.value[:1].isdigit():
                raise self.refuse(key, f'",{key.value}" was read as a new item. Write decimals with a point.')
        merged = given.pop("<<") if isinstance(given.get("<<"), dict) else {}
        return {key: value for key, value in (merged | given).items() if value is not None}
