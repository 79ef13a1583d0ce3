"""CSV files that are safe to open in a spreadsheet."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from os import PathLike
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?%?")


def as_text(cell: Any) -> Any:
    """The cell, behind an apostrophe if a spreadsheet would run it as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the frame's columns, without its index, as UTF-8."""
    write_parts(lambda: [frame], path)


def write_parts(parts: Callable[[], Iterable[pd.DataFrame]], path: str | PathLike[str]) -> None:
    """Write frames with the same columns as one file, holding only one at a time."""
    # Excel takes a file with no byte-order mark for the local code page, and garbles names. A
    # plain file gets none, so the writing starts again if a character turns out to need one.
    for encoding, errors in (("ascii", "strict"), ("utf-8-sig", "replace")):
        with (
            suppress(UnicodeEncodeError),
            open(path, "w", encoding=encoding, errors=errors, newline="") as file,
        ):
            for number, frame in enumerate(parts()):
                file.write(_text(frame, header=not number))
            return


def _text(frame: pd.DataFrame, header: bool) -> str:
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(as_text))
    safe.columns = [as_text(name) for name in frame.columns]
    # With CRLF as the line end, a cell that holds either character is quoted.
    text = safe.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.replace("\r\n", "\n") if text.count("\r") == len(frame) + header else text
