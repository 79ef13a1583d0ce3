"""What an analysis gives its report. All text is plain: the page escapes it.

Everything but `Content.details` is read by someone who is no statistician, so it cites no paper
and uses no term that pages/words.py does not explain. A sentence that names a setting is moved to
the analyst's part, so give a cure a sentence of its own. docs/report.md shows the page.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from pipeline.display import numbers


@dataclass(frozen=True)
class KeyNumber:
    """A number in large type: "6,600", "Cases in the two weeks", "4,100 to 11,000"."""

    value: str
    label: str
    # Small print: the interval, or what else qualifies it.
    note: str = ""

    @classmethod
    def of(
        cls,
        estimate: numbers.Interval,
        label: str,
        unit: str = "",
        *,
        percent: bool = False,
        whole: bool = False,
        bound: str = "",
        least: int = 0,
    ) -> "KeyNumber":
        """An estimate, rounded as in sentences and tables. The options are those of a Headline."""
        median, lower, upper = numbers.three(estimate, percent=percent, whole=whole, least=least)
        if bound:
            limit = f"at most {upper}" if bound == "upper" else f"at least {lower}"
            return cls(f"{limit} {unit}".strip(), label, "The data give only this bound")
        return cls(f"{median} {unit}".strip(), label, f"{lower} to {upper}" * (lower != upper))

    @classmethod
    def day(cls, start: date, lead: numbers.Interval, label: str) -> "KeyNumber":
        """The date that lies an uncertain number of days before `start`."""
        median, _, span = numbers.dates_before(start, lead).partition(" (")
        return cls(median, label, span.removesuffix(")"))


@dataclass(frozen=True)
class Figure:
    name: str  # the stem of its file under figures/
    title: str  # what is drawn
    caption: str  # how to read it
    alt: str
    # A ggplot, made inside theme.themed(). Label lines directly (plots.text), with no type
    # smaller than theme.TEXT, which a phone shows at 10 px.
    plot: Any
    height: float = 3.0  # inches, at theme.WIDTH. A key figure has room for 3.6


@dataclass(frozen=True)
class ReportTable:
    """A table of the report. Format its numbers with display.numbers."""

    name: str  # the stem of its file under tables/
    title: str
    caption: str
    frame: pd.DataFrame
    # Rows on the page; its file, which the page also holds, has them all.
    shown: int = 12


@dataclass(frozen=True)
class Finding:
    """A section of the page: its words, with the figure and the tables that show them."""

    # States the finding: "Adults make up two thirds of the cases", not "Cases by age".
    heading: str
    text: Sequence[str] = ()
    figure: Figure | None = None
    tables: Sequence[ReportTable] = ()


@dataclass(frozen=True)
class Content:
    # Two to four, beside the answer.
    numbers: Sequence[KeyNumber]
    # The one figure that shows the answer. Its table belongs in the first finding.
    figure: Figure
    findings: Sequence[Finding]
    # How well the model gives back the data, in a sentence or two. `Analysis.misfits` overrules it.
    fit_check: str
    # Assumptions and limits, one each.
    limits: Sequence[str]
    # False where the data are too few for that check to fail. The page is then not green.
    fit_tested: bool = True
    # What decides the answer and cannot be checked against these data, in a short sentence each.
    # The page is then not green. It finds for itself what the variants and the priors show.
    rests_on: Sequence[str] = ()
    # For the analyst, folded. Any term will do here, and a heading may just name its subject.
    details: Sequence[Finding] = ()

    @property
    def figures(self) -> list[Figure]:
        """Each figure once, the key figure first."""
        rest = (part.figure for part in (*self.findings, *self.details) if part.figure)
        return list({figure.name: figure for figure in (self.figure, *rest)}.values())
