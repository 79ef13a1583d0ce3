"""What the size report says."""

import numpy as np

from pipeline.analyses.size.model import Travel
from pipeline.analyses.size.settings import SizeSettings
from pipeline.components.predictive import strays
from pipeline.contract import Fit
from pipeline.display.numbers import Spread, dates_before, day, interval, number, spoken

SizeFit = Fit[SizeSettings, Travel]

COUNTED = "cases of all ages that would be detected in a traveller"
STEP_LABELS = {
    "cases_uncorrected": "At face value",
    "cases_detection_corrected": "Allowing for cases missed abroad",
    "cases": "Allowing for short visits too",
}
CHECK_DATES = "Check travel_stop, and set watched_from if detection abroad began late."
HALF_CHI_SQUARE_95 = 3.841459 / 2


def answer(fit: SizeFit) -> str:
    settings, travel, estimate = fit.problem.settings, fit.problem.context, fit.posterior.estimate
    cases, naive = estimate("cases"), estimate("cases_uncorrected")
    had = f"{day(settings.as_of)} {settings.place} had"
    if travel.exports.total == 0:
        text = (
            f"No case was detected abroad, so the data give only an upper bound: by {had} at most "
            f"{number(round(cases.upper))} cases (97.5% upper bound)"
        )
        if settings.reported_cases:
            times = number(estimate("reported_multiple").upper)
            return f"{text}, or {times} times the {settings.reported_cases:,} reported."
        return f"{text}{', and perhaps none' * (not settings.deaths)}."
    texts = [f"By {had} about {spoken(cases, whole=True, unit='cases')}."]
    if settings.reported_cases:
        times = spoken(estimate("reported_multiple"), unit="times")
        texts.append(f"That is {times} the {settings.reported_cases:,} reported.")
    if cases.median == naive.median:
        texts.append(
            "This takes every exported case to be detected, and every traveller to be a resident."
        )
    else:
        texts.append(
            f"Taking the exported cases at face value would give {interval(naive, whole=True)}."
        )
    if travel.exports.daily is not None and not travel.grows:
        texts.append(
            "The dates of the exports show no clear growth, so no origin is given, and only cases "
            f"since {day(travel.exports.daily.index[0])} are counted."
        )
    return " ".join(texts)


def likelihood_interval(fit: SizeFit) -> Spread:
    """The maximum-likelihood size and its 95% likelihood interval, at the median inputs."""
    count = fit.problem.context.exports.total
    chance = float(np.median(fit.posterior.draws("export_chance")))
    if count == 0:
        return Spread(0, 0, HALF_CHI_SQUARE_95 / chance)
    # Newton's method on u = log(rate / count), from each side: e^u - 1 - u = drop / count.
    drop = HALF_CHI_SQUARE_95 / count
    u = np.array([-1.0, 1.0]) * np.sqrt(2 * drop)
    for _ in range(30):
        u -= (np.expm1(u) - u - drop) / np.expm1(u)
    return Spread(count / chance, *(count * np.exp(u) / chance))


def posterior_warnings(fit: SizeFit) -> list[str]:
    settings, posterior, texts = fit.problem.settings, fit.posterior, []
    if share := float(np.mean(posterior.draws("export_chance") > 1)):
        texts.append(
            f"In {number(100 * share)}% of draws more people left than live in the catchment, "
            "which cannot be. Narrow daily_passengers, catchment or days_to_detection."
        )
    if posterior.estimate("cases").upper > 0.1 * settings.catchment.centre:
        texts.append(
            "The size may pass a tenth of the catchment, where steady growth cannot hold. Check "
            "the passengers and the catchment."
        )
    if 0.025 < (share := _below_known(fit)) <= 0.975 and fit.problem.context.exports.total:
        texts.append(
            f"In {number(100 * share)}% of draws there are fewer cases than the {_known(fit)[1]}, "
            "which cannot be. Read the lower end of the interval as too low."
        )
    if fit.problem.context.dated and not (settings.prior_only or dates_stray(fit)):
        inside, blocks = _weeks_inside(fit)
        if inside < 0.8 * blocks:
            texts.append(f"The dates of the cases fit steady growth poorly. {CHECK_DATES}")
    return texts


def misfits(fit: SizeFit) -> list[str]:
    texts = []
    if _below_known(fit) > 0.975:
        texts.append(
            f"The exports imply fewer cases than the {_known(fit)[1]}, so they understate the "
            "outbreak. Those who fall ill may travel less than others, or more exports were "
            "missed. Check daily_passengers, catchment and detection."
        )
    if dates_stray(fit):
        texts.append(
            "The dates of the cases do not follow steady growth, so no origin is given, and the "
            f"size is rough. {CHECK_DATES}"
        )
    return texts


def _known(fit: SizeFit) -> tuple[float, str]:
    """The fewest cases that there can be, and in words."""
    settings = fit.problem.settings
    reported, deaths = (
        settings.reported_cases or 0,
        settings.deaths.centre if settings.deaths else 0,
    )
    if deaths > reported:
        return deaths, f"{deaths:,.0f} deaths"
    return reported, f"{reported:,} reported"


def _below_known(fit: SizeFit) -> float:
    return float(np.mean(fit.posterior.draws("cases") < _known(fit)[0]))


def _weekly(fit: SizeFit) -> tuple[np.ndarray, np.ndarray]:
    """Weekly totals, seen and replicated. The days before the first count as one week."""
    daily = np.asarray(fit.problem.context.exports.daily)
    weeks = np.arange(len(daily))[::-1] // 7
    member = np.append(weeks, weeks[0] + 1)[:, None] == np.arange(weeks[0] + 2)
    if not fit.problem.context.watched_before:
        member = member[:, :-1]
    return np.append(daily, 0) @ member, fit.posterior.draws("replicated_exports") @ member


def dates_stray(fit: SizeFit) -> bool:
    has_dates = fit.problem.context.dated and not fit.problem.settings.prior_only
    return has_dates and strays(*_weekly(fit))


def gives_origin(fit: SizeFit) -> bool:
    return fit.problem.context.has_origin and not dates_stray(fit)


def _weeks_inside(fit: SizeFit) -> tuple[int, int]:
    """How many weekly totals lie in their 99% range, and of how many."""
    seen, replicates = _weekly(fit)
    low, high = np.quantile(replicates, [0.005, 0.995], axis=0)
    return int(((low <= seen) & (seen <= high)).sum()), len(seen)


def predictive_check(fit: SizeFit) -> str:
    given = fit.problem.context.exports
    if given.daily is not None:
        inside, blocks = _weeks_inside(fit)
        return f"{inside} of {blocks} weekly totals lie in the range that the model expects."
    low, high = np.quantile(fit.posterior.draws("replicated_exports"), [0.025, 0.975])
    return (
        f"The model expects {low:.0f} to {high:.0f} exported cases, and "
        f"{given.total} were seen. One count cannot test the model further."
    )


def origin(fit: SizeFit) -> list[str]:
    """When the first case was, or why that is not said."""
    settings, posterior, travel = fit.problem.settings, fit.posterior, fit.problem.context
    if gives_origin(fit):
        doubling = spoken(posterior.estimate("doubling_time", "main"), unit="days")
        basis = "estimated" if travel.dated else "assumed"
        first = dates_before(settings.as_of, posterior.estimate("origin_lead_days", "main"))
        return [f"With an {basis} doubling time of {doubling}, the first case was around {first}."]
    if travel.dated and not travel.grows:
        return [
            "The exports may be too few to show growth, or the outbreak may not be growing. To "
            "date its first case from a doubling time known otherwise, leave out the table of "
            "dates, and set exports and doubling_time."
        ]
    if travel.exports.total and not travel.grows:
        return ["One count says nothing of growth. Set doubling_time to date the first case."]
    return []


def rests_on(fit: SizeFit) -> list[str]:
    visitors = fit.problem.settings.visitors
    texts = ["Travellers are taken to stand for everyone at the source."]
    if visitors.share.value != 0:
        texts.append(
            "The mix of travellers is an assumption, not a measurement: "
            f"{'' if visitors.share.fixed else 'about '}{visitors.share.centre:.0%} "
            f"are visitors, who stay {visitors.stay_days} days."
        )
    return texts


def limits(fit: SizeFit) -> list[str]:
    settings, travel = fit.problem.settings, fit.problem.context
    texts = [
        f"Passengers a day: {settings.daily_passengers}. People in the catchment: "
        f"{settings.catchment}. Days from infection to detection: {settings.days_to_detection}.",
        "Travellers are taken to be as likely to be infected as anyone else who spent as long at "
        "the source, and to travel independently of each other.",
        "The size counts cases ill enough to be detected abroad, by the day they would be "
        "detected. Mild infections and people still incubating come on top.",
    ]
    if gives_origin(fit):
        texts.append("The backcast assumes one introduction and steady growth.")
    if not (travel.dated or settings.doubling_time or settings.visitors.share.value == 0):
        texts.append(
            "The correction for visitors depends a little on growth. With no doubling time it "
            f"takes a wide range, around {settings.priors.doubling_time.median:g} days."
        )
    if travel.locations and settings.reference_detection.value == 1:
        texts.append(
            f"Detection is measured against {travel.locations.reference}. If it missed cases too, "
            "the outbreak is larger: read this size as the least. Set reference_detection "
            "to allow for that."
        )
    if travel.locations:
        texts.append(
            "Detection at the time of these exports is taken to be as in the locations table."
        )
    if settings.visitors.share.value == 0:
        texts.append("Every traveller is taken to be a resident. With visitors the size is larger.")
    if travel.exports.daily is not None:
        texts.append(
            "The dates are those of detection, and the outbreak is taken not to be shrinking. "
            "While it grows, recent cases lean towards short delays, with less time to travel: "
            f"{interval(fit.posterior.estimate('travel_days'))} days on average. One count "
            "ignores this."
        )
    return texts
