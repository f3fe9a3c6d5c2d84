"""What a user's program can rely on. At a release: python tests/surface.py DEMO > tests/data/surface-X.txt

DEMO is a folder that `acoustolab demo` wrote.
"""

import dataclasses
import importlib
import inspect
import sys
from pathlib import Path

import typer

from acoustolab.analysis import analyse, fit_table, invert_table
from acoustolab.cli.app import app
from acoustolab.lab_config import Experiment, Recipe
from acoustolab.lab_config.lab import Lab
from acoustolab.lab_config.rig import Rig
from acoustolab.store import Archive

PACKAGES = ("physics", "processing", "lab_config", "store", "store.formats", "instruments", "analysis", "report")


def _arguments(name, function):
    """Each argument by name and by position; whether it may be left out; and that no other must be given."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for index, each in enumerate(parameters):
        place = "" if each.kind is each.KEYWORD_ONLY else f" at {index}"
        yield f"{name}({each.name}{place})"
        if each.default is not each.empty:
            yield f"{name}({each.name}) is optional"
    needed = [each.name for each in parameters if each.default is each.empty and each.kind is not each.VAR_KEYWORD]
    yield f"{name} needs: {' '.join(needed)}"


def members(kind):
    """With those that it inherits from other classes of the package."""
    return {
        key: member
        for base in reversed(kind.__mro__)
        if base.__module__.startswith("acoustolab")
        for key, member in vars(base).items()
    }


def names():
    for package in PACKAGES:
        module = importlib.import_module(f"acoustolab.{package}")
        for name, thing in ((f"{package}.{name}", getattr(module, name)) for name in module.__all__):
            yield name
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing) or thing is Archive:
                yield from _arguments(name, thing)
            for key, member in members(thing).items() if inspect.isclass(thing) else ():
                if not key.startswith(("_", "model_")):
                    yield f"{name}.{key}"
                    yield from _arguments(f"{name}.{key}", member) if inspect.isfunction(member) else ()


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"acoustolab {name} {option}" for each in command.params for option in each.opts)
        yield f"acoustolab {name} needs: {' '.join(each.opts[0] for each in command.params if each.required)}"


def keys():
    for model in (Experiment, Recipe, Rig, Lab):
        schema = model.model_json_schema()
        for title, part in {model.__name__: schema, **schema["$defs"]}.items():
            yield from (f"key {title}.{key}" for key in part.get("properties", ()))
            yield f"key {title} needs: {' '.join(part.get('required', ()))}"


def tables(demo, scratch):
    table = scratch / "velocities.csv"
    table.write_text("stage,confining (MPa),P3 (km/s),S31 (km/s)\na,0,3,1.8\nb,5,3.1,1.85\nc,10,3.2,1.9\n")
    made = {"analyse": analyse(Archive(demo)), "fit": fit_table(table, 2200), "invert": invert_table(table, demo)}
    for maker, frames in made.items():
        yield from (f"{maker} {name}: {column}" for name, frame in frames.items() for column in frame)
    yield from (f"file {path.relative_to(demo).as_posix()}" for path in demo.glob("[ft]*/*.???"))


def surface(demo, scratch):
    return {*names(), *flags(), *keys(), *tables(demo, scratch)}


def broken_promises(promised, offered):
    """To need less than before breaks none."""
    needs = {line.split(" needs:")[0]: {*line.split(" needs:")[1].split()} for line in offered if " needs:" in line}

    def holds(line):
        name, is_need, needed = line.partition(" needs:")
        return line in offered or (is_need and name in needs and needs[name] <= {*needed.split()})

    return [line for line in promised if not holds(line)]


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as folder:
        print(*sorted(surface(Path(sys.argv[1]), Path(folder))), sep="\n")
