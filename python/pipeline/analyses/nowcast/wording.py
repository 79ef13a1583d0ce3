"""What the nowcast's report says."""

import numpy as np

from pipeline.analyses.nowcast import reading
from pipeline.analyses.nowcast.model import NowcastFit
from pipeline.analyses.nowcast.triangle import spelled
from pipeline.display.numbers import Interval, Spread, number, spoken, three

# Below this share of the last week reported, its nowcast is mostly the curve carried forward.
THIN_SHARE = 0.25
# Above this share outside their 95% range, the model does not describe the newest counts.
MISFIT_SHARE = 0.12


def last_week(fit: NowcastFit) -> tuple[str, float]:
    """Its name, and the dated cases reported for it so far."""
    known = fit.problem.context.triangle
    reported = known.reported()[-7 // known.step :].sum()
    first, last = known.dates[-7 // known.step :][0], known.dates[-1] + known.step - 1
    days = "week" if known.step == 7 else f"{last - first + 1} days"
    return f"the {days} from {spelled(first)} to {spelled(last)}", reported


def _cases(estimate: Interval) -> str:
    return spoken(estimate, whole=True, unit="case" if round(estimate.median) == 1 else "cases")


def undated_in_last_week(fit: NowcastFit) -> float:
    if "undated_cases" not in fit.posterior.quantities:
        return 0
    placed = fit.posterior.draws("undated_cases")[:, -fit.problem.data["dates_per_week"] :]
    return float(np.median(placed.sum(axis=1)))


def pace(fit: NowcastFit) -> tuple[str, Spread] | None:
    """Whether cases are doubling or halving, and in how many days. None if that is not clear."""
    rate = fit.posterior.estimate("growth_rate")
    if rate.lower <= 0 <= rate.upper:
        return None
    ends = sorted(np.log(2) / abs(end) for end in (rate.lower, rate.upper))
    return "doubling" if rate.lower > 0 else "halving", Spread(np.log(2) / abs(rate.median), *ends)


def rising(fit: NowcastFit) -> str:
    return f"{np.mean(fit.posterior.draws('growth_rate') > 0):.0%}"


def _trend(fit: NowcastFit) -> str:
    if clear := pace(fit):
        return f"Cases are {clear[0]} every {spoken(clear[1], unit='days')}."
    rate = fit.posterior.estimate("growth_rate")
    halving, doubling = (number(np.log(2) / abs(end)) for end in (rate.lower, rate.upper))
    return (
        f"Whether cases are rising is not clear (the chance is {rising(fit)}): the data allow "
        f"anything from halving every {halving} days to doubling every {doubling} days."
    )


def answer(fit: NowcastFit) -> str:
    name, reported = last_week(fit)
    so_far = f"{reported:,.0f} reported so far" if reported else "none reported so far"
    if undated := undated_in_last_week(fit):
        so_far += f" with a date, and about {number(undated)} without"
    expected = _cases(fit.posterior.estimate("cases_last_week"))
    return (
        f"Once late reports are in, expect {expected} for {name}, against {so_far}. {_trend(fit)}"
    )


def to_come(fit: NowcastFit) -> str:
    posterior, published = fit.posterior, fit.problem.context.triangle
    known = published.changes["count"].sum()
    if "undated_cases" in posterior.quantities:
        known += published.undated
    return (
        f"Over all dates, expect {_cases(posterior.estimate('not_yet_reported'))} still to be "
        f"reported, on top of the {known:,} known."
    )


def growth(fit: NowcastFit) -> str:
    median, lower, upper = three(fit.posterior.estimate("growth_rate"))
    return (
        f"The growth rate over the last {fit.problem.data['growth_days']:g} days is {median} a day "
        f"({lower} to {upper}). Reported counts can fall at the end even while cases rise."
    )


def checked_counts(fit: NowcastFit) -> np.ndarray | None:
    """The counts that `replicated` repeats. None for a run whose cells were cut otherwise."""
    data = fit.problem.data
    same = fit.posterior.quantities["replicated"].labels == [str(i) for i in data["checked"]]
    return data["count"][data["checked"] - 1] if same else None


def _outside(fit: NowcastFit) -> np.ndarray:
    """Which of the newest cells lie outside the range the model gives them 95% of the time."""
    count = checked_counts(fit)
    if count is None:
        return np.array([], bool)
    lower, upper = np.quantile(fit.posterior.draws("replicated"), [0.025, 0.975], axis=0)
    return (count < lower) | (count > upper)


def predictive_check(fit: NowcastFit) -> str:
    outside = _outside(fit)
    if not len(outside):
        return "This run was made before today's check of the fit. Fit it again for one."
    return (
        f"{(~outside).sum()} of the {len(outside)} newest counts lie in the range that the model "
        "expects. It was fitted to them, so trying it at earlier dates is the harder test."
        + " Use --set backtest=4 for that."
        * (not fit.problem.settings.backtest)
    )


def misfits(fit: NowcastFit) -> list[str]:
    outside = _outside(fit)
    if outside.sum() <= max(MISFIT_SHARE * len(outside), 2):
        return []
    return [
        f"The model does not describe the newest reports: {outside.sum()} of the {len(outside)} "
        "newest counts are outside its 95% range. Look for a change in reporting. Set releases = N "
        "to use only the N releases since then."
    ]


def posterior_warnings(fit: NowcastFit) -> list[str]:
    name, reported = last_week(fit)
    reported += undated_in_last_week(fit)
    expected = fit.posterior.estimate("cases_last_week").median
    if fit.problem.settings.prior_only or reported >= THIN_SHARE * expected:
        return []
    seen = f"No case of {name} has been reported yet."
    if reported:
        part = "under 1%" if reported < 0.01 * expected else f"about {reported / expected:.0%}"
        seen = f"Only {part} of the cases of {name} are in."
    return [
        f"{seen} The nowcast of that week and the growth rate lean on the earlier trend, and "
        "would miss a sudden turn."
    ]


def limits(fit: NowcastFit) -> list[str]:
    reports = fit.problem.context
    known = reports.triangle
    texts = [
        "The nowcast is of cases that will be reported. Cases that are never found are not in it.",
        f"It models reports up to {reports.layout.max_delay} days late. "
        f"{reading.beyond(reports, 'beyond_max_delay' in fit.posterior.quantities)} "
        "Delays longer than the series so far cannot be seen.",
        "The pace of reporting may drift and vary from release to release. A sudden change, such "
        "as a holiday or a laboratory that holds its reports back, looks at first like a change "
        "in cases.",
        "Cases withdrawn so far are netted out, but future withdrawals are not predicted: the "
        "nowcast never falls below today's count.",
    ]
    if "undated_cases" in fit.posterior.quantities:
        texts.append(
            f"Cases with no date ({known.undated:,}) are taken to have the same delays "
            "as the others."
        )
    elif known.undated:
        texts.append(f"Cases with no date ({known.undated:,}) are not counted so far.")
    if len(known.ages) > 1:
        texts.append(
            "Each age group has its own level, trend and speed of reporting. They share weekday "
            "effects, short swings and changes in the pace of reporting."
        )
    return texts
