"""The page of `compare`: what changed between two runs, or two kinds of evidence side by side."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pipeline.components import backcast_display
from pipeline.display import numbers
from pipeline.display.content import Figure, ReportTable
from pipeline.display.theme import themed
from pipeline.pages import differences
from pipeline.pages.drawing import write_page
from pipeline.runs.backcast_agreement import Agreement
from pipeline.runs.diff import Changes
from pipeline.runs.folder import Run


def _subtitles(runs: Sequence[Run], roles: Sequence[str]) -> list[str]:
    return [
        f"{role}: {run.record['title']}, run {run.record['study']}/{run.record['run_id']}"
        for role, run in zip(roles, runs, strict=True)
    ]


def _alarms(runs: Sequence[Run]) -> list[str]:
    failed = [
        f"The run of {r.record['study']} failed its diagnostics." for r in runs if not r.converged
    ]
    failed += [
        f"The model of {r.record['study']} does not fit its data."
        for r in runs
        if r.record.get("misfits")
    ]
    return list(dict.fromkeys([*failed, *(r.record["label"] for r in runs if r.record["label"])]))


def write_changes(changes: Changes, folder: Path) -> tuple[str, list[str], list[ReportTable]]:
    """Write the page, and return its title, sentences and tables."""
    runs, title = (changes.before, changes.after), "What changed between two runs"
    answer, *remarks = differences.sentences(changes)
    grids = differences.tables(changes)
    subtitles = _subtitles(runs, ("Before", "After"))
    write_page(folder, title, subtitles, _alarms(runs), answer, remarks, [], grids, [])
    return title, [answer, *remarks], grids


@themed()
def write_evidence(agreement: Agreement, folder: Path) -> tuple[str, list[str], list[ReportTable]]:
    names = [f"{run.record['study']} ({run.record['analysis']})" for run in agreement.runs]
    if agreement.factor is not None:
        names[0] += f" × {agreement.factor:g}"
    rows = []
    for name, curve in zip(names, agreement.curves, strict=True):
        row = {
            "Run": name,
            "Counts": curve.counted,
            "Doubling time (days)": numbers.interval(numbers.spread(curve.doubling_time)),
            "First case": numbers.dates_before(curve.anchor, numbers.spread(curve.lead)),
        }
        if agreement.day is not None:
            cases = numbers.spread(agreement.cumulative(curve))
            row[f"Cases by {numbers.day(agreement.day)}"] = numbers.interval(cases, whole=True)
        rows.append(row)
    grids = [
        ReportTable("evidence", "The two backcasts", "Median (95% interval).", pd.DataFrame(rows))
    ]
    figure = Figure(
        "backcasts",
        "Both backcasts on one time axis",
        backcast_display.HOW_TO_READ,
        "Daily cases and dates of origin from both runs.",
        backcast_display.plot(dict(zip(names, agreement.curves, strict=True))),
        4.4,
    )
    limits = [
        "Compatible means that the 95% interval of the difference includes no difference. With "
        "wide intervals that is a weak test, and no proof that both are right.",
        "Both runs assume the same doubling time, so they are compared at equal values of it. That "
        "makes the difference surer than either date. Their data are taken to be independent."
        if agreement.paired
        else "The runs are taken to be independent, and so are their doubling times, which are "
        "not one assumption. Give both the same for a sharper test.",
        "The analyses date a case differently, for instance by its visit to a doctor or by its "
        "detection abroad. That can shift a curve by some days.",
    ]
    limits += [
        f"{run.record['study']}: {text}"
        for run in agreement.runs
        for text in run.record["warnings"]
    ]
    title, (answer, *remarks) = "Two kinds of evidence, side by side", _verdict(agreement, names)
    subtitles, alarms = _subtitles(agreement.runs, ("First", "Second")), _alarms(agreement.runs)
    write_page(folder, title, subtitles, alarms, answer, remarks, [figure], grids, limits)
    return title, [answer, *remarks, *alarms], grids


def _origins(agreement: Agreement, names: Sequence[str]) -> tuple[str, str]:
    """The verdict on the dates, and their difference."""
    days, (later, earlier) = agreement.gap, names
    if days.median < 0:
        days, later, earlier = (
            numbers.Spread(-days.median, -days.upper, -days.lower),
            earlier,
            later,
        )
    # An end near zero decides the verdict, so it is not rounded to zero.
    apart = numbers.spoken(days, whole=abs(days.lower) > 0.5, unit="days")
    gap = f"The first case of {earlier} comes {apart} before that of {later}"
    if agreement.origins_agree:
        return "The dates of origin are compatible.", f"{gap}; a negative number means after it."
    return f"The dates of origin are not compatible: they differ by {apart}.", f"{gap}."


def _verdict(agreement: Agreement, names: Sequence[str]) -> list[str]:
    first, second = agreement.curves
    origins, gap = _origins(agreement, names)
    counts = f"The first run counts {first.counted}; the second counts {second.counted}."
    if agreement.ratio is None or agreement.day is None:
        return [
            f"{origins} The curves share no day, so their sizes cannot be compared.",
            gap,
            counts,
        ]
    times = (
        f"By {numbers.day(agreement.day)} the second has "
        f"{numbers.spoken(agreement.ratio, unit='times')} the cases of the first."
    )
    if agreement.factor is None:
        return [
            f"{origins} The runs count different people, so their sizes are not directly "
            "comparable.",
            f"{counts} Nothing was converted, and the wider group's first case would come earlier.",
            gap,
            f"{times} They are compatible if the difference in who is counted explains a factor in "
            "that range. State one with --factor to test it.",
        ]
    return [
        f"With the stated factor of {agreement.factor:g}, the sizes are "
        f"{'' if agreement.sizes_agree else 'not '}compatible. {origins}",
        f"{counts} The first was multiplied by the factor, and its origin moved to match.",
        gap,
        times,
    ]
