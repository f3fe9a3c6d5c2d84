"""HTML from templates. Everything put into a page is escaped, so users' text stays text."""

import base64
from functools import cache
from typing import Any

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
