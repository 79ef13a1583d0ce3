"""What the size report says."""

import numpy as np
import pandas as pd

from pipeline.analyses.size.model import Travel
from pipeline.analyses.size.settings import SizeSettings
from pipeline.contract import Fit
from pipeline.display.numbers import Spread, dates_before, day, interval, number, spoken

SizeFit = Fit[SizeSettings, Travel]

COUNTED = "cases of all ages that would be detected in a traveller"
STEP_LABELS = {
    "cases_uncorrected": "Uncorrected",
    "cases_detection_corrected": "Allowing for cases missed abroad",
    "cases": "Allowing for short visits too",
}
HALF_CHI_SQUARE_95 = 3.841459 / 2


def answer(fit: SizeFit) -> str:
    when, cases = day(fit.problem.settings.as_of), fit.posterior.estimate("cases")
    naive = fit.posterior.estimate("cases_uncorrected")
    if fit.problem.context.exports.total == 0:
        return (
            f"No case was detected abroad, so the data give only an upper bound: by {when} the "
            f"source had at most {number(round(cases.upper))} cases (97.5% upper bound), and "
            "perhaps none."
        )
    text = f"By {when} the source had about {spoken(cases, whole=True, unit='cases')}."
    if cases.median == naive.median:
        return (
            f"{text} This takes every exported case to be detected, and every traveller to be a "
            "resident."
        )
    return (
        f"{text} Taking the exported cases at face value would give {interval(naive, whole=True)}."
    )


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
    if share := np.mean(posterior.draws("export_chance") > 1):
        texts.append(
            f"In {number(100 * share)}% of draws more people left than live in the catchment, "
            "which cannot be. Narrow daily_passengers, catchment or days_to_detection."
        )
    if posterior.estimate("cases").upper > 0.1 * settings.catchment.centre:
        texts.append(
            "The size may pass a tenth of the catchment, where steady growth cannot hold. Check "
            "the passengers and the catchment."
        )
    if settings.deaths and posterior.estimate("cases").median < settings.deaths.centre:
        texts.append(
            "There are more deaths than estimated cases, so the exports understate the outbreak."
        )
    daily = fit.problem.context.exports.daily
    if daily is not None and not settings.prior_only:
        inside, blocks = _weeks_inside(fit, daily)
        if inside < 0.8 * blocks:
            texts.append(
                "The dates of the cases do not follow steady growth: see the predictive check. "
                "Check travel_stop, and set watched_from if detection abroad began late."
            )
    return texts


def _weeks_inside(fit: SizeFit, daily: pd.Series) -> tuple[int, int]:
    """How many weekly totals lie in their 99% range. The days before the first count as one."""
    weeks = np.arange(len(daily))[::-1] // 7
    member = np.append(weeks, weeks[0] + 1)[:, None] == np.arange(weeks[0] + 2)
    if fit.problem.settings.watched_from:
        member = member[:, :-1]
    seen = np.append(daily, 0) @ member
    low, high = np.quantile(
        fit.posterior.draws("replicated_exports") @ member, [0.005, 0.995], axis=0
    )
    return int(((low <= seen) & (seen <= high)).sum()), len(seen)


def predictive_check(fit: SizeFit) -> str:
    given = fit.problem.context.exports
    if given.daily is not None:
        inside, blocks = _weeks_inside(fit, given.daily)
        return (
            f"Predictive check: {inside} of {blocks} weekly totals lie inside the model's 99% "
            "range."
        )
    low, high = np.quantile(fit.posterior.draws("replicated_exports"), [0.025, 0.975])
    return (
        f"Predictive check: the model expects {low:.0f} to {high:.0f} exported cases, and "
        f"{given.total} were seen. One count cannot test the model further."
    )


def remarks(fit: SizeFit) -> list[str]:
    settings, posterior = fit.problem.settings, fit.posterior
    texts = []
    if fit.problem.context.exports.total:
        doubling = posterior.estimate("doubling_time", "main")
        basis = "assumed" if fit.problem.context.exports.daily is None else "estimated"
        origin = dates_before(settings.as_of, posterior.estimate("origin_lead_days", "main"))
        texts.append(
            f"With an {basis} doubling time of {spoken(doubling, unit='days')}, the first case was "
            f"around {origin}."
        )
    if (share := settings.visitors.share).value != 0:
        texts.append(
            "The mix of travellers is an assumption, not a measurement: "
            f"{'' if share.fixed else 'about '}{share.centre:.0%} "
            f"are visitors, who stay {settings.visitors.stay_days} days."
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
        "The backcast assumes one introduction and steady growth.",
    ]
    if travel.locations and settings.reference_detection.value == 1:
        texts.append(
            f"Detection is measured against {travel.locations.reference}. If it missed cases too, "
            "the outbreak is larger: this is a lower bound unless reference_detection is set."
        )
    if travel.locations:
        texts.append(
            "Detection at the time of these exports is taken to be as in the locations table."
        )
    if settings.visitors.share.value == 0:
        texts.append("Every traveller is taken to be a resident. With visitors the size is larger.")
    if travel.exports.daily is not None:
        texts.append(
            "The dates are those of detection, and the outbreak is taken to be growing. Recent "
            "cases lean towards short delays, and have had less time to travel: "
            f"{interval(fit.posterior.estimate('travel_days'))} days on average. One count "
            "ignores this."
        )
    return texts
