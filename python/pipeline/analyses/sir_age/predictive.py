"""The posterior predictive check: could the fitted model have made the observed counts?"""

import numpy as np

from pipeline.analyses.sir_age.model import SirFit
from pipeline.display.numbers import day, listed, number

# The chance that a sound model fails any of the totals, taken together; and that it fails on runs.
TOTALS_LEVEL = 0.02
RUNS_LEVEL = 0.005


def misfits(fit: SirFit) -> list[str]:
    """What the model cannot reproduce: totals by age or quarter of the period, or the shape."""
    context = fit.problem.context
    observed, counts = context.observed, context.observed.counts
    parts = {f"at ages {name}": counts["age"] == i for i, name in enumerate(context.classes)}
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


def sentence(fit: SirFit) -> str:
    cases = fit.problem.context.observed.counts["cases"].to_numpy()
    low, high = np.quantile(fit.posterior.draws("replicated_cases"), [0.025, 0.975], axis=0)
    inside = int(((low <= cases) & (cases <= high)).sum())
    text = (
        f"{inside:,} of the {len(cases):,} counts ({inside / len(cases):.0%}) lie inside the "
        "model's 95% prediction intervals; about 95% should, or more when counts are small. "
    )
    if found := misfits(fit):
        return text + f"The model does not reproduce the cases {listed(found, 4)}."
    if completeness_conflict(fit):
        return text + "It gets there only by overruling the completeness that it was given."
    return text + "It reproduces the curve's shape and the total of each age group."
