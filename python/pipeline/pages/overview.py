"""The overview page of a batch, drawn from its record."""

import os
import re
import shlex
import subprocess
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from pipeline.atomic import write_whole
from pipeline.display import numbers
from pipeline.display.content import Figure
from pipeline.pages import differences
from pipeline.pages.page import render

Record = Mapping[str, Any]
_MOST_WARNINGS = 8
_UNMOVED = ("no change", "new", "not comparable")


def outcome(record: Record) -> str:
    """How many regions were fitted, and what became of the rest."""
    counts = record["counts"]
    others = {
        "failed diagnostics": "failed the sampler's checks",
        "no data": "had no data",
        "bad input": "had input that could not be used",
        "error": "met an error",
    }
    rest = [f"{counts[status]:,} {text}" for status, text in others.items() if status in counts]
    fitted = f"{counts.get('fitted', 0):,} of {len(record['regions']):,} fitted"
    return f"{fitted}; {numbers.listed(rest)}." if rest else f"{fitted}."


def answer(record: Record) -> str:
    ranked = _ranked(record)
    if len(ranked) < 2:
        return outcome(record)
    top, bottom = ranked[0], ranked[-1]
    return (
        f"{top['headline']['label']}: highest in {top['name']}, "
        f"{differences.shown(top['headline'])}, and lowest in {bottom['name']}, "
        f"{differences.shown(bottom['headline'])}. {outcome(record)}"
    )


def cause(region: Record) -> str:
    """Why a region has no sound fit. Of missing data, the first finding is enough."""
    if region["status"] != "no data":
        return region["message"]
    return re.split(r"\n| (?=Choose |Did you mean )", region["message"])[0]


def sharing(record: Record) -> str:
    """The warning that some tables are the same for every region; "" if none is."""
    tables = record["shared_tables"]
    if not tables:
        return ""
    verb = "tables have" if len(tables) > 1 else "table has"
    return (
        f"The {numbers.listed(tables)} {verb} no '{record['by']}' column, so every fit uses the "
        "same rows. Check that they hold for each."
    )


def _ranked(record: Record) -> list[Record]:
    """The sound fits that lead with the commonest estimate, highest first. A bound has no rank."""
    sound = [r for r in record["regions"] if r["status"] == "fitted" and not r["headline"]["bound"]]
    labels = Counter(r["headline"]["label"] for r in sound)
    alike = [
        r
        for r in sound
        if r["headline"]["label"] == labels.most_common(1)[0][0]
        and None not in (r["headline"][end] for end in ("median", "lower", "upper"))
    ]
    return sorted(alike, key=lambda r: -r["headline"]["median"])


def write(record: Record, folder: Path, figure: bool = True) -> None:
    ranked = _ranked(record)
    placed = {region["name"] for region in ranked}
    rest = [r for r in record["regions"] if r["folder"] and r["name"] not in placed]
    fitted = [*ranked, *rest]
    label = fitted[0]["headline"]["label"]
    common = set.intersection(*(set(region["warnings"]) for region in fitted))
    inputs = Path(record["run_dir"], fitted[0]["folder"], "inputs")
    command = ["python", "-m", "pipeline", "fit", record["analysis"], "--study", str(inputs)]
    command += ["--by", record["by"], "--seed", str(record["seed"]), "--engine", record["engine"]]
    page = render(
        "overview.html",
        record=record,
        created=differences.when(record),
        answer=answer(record),
        unsound=numbers.listed([r["name"] for r in rest if r["status"] != "fitted"], 20),
        cautions=[*filter(None, [sharing(record)]), *_warnings(fitted)],
        changes=_changes(record, fitted),
        images=_images(ranked, folder) if figure and len(ranked) > 1 else [],
        label=label,
        rows=[_row(region, label, common) for region in fitted],
        unfitted=[(r, cause(r)) for r in record["regions"] if not r["folder"]],
        command=subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command),
    )
    write_whole(folder / "report.html", page)


def _row(region: Record, label: str, common: set[str]) -> dict[str, Any]:
    headline = region["headline"]
    estimate = differences.shown(headline)
    if headline["label"] != label:
        estimate = f"{headline['label']}: {estimate}"
    count = len(set(region["warnings"]) - common)
    page = "report.html" if region["has_report"] else "summary.csv"
    return {
        "name": region["name"],
        "link": quote(f"{region['folder']}/{page}"),
        "sound": region["status"] == "fitted",
        "estimate": estimate,
        "before": differences.shown(region["before"]) if region["before"] else "",
        "change": region["change"],
        "notes": f"{count} warning{'s' * (count > 1)}" if count else "",
    }


def _warnings(fitted: Sequence[Record]) -> list[str]:
    """Each distinct warning once, with the regions it is about; the most widespread first."""
    names: dict[str, list[str]] = {}
    for region in fitted:
        for text in dict.fromkeys(region["warnings"]):
            names.setdefault(text, []).append(region["name"])
    lines = [
        text if len(these) == len(fitted) else f"{numbers.listed(these, 4)}: {text}"
        for text, these in sorted(names.items(), key=lambda entry: -len(entry[1]))
    ]
    more = len(lines) - _MOST_WARNINGS
    return lines[:_MOST_WARNINGS] + [f"There are {more:,} more, in regions.csv."] * (more > 0)


def _changes(record: Record, fitted: Sequence[Record]) -> list[str]:
    if not (previous := record["previous"]):
        return []
    moved = [f"{r['name']} ({r['change']})" for r in fitted if r["change"] not in _UNMOVED]
    named = {kind: [r["name"] for r in fitted if r["change"] == kind] for kind in _UNMOVED}
    parts = {
        "Moved": moved,
        "Fitted for the first time": named["new"],
        "Not comparable, because a fit failed or estimated something else": named["not comparable"],
        "No longer in the data": previous["gone"],
    }
    lines = [f"{fitted[0]['headline']['label']}, against the run of {differences.when(previous)}."]
    lines += [f"{what}: {numbers.listed(names, 12)}." for what, names in parts.items() if names]
    if still := len(named["no change"]):
        lines.append(f"No change beyond the sampler's own noise in {still:,} of {len(fitted):,}.")
    return lines


def _images(ranked: Sequence[Record], folder: Path) -> list[Any]:
    from pipeline.display import (
        plots,
        theme,  # plotnine is slow to import
    )
    from pipeline.pages import drawing

    shown, form = ranked[: plots.MOST_ROWS], ranked[0]["headline"]
    ends = ["median", "lower", "upper"]
    frame = pd.DataFrame([region["headline"] for region in shown])[ends]
    frame *= 100 if form["percent"] else 1
    # Regions differ in size so much that the small ones would vanish on a plain scale.
    log = frame["lower"].min() > 0 and frame["upper"].max() > 30 * frame["median"].min()
    axis = form["label"] + " (%)" * form["percent"] + ", log scale" * bool(log)
    title = form["label"] + f": the highest {len(shown)}" * (len(shown) < len(ranked))
    caption = (
        "A dot is the median and its line the 95% interval. Where lines overlap, the order is "
        "uncertain. Fits that failed their checks are left out."
    )
    alt = f"{title}, from {shown[0]['name']} down to {shown[-1]['name']}. The table has the values."
    with theme.themed():
        plot = plots.intervals(frame.assign(group=[r["name"] for r in shown]), axis, bool(log))
        figure = Figure("regions", title, caption, alt, plot, plots.rows_height(len(shown)))
        return drawing.draw([figure], folder)
