"""Templates to HTML. Every value is escaped."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    return environment


def _cell(value: object) -> Markup:
    """Escaped text in which an interval such as "(1.5 to 4.6)" is not broken across lines."""
    pattern = r"\([-\d.,%]+ to [-\d.,%]+\)"
    return Markup(re.sub(pattern, r'<span class="whole">\g<0></span>', str(escape(value))))


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
