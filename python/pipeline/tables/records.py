"""Typed rows beside the cells that they came from: what the checks of meaning work on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.tables.body import Body, extra_columns
from pipeline.tables.header import Header
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Column, TableSpec


@dataclass(frozen=True)
class Records:
    # The frame and the body have the same rows in the same order.
    frame: pd.DataFrame
    body: Body
    header: Header
    spec: TableSpec
    options: TableOptions
    found: ReadingLog

    def keep(self, mask: np.ndarray) -> "Records":
        if mask.all():
            return self
        return replace(self, frame=self.frame[mask], body=self.body.keep(mask))

    def with_column(self, name: str, values: np.ndarray) -> "Records":
        return replace(self, frame=self.frame.assign(**{name: values}))

    def rows(self, mask: np.ndarray) -> list[int]:
        return self.frame.index[mask].tolist()

    def title(self, name: str) -> str:
        """The file's name for one of our columns."""
        return self.header.names[self.header.positions[name]]

    @property
    def amounts(self) -> list[Column]:
        """The columns whose numbers add up across rows."""
        return [column for column in self.spec.amounts if column.name in self.frame]

    @property
    def is_line_list(self) -> bool:
        return (self.spec.repeats or self.spec.line_list) and not self.amounts

    def cases(self) -> np.ndarray:
        """What each row weighs: its first amount, or 1."""
        if not self.amounts:
            return np.ones(len(self.frame))
        return np.abs(np.nan_to_num(self.frame[self.amounts[0].name].to_numpy(float)))

    def days(self, name: str) -> np.ndarray:
        """A column of dates as days since 1970, with NaN for a blank."""
        days = self.frame[name].to_numpy().astype("datetime64[D]")
        return np.where(np.isnat(days), np.nan, days.astype(np.int64))

    def codes(self, position: int) -> np.ndarray:
        """A number for each distinct cell of one of the file's columns; 0 is the blank."""
        return np.asarray(self.body.grid.codes[self.body.rows, position])

    def unused(self) -> dict[str, int]:
        return extra_columns(self.header)

    def groups(self, columns: Iterable[np.ndarray | pd.Series]) -> np.ndarray:
        """The same number, counted from 0, for rows that agree in all of these columns."""
        group = np.zeros(len(self.frame), np.int64)
        for column in columns:
            codes, values = pd.factorize(column, use_na_sentinel=False)
            group = pd.factorize(group * len(values) + codes)[0]
        return group


def share(part: float, whole: float) -> str:
    """ "12 of 400 (3%)"."""
    percent = 100 * part / whole if whole else 0
    shown = "under 1" if 0 < percent < 1 else f"{percent:.0f}"
    return f"{part:,.0f} of {whole:,.0f} ({shown}%)"
