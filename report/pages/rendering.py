"""HTML from templates. Everything put into a page is escaped, so users' text stays text."""

import base64
import os
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup, escape

from ...analysis.results.phrases import number
from ...analysis.results.units import G_CM3, MM
from .html_tables import grid

_ABOUT_UNITS = {unit.suffix: unit for unit in (MM, G_CM3)}


def with_code(text: str) -> Markup:
    """What stands between backticks is set as code. All of it is escaped."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return escape(text)
    return Markup("").join(Markup("<code>%s</code>") % part if index % 2 else part for index, part in enumerate(parts))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(str(__package__)),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = lambda data: "data:image/png;base64," + base64.b64encode(data).decode()
    environment.filters["with_code"] = with_code
    environment.filters["number"] = number
    environment.filters["as_grid"] = grid
    environment.filters["in_unit"] = lambda si, suffix: f"{_ABOUT_UNITS[suffix].of(si):.4g}"
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def link_to(file: Path, folder: Path) -> str:
    """The address of `file` for a page in `folder`."""
    try:
        return quote(Path(os.path.relpath(file, folder.resolve())).as_posix())
    except ValueError:  # On Windows, another drive has no relative path.
        return file.as_uri()
