"""What the nowcast's report says."""

import numpy as np
import pandas as pd

from pipeline.analyses.nowcast import backtest
from pipeline.analyses.nowcast.model import NowcastFit
from pipeline.analyses.nowcast.triangle import spelled
from pipeline.display.numbers import Spread, number, spoken, three

# Below this share of the last week reported, its nowcast is mostly the curve carried forward.
THIN_SHARE = 0.25
# Above this share outside their 95% range, the model does not describe the newest counts.
MISFIT_SHARE = 0.12


def last_week(fit: NowcastFit) -> tuple[str, float]:
    """Its name, and the cases reported for it so far."""
    known = fit.problem.context.triangle
    reported = known.reported()[-7 // known.step :].sum()
    if known.step == 7:
        return f"the week of {spelled(known.dates[-1])}", reported
    return f"the {min(7, len(known.dates))} days to {spelled(known.dates[-1])}", reported


def _trend(fit: NowcastFit) -> str:
    rate = fit.posterior.estimate("growth_rate")
    if rate.lower > 0 or rate.upper < 0:
        ends = sorted(np.log(2) / abs(end) for end in (rate.lower, rate.upper))
        days = spoken(Spread(np.log(2) / abs(rate.median), *ends), unit="days")
        return f"Cases are {'doubling' if rate.lower > 0 else 'halving'} every {days}."
    rising = np.mean(fit.posterior.draws("growth_rate") > 0)
    halving, doubling = (number(np.log(2) / abs(end)) for end in (rate.lower, rate.upper))
    return (
        f"Whether cases are rising is not clear (the chance is {rising:.0%}): the data allow "
        f"anything from halving every {halving} days to doubling every {doubling} days."
    )


def answer(fit: NowcastFit) -> str:
    name, reported = last_week(fit)
    cases = spoken(fit.posterior.estimate("cases_last_week"), whole=True, unit="cases")
    return (
        f"Once late reports are in, expect {cases} for {name}, against {reported:,.0f} reported "
        f"so far. {_trend(fit)}"
    )


def remarks(fit: NowcastFit, results: pd.DataFrame | None) -> list[str]:
    posterior, reports = fit.posterior, fit.problem.context
    missing = spoken(posterior.estimate("not_yet_reported"), whole=True, unit="cases")
    delay = spoken(posterior.estimate("mean_delay"), unit="days")
    median, lower, upper = three(posterior.estimate("growth_rate"))
    texts = [
        f"Over all dates, {missing} are still to be reported, on top of the "
        f"{reports.triangle.changes['count'].sum():,} known. At today's pace a report takes "
        f"{delay} on average. The growth rate over the last {fit.problem.data['growth_days']:g} "
        f"days is {median} a day ({lower} to {upper})."
    ]
    if results is not None:
        verdicts = pd.Series(backtest.verdicts(results), dtype=str).value_counts()
        found = ", ".join(f"{n} {verdict}" for verdict, n in verdicts.items())
        texts.append(
            f"Backtest at earlier dates: {found}."
            if len(results)
            else "There is no backtest: it needs at least four releases."
        )
    return texts


def _outside(fit: NowcastFit) -> np.ndarray:
    """Which of the newest cells lie outside the range the model gives them 95% of the time."""
    data, replicated = fit.problem.data, fit.posterior.draws("replicated")
    count = data["count"][data["checked"] - 1]
    lower, upper = np.quantile(replicated, [0.025, 0.975], axis=0)
    return (count < lower) | (count > upper)


def predictive_check(fit: NowcastFit) -> str:
    outside = _outside(fit)
    return (
        f"Predictive check: of the {len(outside)} newest counts by date and delay, "
        f"{(~outside).sum()} lie inside the range that the model gives 95% of the time. The model "
        "was fitted to these counts; a backtest (--set backtest=4) is the harder test."
    )


def posterior_warnings(fit: NowcastFit) -> list[str]:
    if fit.problem.settings.prior_only:
        return []
    found, outside = [], _outside(fit)
    if outside.sum() > max(MISFIT_SHARE * len(outside), 2):
        found.append(
            f"The model fits badly: {outside.sum()} of the {len(outside)} newest counts are "
            "outside its 95% range. Look for a backlog released at once, or a change in reporting."
        )
    name, reported = last_week(fit)
    expected = fit.posterior.estimate("cases_last_week").median
    if reported < THIN_SHARE * expected:
        found.append(
            f"Only about {reported / expected:.0%} of the cases of {name} are in. Their nowcast "
            "and the growth rate lean on the earlier trend, and would miss a sudden turn."
        )
    return found


def limits(fit: NowcastFit) -> list[str]:
    reports = fit.problem.context
    known = reports.triangle
    texts = [
        "The nowcast is of cases that will be reported. Cases that are never found are not in it.",
        f"It predicts reports up to {reports.layout.max_delay} days late; about "
        f"{reports.share_later:.1%} of cases have come later than that. Delays longer than the "
        "series so far cannot be seen.",
        "The pace of reporting may drift and vary from release to release. A sudden change, such "
        "as a holiday or a new system, looks at first like a change in cases.",
        "Cases withdrawn so far are netted out, but future withdrawals are not predicted: the "
        "nowcast never falls below today's count.",
    ]
    if known.undated:
        texts.append(f"Cases with no reference date ({known.undated:,}) are left out.")
    if len(known.ages) > 1:
        texts.append(
            "Each age group has its own level, trend and speed of reporting. They share weekday "
            "effects, short swings and changes in the pace of reporting."
        )
    return texts
