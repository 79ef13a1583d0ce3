"""The answer, its warnings and its limits."""

import math

import numpy as np

from pipeline.analyses.delays import scoring
from pipeline.analyses.delays.layout import VARIATION_RANGE
from pipeline.analyses.delays.model import DelaysFit
from pipeline.analyses.delays.screening import INFECTION
from pipeline.components.delay_families import NAMES
from pipeline.display.numbers import interval, listed, number, spoken

# The fitted and the observed shares of cases may differ by this much, or by this over the root of
# the number of cases, which chance exceeds less than once in 1,000.
MOST_DISTANCE, CHANCE_DISTANCE = 0.1, 1.3
# A Poisson count's deviance exceeds this about as seldom, even where few cases are expected.
CHANCE_DEVIANCE = 14
# With fewer cases the check of fit has little power.
FEW_CASES = 30
# Below this chance of having ended in time, the correction carries the answer.
HEAVILY_CUT = 0.7
# Families differ, or a correction matters, by more than this share.
NOTABLE = 0.1


def subject(fit: DelaysFit) -> str:
    found = fit.problem.context.windows
    if found.first and found.second:
        return f"delay from {found.first} to {found.second}".replace("_", " ")
    return "delay"


def days(value: float) -> str:
    text = f"{round(value, 1):zg}"
    return f"{text} day{'s' * (text != '1')}"


def answer(fit: DelaysFit) -> str:
    posterior, cases = fit.posterior, fit.problem.context
    most, nearly_all = (posterior.estimate("quantile_days", share) for share in ("0.95", "0.99"))
    text = (
        f"The {subject(fit)} is {spoken(posterior.estimate('mean_days'), unit='days')} on average. "
        f"In 95% of cases it is over within {interval(most)} days, and in 99% within "
        f"{interval(nearly_all)}."
    )
    if fit.problem.settings.prior_only:
        return text
    return (
        f"{text} Taken as they stand, the {cases.windows.cases:,} delays would have suggested "
        f"{days(cases.raw_mean())} on average, and 95% within {days(cases.raw_quantile(0.95))}."
    )


def distance(fit: DelaysFit) -> float:
    return float(np.ptp(scoring.constant(fit, "share_below_level"), axis=1).max())


def beyond(fit: DelaysFit, level: float) -> np.ndarray:
    """The cases that took longer than this level of the fitted delay: seen, and expected."""
    below = scoring.constant(fit, "share_below_level")[round(100 * level) - 1]
    return np.maximum(1 - below, 0) * fit.problem.context.checked.sum()


def misfits(fit: DelaysFit) -> list[str]:
    cases, name = fit.problem.context, NAMES[scoring.family(fit)]
    checked = max(cases.checked.sum(), 1)
    cure = "Use the setting group or since to fit unlike cases apart"
    cure += "." if fit.problem.settings.family == "auto" else ", or set family=auto."
    if distance(fit) > max(MOST_DISTANCE, CHANCE_DISTANCE / math.sqrt(checked)):
        return [
            f"These delays do not follow the {name} shape that was fitted: the share of cases "
            f"over by a given day is up to {100 * distance(fit):.0f} percentage points from it. "
            f"They may mix unlike cases, or hold dates that were filled in by rule. {cure}"
        ]
    for level in (0.95, 0.99):
        seen, expected = beyond(fit, level)
        deviance = 2 * (seen * math.log(max(seen, 1e-9) / max(expected, 1e-9)) - seen + expected)
        if deviance < CHANCE_DEVIANCE:
            continue
        if seen > 2 * expected or (seen < expected / 2 and level == 0.95):
            how, way = ("commoner", "short") if seen > expected else ("rarer", "long")
            return [
                f"Long delays are {how} than the {name} shape has them: {seen:,.0f} cases took "
                f"longer than its time for {level:.0%}, where it expects {expected:,.0f}, so that "
                f"time is too {way}. {cure}"
            ]
    return []


def heavily_cut(fit: DelaysFit) -> bool:
    """Whether much of the distribution lies beyond what the data could yet show."""
    return (
        not fit.problem.settings.prior_only and scoring.constant(fit, "share_seen")[0] < HEAVILY_CUT
    )


def undecided(fit: DelaysFit) -> str:
    """What to say when the data cannot choose a family."""
    compared = scoring.comparison(fit)
    if compared is None or compared["plausible"].sum() < 2:
        return ""
    left = compared[compared["plausible"]]
    means, tails = left["mean median"], left["0.99 median"]
    return (
        f"The data cannot choose between the {listed([NAMES[f] for f in left.index])} shapes. "
        f"The estimates weigh each by how well it predicts, and lean most on the "
        f"{NAMES[left.index[0]]}. Across them the mean runs from "
        f"{number(means.min(), 3)} to {number(means.max(), 3)} days, and the time for 99% from "
        f"{number(tails.min())} to {number(tails.max())}."
    )


def family_matters(fit: DelaysFit) -> bool:
    """Whether a family that the data allow gives an estimate outside our interval."""
    compared = scoring.comparison(fit)
    if compared is None:
        return False
    left = compared[compared["plausible"]]
    ours = {name: fit.posterior.estimate(*which) for name, which in scoring.ESTIMATES.items()}
    return any(not left[f"{k} median"].between(e.lower, e.upper).all() for k, e in ours.items())


def posterior_warnings(fit: DelaysFit) -> list[str]:
    if fit.problem.settings.prior_only:
        return []
    cases, warnings = fit.problem.context, []
    if heavily_cut(fit):
        warnings.append(
            "Many of these cases are too recent for a long delay to have shown. The estimate "
            "therefore rests on the shape assumed and on the prior, and may move a good deal as "
            "data arrive."
        )
    if np.median(fit.posterior.draws("variation", "all")) > 0.8 * VARIATION_RANGE[1]:
        warnings.append(
            f"The spread of these delays is near the limit of {VARIATION_RANGE[1]} times their "
            "mean that the model allows, so the mean may be too high."
        )
    if family_matters(fit):
        warnings.append(
            f"Another shape of delay would give an answer outside these intervals. {undecided(fit)}"
        )
    frame = cases.windows.frame
    if cases.windows.end is None and frame["first_start"].nunique() > 1:
        room = frame["second_end"].max() - (frame["first_start"] + frame["first_end"]) / 2
        recent = room < fit.posterior.estimate("quantile_days", "0.95").median
        if np.average(recent, weights=cases.counts) > NOTABLE:
            warnings.append(
                "Nothing allows for delays that were still running when the data end, and many "
                f"first events came shortly before that: {cases.windows.share(recent)}. If the "
                "outbreak was still going on, the estimates are too short. Set as_of to the end "
                "of the data."
            )
    return warnings


def fit_check(fit: DelaysFit) -> str:
    if fit.problem.settings.prior_only:
        return "No data were used."
    cases = fit.problem.context
    checked = int(cases.checked.sum())
    if checked < FEW_CASES:
        return f"Only {checked} cases are dated closely enough to check the shape against."
    seen, expected = beyond(fit, 0.95)
    which = f" That is among the {checked:,} cases whose first event is known to within two days."
    return (
        f"The fitted share of cases over by each day is within {math.ceil(100 * distance(fit))} "
        f"percentage points of the share seen, and {seen:,.0f} cases took longer than its time "
        f"for 95%, where it expects {expected:,.0f}."
    ) + which * (checked < cases.windows.cases)


def quarantine(fit: DelaysFit) -> list[str]:
    first = fit.problem.context.windows.first
    if first not in (*INFECTION, None) or scoring.family(fit) == "normal":
        return []
    most, nearly_all = (fit.posterior.estimate("quantile_days", s) for s in ("0.95", "0.99"))
    return [
        f"{'A' if first else 'If this is an incubation period, a'} quarantine of "
        f"{math.ceil(most.median)} days from the last exposure would cover 95% of those who fall "
        f"ill, and one of {math.ceil(nearly_all.median)} days 99%. To allow for the uncertainty, "
        f"those would be {math.ceil(most.upper)} and {math.ceil(nearly_all.upper)} days."
    ]


def limits(fit: DelaysFit) -> list[str]:
    cases, rate = fit.problem.context, fit.problem.settings.growth_rate
    shapes = " or ".join(NAMES[family] for family in sorted(set(scoring.families(fit))))
    lines = [
        f"The delay is taken to have one shape, {shapes}, throughout the "
        "outbreak. The time for 99% depends most on that shape, since few cases lie out there.",
        "Cases with both dates known are taken to be like the rest. Short delays are often the "
        "easier to trace and to remember.",
        "Every delay is taken to have had time to end."
        if cases.windows.end is None
        else "Every second event up to the end of the data is taken to be recorded. If the "
        "latest are still to be entered, the estimates are too short.",
    ]
    if cases.wide:
        pace = (
            f"growing by {number(100 * rate)}% a day"
            if rate > 0
            else f"falling by {number(-100 * rate)}% a day"
        )
        lines.append(
            f"The first event of {cases.wide:.0%} of cases is known only to within several days. "
            + (
                f"Within those days, first events are taken to be {pace}."
                if rate
                else "Each of those days is taken to be as likely. In a growing outbreak the "
                "later ones are likelier, and the delay is shorter than given."
            )
        )
    return lines
