"""A square matrix, bare or labelled with age bands."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.tables import grid
from pipeline.tables.ages import OLDEST, is_age
from pipeline.tables.body import Cells
from pipeline.tables.columns import age_label, read_ages
from pipeline.tables.footnotes import is_footnote
from pipeline.tables.grid import Grid, View
from pipeline.tables.numbers import read_numbers, readings
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Column, File, Table, place
from pipeline.tables.words import MISSING, is_total, plain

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
            square = (view.sheet is not None and _is_square(rows)) or _is_long(rows, options)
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
        long = _is_long(rows, options)
        if long or (len(above) and _names_columns(grid.top(view, found).row(number - 2))):
            return True
        named = len(above) and (above[-1] > 0).sum() >= max(2, len(first))
        return not named
    return False


def read_matrix(name: str, file: File, options: TableOptions, checks: bool) -> Table:
    found = ReadingLog(name, file.name, checks)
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
    header = [n for n in [min(rows) - 1] if n and _names_columns(cells.row(n - 1))]
    if outside := [
        n for n in np.flatnonzero(cells.codes.any(axis=1)) + 1 if n not in (*rows, *header)
    ]:
        found.note(f"{place('Left out as titles or footnotes', outside)}.")
    rows = _from_long(rows, options, found) or rows
    if header or _is_numbered(rows):
        rows = _without_numbers(rows, found)
    limits = _limits(rows) if checks else []
    if limits:
        rows = _with_limits(rows, limits, found)
    across, down, rows = _split_labels(_without_unknown(rows, options, found), options, found)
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
    elif limits:
        frame.attrs["limits"] = limits
    found.note(f"A matrix of {size} × {size}, {'with' if labels else 'without'} age labels.")
    return Table(name, file.name, frame, tuple(found.understood), tuple(found.warnings))


def _names_columns(row: list[str]) -> bool:
    """R's names for columns that have none: V1, V2 or X1, X2."""
    names = [word for word in row if word]
    return bool(names) and all(re.fullmatch(rf"[VX]\.?{at}", w) for at, w in enumerate(names, 1))


def _is_numbered(rows: Rows) -> bool:
    """Age bands over the columns, and the rows' numbers down the side."""
    first, *rest = rows.values()
    banded = sum(is_age(word) and not readings(word) for word in first) >= 2
    return banded and len(first) == len(rest) + 1 and _counts_rows(rest)


def _counts_rows(rows: list[list[str]]) -> bool:
    side = [row[0] for row in rows]
    return any(side == [str(at + start) for at in range(len(side))] for start in (0, 1))


def _without_numbers(rows: Rows, found: ReadingLog) -> Rows:
    first, *rest = rows.values()
    if _is_numbered(rows):
        # Some writers leave out the corner, which moves the names one to the left.
        names = first[1:] if first[-1] else first[:-1]
        cut = [names, *(row[1:] for row in rest)]
    elif len(first) == len(rows) + 1 and _counts_rows([first, *rest]):
        cut = [row[1:] for row in rows.values()]
    else:
        return rows
    found.note("The first column numbers the rows, and is left out.")
    return dict(zip(rows, cut, strict=True))


def _pairs(rows: Rows) -> list[list[str]]:
    return [row[1:] if len(row) == 4 and row[0].isdigit() else row for row in rows.values()]


def _is_long(rows: Rows, options: TableOptions) -> bool:
    """Each row is two bands and a number, perhaps after the row's own number."""
    cells = _pairs(rows)
    if len(cells) < 4 or any(len(row) != 3 for row in cells):
        return False
    return all(_is_label(w, options) or plain(w) in MISSING for row in cells for w in row[:2])


def _from_long(rows: Rows, options: TableOptions, found: ReadingLog) -> Rows | None:
    """The square form of a file with one row for each pair of bands."""
    if not _is_long(rows, options):
        return None
    cells = _pairs(rows)
    values = {(who, meets): value for who, meets, value in cells}
    bands = list(dict.fromkeys(band for pair in values for band in pair))
    if not len(cells) == len(values) == len(bands) ** 2:
        raise found.fatal(
            f"{len(bands)} age bands make {len(bands) ** 2} pairs, but there are {len(cells)} rows "
            f"for {len(values)} pairs. Give each pair once."
        )
    found.note("Each row is one cell: the first band is the matrix's row, the second its column.")
    square = [["", *bands], *([who, *(values[who, meets] for meets in bands)] for who in bands)]
    return dict(zip(rows, square, strict=False))


def _limits(rows: Rows) -> list[int]:
    """Labels that are single ages, such as 0, 5, 18, and do not merely number the classes."""
    first, *rest = rows.values()
    names = [word.removeprefix("X") for word in first[len(first) - len(rest) :]]
    if len(rest) < 2 or len(first) - len(rest) not in (0, 1) or not all(map(str.isdecimal, names)):
        return []
    limits = list(map(int, names))
    if len(first) > len(rest) and (readings(first[0]) or names != [row[0] for row in rest]):
        return []
    rising = limits == sorted(set(limits)) and limits[-1] <= OLDEST
    numbering = limits[0] <= 1 and limits[-1] - limits[0] == len(limits) - 1
    return limits if rising and not numbering and (limits[0] == 0 or len(first) > len(rest)) else []


def _with_limits(rows: Rows, limits: list[int], found: ReadingLog) -> Rows:
    """Limits from 0 are where the bands begin. Others may be where they end, and stay bare."""
    top, *numbers = rows
    bare = {number: rows[number][-len(limits) :] for number in numbers}
    if limits[0]:
        return bare
    bands = [f"{a}-{b - 1}" for a, b in pairwise(limits)] + [f"{limits[-1]}+"]
    found.note(f"The labels are read as the ages at which bands begin: {', '.join(bands)}.")
    return {top: bands, **bare}


def _without_unknown(rows: Rows, options: TableOptions, found: ReadingLog) -> Rows:
    """Without the band that a survey keeps for people of unknown age."""
    (top, first), *rest = rows.items()
    if sum(_is_label(word, options) for word in first) < 2:
        return rows
    unknown = MISSING - {""} | {"na."}
    across = [at for at, word in enumerate(first) if at and plain(word) in unknown]
    down = [number for number, row in rest if plain(row[0]) in unknown and len(first) >= len(rest)]
    if not across and not (down and all(not readings(row[0]) for _, row in rest)):
        return rows
    found.warn(
        "the band 'NA', of people whose age is not known, is left out. If it holds many contacts, "
        "share them out among the ages first.",
        [top] * bool(across) + down,
    )
    return {
        number: [word for at, word in enumerate(row) if at not in across]
        for number, row in rows.items()
        if number not in down
    }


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
