"""Dotted keys (--set KEY=VALUE), and validation errors put in the user's terms."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from pipeline.errors import InputError, suggest

M = TypeVar("M", bound=BaseModel)


def parse_assignment(text: str) -> tuple[str, Any]:
    """The value is TOML where it can be (3, true, [1, 2], 2020-03-09), and text otherwise."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set takes KEY=VALUE, but found '{text}'. For example: --set seed=1")
    if value.casefold() == "none":
        return key, None
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def apply(
    document: Mapping[str, Any], changes: Mapping[str, Any], model: type[BaseModel]
) -> dict[str, Any]:
    """A copy of the document with each dotted key set, or removed where its value is None."""
    result = deepcopy(dict(document))
    for key, value in changes.items():
        *path, last = (a or b for a, b in re.findall(r'"([^"]*)"|([^."]+)', key) or [(key, "")])
        node = result
        kind: Any = model
        for name in path:
            if not isinstance(node.get(name), dict):
                node[name] = _default(kind, name)
            node, kind = node[name], _child(kind, name)
        if value is None:
            _check_removable(kind, key, last, node)
            node.pop(last, None)
        else:
            node[last] = value.model_dump() if isinstance(value, BaseModel) else deepcopy(value)
    return result


def _check_removable(kind: Any, key: str, name: str, node: Mapping[str, Any]) -> None:
    if (fields := _fields(kind)) and name not in fields and name not in node:
        raise InputError(f"'{key}' is not a setting. {suggest(name, fields)}")


def _fields(kind: Any) -> dict[str, Any]:
    is_model = get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)
    return kind.model_fields if is_model else {}


def _default(kind: Any, name: str) -> dict[str, Any]:
    """A section's defaults, so that one of its keys can be set alone."""
    field = _fields(kind).get(name)
    default = None if field is None or field.is_required() else field.default
    dumped = default.model_dump(exclude_none=True) if isinstance(default, BaseModel) else None
    return dumped if isinstance(dumped, dict) else {}


def _child(kind: Any, name: str | int) -> Any:
    """The type found under a key, or None."""
    if fields := _fields(kind):
        child = fields[str(name)].annotation if name in fields else None
    else:
        child = next(reversed([a for a in get_args(kind) if a is not Ellipsis]), None)
    if type(None) in get_args(child):
        child = get_args(child)[0]
    return child


def validate(model: type[M], document: Mapping[str, Any], where: str, prefix: str = "") -> M:
    """The model, or an InputError that lists every problem."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        lines = dict.fromkeys(_explain(model, problem, prefix) for problem in error.errors())
        raise InputError("\n".join(f"{where}: {line}" for line in lines)) from None


def _explain(model: type[BaseModel], problem: Any, prefix: str) -> str:
    location = problem["loc"]
    key = (prefix + ".".join(map(str, location))).removesuffix(".value")
    if problem["type"] == "extra_forbidden":
        kind: Any = model
        for name in location[:-1]:
            kind = _child(kind, name)
        advice = suggest(str(location[-1]), _fields(kind)) if _fields(kind) else "Remove it."
        return f"'{key}' is not a setting. {advice}"
    if problem["type"] == "missing":
        return f"the setting '{key}' is missing. Add it to study.toml, or pass --set {key}=VALUE."
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"].startswith("date"):
        reason = "write a date as 2020-03-09"
    elif problem["type"] in ("list_type", "tuple_type"):
        reason = "write a list in square brackets, as in [1, 2]"
    elif problem["type"] in ("model_type", "dict_type"):
        reason = "it is a section; set the keys inside it"
    if not location:
        return f"{reason.rstrip('.')}."
    return f"the setting '{key}' is {problem['input']!r}: {reason.rstrip('.')}."


def flatten(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value of a nested document under its dotted key."""
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
