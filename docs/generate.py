"""Makes the reference pages and the JSON Schemas from the code: python docs/generate.py

They are committed, so that their links work in the repository. A test fails when one is out of date.
"""

import ast
import importlib
import inspect
import json
import pkgutil
from collections import ChainMap
from pathlib import Path
from typing import Any

import typer

from acoustolab.analysis.results.collection import ROW_TYPES
from acoustolab.analysis.results.compared import COMPARED_TYPES
from acoustolab.analysis.results.comparison import Moved
from acoustolab.analysis.results.table import columns_of, describe
from acoustolab.cli.app import app
from acoustolab.instruments.drivers import (
    frame_log,
    generators,
    isco,
    lakeshore,
    manual,
    oscilloscope,
    picoscope,
    scpi_devices,
    vindum,
)
from acoustolab.instruments.drivers.links import dialects
from acoustolab.instruments.drivers.registry import BUILT_IN
from acoustolab.lab_config import Experiment, Recipe
from acoustolab.lab_config.lab import Lab
from acoustolab.lab_config.rig import Rig
from acoustolab.processing import Flag
from acoustolab.processing.onset_settings import ONSETS
from acoustolab.processing.picker_settings import PICKER

FILES = {"experiment": Experiment, "recipe": Recipe, "rig": Rig, "lab": Lab}
DRIVER_OPTIONS = {
    "tektronix, keysight, rigol, lecroy": oscilloscope.ScopeOptions,
    "picoscope": picoscope.PicoOptions,
    "watched-folder": manual.FolderOptions,
    "scpi-generator": generators.GeneratorOptions,
    "scpi-switch": dialects.DialectOptions,
    "scpi-load": scpi_devices.ControllerOptions,
    "scpi-sensor": scpi_devices.SensorOptions,
    "isco": isco.IscoOptions,
    "vindum": vindum.VindumOptions,
    "frame-log": frame_log.LogOptions,
    "lakeshore": lakeshore.LakeShoreOptions,
}
#: The drivers that have no dialects: their models, and the source of their commands.
ONE_PROTOCOL = (
    ("picoscope", "PicoScope 5000A series", "the maker's `picosdk`"),
    ("isco", "Teledyne ISCO pumps with a Modbus controller", "EPICS SyringePump"),
    ("vindum", "Vindum VP pumps, over Modbus RTU", "EPICS SyringePump"),
)
PACKAGES = ("physics", "processing", "lab_config", "store", "store.formats", "instruments", "analysis", "report")


def _kind(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "anyOf" in schema:
        return " or ".join(_kind(choice) for choice in schema["anyOf"] if choice.get("type") != "null")
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if schema.get("type") == "array":
        items = schema.get("prefixItems")
        return f"list of {len(items)}: {_kind(items[0])}" if items else f"list: {_kind(schema['items'])}"
    if isinstance(values := schema.get("additionalProperties"), dict):
        return f"by name: {_kind(values)}"
    return f"such as `{schema['examples'][0].strip()}`" if "examples" in schema else schema.get("type", "")


def _section(title: str, schema: dict[str, Any]) -> str:
    lines = [
        f"## {title}",
        schema.get("description", ""),
        "",
        "| Key | Value | Default | Meaning |",
        "|---|---|---|---|",
    ]
    for key, field in schema["properties"].items():
        default = field.get("default")
        shown = (
            "required"
            if key in schema.get("required", ())
            else ""
            if default in (None, []) or isinstance(default, dict)
            else f"`{default}`"
        )
        lines.append(f"| `{key}` | {_kind(field)} | {shown} | {' '.join(field.get('description', '').split())} |")
    return "\n".join(lines)


def configuration() -> str:
    sections = {}
    for model in FILES.values():
        schema = model.model_json_schema()
        sections |= {model.__name__: schema, **schema.get("$defs", {})}
    sections |= {f"Options of {name}": model.model_json_schema() for name, model in DRIVER_OPTIONS.items()}
    links = ", ".join(f"[{name}](schemas/{name}.schema.json)" for name in FILES)
    head = (
        "# Configuration\n\nQuantities are written with their units. Defaults are shown in SI units.\n\n"
        f"JSON Schemas for editors: {links}. A draft by `init` names its own. For another file, save "
        "one beside it, and begin the file with "
        "`# yaml-language-server: $schema=experiment.schema.json`."
    )
    return "\n\n".join([head, *(_section(name, schema) for name, schema in sections.items())])


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def commands() -> str:
    group: Any = typer.main.get_command(app)
    parts = ["# Commands\n\nExit status: 0 done, 2 bad input, 3 QC failed, 1 anything else."]
    for name, command in group.commands.items():
        lines = [f"## {name}", inspect.cleandoc(command.help), "", "| Argument | Default | Meaning |", "|---|---|---|"]
        for each in command.params:
            spelling = ", ".join(f"`{word if word[0] == '-' else word.upper()}`" for word in each.opts)
            default = "" if each.default in (None, False) else f"`{each.default}`"
            lines.append(f"| {spelling} | {'required' if each.required else default} | {_cell(each.help or '')} |")
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def tables() -> str:
    parts = [
        "# Tables\n\nA column's name ends in its unit. Errors are one standard deviation. An empty value was not "
        "measured or is not resolved. In Python, each table's rows have the fields, in SI units. A table named "
        "`provisional_X` has the columns of X. In a batch, the tables of plugs begin with the column `sample`."
    ]
    for row_type in (*ROW_TYPES, Moved, *COMPARED_TYPES):
        lines = [f"## {row_type.TABLE}", describe(row_type), "", "| Column | Field | Meaning |", "|---|---|---|"]
        lines += [f"| `{each.heading}` | `{each.field}` | {each.about.meaning} |" for each in columns_of(row_type)]
        parts.append("\n".join(lines))
    lines = ["## Flags and notes", "Test for one with `Flag.WEAK in row.flags`. Sentences may change.", ""]
    lines += ["| Flag | Sentence |", "|---|---|", *(f"| `{flag.name}` | {_cell(flag.value)} |" for flag in Flag)]
    return "\n\n".join([*parts, "\n".join(lines)])


def picker() -> str:
    return "\n\n".join(
        [
            "# The picker's settings",
            "Lengths of time are in periods of the pulse, so that none depends on the transducer. Each analysis stores "
            "these numbers and the model's checksum as its table `_picker`. They are no part of the recipe, since the "
            "[benchmarks](benchmarks.md#picks) hold only for these values.",
            "## The onset",
            "A program may change these: `pick_series(..., settings=OnsetSettings(reliable_chance=0.95))`.",
            _settings_table(ONSETS),
            "## Lags, flanks, and the faults of a record",
            _settings_table(PICKER),
        ]
    )


def _settings_table(settings: object) -> str:
    (definition,) = ast.parse(inspect.getsource(type(settings))).body
    _, *body = definition.body
    lines = ["| Setting | Value | Meaning |\n|---|---|---|"]
    for field, text in zip(body[::2], body[1::2], strict=True):
        lines.append(f"| `{field.target.id}` | {getattr(settings, field.target.id)} | {_cell(text.value.value)} |")
    return "\n".join(lines)


def supported_instruments() -> str:
    lines = [
        "# Supported instruments\n",
        "These should work, going by the sources. **None has been tried:** each dialect has met only an emulator that "
        "was written from the same source. [A real rig](rig.md#models-and-links) says what to do with another model.\n",
        "| Driver | Dialect | Models | Source of the commands |\n|---|---|---|---|",
    ]
    for name, target in BUILT_IN.items():
        driver = pkgutil.resolve_name(f"acoustolab.instruments.drivers.{target}")
        lines += [
            f"| `{name}` | `{each.name}` | {each.models} | {each.source} |" for each in getattr(driver, "dialects", ())
        ]
    return "\n".join(lines + [f"| `{name}` | | {models} | {source} |" for name, models, source in ONE_PROTOCOL])


def _entry(name: str, thing: Any) -> str:
    is_plain = inspect.isfunction(thing) or hasattr(thing, "__dataclass_fields__")
    arguments = ", ".join(key for key in inspect.signature(thing).parameters if key != "self") if is_plain else None
    own = inspect.cleandoc(thing.__doc__ or "") if callable(thing) or isinstance(thing, property) else ""
    summary, sections, rest = own.partition("Args:\n")
    heading = f"**`{name}{'' if arguments is None else f'({arguments})'}`**"
    return "\n\n".join(filter(None, [heading, summary.strip(), sections and f"```text\n{sections}{rest}\n```"]))


def api() -> str:
    parts = ["# API\n\nThe names on this page are the public ones. Arguments and results are in SI units."]
    for package in (importlib.import_module(f"acoustolab.{name}") for name in PACKAGES):
        parts.append(f"## {package.__name__}\n\n{package.__doc__}")
        for name in package.__all__:
            parts.append(_entry(name, thing := getattr(package, name)))
            bases = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("acoustolab")]
            members = ChainMap(*map(vars, bases)).items()
            parts += [
                _entry(f"{name}.{key}", member)
                for key, member in members
                if not key.startswith(("_", "model_")) and (inspect.isfunction(member) or isinstance(member, property))
            ]
    return "\n\n".join(parts)


def generated() -> dict[Path, str]:
    note = "<!-- Made by docs/generate.py. Change the code, then run that. -->\n"
    pages = (configuration, commands, tables, picker, supported_instruments, api)
    files = {f"{page.__name__.replace('_', '-')}.md": note + page() for page in pages}
    for name, model in FILES.items():
        files[f"schemas/{name}.schema.json"] = json.dumps(model.model_json_schema(), indent=1, sort_keys=True)
    return {Path(__file__).parent / name: text + "\n" for name, text in files.items()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
