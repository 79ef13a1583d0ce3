"""The page of `compare`: what changed between two runs, or two kinds of evidence side by side."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from pipeline.components import backcast_display
from pipeline.display import numbers, plots
from pipeline.display.content import Figure, Finding, KeyNumber, ReportTable
from pipeline.display.theme import BLUE, GREY, commas, percents, themed
from pipeline.pages import differences, page
from pipeline.pages.page import Notice
from pipeline.pages.words import Plain
from pipeline.runs.backcast_agreement import Agreement
from pipeline.runs.diff import Changes, Move
from pipeline.runs.folder import Run
from pipeline.settings import Settings


def _of_runs(runs: Sequence[Run], roles: Sequence[str], whole: page.Page) -> page.Page:
    """The page, with which runs it is about and their warnings."""
    cautions, originals, facts = [], [], []
    for role, run in zip(roles, runs, strict=True):
        record, plain = run.record, Plain(run.study.analysis.settings)
        ends = record.get("as_of")
        dated = (
            f"data to {numbers.day(date.fromisoformat(ends))}"
            if ends
            else f"analysed {differences.when(record)}"
        )
        facts.append(f"{role}: {record['title']} ({dated})")
        for text in run.warnings:
            shared = all(text in other.warnings for other in runs)
            cautions.append(
                f"{role} run: " * (not shared) + plain.warning(text, record.get("borrowed"))
            )
        originals += plain.originals
    cures = [Finding("What to do about the cautions", [*dict.fromkeys(originals)])] * bool(
        originals
    )
    return replace(
        whole,
        details=[*cures, *whole.details],
        facts=facts,
        alarms=[Notice(text, level=level) for text, level in _alarms(runs).items()],
        cautions=[*dict.fromkeys(cautions)],
        provenance=[
            f"{role}: run {run.record['study']}/{run.record['run_id']}."
            for role, run in zip(roles, runs, strict=True)
        ],
    )


def _alarms(runs: Sequence[Run]) -> dict[str, page.Level]:
    alarms: dict[str, page.Level] = {}
    for record in (run.record for run in runs):
        if not record["converged"]:
            alarms[f"The run of {record['study']} failed its diagnostics."] = "bad"
        if record.get("misfits"):
            alarms[f"The model of {record['study']} does not fit its data."] = "bad"
        if record["label"]:
            alarms[f"The run of {record['study']} is not a real result."] = "caution"
    return alarms


@themed()
def write_changes(changes: Changes, folder: Path) -> tuple[str, list[str], list[ReportTable]]:
    """Write the page, and return its title, sentences and tables."""
    title, grids = "What changed between two runs", differences.tables(changes)
    keys = [
        KeyNumber(
            differences.shown(move.after).split(" (")[0],
            move.after["label"],
            f"Was {differences.shown(move.before).split(' (')[0]}: {move.verdict}",
        )
        for move in changes.moves[:4]
    ]
    estimates = grids[: bool(changes.moves)]
    whole = page.Page(
        title=title,
        answer=differences.summary(changes) or "Neither the data nor the estimates changed.",
        numbers=keys,
        figure=_before_and_after(changes.moves[0]) if changes.moves else None,
        findings=[Finding(differences.heading(changes), tables=estimates)] * len(estimates),
        details=[
            Finding(
                "The rows and settings that differ",
                differences.sentences(changes),
                None,
                grids[len(estimates) :],
            )
        ],
    )
    page.write(_of_runs((changes.before, changes.after), ("Earlier", "Later"), whole), folder)
    return title, differences.sentences(changes), grids


def _before_and_after(move: Move) -> Figure:
    ends, form = (move.before, move.after), move.after
    frame = pd.DataFrame(ends)[["median", "lower", "upper"]].assign(
        group=["Earlier", "Later"], value=[*map(differences.shown, ends)], colour=[GREY, BLUE]
    )
    frame.loc[[bool(end["bound"]) for end in ends], "median"] = float("nan")
    return Figure(
        "before_and_after",
        form["label"],
        "A dot is the best estimate and its line the 95% interval.",
        differences.move(move),
        plots.intervals(frame, form["label"], labels=percents if form["percent"] else commas),
        1.8,
    )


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
        ReportTable(
            "evidence", "The two backcasts", "Best estimate (95% interval).", pd.DataFrame(rows)
        )
    ]
    figure = Figure(
        "backcasts",
        "Both backcasts on one time axis",
        backcast_display.HOW_TO_READ,
        "Daily cases and dates of origin from both runs.",
        backcast_display.plot(dict(zip(names, agreement.curves, strict=True))),
        3.6,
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
    title, (answer, *remarks) = "Two kinds of evidence, side by side", _verdict(agreement, names)
    plain = Plain(Settings)
    said = [*map(plain, remarks)]
    heading = "They disagree on when it began"
    if agreement.origins_agree:
        heading = "They could both be right about when it began"
    whole = page.Page(
        title=title,
        question="Do two analyses tell the same story?",
        answer=answer,
        numbers=[
            KeyNumber.day(curve.anchor, numbers.spread(curve.lead), f"First case, by {name}")
            for name, curve in zip(names, agreement.curves, strict=True)
        ],
        figure=figure,
        findings=[Finding(heading, said, None, grids)],
        limits=limits,
        details=[Finding("Comparing the sizes", plain.originals)] * bool(plain.originals),
    )
    page.write(_of_runs(agreement.runs, ("First", "Second"), whole), folder)
    labels = [run.record["label"] for run in agreement.runs if run.record["label"]]
    alarms = [text for text, level in _alarms(agreement.runs).items() if level == "bad"]
    return title, [answer, *remarks, *alarms, *dict.fromkeys(labels)], grids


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
