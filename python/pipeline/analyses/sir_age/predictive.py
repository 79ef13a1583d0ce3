"""The verdict on the model: could the fitted model have made the observed counts?"""

import numpy as np

from pipeline.analyses.sir_age import luck, solver
from pipeline.analyses.sir_age.model import SirFit
from pipeline.display.numbers import day, listed, number

# The chance that a sound model fails any of the totals, taken together; and that it fails on runs.
TOTALS_LEVEL = 0.02
RUNS_LEVEL = 0.005
# Luck of more standard deviations than this is no luck.
MOST_LUCK = 3.3
# With fewer cases, hardly any model would fail.
FEWEST_TO_TEST = 30


def strain(fit: SirFit) -> luck.Strain | None:
    data = fit.problem.data
    if data["prior_only"]:
        return None
    steady = (data["period_start"][1] >= data["T"]) and solver.infected_shares(data).max() < 0.05
    if "steady_cases" in fit.posterior.arrays or steady:
        return luck.strain(data, fit.posterior)
    return None


def misfits(fit: SirFit) -> list[str]:
    """Why the model does not fit. The walk can follow almost any curve, so the first question is
    what it had to do; the second is whether the fit gives back the counts."""
    if fit.problem.data["prior_only"]:
        return []
    found = [text] if (text := _strained(fit)) else []
    if "replicated_cases" in fit.posterior.arrays and (parts := _unreproduced(fit)):
        advice = (
            " Look for a change in contacts (add an intervention), late reports (set fit_until), "
            "or ages that differ in protection or reporting."
        )
        found.append(
            f"The model does not reproduce the cases {listed(parts, 3)}." + advice * (not found)
        )
    return found


def _strained(fit: SirFit) -> str:
    problem, found = fit.problem, strain(fit)
    if found is None:
        return ""
    turning, since = "turn_day" in fit.posterior.arrays, problem.context.observed.date(found.day)
    if abs(found.bend) > MOST_LUCK if turning else found.turned:
        text = (
            f"The model does not reproduce the cases from about {day(since)}: they bend "
            f"{'down' if found.bend < 0 else 'up'} more than chance in transmission explains. "
        )
        if solver.may_be_late_reports(problem.settings, problem.data, found):
            return text + (
                "Either the spread has slowed, or recent cases are not all reported yet. Set "
                "fit_until to the last complete date, even if that is the last of all, or add a "
                "nowcast run as the completeness table."
            )
        if turning:
            return text + (
                "Transmission seems to have changed more than once. Add an intervention with "
                "estimate = true for each change, or set start and fit_until around one wave."
            )
        return text + "Transmission has probably changed. Set turn = true to estimate when."
    if found.excess > MOST_LUCK:
        return (
            "The model does not reproduce the cases over time: they rise and fall more than chance "
            "in transmission explains. Look for separate waves, one source that infected many, or "
            "changes in reporting."
        )
    return ""


def _unreproduced(fit: SirFit) -> list[str]:
    """Totals by age or by quarter of the period, and the shape."""
    context = fit.problem.context
    observed, counts = context.observed, context.observed.counts
    parts = {f"at ages {name}": counts["age"] == i for i, name in enumerate(context.classes)}
    parts.pop("at ages all", None)
    dates = np.unique(counts["day"])
    for days in np.array_split(dates, min(4, len(dates))):
        first, last = observed.date(days[0]), observed.date(days[-1] + observed.span - 1)
        parts[f"from {day(first)} to {day(last)}"] = counts["day"].isin(days)
    replicated = fit.posterior.draws("replicated_cases")
    found = []
    for name, rows in parts.items():
        seen, totals = counts["cases"][rows].sum(), replicated[:, rows.to_numpy()].sum(axis=1)
        if 2 * min(np.mean(totals >= seen), np.mean(totals <= seen)) < TOTALS_LEVEL / len(parts):
            low, high = (number(round(v), 3) for v in np.quantile(totals, [0.025, 0.975]))
            found.append(f"{name} ({seen:,} seen, {low} to {high} expected)")
    shifts = fit.posterior.arrays.get("age_luck")
    if shifts is not None and np.abs(shifts.mean(axis=(0, 1))).max() > MOST_LUCK:
        found.append("by age (their mix is further from its own than chance explains)")
    if _runs_chance(fit) < RUNS_LEVEL:
        found.append("over time (they lie above or below its curve for long stretches)")
    return found


def completeness_conflict(fit: SirFit) -> str:
    """A warning if the fit has pushed the completeness out of its stated 95% interval.

    That lets it reproduce counts whose growth has changed, so no other check would notice.
    """
    if not fit.problem.data["incomplete"]:
        return ""
    error = np.median(fit.posterior.draws("completeness_error"))
    if abs(error) < 1.96:
        return ""
    less, slowed = ("less", "slowed") if error < 0 else ("more", "quickened")
    return (
        f"The model fits the recent counts only by taking them to be much {less} complete than "
        f"the nowcast found ({abs(error):.1f} standard deviations from its estimate). Growth has "
        f"probably {slowed}, which R0 and the scenarios do not show. Add an intervention with "
        "estimate = true from the date of the change, or set fit_until before it."
    )


def _runs_chance(fit: SirFit) -> float:
    """How often neighbouring dates' errors are as alike in replicated counts as in the real ones.

    A wrong shape can pass for overdispersion, which widens every interval enough to hide it.
    """
    counts, draws = fit.problem.context.observed.counts, fit.posterior.draws
    firsts = np.unique(counts["day"], return_index=True)[1]

    def roots(cases: np.ndarray) -> np.ndarray:
        return np.sqrt(np.add.reduceat(cases, firsts, axis=-1) + 0.375)

    def likeness(cases: np.ndarray) -> np.ndarray:
        errors = roots(cases) - roots(draws("expected_cases"))
        return (errors[:, 1:] * errors[:, :-1]).sum(axis=1) / ((errors**2).sum(axis=1) + 1e-300)

    return float(
        np.mean(likeness(draws("replicated_cases")) >= likeness(counts["cases"].to_numpy()))
    )


def testable(fit: SirFit) -> bool:
    found = strain(fit)
    return bool(found and found.freedom > 1 and fit.problem.data["cases"].sum() >= FEWEST_TO_TEST)


def sentence(fit: SirFit) -> str:
    if fit.problem.data["prior_only"]:
        return "There are no data to check the model against."
    cases = fit.problem.context.observed.counts["cases"].to_numpy()
    low, high = np.quantile(fit.posterior.draws("replicated_cases"), [0.025, 0.975], axis=0)
    inside = int(((low <= cases) & (cases <= high)).sum())
    text = (
        f"{inside:,} of the {len(cases):,} counts ({inside / len(cases):.0%}) lie inside the "
        "model's 95% prediction intervals; about 95% should, or more when counts are small. "
    )
    if misfits(fit):
        return text + "That does not make it right: luck and noise can carry it to any counts."
    if completeness_conflict(fit):
        return text + "It gets there only by overruling the completeness that it was given."
    if not testable(fit):
        return text + "They say little about whether the curve has the model's shape."
    return text + "The curve strays from the model's course no more than chance explains."
