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
