"""The nowcast's report, put together."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.analyses.nowcast import backtest, delays, figures, report_tables, wording
from pipeline.analyses.nowcast.model import NowcastFit
from pipeline.display.content import Content, Finding, KeyNumber
from pipeline.display.numbers import spoken, three

# One age group has the most cases when that is so with this chance.
SURE = 0.9


def content(fit: NowcastFit, results: pd.DataFrame | None) -> Content:
    regression = delays.regression(fit.problem.context.triangle)
    checked = wording.checked_counts(fit) is not None
    tables = [report_tables.corrected(fit, regression)] if regression else []
    return Content(
        numbers=_numbers(fit),
        figure=figures.nowcast(fit),
        findings=[*_findings(fit), *([] if results is None else [_backtest(results)])],
        fit_check=wording.predictive_check(fit),
        fit_tested=checked,
        limits=wording.limits(fit),
        details=[
            Finding("Predictive check", figure=figures.predictive(fit) if checked else None),
            Finding(
                "The published correction, for comparison",
                figure=figures.correction(fit, regression) if regression else None,
                tables=[*tables, report_tables.coefficients(regression)],
            ),
        ],
    )


def _numbers(fit: NowcastFit) -> list[KeyNumber]:
    estimate, (_, reported) = fit.posterior.estimate, wording.last_week(fit)
    trend = KeyNumber(wording.rising(fit), "Chance that cases are rising")
    if pace := wording.pace(fit):
        trend = KeyNumber.of(pace[1], f"{pace[0].capitalize()} time", "days")
    dated = "With a date" * bool(wording.undated_in_last_week(fit))
    return [
        KeyNumber.of(estimate("cases_last_week"), "Expected for the last week", whole=True),
        KeyNumber(f"{reported:,.0f}", "Reported for it so far", dated),
        trend,
        KeyNumber.of(estimate("not_yet_reported"), "Still to come, over all dates", whole=True),
    ]


def _findings(fit: NowcastFit) -> Iterator[Finding]:
    known, estimate = fit.problem.context.triangle, fit.posterior.estimate
    missing = three(estimate("not_yet_reported"), whole=True)[0]
    heading = f"About {missing} cases are still to be reported"
    if missing in ("0", "1"):
        heading = "Few cases are still to be reported, if any"
    yield Finding(
        heading, [wording.to_come(fit)], figures.releases(fit), [report_tables.by_date(fit)]
    )
    heading = "It is not clear whether cases are rising"
    if pace := wording.pace(fit):
        heading = f"Cases are {pace[0]} about every {three(pace[1])[0]} days"
    daily = known.step == 1 and len(known.dates) > 7
    yield Finding(heading, [wording.growth(fit)], figures.weekly_sums(fit) if daily else None)
    if len(known.ages) > 1:
        largest = fit.posterior.draws("cases_last_week")[:, :-1].argmax(axis=1)
        chances = np.bincount(largest) / len(largest)
        heading = "No age group clearly has the most recent cases"
        if chances.max() >= SURE:
            heading = f"Recent cases are most numerous at ages {known.ages[chances.argmax()]}"
        yield Finding(heading, [], figures.by_age(fit), report_tables.by_age(fit))
    delay = estimate("mean_delay")
    yield Finding(
        f"On average a case takes {three(delay)[0]} days to be reported",
        [f"At today's pace a report takes {spoken(delay, unit='days')} on average."],
        figures.delay(fit),
        [report_tables.waits(fit)],
    )


def _backtest(results: pd.DataFrame) -> Finding:
    if results.empty:
        return Finding("There is no backtest", ["It needs at least four releases."])
    verdicts = Counter(backtest.verdicts(results))
    right = verdicts["inside the interval"]
    judged = right + verdicts["nowcast too low"] + verdicts["nowcast too high"]
    heading = "It is too early to judge the earlier nowcasts"
    if judged:
        heading = f"Of {judged} earlier nowcast{'s' * (judged > 1)}, {right} held the later count"
    found = ", ".join(f"{n} {verdict}" for verdict, n in verdicts.most_common())
    figure = figures.earlier(results) if results["median"].notna().any() else None
    return Finding(
        heading, [f"Backtest at earlier dates: {found}."], figure, [report_tables.earlier(results)]
    )
