"""CSV files that are safe to open in a spreadsheet."""

import re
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
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(as_text))
    safe.columns = [as_text(name) for name in frame.columns]
    # With CRLF as the line end, a cell that holds either character is quoted.
    text = safe.to_csv(index=False, lineterminator="\r\n")
    if text.count("\r") == len(frame) + 1:
        text = text.replace("\r\n", "\n")
    # Excel takes a file with no byte-order mark for the local code page, and garbles names.
    with open(path, "w", encoding="utf-8" if text.isascii() else "utf-8-sig", newline="") as file:
        file.write(text)
