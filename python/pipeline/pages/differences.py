"""What changed between two runs, as sentences and tables."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple
from types import SimpleNamespace
from typing import Any

import pandas as pd

from pipeline.display import numbers
from pipeline.display.content import ReportTable
from pipeline.runs.diff import Changes


def shown(headline: Mapping[str, Any]) -> str:
    """A headline of run.json as text."""
    values = SimpleNamespace(**{k: float("inf") if v is None else v for k, v in headline.items()})
    return numbers.headline(values, values)


def when(record: Mapping[str, Any]) -> str:
    created = pd.Timestamp(record["created"])
    return f"{numbers.day(created)}, {created:%H:%M} UTC"


def sentences(changes: Changes) -> list[str]:
    counts = Counter((row.table, row.kind) for row in changes.rows)
    rows = [f"{n:,} {kind} in {table}" for (table, kind), n in counts.items()]
    keys = [key for key, _, _ in changes.settings]
    moved = [move for move in changes.moves if move.verdict != "no change"]
    parts = [
        f"Rows: {numbers.listed(rows)}." if rows else "No row of the data changed.",
        f"Settings changed: {numbers.listed(keys)}." if keys else "No setting changed.",
    ]
    if moved:
        parts += [
            f"{m.after['label']}: from {shown(m.before)} to {shown(m.after)}, {m.verdict}."
            for m in moved[:1]
        ]
    elif changes.moves:
        parts.append("The estimates show no change beyond the sampler's own noise.")
    return [" ".join(parts), *changes.notes]


def tables(changes: Changes) -> list[ReportTable]:
    moves = [(m.after["label"], shown(m.before), shown(m.after), m.verdict) for m in changes.moves]
    # Revisions are the easiest to overlook, so they come first.
    rows = sorted(map(astuple, changes.rows), key=lambda row: row[1] != "revised")
    grids = [
        ReportTable(
            "changed_estimates",
            "Estimates",
            "Median (95% interval). A move within the sampler's own noise counts as no change.",
            pd.DataFrame(moves, columns=["Estimate", "Before", "After", "Change"]),
        ),
        ReportTable(
            "changed_rows",
            "Rows",
            "",
            pd.DataFrame(rows, columns=["Table", "Change", "Row", "Values"]),
            shown=15,
        ),
        ReportTable(
            "changed_settings",
            "Settings",
            "",
            pd.DataFrame(changes.settings, columns=["Setting", "Before", "After"]),
        ),
    ]
    return [grid for grid in grids if len(grid.frame)]
