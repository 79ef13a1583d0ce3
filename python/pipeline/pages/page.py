"""The one form of every report, and its way to HTML. Every value is escaped."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from pipeline.atomic import write_whole
from pipeline.display.content import Figure, Finding, KeyNumber, ReportTable
from pipeline.pages import tables, words

# "open" is a check that could not be made.
Level = Literal["good", "open", "caution", "bad"]


@dataclass(frozen=True)
class Notice:
    """A few words in bold, and what lies behind them."""

    lead: str
    text: Sequence[str] = ()
    level: Level = "bad"


@dataclass(frozen=True)
class Trust:
    """The verdict in one line, and its three parts."""

    verdict: Notice
    parts: Sequence[Notice]


@dataclass(frozen=True)
class Page:
    """In the order of the page. The fields up to `cautions` are the first sheet in print."""

    title: str
    answer: str
    question: str = ""
    # Under the title: the date of the data, and the like.
    facts: Sequence[str] = ()
    # Before the answer. A bad one takes the emphasis off the answer and the numbers.
    alarms: Sequence[Notice] = ()
    numbers: Sequence[KeyNumber] = ()
    # Beside the answer: what it borrows, and what changed.
    asides: Sequence[Notice] = ()
    figure: Figure | None = None
    trust: Trust | None = None
    cautions: Sequence[str] = ()
    findings: Sequence[Finding] = ()
    limits: Sequence[str] = ()
    # Beside the limits: the answer under other assumptions.
    what_if: Sequence[ReportTable] = ()
    # The analyst's part, folded.
    details: Sequence[Finding] = ()
    provenance: Sequence[str] = ()
    command: Sequence[str] = ()
    # By table name, where the first cell of each row leads.
    links: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def doubted(self) -> bool:
        return any(alarm.level == "bad" for alarm in self.alarms)


def write(page: Page, folder: Path, taken: Iterable[str] = ()) -> None:
    """Write report.html, figures/ and tables/. `taken` names the tables that are there already."""
    parts = [*page.findings, Finding("", tables=page.what_if), *page.details]
    figures = {f.name: f for f in (page.figure, *(part.figure for part in parts)) if f}
    images = {}
    if figures:
        from pipeline.pages.drawing import draw  # plotnine is slow to import

        images = draw([*figures.values()], folder)
    files = tables.save((table for part in parts for table in part.tables), folder, taken)
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    html = render(
        "report.html",
        page=page,
        images=images,
        files=files,
        glossary=words.glossary(_front(page)),
        command=join(page.command),
    )
    write_whole(folder / "report.html", html)


def _front(page: Page) -> str:
    """All the words outside the analyst's part."""
    notices = [*page.alarms, *page.asides, *(page.trust.parts if page.trust else ())]
    texts = [page.answer, *page.cautions, *page.limits, *(key.label for key in page.numbers)]
    texts += [text for notice in notices for text in (notice.lead, *notice.text)]
    for part in [Finding("", (), page.figure, page.what_if), *page.findings]:
        texts += [part.heading, *part.text]
        if part.figure:
            texts += [part.figure.title, part.figure.caption]
        for table in part.tables:
            texts += [table.title, table.caption, *table.frame.columns]
            texts += map(str, table.frame.iloc[: table.shown, 0])
    return "\n".join(texts)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "size": tables.size}
    return environment


def _cell(value: object) -> Markup:
    """Escaped text in which an interval such as "(1.5 to 4.6)" is not broken across lines."""
    marked = re.sub(tables.UNBROKEN, r'<span class="whole">\g<0></span>', str(escape(value)))
    return Markup(marked)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
