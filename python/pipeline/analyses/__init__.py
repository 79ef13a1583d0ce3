"""The analyses: each folder here is one, found by its name."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError, suggest

if TYPE_CHECKING:
    from pipeline.contract import Analysis

_HERE = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.parent.name.replace("_", "-") for path in _HERE.glob("*/__init__.py"))


def find(name: str) -> Analysis[Any, Any]:
    if name.replace("_", "-") not in names():
        raise InputError(f"There is no analysis '{name}'. {suggest(name, names())}")
    return import_module(f"{__name__}.{name.replace('-', '_')}").ANALYSIS


def template(analysis: Analysis[Any, Any]) -> Path:
    """The made-up study that `new` copies."""
    return _HERE / analysis.name.replace("-", "_") / "template"
