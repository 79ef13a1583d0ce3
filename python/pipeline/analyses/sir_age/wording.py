"""What the report says in words."""

from types import SimpleNamespace

import numpy as np

from pipeline.analyses.sir_age import predictive, solver
from pipeline.analyses.sir_age.measures import BASELINE
from pipeline.analyses.sir_age.model import SirFit
from pipeline.display.numbers import Interval, day, interval, listed, spoken, spread, three

PROTECTION = {"immunity": "immunity from the start", "susceptibility": "reduced susceptibility"}
# With this share of the population infected, the curve bends enough to speak of the share reported.
EXHAUSTING = 0.2


def days(value: float) -> str:
    return f"{value:g} day{'s' * (value != 1)}"


def mapped(estimate: Interval, scale: float, shift: float = 0) -> Interval:
    """The estimate of shift + scale × the quantity."""
    lower, upper = sorted(shift + scale * end for end in (estimate.lower, estimate.upper))
    return SimpleNamespace(median=shift + scale * estimate.median, lower=lower, upper=upper)


def _in_millions(estimate: Interval) -> bool:
    """An interval that reaches down to a few people reads badly in millions."""
    return estimate.median >= 1e6 and estimate.lower >= 1e5


def seen(fit: SirFit) -> int:
    """The cases that were fitted."""
    counts = fit.problem.context.observed.counts
    return 0 if fit.problem.data["prior_only"] else int(counts["cases"].sum())


def people(estimate: Interval, least: int = 0) -> str:
    """As in "74 million (69 to 78)"."""
    if not _in_millions(estimate):
        return interval(estimate, whole=True, least=least)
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


def ages(band: str) -> str:
    return "all ages" if band == "all" else f"ages {band}"


def infectious_period(fit: SirFit) -> str:
    period = fit.problem.settings.infectious_days
    return days(period.centre) if period.fixed else f"{period} days"


def chance(holds: np.ndarray) -> str:
    return f"{np.clip(holds.mean(), 0.01, 0.99):.0%}"


def answer(fit: SirFit) -> str:
    posterior = fit.posterior
    if fit.problem.settings.mode == "simulate":
        r0 = posterior.estimate("r0").median
        return f"{_projection(fit)} R0 is set to {r0:g}; nothing was fitted to data."
    if predictive.misfits(fit):
        return (
            "The model does not fit these counts, so it gives no projection, and its R is not to "
            f"be relied on. {_so_far(fit, estimated=False)}"
        )
    parts = [] if fit.problem.data["prior_only"] else [_so_far(fit, estimated=True)]
    if "r_now" in posterior.arrays:
        parts.append(_now(fit))
    parts.append(_projection(fit))
    start = f"{_at_first(fit)}, and {_pace(fit)}"
    return " ".join(
        [*parts, f"{start}; {turn(fit)}." if "turn_day" in posterior.arrays else f"{start}."]
    )


def _so_far(fit: SirFit, estimated: bool) -> str:
    observed = fit.problem.context.observed
    cases = int(observed.counts["cases"].sum())
    text = f"{cases:,} case{'s' * (cases != 1)}" + " of known age" * bool(observed.unknown)
    text += f" {'was' if cases == 1 else 'were'} reported with onset from {day(observed.date(0))} "
    text += f"to {day(observed.date(observed.days - 1))}"
    if estimated and "cases_to_date" in fit.posterior.arrays:
        ill = fit.posterior.estimate("cases_to_date")
        if ill.median > 1.05 * cases:
            text += f", of an estimated {people(ill, cases)} in all"
    return f"{text}."


def _now(fit: SirFit) -> str:
    now = fit.posterior.estimate("r_now")
    text = f"Each infection now leads to {spoken(now, unit='more')}"
    if now.lower <= 1 <= now.upper:
        growing = chance(fit.posterior.draws("r_now") > 1)
        return f"{text}: the chance that the outbreak is growing is {growing}."
    return f"{text}, so the outbreak is {'growing' if now.lower > 1 else 'dying down'}."


def is_over(fit: SirFit) -> bool:
    """Whether every scenario adds under a tenth to the cases so far."""
    if fit.problem.data["prior_only"] or "cases_to_date" not in fit.posterior.arrays:
        return False
    added = fit.posterior.draws("total_cases") / fit.posterior.draws("cases_to_date")[:, None] - 1
    return bool(np.quantile(np.abs(added), 0.975, axis=0).max() < 0.1)


def _projection(fit: SirFit) -> str:
    posterior, timeline = fit.posterior, fit.problem.context.timeline
    if is_over(fit):
        more = spread(posterior.draws("total_cases", BASELINE) - posterior.draws("cases_to_date"))
        average = interval(more, whole=True)
        return f"If nothing changes, few more are expected: on average {average}."
    total = posterior.estimate("total_cases", BASELINE)
    if not _in_millions(total):
        ill = spoken(total, whole=True, unit="people", least=seen(fit))
    else:
        ill = spoken(mapped(total, 1e-6), unit="million people").replace(")", " million)")
    fitted = fit.problem.settings.mode == "fit"
    text = (
        f"{'Projections' if fitted else 'These'} are scenarios, not forecasts: if nothing else "
        f"changed for the whole epidemic, {ill} would fall ill"
    )
    others = zip(timeline.scenarios[1:], timeline.labels[1:], strict=True)
    effects = {label: posterior.estimate("relative_cases", name) for name, label in others}
    if effects:
        label, relative = min(effects.items(), key=lambda item: item[1].median)
        text += f", or {change(relative)} under “{label}”"
    return f"{text}."


def change(relative: Interval) -> str:
    """A ratio to the baseline. Past double, a percentage is no longer understood."""
    if relative.upper > 2:
        return f"{interval(relative)} times as many"
    if max(abs(relative.lower - 1), abs(relative.upper - 1)) < 0.005:
        return "about as many"
    if relative.median <= 1:
        return f"{interval(mapped(relative, -1, 1), percent=True)} fewer"
    return f"{interval(mapped(relative, 1, -1), percent=True)} more"


def _r0_is_plain(fit: SirFit) -> bool:
    """Whether R0 is the number of people that one case infects."""
    return bool(
        np.allclose(fit.posterior.draws("r0"), fit.posterior.draws("eigenvalue"), rtol=1e-3)
    )


def _at_first(fit: SirFit) -> str:
    r0 = interval(fit.posterior.estimate("r0"))
    if fit.problem.data["in_force"][0, 0].any():
        return (
            f"R0, with no measures{' and nobody protected' * bool(fit.problem.data['G'])}, is {r0}"
        )
    if _r0_is_plain(fit):
        return f"R0, the number of people one case infects at the start, is {r0}"
    return f"R0, for a case with symptoms among people with no protection, is {r0}"


def _pace(fit: SirFit) -> str:
    name = solver.pace(fit.posterior)
    if name in fit.posterior.arrays:
        verb = "doubled" if name == "doubling_time" else "halved"
        return f"cases initially {verb} every {interval(fit.posterior.estimate(name))} days"
    growing = chance(fit.posterior.draws("growth_rate") > 0)
    return f"the chance that cases were growing at first is {growing}"


def turn(fit: SirFit) -> str:
    """As in "transmission fell by 74% (58 to 85) around 2 May 2031 (28 April to 6 May)"."""
    factor = fit.posterior.estimate("turn_multiplier")
    what = f"was multiplied by {interval(factor)}"
    if factor.upper < 1:
        what = f"fell by {interval(mapped(factor, -1, 1), percent=True)}"
    return f"transmission {what} around {when(fit, fit.posterior.estimate('turn_day'))}"


def transmission(fit: SirFit) -> list[str]:
    settings, posterior = fit.problem.settings, fit.posterior
    eigenvalue = posterior.estimate("eigenvalue")
    text = f"With no measures, one infection led at first to {interval(eigenvalue)} more."
    if not _r0_is_plain(fit):
        text += (
            f" R0, {interval(posterior.estimate('r0'))}, differs from that because it is for a "
            "case with symptoms, with nobody protected."
        )
    if eigenvalue.upper < 1:
        text += " That is below 1, so the outbreak dies out by itself."
    if "r_now" in posterior.arrays:
        text += f" On the last day it was {interval(posterior.estimate('r_now'))}."
    if settings.mode == "fit":
        text += f" These rest on cases being infectious for {infectious_period(fit)}."
    found = [text]
    if "turn_day" in posterior.arrays and posterior.estimate("turn_multiplier").median < 1:
        found.append(
            "Control, a change in behaviour or less testing could each have turned the curve. So "
            "could running out of people to infect, if far fewer cases were reported than is "
            'assumed; R0 would then be higher. Set reported_share = "fit" to try that.'
        )
    if "reported_share" in posterior.arrays:
        shares = [
            f"{interval(row, percent=True)} at {ages(row.group)}"
            for row in posterior.estimates("reported_share").itertuples()
        ]
        found.append(
            f"The share of cases reported is {listed(shares)}. The counts tell of it only once "
            "the epidemic runs short of people to infect; until then it is what was assumed."
        )
    return found


def outlook(fit: SirFit) -> list[str]:
    data, labels = fit.problem.data, fit.problem.context.timeline.labels
    past = data["in_force"][:, data["period_start"][:-1] < data["T"]]
    undone = [f"“{x}”" for x, own in zip(labels, past, strict=True) if (own != past[0]).any()]
    found = [_projection(fit)]
    if undone and fit.problem.settings.mode == "fit":
        found.append(
            f"{listed(undone)} {'asks' if len(undone) == 1 else 'ask'} what would have happened "
            "had the past been different too, so even the cases to date would not be the same."
        )
    return found


def protection(fit: SirFit) -> str:
    settings = fit.problem.settings
    shares = [
        f"{interval(fit.posterior.estimate('protection', group), percent=True)} at ages {group}"
        for group in settings.protected
    ]
    return (
        f"Protection, taken as {PROTECTION[settings.protection_kind]}, is {listed(shares)}. "
        "Protection and under-reporting in children, or at any protected age, cannot be told "
        "apart from onsets alone: if their cases are more often missed, they are less "
        "protected than this."
    )


def posterior_warnings(fit: SirFit) -> list[str]:
    problem, posterior, found = fit.problem, fit.posterior, []
    shares = zip(problem.context.timeline.labels, solver.unfinished(posterior), strict=True)
    late = [f"“{label}”" for label, share in shares if share > solver.MAX_UNFINISHED]
    if late and problem.settings.peaks and not predictive.misfits(fit):
        found.append(
            f"Under {listed(late)} the epidemic may still be under way on the last day followed. "
            "The totals run to its true end, but the peaks may be higher and later than shown. "
            "Raise horizon_days to follow it further."
        )
    if problem.data["prior_only"]:
        return found
    if conflict := predictive.completeness_conflict(fit):
        found.append(conflict)
    if "reported_share" in posterior.arrays:
        infected = posterior.estimate("cases_to_date").median / problem.data["symptomatic"]
        share = infected / problem.data["population"].sum()
        if share > EXHAUSTING:
            found.append(
                f"The fit takes the curve to have bent because about {share:.0%} of the population "
                "was infected, and that is what sets the share reported and R0. If control or "
                "behaviour bent it, both are wrong, and so is the total. A survey of antibodies "
                "would tell."
            )
    return found
