"""The parts of a report. All text is plain: the page escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Figure:
    name: str  # the stem of its file under figures/
    title: str
    caption: str  # how to read it
    alt: str
    plot: Any  # a ggplot, made inside theme.themed()
    height: float = 3.6  # inches, at a width of 6.6


@dataclass(frozen=True)
class ReportTable:
    """A table of the report. Format its numbers with display.numbers."""

    name: str  # the stem of its file under tables/
    title: str
    caption: str
    frame: pd.DataFrame
    # Rows on the page; its file has them all.
    shown: int = 30


@dataclass(frozen=True)
class Content:
    figures: Sequence[Figure]
    tables: Sequence[ReportTable]
    # The result of the posterior predictive check, in a sentence or two.
    predictive_check: str
    # Assumptions and limits, one each.
    limits: Sequence[str]
    # Further short paragraphs that follow the answer.
    remarks: Sequence[str] = ()
