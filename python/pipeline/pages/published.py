"""A bundled study's published values beside ours, from its published.toml."""

import tomllib
from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from pipeline import resources
from pipeline.display import numbers
from pipeline.display.content import ReportTable
from pipeline.inference.posterior import Posterior

_ALIKE = "Ours, by the paper's statistic"


def document(study: str) -> dict[str, Any]:
    path = resources.bundled_studies()[study] / "published.toml"
    return tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}


def table(study: str, posterior: Posterior) -> list[ReportTable]:
    if not (paper := document(study)):
        return []
    rows = [
        {
            "Quantity": entry["label"],
            "Published": entry["paper"],
            "Ours": _ours(entry, posterior, alike=False),
            _ALIKE: _ours(entry, posterior, alike=True),
            "Why they differ": entry.get("why", ""),
        }
        for entry in paper["values"]
    ]
    frame = pd.DataFrame(rows)
    if frame["Ours"].equals(frame[_ALIKE]):
        frame = frame.drop(columns=_ALIKE)
    return [ReportTable("published", paper["source"], paper.get("caption", ""), frame, shown=30)]


def _ours(entry: Mapping[str, Any], posterior: Posterior, alike: bool) -> str:
    """As everywhere else on the page, or `alike` the paper in its statistic and its interval."""
    estimate = posterior.estimate(entry["quantity"], entry.get("group", "all"))
    if isinstance(start := entry.get("days_before"), date):
        return numbers.dates_before(start, estimate)
    ends = ("hpd_lower", "hpd_upper") if alike and entry.get("hpd") else ("lower", "upper")
    names = (entry.get("statistic", "median") if alike else "median", *ends)
    shown = numbers.Spread(*(getattr(estimate, name) * entry.get("scale", 1) for name in names))
    return numbers.interval(shown, percent=entry.get("percent", False))
