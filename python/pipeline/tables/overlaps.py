"""Rows that hold other rows again: totals and subtotals in any column, and age bands that overlap.

A row is left out when the numbers show what it is. A name alone, or numbers that could add up by
chance, lead to a question.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from pipeline.tables import limits, sums
from pipeline.tables.ages import AgeBand, is_age, parse_age
from pipeline.tables.records import Records
from pipeline.tables.schema import place
from pipeline.tables.totals import advice
from pipeline.tables.words import is_total, may_be_total, quoted, says_total

# By these chances of a coincidence, rows are left out, or asked about.
_CLEAR, _DOUBTFUL = 1e-3, 5e-3
# A total may differ from its parts by this share: it may hold cases of unknown age or place.
_NEAR, _NOTABLE = 0.05, 0.01
_MOST_COLUMNS, _MOST_CELLS = 12, 5_000_000


@dataclass(frozen=True)
class _Labels:
    """A column that may divide the rows into parts."""

    title: str
    index: np.ndarray
    words: list[str]
    # Our name for it, if it is used.
    name: str | None
    bands: list[AgeBand | None] | None

    def rows(self, chosen: list[int]) -> np.ndarray:
        return np.isin(self.index, chosen)


def without_totals(records: Records) -> Records:
    if not records.amounts or records.options.total_rows == "keep":
        return records
    # Leaving out one column's totals can show another's.
    while True:
        columns = list(_columns(records))
        values = records.frame[[c.name for c in records.amounts]].sum(axis=1).to_numpy(float)
        found = (
            rule(records, column, scope, values)
            for rule in (_inner_bands, _named, _unnamed)
            for column in columns
            for scope in _scopes(column, columns)
        )
        if (rows := next((rows for rows in found if rows is not None), None)) is None:
            break
        records = records.keep(~rows)
    for column in columns:
        records = _question(records, column, values) or records
        if len(records.frame) < len(values):
            return without_totals(records)
    return records


def _columns(records: Records) -> Iterator[_Labels]:
    for column in records.spec.columns:
        divides = column.parts or (column.kind == "age" and column.name in records.spec.key)
        if divides and column.name in records.frame:
            index, words = pd.factorize(records.frame[column.name])
            bands = [parse_age(w) if w else None for w in words] if column.kind == "age" else None
            yield _Labels(records.title(column.name), index, list(words), column.name, bands)
    keys = [records.frame[name] for name in records.spec.key if name in records.frame]
    # Where no key repeats, no other column divides the rows.
    if not records.spec.repeats and records.groups(keys).max() + 1 == len(records.frame):
        return
    unused = []
    for title, at in records.unused().items():
        index, codes = pd.factorize(records.codes(at))
        if 1 < len(codes) <= min(limits.MAX_AREAS, max(len(index) // 2, 50)):
            words = [str(records.body.grid.words[code]) for code in codes]
            ages = [parse_age(word) if is_age(word) else None for word in words]
            banded = sum(b is not None and b.lower != b.upper for b in ages) > max(len(ages) / 2, 1)
            unused.append(_Labels(title, index, words, None, ages if banded else None))
    # Names are likelier than numbers to divide rows.
    yield from sorted(unused, key=lambda c: c.words[-1][:1].isdigit() and not c.bands)[
        :_MOST_COLUMNS
    ]


def _scopes(column: _Labels, columns: list[_Labels]) -> Iterator[np.ndarray]:
    """The rows among which a column may hold parts. A file may give ages for the nation alone."""
    everything = np.ones(len(column.index), bool)
    for other in columns:
        if other is not column:
            pairs = pd.unique(other.index * len(column.words) + column.index)
            divided = np.bincount(pairs // len(column.words)) > 1
            if divided.any() and not divided.all():
                yield divided[other.index]
    yield everything


def _cells(records: Records, column: _Labels) -> np.ndarray:
    """Rows that a total and its parts share: those of one date, or else of the rest of the key."""
    key = [
        c for c in records.spec.columns if c.name in records.spec.key and c.name in records.frame
    ]
    key = [c for c in key if c.kind == "date"] or [c for c in key if c.name != column.name]
    if not key:
        return np.zeros(len(records.frame), np.int64)
    return records.frame.groupby([c.name for c in key], dropna=False).ngroup().to_numpy()


def _beside(records: Records, column: _Labels, total: np.ndarray, parts: np.ndarray) -> bool:
    """Whether most parts have such a row on their own date. Labels may just change over time."""
    cells = _cells(records, column)
    return bool(parts.any() and np.isin(cells[parts], cells[total]).mean() >= 0.5)


def _near(values: np.ndarray, total: np.ndarray, parts: np.ndarray) -> bool:
    own, rest = values[total].sum(), values[parts].sum()
    return bool(total.any() and parts.any() and abs(own - rest) <= _NEAR * abs(own))


def _inner_bands(
    records: Records, column: _Labels, scope: np.ndarray, values: np.ndarray
) -> np.ndarray | None:
    if not column.bands:
        return None
    present = {at: band for at in np.unique(column.index[scope]) if (band := column.bands[at])}
    finest: dict[int, AgeBand] = {}
    for at, band in sorted(
        present.items(), key=lambda e: (e[1].upper is None, e[1].upper or 0, -e[1].lower)
    ):
        if not any(band.overlaps(other) for other in finest.values()):
            finest[at] = band
    unknown = scope & column.rows([at for at, band in enumerate(column.bands) if not band])
    wider = [at for at in present if at not in finest]
    trials = [([at], [i for i in finest if present[at].contains(finest[i])]) for at in wider]
    # A second set of bands, cut at other ages, holds everyone again.
    trials += [(wider, list(finest))] * (len(wider) > 1)
    for labels, inner in trials:
        total, parts = scope & column.rows(labels), scope & column.rows(inner)
        whole = present[labels[0]] == AgeBand(0)
        if not whole and len(inner) < 2:
            continue
        for rest in (parts | unknown, parts) if whole else (parts,):
            if _near(values, total, rest) and (whole or _beside(records, column, total, rest)):
                return _leave_out(records, column, total, values, rest)
    return None


def _named(
    records: Records, column: _Labels, scope: np.ndarray, values: np.ndarray
) -> np.ndarray | None:
    named = [at for at, word in enumerate(column.words) if may_be_total(word)]
    if not named or column.bands:
        return None
    parts = scope & ~column.rows(named)
    largest = max(named, key=lambda at: values[scope & (column.index == at)].sum())
    for labels in (named, [largest], [at for at in named if at != largest]):
        total = scope & column.rows(labels)
        rest = scope & ~total if labels == [largest] and len(named) == 1 else parts
        # "National" may be one laboratory of two that happen to be as busy.
        sure = any(says_total(column.words[at]) for at in labels)
        if _near(values, total, rest) and (sure or _steady(records, column, total, rest, values)):
            return _leave_out(records, column, total, values, rest)
    return None


def _steady(
    records: Records, column: _Labels, total: np.ndarray, parts: np.ndarray, values: np.ndarray
) -> bool:
    """Whether the rows are, date by date, hardly ever below their parts."""
    cells = _cells(records, column)
    own, rest = (np.bincount(cells, values * rows) for rows in (total, parts))
    return bool((own >= rest)[rest > 0].mean() >= 0.9) if (rest > 0).any() else False


def _finding(
    records: Records, column: _Labels, scope: np.ndarray, values: np.ndarray
) -> sums.Finding | None:
    if column.bands:
        return None
    size, cells = len(column.words), _cells(records, column)[scope]
    # Adding dates together keeps a total the sum of its parts.
    cells = cells % max(_MOST_CELLS // size, 1)
    counts = np.bincount(
        cells * size + column.index[scope], values[scope], (cells.max() + 1) * size
    )
    counts = counts.reshape(-1, size)
    steps = np.diff(counts, axis=0, prepend=0)
    # Running totals keep a chance likeness for weeks, so their rises are compared.
    if records.spec.time and 3 * (steps < 0).sum() < (steps > 0).sum():
        counts = steps
    by_date = sums.in_series(counts) if len(counts) > 1 else None
    if records.spec.time and len(counts) > 1:
        return by_date
    present = np.unique(column.index[scope])
    if listed := sums.in_list(counts.sum(axis=0)[present]):
        listed = sums.Finding(present[listed.totals].tolist(), listed.chance, listed.exact)
    return min(filter(None, (by_date, listed)), key=lambda f: f.chance, default=None)


def _unnamed(
    records: Records, column: _Labels, scope: np.ndarray, values: np.ndarray
) -> np.ndarray | None:
    if not (finding := _finding(records, column, scope, values)):
        return None
    named = any(may_be_total(column.words[at]) for at in finding.totals)
    asked = records.options.total_rows == "drop"
    clear = finding.chance < _CLEAR and finding.exact
    if not (clear or (finding.chance < _DOUBTFUL and (asked or (named and finding.exact)))):
        return None
    total = scope & column.rows(finding.totals)
    text = (
        f"{_subject(column, total)} the sum of other rows, and would count them twice. Left out; "
        f"if that is wrong, add {records.found.setting('total_rows', 'keep')}."
    )
    if asked:
        records.found.note(f"In '{column.title}', {text}")
    else:
        records.found.warn(text, records.rows(total), column.title)
    return total


def _subject(column: _Labels, rows: np.ndarray) -> str:
    words = [column.words[at] or "(blank)" for at in pd.unique(column.index[rows])]
    return f"{quoted(words, 6)} {'holds' if len(words) == 1 else 'each hold'}"


def _leave_out(
    records: Records, column: _Labels, total: np.ndarray, values: np.ndarray, parts: np.ndarray
) -> np.ndarray:
    own, rest, rows = values[total].sum(), values[parts].sum(), records.rows(total)
    text = f"{_subject(column, total)} the total of other rows"
    if abs(own - rest) > _NOTABLE * abs(own):
        records.found.warn(
            f"{text}, and is left out. The parts add up to {rest:,.0f}, not {own:,.0f}: check that "
            "none is missing.",
            rows,
            column.title,
        )
    else:
        records.found.note(f"{place('Left out as totals', rows)}: in '{column.title}', {text}.")
    return total


def _of_which(column: _Labels, at: int, values: np.ndarray) -> np.ndarray | None:
    """The rows of the bands that single out some ages of this one, as 85+ does of 65+."""
    bands = {i: band for i, band in enumerate(column.bands or ()) if band}
    wider = bands.pop(at)
    inner = {i: band for i, band in bands.items() if wider.contains(band)}
    years = (AgeBand(age, age) for age in range(wider.lower, (wider.upper or 80) + 1))
    whole = all(any(band.contains(year) for band in inner.values()) for year in years)
    total, parts = column.rows([at]), column.rows(list(inner))
    regular = parts.sum() >= total.sum() / 4 and values[parts].sum() < values[total].sum()
    return parts if regular and not whole else None


def _question_bands(records: Records, column: _Labels, values: np.ndarray) -> Records | None:
    found = records.found
    bands = [(at, band) for at, band in enumerate(column.bands or ()) if band]
    for (a, wider), (b, other) in permutations(bands, 2):
        if other.contains(wider) or not wider.overlaps(other):
            continue
        total, parts = column.rows([a]), column.rows([b])
        if not _beside(records, column, total, parts):
            continue
        if not wider.contains(other):
            cure = (
                "Use one set of bands throughout; or, if nobody is in both, add "
                f"{found.setting('total_rows', 'keep')}."
            )
        elif records.options.total_rows == "drop":
            found.note(f"{place('Left out as totals', records.rows(total))}.")
            return records.keep(~total)
        elif (inner := _of_which(column, a, values)) is not None:
            text = f"{_subject(column, inner)} some of the people of {wider} again. Left out."
            found.warn(text, records.rows(inner), column.title)
            return records.keep(~inner)
        else:
            cure = f"{wider} is not the sum of the bands within it. {advice(found)}"
        raise found.fatal(
            f"the age groups {wider} and {other} overlap, so people would be counted twice. {cure}",
            records.rows(total if wider.contains(other) else total | parts),
            column.title,
        )
    return None


def _question(records: Records, column: _Labels, values: np.ndarray) -> Records | None:
    """Ask about what looks like a total but does not add up, or leave it out if so told."""
    if column.bands:
        return _question_bands(records, column, values)
    found, everything = records.found, np.ones(len(values), bool)
    named = [at for at, word in enumerate(column.words) if may_be_total(word)]
    total = column.rows(named)
    if named and not total.all():
        sure = any(says_total(column.words[at]) for at in named)
        plainly = any(is_total(column.words[at]) for at in named)
        over = (
            _beside(records, column, total, ~total) and values[total].sum() >= values[~total].max()
        )
        if records.options.total_rows == "drop":
            found.note(f"{place('Left out as totals', records.rows(total))}.")
            if values[~total].sum() > 1.5 * values[total].sum() and len(named) == 1:
                found.warn(
                    f"the other rows add up to {values[~total].sum():,.0f}, far more than their "
                    "total. If subtotals are among them, choose one level with `select`.",
                    column=column.title,
                )
            return records.keep(~total)
        if (plainly and column.name) or (
            over and (sure or _steady(records, column, total, ~total, values))
        ):
            raise found.fatal(
                f"found {quoted([column.words[at] for at in named])}, which looks like a total, "
                f"but it holds {values[total].sum():,.0f} and the other rows "
                f"{values[~total].sum():,.0f}. {advice(found)}",
                records.rows(total),
                column.title,
            )
        if sure:
            text = f"{_subject(column, total)} what may be a total, and is counted. {advice(found)}"
            found.warn(text, records.rows(total), column.title)
    elif (finding := _finding(records, column, everything, values)) and finding.chance < _DOUBTFUL:
        total = column.rows(finding.totals)
        text = f"{_subject(column, total)} what looks like the sum of other rows. {advice(found)}"
        if finding.exact and len(column.words) > 3 and not records.spec.time:
            raise found.fatal(text, records.rows(total), column.title)
        found.warn(text, records.rows(total), column.title)
    return None
