"""The calibration report."""

from collections.abc import Mapping
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd
import plotnine as p9

from pipeline.display.content import Figure, Finding, KeyNumber, ReportTable
from pipeline.display.numbers import listed
from pipeline.display.theme import BLUE, GREY, RED, in_order, themed
from pipeline.operations.calibrate import ranks
from pipeline.pages import page
from pipeline.settings.overrides import flatten

# The least uniform quantities are drawn: some on the first screen, and more below.
KEY_PANELS, MOST_PANELS = 6, 12


def _name(entry: Mapping[str, Any]) -> str:
    return entry["quantity"] + ("" if entry["group"] == "all" else f", {entry['group']}")


@themed()
def write(folder: Path, title: str, record: Mapping[str, Any], table: pd.DataFrame) -> str:
    """Write the page, and return its answer."""
    found, n, failed = record["quantities"], record["simulations"], record["failed_share"]
    alarms = []
    if wrong := [_name(q) for q in found if not q["passed"]]:
        alarms.append(
            f"The ranks of {listed(wrong)} are not uniform: the fit does not recover what the "
            "simulator put in. Do not rely on those quantities at this size of study."
        )
    if failed > record["most_failed"]:
        alarms.append(
            f"More than {record['most_failed']:.0%} of the fits failed. Raise sampler.warmup, "
            "sampler.draws or sampler.adapt_delta, or narrow the priors."
        )
    covered = sorted(q["coverage_95"] for q in found)
    span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (covered[0], covered[-1])))
    answer = (
        f"Calibration {'passed' if record['passed'] else 'FAILED'}. Over {n:,} simulated data "
        f"sets, the 95% intervals held the true value {span} of the time across {len(found)} "
        f"quantities, and {failed:.1%} of the fits failed."
    )
    method = (
        "Each data set was simulated from the model's own prior, at the size of this study, by "
        "code apart from Stan. If the fit is right, the true value is as likely to rank anywhere "
        "among its draws."
    )
    notes = [f"A fit could not run: {error}" for error in record["errors"]]
    if changed := [f"{key} = {value}" for key, value in flatten(record["settings_changed"])]:
        notes.insert(
            0,
            f"For both simulating and fitting, these settings were changed: {'; '.join(changed)}.",
        )
    rows = [
        (
            _name(q),
            f"{q['coverage_50']:.1%}",
            f"{q['coverage_95']:.1%}",
            f"{q['p_value']:.2g}",
            "yes" if q["passed"] else "NO",
        )
        for q in found
    ]
    grid = ReportTable(
        "coverage",
        "Coverage",
        "How often each interval held the true value. A quantity fails at p ≤ "
        f"{record['level_each']:.2g}, so that correct code fails at most {record['level']:.0%} of "
        "the time over all of them together.",
        pd.DataFrame(
            rows,
            columns=["Quantity", "50% interval", "95% interval", "p of uniform ranks", "Passed"],
        ),
        shown=100,
    )
    limits = [
        "This shows that the code computes the model. It cannot show that the model describes "
        "your outbreak.",
        "Fits that failed their diagnostics keep their ranks, since leaving them out would bias "
        "the rest.",
        "A small bias needs many simulations to show.",
    ]
    heading = (
        f"The true value is recovered for {len(found) - len(wrong)} of {len(found)} quantities"
    )
    more = (
        _ecdf(record, table, "more_ranks", slice(KEY_PANELS, MOST_PANELS))
        if len(found) > KEY_PANELS
        else None
    )
    report = page.Page(
        title=f"Calibration: {title}",
        question="Does the fit give back what a simulation put in?",
        facts=[f"{record['analysis']} on the {record['engine']} engine, seed {record['seed']}"],
        alarms=[page.Notice(text) for text in alarms],
        answer=answer,
        numbers=[
            KeyNumber(f"{n:,}", "Simulated data sets"),
            KeyNumber(span, "Held the true value", "95% is ideal"),
            KeyNumber(f"{failed:.1%}", "Of the fits failed"),
        ],
        figure=_ecdf(record, table, "ranks", slice(KEY_PANELS)),
        findings=[Finding(heading, [method, *notes], more, [grid])],
        limits=limits,
    )
    page.write(report, folder)
    return answer


def _ecdf(record: Mapping[str, Any], table: pd.DataFrame, stem: str, panels: slice) -> Figure:
    found = record["quantities"]
    worst = sorted(found, key=lambda q: q["p_value"])[panels]
    parts = []
    for entry in (q for q in found if q in worst):
        mine = table["rank"][
            (table["quantity"] == entry["quantity"]) & (table["group"] == entry["group"])
        ]
        lower, upper = ranks.uniformity(len(mine)).band(record["level_each"])
        counts = {"found": ranks.counts_below(mine.to_numpy()), "lower": lower, "upper": upper}
        part = pd.DataFrame({k: 100 * (v / len(mine) - ranks.GRID) for k, v in counts.items()})
        name = fill(_name(entry).replace("_", " "), 18)
        parts.append(
            part.assign(x=100 * ranks.GRID, name=name, colour=BLUE if entry["passed"] else RED)
        )
    frame = pd.concat(parts)
    frame["name"] = in_order(frame["name"])
    plot = (
        p9.ggplot(frame, p9.aes("x"))
        + p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=GREY, alpha=0.2)
        + p9.geom_line(p9.aes(y="found", color="colour"), size=0.8)
        + p9.scale_color_identity()
        + p9.scale_x_continuous(breaks=[0, 50, 100])
        + p9.facet_wrap("name", ncol=3)
        + p9.theme(panel_spacing_x=0.05)
        + p9.labs(x="Rank of the true value (percentile)", y="Excess over even ranks (points)")
    )
    caption = (
        "A line that stays inside its grey band passes. An arch means bias; an S means intervals "
        "that are too narrow or too wide."
    )
    if len(found) > len(worst):
        which = "next" if panels.start else "least uniform"
        caption += f" The {which} {len(worst)} of {len(found)} quantities are shown."
    alt = "Empirical distributions of the ranks against simultaneous bands."
    return Figure(
        stem,
        "Where the true values ranked",
        caption,
        alt,
        plot,
        0.8 + 1.4 * ((len(worst) + 2) // 3),
    )
