"""What changed between two runs, as sentences and tables."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple
from types import SimpleNamespace
from typing import Any

import pandas as pd

from pipeline.display import numbers
from pipeline.display.content import Finding, ReportTable
from pipeline.pages.page import Notice
from pipeline.runs.diff import Changes, Move

# Settings that change how an answer is computed, not what it is.
_COMPUTING = ("seed", "sampler", "engine")


def shown(headline: Mapping[str, Any]) -> str:
    """A headline of run.json as text."""
    values = SimpleNamespace(**{k: float("inf") if v is None else v for k, v in headline.items()})
    return numbers.headline(values, values)


def when(record: Mapping[str, Any]) -> str:
    created = pd.Timestamp(record["created"])
    return f"{numbers.day(created)}, {created:%H:%M} UTC"


def move(found: Move) -> str:
    before, after = found.before, found.after
    return f"{after['label']}: from {shown(before)} to {shown(after)}, {found.verdict}."


def _moved(changes: Changes) -> list[Move]:
    return [found for found in changes.moves if found.verdict != "no change"]


def causes(changes: Changes) -> str:
    """What differs in the inputs, with no names of tables or settings; "" if nothing does."""
    parts = []
    if counts := Counter(row.kind for row in changes.rows):
        kinds = [f"{n:,} {'entry' if n == 1 else 'entries'} {kind}" for kind, n in counts.items()]
        parts.append(f"The data have {numbers.listed(kinds)}.")
    if count := sum(key.split(".")[0] not in _COMPUTING for key, _, _ in changes.settings):
        parts.append(f"{count} {'settings were' if count > 1 else 'setting was'} changed.")
    return " ".join(parts)


def _sound(changes: Changes) -> bool:
    return changes.before.converged and changes.after.converged


def summary(changes: Changes) -> str:
    """What moved and why, in plain words; "" if nothing changed."""
    moved, why = _moved(changes), causes(changes)
    if not _sound(changes):
        return f"A computation failed, so the estimates cannot be compared. {why}" * bool(why)
    if moved:
        return f"{move(moved[0])} {why}".strip()
    return f"{'The estimates have not moved. ' * bool(changes.moves)}{why}" * bool(why)


def heading(changes: Changes) -> str:
    if not _sound(changes):
        return "The estimates cannot be compared"
    if not (moved := _moved(changes)):
        return "The estimates have not moved"
    label, verdict = moved[0].after["label"], moved[0].verdict
    if verdict.startswith(("up", "down")):
        return f"“{label}” is {verdict} since the earlier run"
    return f"The range of “{label}” has changed since the earlier run"


def notice(changes: Changes) -> list[Notice]:
    """For the first screen."""
    since, text = numbers.day(pd.Timestamp(changes.before.record["created"])), summary(changes)
    return [Notice(f"Since the run of {since}.", [text], "open")] * bool(text)


def finding(changes: Changes) -> list[Finding]:
    if not (_moved(changes) and _sound(changes)):
        return []
    text = f"The earlier run is that of {when(changes.before.record)}. {causes(changes)}"
    return [Finding(heading(changes), [text], None, tables(changes)[:1])]


def details(changes: Changes) -> Finding:
    """For the analyst: all that `finding` leaves out."""
    text = [f"Compared with the run of {when(changes.before.record)}.", *sentences(changes)]
    return Finding(
        "Comparison with the last run", text, None, tables(changes)[len(finding(changes)) :]
    )


def sentences(changes: Changes) -> list[str]:
    counts = Counter((row.table, row.kind) for row in changes.rows)
    rows = [f"{n:,} {kind} in {table}" for (table, kind), n in counts.items()]
    keys = [key for key, _, _ in changes.settings]
    moved = _moved(changes)
    parts = [
        f"Rows: {numbers.listed(rows)}." if rows else "No row of the data changed.",
        f"Settings changed: {numbers.listed(keys)}." if keys else "No setting changed.",
    ]
    if moved:
        parts.append(move(moved[0]))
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
            "Estimates, before and after",
            "Best estimate (95% interval). A move that the computation's own chance could cause "
            "counts as no change.",
            pd.DataFrame(moves, columns=["Estimate", "Before", "After", "Change"]),
        ),
        ReportTable(
            "changed_rows",
            "Rows that changed",
            "",
            pd.DataFrame(rows, columns=["Table", "Change", "Row", "Values"]),
            shown=15,
        ),
        ReportTable(
            "changed_settings",
            "Settings that changed",
            "",
            pd.DataFrame(changes.settings, columns=["Setting", "Before", "After"]),
            shown=30,
        ),
    ]
    return [grid for grid in grids if len(grid.frame)]
