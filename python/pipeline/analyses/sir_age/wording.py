"""What the report says in words."""

from types import SimpleNamespace

import numpy as np

from pipeline.analyses.sir_age import predictive, solver
from pipeline.analyses.sir_age.measures import BASELINE
from pipeline.analyses.sir_age.model import SirFit
from pipeline.display.numbers import Interval, day, interval, listed, number, spoken, three

PROTECTION = {"immunity": "immunity from the start", "susceptibility": "reduced susceptibility"}


def days(value: float) -> str:
    return f"{value:g} day{'s' * (value != 1)}"


def mapped(estimate: Interval, scale: float, shift: float = 0) -> Interval:
    """The estimate of shift + scale × the quantity."""
    lower, upper = sorted(shift + scale * end for end in (estimate.lower, estimate.upper))
    return SimpleNamespace(median=shift + scale * estimate.median, lower=lower, upper=upper)


def _in_millions(estimate: Interval) -> bool:
    """An interval that reaches down to a few people reads badly in millions."""
    return estimate.median >= 1e6 and estimate.lower >= 1e5


def people(estimate: Interval) -> str:
    """As in "74 million (69 to 78)"."""
    if not _in_millions(estimate):
        return interval(estimate, whole=True)
    median, lower, upper = three(mapped(estimate, 1e-6))
    return f"{median} million" + f" ({lower} to {upper})" * (lower != upper)


def when(fit: SirFit, estimate: Interval) -> str:
    """A day of the epidemic, as a date if it has a calendar."""
    observed = fit.problem.context.observed
    median, lower, upper = (
        f"day {value:.0f}" if observed.first is None else day(observed.date(value))
        for value in (estimate.median, estimate.lower, estimate.upper)
    )
    if lower == upper:
        return median
    if observed.first is not None and lower[-5:] == upper[-5:]:  # all in one year
        lower, upper = lower[:-5], upper[:-5]
    return f"{median} ({lower} to {upper})"


def answer(fit: SirFit) -> str:
    posterior, timeline = fit.posterior, fit.problem.context.timeline
    total = posterior.estimate("total_cases", BASELINE)
    if not _in_millions(total):
        ill = spoken(total, whole=True, unit="people")
    else:
        ill = spoken(mapped(total, 1e-6), unit="million people").replace(")", " million)")
    text = (
        "These are scenarios, not forecasts: if nothing else changed for the whole epidemic, "
        f"{ill} would fall ill"
    )
    others = zip(timeline.scenarios[1:], timeline.labels[1:], strict=True)
    effects = {label: posterior.estimate("relative_cases", name) for name, label in others}
    if effects:
        label, relative = min(effects.items(), key=lambda item: item[1].median)
        fewer = relative.median <= 1
        change = mapped(relative, -1, 1) if fewer else mapped(relative, 1, -1)
        text += f", or {interval(change, percent=True)} {'fewer' if fewer else 'more'}"
        text += f" under “{label}”"
    r0 = posterior.estimate("r0")
    if fit.problem.settings.mode == "simulate":
        return f"{text}. R0 is set to {r0.median:g}; nothing was fitted to data."
    return f"{text}. R0, the number of people one case infects, is {spoken(r0)}, and {_pace(fit)}."


def _pace(fit: SirFit) -> str:
    posterior = fit.posterior
    for name, verb in (("doubling_time", "doubled"), ("halving_time", "halved")):
        if name in posterior.arrays:
            pace = posterior.estimate(name)
            return f"cases initially {verb} every {interval(pace)} days"
    growing = np.mean(posterior.draws("growth_rate") > 0)
    return f"the chance that cases were growing at first is {np.clip(growing, 0.01, 0.99):.0%}"


def remarks(fit: SirFit) -> list[str]:
    settings, posterior = fit.problem.settings, fit.posterior
    fitted, found = settings.mode == "fit", []
    if fitted and settings.protected:
        shares = [
            f"{interval(posterior.estimate('protection', group), percent=True)} at ages {group}"
            for group in settings.protected
        ]
        found.append(
            f"Protection, taken as {PROTECTION[settings.protection_kind]}, is {listed(shares)}. "
            "Protection and under-reporting in children, or at any protected age, cannot be told "
            "apart from onsets alone: if their cases are more often missed, they are less "
            "protected than this."
        )
    eigenvalue = posterior.estimate("eigenvalue")
    text = (
        "R0 is that of a case with symptoms, with nobody protected. Allowing for protection and "
        f"for infections without symptoms, one infection leads to {interval(eigenvalue)} more "
        "(the next-generation eigenvalue)."
    )
    if eigenvalue.upper < 1:
        text += " That is below 1, so the outbreak dies out by itself."
    if "eigenvalue_now" in posterior.arrays:
        text += (
            " Under the interventions in force on the last fitted day it is "
            f"{interval(posterior.estimate('eigenvalue_now'))}, before any immunity from infection."
        )
    if fitted:
        text += (
            f" Both rest on the assumption that cases are infectious for "
            f"{days(settings.infectious_days)}: a table below gives R0 for other periods."
        )
    return [*found, text]


def posterior_warnings(fit: SirFit) -> list[str]:
    problem, posterior, found = fit.problem, fit.posterior, []
    shares = zip(problem.context.timeline.labels, solver.unfinished(posterior), strict=True)
    late = [f"“{label}”" for label, share in shares if share > solver.MAX_UNFINISHED]
    if late and problem.settings.peaks:
        found.append(
            f"Under {listed(late)} the epidemic may still be under way on the last day followed. "
            "The totals run to its true end, but the peaks may be higher and later than shown. "
            "Raise horizon_days to follow it further."
        )
    checkable = "replicated_cases" in posterior.arrays and not problem.data["prior_only"]
    if checkable and (misfits := predictive.misfits(fit)):
        found.append(
            f"The model does not reproduce the cases {listed(misfits, 3)}. Its estimates and "
            "scenarios may mislead. Look for a change in contacts (add an intervention), late "
            "reports (set fit_until), or ages that differ in protection or reporting."
        )
    if not problem.data["prior_only"] and (conflict := predictive.completeness_conflict(fit)):
        found.append(conflict)
    return found


def predictive_check(fit: SirFit) -> str:
    if fit.problem.settings.mode == "simulate":
        return "A simulation has no data to be checked against."
    return predictive.sentence(fit)


def limits(fit: SirFit) -> list[str]:
    settings, data = fit.problem.settings, fit.problem.data
    incubation = f"a mean of {number(data['given_incubation_days'], 3)} days, taken as known"
    if data["L"]:
        incubation = "a mean fitted to the incubation table"
    found = [
        "The scenarios assume that nothing else changes for the whole epidemic: no other measure, "
        "no change in behaviour or season, no vaccine and no loss of immunity. They compare "
        "options; they do not predict what will happen.",
        "The effect of each scenario on contacts is an assumption, and its uncertainty is not in "
        "the intervals. Nor is that of the contact matrix.",
        f"Incubation has {data['K']} stage{'s' * (data['K'] > 1)} and {incubation}. People are "
        f"infectious only after it, for {days(settings.infectious_days)} on average. A longer "
        "period gives a higher R0 for the same growth, and so a larger epidemic.",
        f"{settings.asymptomatic_share:.0%} of infections have no symptoms"
        + f", and are {settings.asymptomatic_infectiousness:.0%} as infectious"
        * (settings.asymptomatic_share > 0)
        + ". Cases in the scenarios are all those with symptoms, reported or not.",
        "The population mixes as one, with no regions, imported cases or superspreading. Real "
        "epidemics are more uneven, and so usually smaller and flatter than this.",
    ]
    if settings.mode == "simulate":
        found.append(
            f"The epidemic starts with {data['given'][1]:,g} people infected (initial_infected). "
            "That sets the dates, but barely the totals or the peaks."
        )
    else:
        shares = [f"{share:.0%} at ages {ages}" for ages, share in settings.reported_share.items()]
        found.append(
            "The share of cases ever reported is taken as "
            f"{listed([*shares, '100% at any other age']) if shares else '100% at all ages'}, and "
            "as constant. If testing grew, so did the counts, and R0 is too high; if cases are "
            "missed, the peak comes sooner."
        )
    if settings.mode == "fit" and not settings.chance:
        found.append(
            "The fit leaves out luck in who infects whom. If infections were few and most were "
            "reported, its intervals are too narrow, by as much as half: see the row on chance "
            "among the other assumptions."
        )
    if settings.mode == "fit" and settings.protected:
        found.append(
            "Cases cluster by age more than the fit allows for, so the interval for protection is "
            "somewhat too narrow when most infections are reported."
        )
    if data["incomplete"]:
        found.append(
            "The nowcast's error is taken to move all dates together, and to be the same at all "
            "ages. The nowcast saw the same counts, which the fit does not allow for."
        )
    if hospital := settings.hospital:
        found.append(
            f"Admission is on the day of onset, for exactly {days(hospital.stay_days)}, with no "
            "limit on beds. The shares admitted are taken as known."
        )
    return found
