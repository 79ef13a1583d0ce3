"""A Stan program as one text."""

import re
from hashlib import sha256
from pathlib import Path

_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+[\"<]?([^\s\">]+)[\">]?[ \t]*$", re.MULTILINE)


def flatten(program: Path, root: Path | None = None) -> str:
    """The program with its includes written in.

    One text is one cache key, and spares make the include paths with spaces that it cannot take.
    """
    folder = root or program.parent
    return _INCLUDE.sub(lambda m: flatten(folder / m[1], folder), program.read_text("utf-8"))


def fingerprint(program: Path) -> str:
    return sha256(flatten(program).encode()).hexdigest()


def parameters(program: Path) -> tuple[str, ...]:
    """The names that the program's parameters block declares."""
    text = re.sub(r"//[^\n]*|/\*.*?\*/", "", flatten(program), flags=re.DOTALL)
    block = re.search(r"(?:^|\})\s*parameters\s*\{(.*?)\}", text, re.DOTALL)
    statements = block[1].split(";") if block else []
    # What follows a declaration's type, sizes and bounds is its names.
    ends = (re.search(r"\w+(?:\s*,\s*\w+)*\s*$", statement) for statement in statements)
    return tuple(name for end in ends if end for name in re.findall(r"\w+", end[0]))
