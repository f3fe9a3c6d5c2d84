"""An MkDocs hook that makes the reference pages and the JSON Schemas from the code."""

import html
import importlib
import inspect
import json
from typing import Any

import typer
from mkdocs.structure.files import File

from acoustolab.cli.app import app
from acoustolab.instruments import by_hand, isco, oscilloscope, picoscope, scpi_devices
from acoustolab.lab_config import Experiment, Recipe
from acoustolab.lab_config.lab import Lab
from acoustolab.lab_config.rig import Rig

FILES = {"experiment": Experiment, "recipe": Recipe, "rig": Rig, "lab": Lab}
DRIVER_OPTIONS = {
    "tektronix, keysight, rigol, lecroy": oscilloscope.ScopeOptions,
    "picoscope": picoscope.PicoOptions,
    "watched-folder": by_hand.FolderOptions,
    "scpi-generator": scpi_devices.GeneratorOptions,
    "scpi-load": scpi_devices.ControllerOptions,
    "scpi-sensor": scpi_devices.SensorOptions,
    "isco": isco.IscoOptions,
}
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
    links = ", ".join(f"[{name}]({name}.schema.json)" for name in FILES)
    head = (
        "# Configuration\n\nQuantities are written with their units. Defaults are shown in SI units.\n\n"
        f"JSON Schemas for editors: {links}. Save one beside your file, and begin the file with "
        "`# yaml-language-server: $schema=experiment.schema.json`."
    )
    return "\n\n".join([head, *(_section(name, schema) for name, schema in sections.items())])


def commands() -> str:
    group: Any = typer.main.get_command(app)
    parts = ["# Commands\n\nExit status: 0 done, 2 bad input, 3 QC failed, 1 anything else."]
    for name, command in group.commands.items():
        text = command.get_help(command.context_class(command, info_name=f"acoustolab {name}", terminal_width=100))
        parts.append(f"## {name}\n\n```text\n{text}\n```")
    return "\n\n".join(parts)


def _entry(name: str, thing: Any) -> str:
    plain = (
        callable(thing)
        and not hasattr(thing, "model_fields")
        and not (inspect.isclass(thing) and issubclass(thing, Exception))
    )
    arguments = ", ".join(key for key in inspect.signature(thing).parameters if key != "self") if plain else None
    summary = inspect.cleandoc(thing.__doc__ or "") if callable(thing) or isinstance(thing, property) else ""
    return f"**`{name}{'' if arguments is None else f'({arguments})'}`**  \n{html.escape(summary, quote=False)}"


def api() -> str:
    parts = ["# API\n\nThe names on this page are the public ones. Arguments and results are in SI units."]
    for package in (importlib.import_module(f"acoustolab.{name}") for name in PACKAGES):
        parts.append(f"## {package.__name__}\n\n{package.__doc__}")
        for name in package.__all__:
            parts.append(_entry(name, thing := getattr(package, name)))
            members = vars(thing).items() if inspect.isclass(thing) else ()
            parts += [
                _entry(f"{name}.{key}", member)
                for key, member in members
                if key[0] != "_" and (inspect.isfunction(member) or isinstance(member, property))
            ]
    return "\n\n".join(parts)


def on_files(files: Any, config: Any) -> Any:
    pages = {"configuration.md": configuration(), "commands.md": commands(), "api.md": api()}
    pages |= {f"{name}.schema.json": json.dumps(model.model_json_schema(), indent=1) for name, model in FILES.items()}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files
