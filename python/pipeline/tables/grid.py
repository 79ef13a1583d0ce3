"""A file as a grid of cells. Each distinct cell is held, and later parsed, only once."""

import csv
import io
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count, islice
from typing import Any

import numpy as np

from pipeline.errors import suggest
from pipeline.tables import encodings, limits, workbook
from pipeline.tables.options import DELIMITERS, TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import File
from pipeline.tables.words import header_key, plain, tidy

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a compressed file",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "a picture",
}


@dataclass(frozen=True)
class View:
    """One way to see a file: a sheet of a workbook, or text split at one delimiter."""

    content: bytes
    sheet: str | None = None
    delimiter: str | None = None
    # None in a text file whose encoding is in doubt; its ASCII cells can still be read.
    encoding: str | None = None

    def rows(self, limit: int | None = None) -> Iterator[Sequence[Any]]:
        if self.sheet is not None:
            return workbook.rows(self.content, self.sheet, limit)
        text = io.TextIOWrapper(io.BytesIO(self.content), self.encoding or "latin-1", newline="")
        rows = csv.reader(text, delimiter=self.delimiter or ",", skipinitialspace=True)
        return islice(rows, limit)

    def describe(self) -> str:
        if self.sheet is not None:
            return f"Excel workbook, sheet '{self.sheet}'."
        names = {mark: f"{name}s" for name, mark in DELIMITERS.items()}
        encoding = encodings.NAMES.get(self.encoding or "", self.encoding or "an unknown encoding")
        return (
            f"Text in {encoding}, separated by {names.get(self.delimiter or '', self.delimiter)}."
        )


@dataclass(frozen=True)
class Grid:
    # Rows by columns, as positions in `words`; 0 is the blank cell.
    codes: np.ndarray
    words: list[str]
    # How many cells each row has in the file.
    lengths: np.ndarray
    # Cells in which an unclosed quotation mark may have swallowed rows.
    swallowed: list[int]

    def row(self, index: int) -> list[str]:
        return [self.words[code] for code in self.codes[index]]

    def rows_with(self, codes: list[int]) -> np.ndarray:
        return np.asarray(np.isin(self.codes, codes).any(axis=1))

    @cached_property
    def keys(self) -> list[str]:
        """Each word as a column's name."""
        return [header_key(word) for word in self.words]


class _TooLargeError(Exception):
    pass


def views(file: File, options: TableOptions, found: ReadingLog, spaces: bool = False) -> list[View]:
    """The ways to see the file that the options leave open, the likeliest first."""
    content = file.content
    if len(content) > limits.MAX_FILE_BYTES:
        raise found.fatal(_too_large(f"{limits.MAX_FILE_BYTES // 2**20} MB"))
    if not content.strip(b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"):
        raise found.fatal("the file is empty. Download or save it again.")
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise found.fatal(f"this is {what}. Save the table as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _sheets(content, options.sheet, found)
    encoding = text_encoding(content, options, found)
    start = content[:200].decode(encoding or "latin-1", "ignore")
    if re.match(r"\s*<(!doctype|html|\?xml)", start, re.IGNORECASE):
        raise found.fatal("this is a web page, not a table. Download it again, as CSV or .xlsx.")
    declared = re.match(r'"?sep=(.)"?[\r\n]', start)
    marks = options.delimiter or (declared[1] if declared else "\t;|," + " " * spaces)
    return [View(content, delimiter=mark, encoding=encoding) for mark in marks]


def text_encoding(content: bytes, options: TableOptions, found: ReadingLog) -> str | None:
    encoding = encodings.marked(content) or options.encoding or encodings.detect(content)
    if encoding and (row := _undecodable_row(content, encoding)):
        raise found.fatal(
            f"the text is not valid {encoding}. Save the file as 'CSV UTF-8', or name its "
            f"encoding, as in {found.setting('encoding', 'cp1252')}.",
            [row],
        )
    return encoding


def encoding_advice(found: ReadingLog) -> str:
    return (
        "the file is not UTF-8, and its bytes do not show which encoding it has. Save it as "
        f"'CSV UTF-8', or name the encoding: {found.setting('encoding', 'cp1252')} (Western), "
        "cp932 (Shift-JIS), gb18030 (Chinese), cp949 (Korean) or cp1251 (Cyrillic)."
    )


@lru_cache(maxsize=8)
def _undecodable_row(content: bytes, encoding: str) -> int | None:
    try:
        content.decode(encoding)
    except UnicodeError as error:
        return content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    return None


def _sheets(content: bytes, wanted: str | None, found: ReadingLog) -> list[View]:
    try:
        sheets = workbook.sheets(content)
    except workbook.WorkbookError as error:
        raise found.fatal(str(error)) from None
    names = [name for name, shown in sheets if (plain(name) == plain(wanted) if wanted else shown)]
    if not names:
        advice = suggest(wanted or "", (name for name, _ in sheets))
        raise found.fatal(f"the workbook has no sheet '{wanted}'. {advice}")
    return [View(content, sheet=name) for name in names]


def top(view: View, found: ReadingLog) -> Grid:
    """The first rows, enough to find the header in."""
    return _guarded(view, limits.MARGIN_ROWS, found)


def whole(view: View, found: ReadingLog) -> Grid:
    return _guarded(view, None, found)


def _guarded(view: View, limit: int | None, found: ReadingLog) -> Grid:
    try:
        return _top(view, limit) if limit else _whole(view)
    except _TooLargeError as error:
        raise found.fatal(_too_large(str(error))) from None
    except workbook.WorkbookError as error:
        raise found.fatal(str(error)) from None
    except csv.Error:
        raise found.fatal(
            "a cell runs on for pages, so a quotation mark is never closed or this is no table. "
            "Close the quotation mark, or save the table again as CSV."
        ) from None


def _too_large(limit: str) -> str:
    return f"the file is over the limit of {limit}. Keep only the rows and columns that are needed."


@lru_cache(maxsize=32)
def _top(view: View, limit: int) -> Grid:
    rows: list[Sequence[Any]] = []
    # The wrong delimiter can leave a quotation mark open; the right one is judged in full.
    with suppress(csv.Error):
        rows.extend(row[: limits.MAX_COLUMNS] for row in view.rows(limit))
    return _grid(rows, None)


@lru_cache(maxsize=8)
def _whole(view: View) -> Grid:
    if view.sheet is None and view.content.count(b"\n") > limits.MAX_ROWS + 1:
        raise _TooLargeError(f"{limits.MAX_ROWS:,} rows")
    return _grid(view.rows(), view.delimiter)


def _grid(rows: Iterable[Sequence[Any]], delimiter: str | None) -> Grid:
    seen: defaultdict[Any, int] = defaultdict(count(1).__next__, {"": 0})
    flat, sizes, code = array("i"), array("i"), seen.__getitem__
    width, rest = 1, iter(rows)
    while batch := list(islice(rest, 500)):
        sizes.extend(map(len, batch))
        width = max(width, *sizes[-len(batch) :])
        for size, limit, unit in (
            (len(sizes) - 1, limits.MAX_ROWS, "rows"),
            (width, limits.MAX_COLUMNS, "columns"),
            (len(sizes) * width, limits.MAX_CELLS, "cells"),
        ):
            if size > limit:
                raise _TooLargeError(f"{limit:,} {unit}")
        flat.extend([code(cell) for row in batch for cell in row])
    # A workbook's typed cell comes as (class, text), to keep it apart from the same text.
    words = [tidy(cell) if isinstance(cell, str) else cell[0](cell[1]) for cell in seen]
    filled = np.array([bool(word) for word in words])
    lengths, cells = np.asarray(sizes), np.asarray(flat)
    codes = np.zeros((len(lengths), width), np.int32)
    codes[np.arange(width) < lengths[:, None]] = cells * filled[cells]
    codes.flags.writeable = False
    swallowed = []
    if delimiter:
        usual = int(np.bincount(lengths, minlength=1).argmax())
        swallowed = [
            index
            for cell, index in seen.items()
            if ("\n" in cell or "\r" in cell) and _holds_rows(cell, delimiter, usual)
        ]
    return Grid(codes, words, lengths, swallowed)


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    lines = cell.splitlines()
    rows = any(line.count(delimiter) >= width - 1 and re.search(r"\d", line) for line in lines[1:])
    return rows or (cell.count(delimiter) >= width - 1 and bool(re.search(r"\d\s*\n", cell)))
