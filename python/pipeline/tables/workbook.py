"""Cells of an xlsx workbook, as the spreadsheet shows them. openpyxl is imported on first use."""

import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any
from zipfile import ZipFile

from pipeline.tables.limits import MAX_UNPACKED_BYTES
from pipeline.tables.words import Day, Number


class WorkbookError(Exception):
    """The message says what is wrong and what to do."""


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which hold no values.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (WorkbookError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl's own code.
        raise WorkbookError(
            f"the workbook is damaged ({error}). Download it again, or save it as CSV."
        ) from None


@lru_cache(maxsize=2)
def _book(content: bytes) -> Any:
    """Opened once, since that reads the text of every sheet. It holds no file open."""
    from openpyxl import load_workbook

    with ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise WorkbookError(
            "this is a zip archive or an OpenDocument file, not an Excel workbook. Unpack it "
            "and name the files inside, or save the table as .xlsx or CSV."
        )
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise WorkbookError(
            f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB. "
            "Save the one sheet as CSV."
        )
    return load_workbook(io.BytesIO(content), True, data_only=True, keep_links=False)


def sheets(content: bytes) -> list[tuple[str, bool]]:
    """Each sheet's name, and whether it is visible."""
    with _reading():
        return [(each.title, each.sheet_state == "visible") for each in _book(content).worksheets]


def rows(content: bytes, name: str, limit: int | None) -> Iterator[list[Any]]:
    with _reading():
        sheet = _book(content)[name]
        # Some programs record the wrong size, which would cut the table short.
        sheet.reset_dimensions()
        for row in sheet.iter_rows(max_row=limit):
            cells = [_cell(cell) for cell in row]
            while cells and cells[-1] == "":
                cells.pop()
            yield cells


@lru_cache(maxsize=8)
def merged(content: bytes, name: str) -> list[tuple[int, int, int, int]]:
    """Each merged range's first and last row and column, counted from 0."""
    from openpyxl.utils import range_boundaries

    with _reading(), _book(content)[name]._get_source() as source:
        # A sheet that is read row by row does not list them.
        ranges = re.findall(rb"<(?:\w+:)?mergeCell +ref=.([A-Z]+\d+:[A-Z]+\d+)", source.read())
        corners = [range_boundaries(text.decode()) for text in ranges]
        return [(top - 1, low - 1, left - 1, right - 1) for left, top, right, low in corners]


def _cell(cell: Any) -> str | tuple[type[str], str]:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, dt.date):
        return Day, value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    percent, digits = _shown(cell.number_format or "")
    if percent:
        return Number, f"{value * 100:.15g}%"
    if value == int(value) and abs(value) < 1e15:
        return Number, str(int(value)).zfill(digits)
    return Number, repr(value)


@lru_cache(maxsize=256)
def _shown(form: str) -> tuple[bool, int]:
    """Whether a number's format is a percentage, and the digits to which it pads with zeros."""
    # A percent sign in quotes is only a label; a bare one shows the value times 100.
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", form), len(form) if set(form) == {"0"} else 0
