"""The table in which a run that estimates an outbreak's size offers it to other analyses."""

from datetime import date

import pandas as pd

from pipeline.display.numbers import Interval
from pipeline.settings.uncertain import Positive
from pipeline.tables.schema import Column, Table, TableSpec

_ENDS = ("cases", "lower", "upper")
TABLE = TableSpec(
    "outbreak_size",
    (Column("date", "date"), *(Column(name, "number", minimum=0) for name in _ENDS)),
    required=False,
    key=("date",),
)


def feed(as_of: date, cases: Interval) -> dict[str, pd.DataFrame]:
    """All cases by that day, reported or not: the median and the 95% interval."""
    row = (as_of.isoformat(), cases.median, cases.lower, cases.upper)
    return {TABLE.name: pd.DataFrame([row], columns=["date", *_ENDS])}


def read(table: Table) -> tuple[date, Positive]:
    """The latest row."""
    frame = table.frame
    lower, cases, upper = frame["lower"], frame["cases"], frame["upper"]
    table.refuse(
        (lower <= 0) | (lower >= cases) | (cases >= upper),
        "the size must lie between lower and upper, and all must be above 0. Correct the row.",
    )
    row = frame.sort_values("date").iloc[-1]
    return row["date"].date(), Positive(median=row["cases"], lower=row["lower"], upper=row["upper"])
