"""What describes one kind of agency download."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Column, TableSpec

Half = Literal["visits", "positivity"]


@dataclass(frozen=True)
class Agency:
    """A download gives one half of the surveillance table.

    visits      week_start, age_group, and ili_visits with total_visits, or ili_per_100k
    positivity  week_start, percent_positive, specimens
    """

    title: str
    half: Half
    # The columns that are read, which also identify the file.
    columns: tuple[Column, ...]
    # Our names -> the agency's, where they differ by more than case and spacing.
    names: dict[str, str]
    calendar: Literal["iso", "mmwr"]
    # One region's rows -> the half, still indexed by row number.
    convert: Callable[[pd.DataFrame, TableOptions, ReadingLog], pd.DataFrame]
    key: tuple[str, ...] = ("region", "week_start")
    missing: tuple[str, ...] = ()
    # What to download with it.
    partner: str = "a table of your own"

    @property
    def spec(self) -> TableSpec:
        return TableSpec(self.title, self.columns, key=self.key)

    def reading(self, given: TableOptions) -> TableOptions:
        """The study's options, with what the agency's format fixes."""
        fixed = {"columns": self.names, "weeks": self.calendar, "missing": list(self.missing)}
        return given.model_copy(update=fixed | {"percent": "percent", "total_rows": "keep"})


def counts(*names: str, required: bool = True) -> tuple[Column, ...]:
    return tuple(Column(name, "count", required, blank=True) for name in names)


REGION_AND_WEEK = (Column("region", "text"), Column("week_start", "date"))
