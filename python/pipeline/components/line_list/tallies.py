"""Rows of cases, counted."""

import pandas as pd

from pipeline.tables.schema import Period


def counts(dates: pd.Series, groups: pd.Series, period: Period = "day") -> pd.DataFrame:
    """Cases by date (rows) and group (columns). A date with no row had no case, and a case
    that `groups` lacks is left out."""
    wide = dates.groupby([dates, groups]).size().unstack(fill_value=0)
    step = "7D" if period == "week" else "D"
    return wide.reindex(pd.date_range(dates.min(), dates.max(), freq=step), fill_value=0)


def triangle(rows: pd.DataFrame) -> pd.DataFrame:
    """The distinct rows in order, each with its `count` of cases: given a reference date, a
    report date and perhaps an age, a reporting triangle. Blanks are kept."""
    return rows.groupby(list(rows.columns), dropna=False).size().reset_index(name="count")
