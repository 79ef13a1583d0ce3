"""The tables of the severity report."""

import math

import pandas as pd

from pipeline.analyses.severity.model import SeverityFit, of_all_cases
from pipeline.analyses.severity.wording import percent
from pipeline.display.content import ReportTable
from pipeline.display.numbers import day, headline, interval


def ratios(fit: SeverityFit) -> pd.DataFrame:
    """Each way to reckon the ratio, as `plots.intervals` takes it. A plain count runs from 0."""
    known, form = fit.problem.context.known, fit.problem.headlines[0]
    cases, deaths, recoveries = known.totals.sum()
    crude = {"Died so far": deaths / cases}
    if recoveries:
        crude["Among resolved cases"] = deaths / (deaths + recoveries)
    rows = [(name, percent(share), math.nan, 0.0, share, False) for name, share in crude.items()]
    fitted = {"Allowing for deaths to come": "fatality_ratio"}
    if of_all_cases(fit.problem.settings, fit.problem.context):
        fitted["With unreported cases too"] = "fatality_ratio_all_cases"
    for name, quantity in fitted.items():
        found = fit.posterior.estimate(quantity)
        median, lower = (math.nan, 0.0) if form.bound else (found.median, found.lower)
        rows.append((name, headline(found, form), median, lower, found.upper, True))
    return pd.DataFrame(rows, columns=["group", "value", "median", "lower", "upper", "fitted"])


def by_age(fit: SeverityFit) -> ReportTable:
    totals, estimate = fit.problem.context.known.totals, fit.posterior.estimate
    rows = [
        (
            str(group).capitalize(),
            f"{deaths:,} of {cases:,}",
            interval(estimate("fatality_ratio", str(group)), percent=True),
            interval(estimate("deaths_to_come", str(group)), whole=True),
        )
        for group, (cases, deaths, _) in [*totals.iterrows(), ("all", totals.sum())]
    ]
    frame = pd.DataFrame(rows, columns=["Age", "Died so far", "Fatality ratio", "Deaths to come"])
    return ReportTable("by_age", "By age", "Best estimate (95% interval).", frame, len(frame))


def history(frame: pd.DataFrame) -> ReportTable:
    rows = [
        (day(row.date), f"{row.deaths:,} of {row.cases:,}", interval(row, percent=True))
        for row in frame.itertuples()
    ]
    return ReportTable(
        "history",
        "The estimate on earlier days",
        "Best estimate (95% interval), from short fits that take all ages together.",
        pd.DataFrame(rows, columns=["Known by", "Had died", "Fatality ratio"]),
    )
