"""How far the headline estimates move under other assumptions and other priors."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline.contract import Fit, Refit, Variant
from pipeline.errors import PipelineError
from pipeline.settings.priors import Distribution, Prior

COLUMNS = ["case", "method", "headline", "median", "lower", "upper", "note"]
LEVELS = (0.5, 0.025, 0.975)
# Reweighting is trusted with this many effective draws and a tail this light; otherwise we refit.
MIN_EFFECTIVE = 1000
MAX_TAIL_INDEX = 0.7
# An estimate rests on its prior if its median or an end moves by this share of its interval.
PRIOR_SHIFT = 0.2

Row = tuple[Any, ...]


def assumptions(fit: Fit[Any, Any], variants: Sequence[Variant], refit: Refit) -> pd.DataFrame:
    rows = [row for v in variants for row in _refitted(fit, v, refit)]
    return pd.DataFrame(rows, columns=COLUMNS)


def priors(
    fit: Fit[Any, Any], checked: Sequence[Prior], refit: Refit, variants: Sequence[Variant] = ()
) -> pd.DataFrame:
    """`variants` are the changes of prior that cannot be reweighted."""
    rows = [row for v in variants for row in _refitted(fit, v, refit)]
    for prior in checked:
        for name, other in prior.alternatives.items():
            if other == prior.distribution:
                continue
            case = f"{prior.label}: {name}, {other}"
            weights = _weights(fit, prior, other)
            if weights is None:
                rows += _refitted(fit, Variant(case, {prior.setting: other}), refit)
                continue
            for headline in fit.problem.headlines:
                draws = fit.posterior.draws(headline.quantity, headline.group)
                values = weighted_quantiles(draws, weights)
                rows.append((case, "reweighted", headline.label, *values, ""))
    return pd.DataFrame(rows, columns=COLUMNS)


def resting_on_prior(fit: Fit[Any, Any], table: pd.DataFrame) -> Iterator[pd.Series]:
    """For each headline that an alternative prior moves much, the row that moves it most."""
    for headline in fit.problem.headlines:
        ours = fit.posterior.estimate(headline.quantity, headline.group)
        rows = table[table["headline"] == headline.label].dropna(subset="median")
        shifts = (rows[["median", "lower", "upper"]] - [ours.median, ours.lower, ours.upper]).abs()
        largest = shifts.max(axis=1)
        if len(rows) and largest.max() > PRIOR_SHIFT * (ours.upper - ours.lower) > 0:
            yield rows.loc[largest.idxmax()]


def weighted_quantiles(draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
    order = np.argsort(draws)
    cumulative = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(LEVELS, cumulative / weights.sum(), draws[order])


def _weights(fit: Fit[Any, Any], prior: Prior, other: Distribution) -> np.ndarray | None:
    """Importance weights from our prior to the other, or None when they are too poor to use."""
    posterior = fit.posterior
    if any(posterior.quantities[h.quantity].detail for h in fit.problem.headlines):
        return None  # those draws come from another pass than the parameter's
    values = posterior.draws(prior.quantity)
    with np.errstate(invalid="ignore"):
        logs = other.frozen().logpdf(values) - prior.distribution.frozen().logpdf(values)
    logs = logs.reshape(len(values), -1).sum(axis=1)
    if not np.isfinite(logs).all():
        return None
    weights = np.exp(logs - logs.max())
    # Hill's estimate of the Pareto tail index, from the largest weights.
    tail = np.sort(logs)[-int(3 * np.sqrt(len(logs))) :]
    independent = min(1.0, posterior.diagnostics.min_ess_bulk / len(weights))
    effective = independent * weights.sum() ** 2 / (weights**2).sum()
    # A short fit is no better than its own draws, so keeping half of them is enough.
    needed = min(MIN_EFFECTIVE, independent * len(weights) / 2)
    return weights if effective >= needed and (tail - tail[0]).mean() < MAX_TAIL_INDEX else None


def _refitted(fit: Fit[Any, Any], variant: Variant, refit: Refit) -> list[Row]:
    case = variant.label
    try:
        posterior = refit(variant.changes).posterior
    except PipelineError as error:
        blank = (np.nan, np.nan, np.nan, f"Not possible: {error}")
        return [(case, "refitted", headline.label, *blank) for headline in fit.problem.headlines]
    note = "" if posterior.diagnostics.converged else "That fit failed its diagnostics."
    rows = []
    for headline in fit.problem.headlines:
        name = variant.instead.get(headline.quantity, headline.quantity)
        quantity = posterior.quantities.get(name)
        if quantity and headline.group in quantity.labels:
            found = posterior.estimate(name, headline.group)
            rows.append(
                (case, "refitted", headline.label, found.median, found.lower, found.upper, note)
            )
    return rows
