"""A square matrix, bare or labelled with age bands."""

from collections import Counter

import numpy as np
import pandas as pd

from pipeline.tables import grid
from pipeline.tables.body import Cells
from pipeline.tables.columns import age_label, read_ages
from pipeline.tables.footnotes import is_footnote
from pipeline.tables.grid import Grid, View
from pipeline.tables.numbers import read_numbers, readings
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Column, File, Table, place
from pipeline.tables.words import is_total, plain

Rows = dict[int, list[str]]


def _is_label(word: str, options: TableOptions) -> bool:
    return not readings(word) and age_label(word, options) is not None


def _rows(cells: Grid, options: TableOptions) -> Rows:
    """The rows from the first to the last that holds values or bands, by their number."""
    rows = {at + 1: cells.row(at) for at in np.flatnonzero(cells.codes.any(axis=1)).tolist()}
    rows = {number: row for number, row in rows.items() if number not in options.skip_rows}

    def inside(row: list[str]) -> bool:
        filled = [word for word in row if word]
        known = sum(bool(readings(word)) or _is_label(word, options) for word in filled)
        if is_footnote(filled[0]) or not known:
            return False
        # A title such as "Contacts, 2020" has one number, but does not open with it.
        labelled = any(_is_label(word, options) for word in filled)
        return known > 1 or labelled or bool(readings(filled[0]))

    held = [number for number, row in rows.items() if inside(row)]
    rows = {number: row for number, row in rows.items() if held and held[0] <= number <= held[-1]}
    # Rules drawn with dashes go too.
    rows = {number: row for number, row in rows.items() if set("".join(row)) != {"-"}}
    used = [at for at in range(cells.codes.shape[1]) if any(row[at] for row in rows.values())]
    first, *rest = list(rows.values()) or [[]]
    if rest and any(_is_label(word, options) for word in first[1:]):
        # Under a row of bands, a later column of words holds the rows' bands, or remarks.
        for at in used[1:]:
            if not _is_label(first[at], options) and not any(readings(row[at]) for row in rest):
                used.remove(at)
                if all(_is_label(row[at], options) for row in rest):
                    used.insert(0, at)
    return {number: [row[at] for at in used] for number, row in rows.items()}


def _views(file: File, options: TableOptions, found: ReadingLog) -> list[tuple[View, Rows]]:
    """The views that hold numbers, the one with the most first."""
    scored = []
    for view in grid.views(file, options, found, spaces=True):
        rows = _rows(grid.top(view, found), options)
        words = [word for row in rows.values() for word in row if word]
        if numbers := sum(bool(readings(word)) for word in words):
            square = view.sheet is not None and _is_square(rows)
            scored.append((square, numbers, numbers / len(words), view, rows))
    scored.sort(key=lambda entry: entry[:3], reverse=True)
    return [(view, rows) for *_, view, rows in scored]


def _is_square(rows: Rows) -> bool:
    width = len(next(iter(rows.values())))
    return abs(len(rows) - width) <= 1 or min(len(rows), width) > 90


def resembles_matrix(file: File, options: TableOptions, found: ReadingLog) -> bool:
    """The file opens with a row of age bands, or is numbers with no header."""
    for view, rows in _views(file, options, found)[:1]:
        number, first = next(iter(rows.items()))
        if sum(_is_label(word, options) for word in first) >= max(2, len(first) - 2):
            return True
        above = grid.top(view, found).codes[: number - 1]
        named = len(above) and (above[-1] > 0).sum() >= max(2, len(first))
        return not named
    return False


def read_matrix(name: str, file: File, options: TableOptions) -> Table:
    found = ReadingLog(name, file.name)
    views = _views(file, options, found)
    if not views:
        raise found.fatal("there is no matrix of numbers. Give one row and column per age band.")
    sheets = [view.sheet for view, rows in views if view.sheet and _is_square(rows)]
    if len(sheets) > 1:
        raise found.fatal(
            f"{len(sheets)} sheets hold a matrix. Choose one, as in "
            f"{found.setting('sheet', sheets[0])}."
        )
    view = views[0][0]
    found.note(view.describe())
    cells = grid.whole(view, found)
    rows = _rows(cells, options)
    if outside := [n for n in np.flatnonzero(cells.codes.any(axis=1)) + 1 if n not in rows]:
        found.note(f"{place('Left out as titles or footnotes', outside)}.")
    across, down, rows = _split_labels(rows, options, found)
    width = Counter(sum(map(bool, row)) for row in rows.values()).most_common(1)
    size = len(across.words) if across else width[0][0] if width else 0
    if uneven := [n for n, row in rows.items() if any(row[size:]) or not all(row[:size])]:
        found.problem(f"the row does not have {size} numbers. Fill in every cell.", uneven)
    if len(rows) != size or not size:
        found.problem(
            f"the matrix has {len(rows)} rows and {size} columns of numbers, so it is not square. "
            "Give one row and one column for each age band."
        )
    values = _numbers({n: row[:size] for n, row in rows.items()}, view, options, found)
    labels = [list(read_ages(side, options, found)) for side in (down, across) if side]
    found.stop_on_problems()
    frame = pd.DataFrame(values.reshape(size, size))
    if labels:
        if len(set(labels[0])) < size or set(labels[0]) != set(labels[-1]):
            raise found.fatal(
                f"the rows are for ages {', '.join(labels[0])} and the columns for "
                f"{', '.join(labels[-1])}. Give each band once, the same on both sides."
            )
        frame = frame.set_axis(labels[0]).set_axis(labels[-1], axis=1)[labels[0]]
    found.note(f"A matrix of {size} × {size}, {'with' if labels else 'without'} age labels.")
    return Table(name, file.name, frame, tuple(found.understood), tuple(found.warnings))


def _split_labels(
    rows: Rows, options: TableOptions, found: ReadingLog
) -> tuple[Cells | None, Cells | None, Rows]:
    """The labels of the columns and of the rows, where the file has them, and the numbers."""
    (top, first), *_ = rows.items()
    rest = {number: row for number, row in rows.items() if number != top}
    # A corner that is blank or a word, over numbers, marks labels that are numbers themselves.
    corner = not readings(first[0]) and not _is_label(first[0], options)
    counted = bool(rest) and corner and len(first) == len(rows)
    counted = counted and first[1:] == [row[0] for row in rest.values()]
    if counted and all(map(readings, first[1:])):
        found.note("The first row and column number the classes, and are left out.")
        return None, None, {number: row[1:] for number, row in rest.items()}
    if len(rest) == len(first) > 1 and first == [str(at) for at in range(len(first))]:
        found.note("The first row numbers the classes, and is left out.")
        return None, None, rest
    headed = not any(readings(word) and not _is_mangled(word) for word in first)
    body = rest if headed else rows
    sided = any(_is_label(row[0], options) for row in body.values())
    sided = sided or all(row[0] and not readings(row[0]) for row in body.values())
    sided = sided or (headed and corner and len(first) > len(body))
    names = [word for word in first[sided and (corner or bool(first[-1])) :] if word] * headed
    summed = [number for number, row in body.items() if sided and is_total(row[0])]
    last = len(names) > 1 and is_total(names[-1])
    if (summed and len(body) > 1) or last:
        found.note("The totals of rows or columns are left out.")
        names = names[: len(names) - last]
        body = {n: row[: len(row) - last] for n, row in body.items() if n not in summed}
    across = Cells("", names, np.arange(len(names)), np.full(len(names), top)) if headed else None
    if not sided:
        return across, None, body
    words = [row[0] for row in body.values()]
    down = Cells("", words, np.arange(len(words)), np.array(list(body)))
    return across, down, {number: row[1:] for number, row in body.items()}


def _is_mangled(word: str) -> bool:
    """A five-digit number among labels is a band that became a date's serial number."""
    return len(word) == 5 and word.isdigit() and word[0] == "4"


def _numbers(rows: Rows, view: View, options: TableOptions, found: ReadingLog) -> np.ndarray:
    words = [word for row in rows.values() for word in row]
    numbers = np.array([number for number, row in rows.items() for _ in row])
    cells = Cells("", words, np.arange(len(words)), numbers)
    shares = any(plain(word).endswith("%") for word in words)
    column = Column("", "number", minimum=0, maximum=1 if shares else None)
    before = len(found.problems)
    values = read_numbers(cells, column, options, view.delimiter, lambda: [(column, words)], found)
    if len(found.problems) == before:
        unknown = [at for at in np.flatnonzero(np.isnan(values)).tolist() if words[at]]
        cells.report(found, unknown, "but every cell of a matrix needs a number. Fill it in.")
    return values
