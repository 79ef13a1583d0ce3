"""A report's tables: their files, and the room that each needs."""

import re
from base64 import b64encode
from collections.abc import Iterable
from pathlib import Path

from pipeline.atomic import explained, slug
from pipeline.display.content import ReportTable
from pipeline.tables.write import write_csv

UNBROKEN = r"\([-\d.,%]+ to [-\d.,%]+\)|\d{4}-\d\d-\d\d"
# The letters that fit across a phone, half a desktop's page, and a sheet of paper.
_SIZES = {"small": 53, "medium": 70, "large": 110}


def save(
    tables: Iterable[ReportTable], folder: Path, taken: Iterable[str] = ()
) -> dict[str, tuple[str, str]]:
    """Write each to tables/, and give its file's name and the same bytes as a link.

    `taken` names the files there that other analyses read.
    """
    names, files = {name.casefold() for name in taken}, {}
    with explained(folder):
        (folder / "tables").mkdir(exist_ok=True)
        for table in tables:
            name = slug(table.name)
            while name.casefold() in names:
                name += "_shown"
            names.add(name.casefold())
            path = folder / "tables" / f"{name}.csv"
            write_csv(table.frame, path)
            link = f"data:text/csv;base64,{b64encode(path.read_bytes()).decode()}"
            files[table.name] = path.name, link
    return files


def size(table: ReportTable) -> str:
    """How wide the table must be. Where it has less room, each row is set as a card."""
    need = 0
    for name, column in table.frame.head(table.shown).items():
        cells = list(map(str, column))
        pieces = re.findall(rf"{UNBROKEN}|\S+", " ".join([str(name), *cells]))
        # A column of sentences needs more than its longest word.
        prose = min(max(map(len, cells), default=0) // 3, 30)
        need += 2 + max([prose, *map(len, pieces)])
    return next((name for name, most in _SIZES.items() if need <= most), "huge")
