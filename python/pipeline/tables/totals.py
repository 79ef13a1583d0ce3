"""Rows that are the sum of other rows, and would count everyone twice."""

import numpy as np
import pandas as pd

from pipeline.tables.body import Body
from pipeline.tables.header import Header
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import TableSpec, place
from pipeline.tables.words import is_total, says_total

# Smaller numbers, or fewer rows, add up to one another by chance.
_LEAST_SUM, _LEAST_PARTS = 200, 3


def advice(found: ReadingLog) -> str:
    return (
        f"Add {found.setting('total_rows', 'drop')} to leave it out, or "
        f"{found.setting('total_rows', 'keep')} if it is no total."
    )


def without_named_totals(
    body: Body, header: Header, spec: TableSpec, options: TableOptions, found: ReadingLog
) -> Body:
    """Drop or report the rows labelled "Total"."""
    columns = [c for c in spec.columns if c.name in header.positions]
    # A total where a date or a number belongs can be nothing else, so it goes first, unasked.
    for column in sorted(columns, key=lambda c: c.kind in ("text", "age")):
        label = column.kind in ("text", "age")
        keyed = column.name in spec.key
        if column.kind == "text":
            summed = column.parts or (keyed and options.total_rows == "drop")
        else:
            summed = column.parts or keyed or not (label or header.positions[column.name])
        # Where there are numbers to hold a total against, `overlaps` does that.
        weighed = found.checks and any(c.name in header.positions for c in spec.amounts)
        weighed = weighed and (column.parts or column.kind == "age")
        if not summed or (label and (weighed or options.total_rows == "keep")):
            continue
        cells = body.cells(header.positions[column.name])
        totals = [
            at
            for at, word in enumerate(cells.words)
            if is_total(word) or (not label and says_total(word))
        ]
        if not totals or len(totals) == len(cells.words):
            continue
        if label and options.total_rows is None:
            cells.report(found, totals, f"which looks like a total of other rows. {advice(found)}")
        else:
            found.note(f"{place('Left out as totals', cells.rows_of(totals))}.")
        body = body.keep(~np.isin(cells.index, totals))
    return body


def without_unnamed_total(
    frame: pd.DataFrame, spec: TableSpec, options: TableOptions, found: ReadingLog
) -> pd.DataFrame:
    """Drop or report a place, such as the city among its districts, that equals all the rest."""
    present = [c for c in spec.columns if c.name in frame]
    amounts = [c.name for c in present if c.required and c.kind in ("count", "number")]
    if options.total_rows == "keep" or not amounts:
        return frame
    for name in (c.name for c in present if c.parts and c.kind == "text"):
        sums = frame.groupby(name)[amounts].sum()
        largest = sums.sum(axis=1).idxmax()
        own, rest = sums.loc[largest], sums.drop(index=largest).sum()
        if len(sums) > _LEAST_PARTS and own.max() >= _LEAST_SUM and np.allclose(own, rest, 1e-4):
            total = frame[name] == largest
            if options.total_rows == "drop":
                found.note(f"'{largest}' is the sum of the other rows and is left out.")
                return frame[~total]
            text = f"'{largest}' equals the sum of all the others, so it looks like their total."
            found.problem(f"{text} {advice(found)}", frame.index[total], name)
    return frame
