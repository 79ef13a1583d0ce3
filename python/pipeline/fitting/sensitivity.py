"""How far the headline estimates move under other assumptions and other priors."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from pipeline.contract import Fit, Refit, Variant
from pipeline.errors import PipelineError
from pipeline.fitting.fitter import Fitter
from pipeline.inference.convergence import convergence
from pipeline.settings.priors import Distribution, Prior

COLUMNS = ["case", "method", "headline", "median", "lower", "upper", "note"]
LEVELS = (0.5, 0.025, 0.975)
# Reweighting is trusted with this many effective draws and a tail this light; otherwise we refit.
MIN_EFFECTIVE = 1000
MAX_PARETO_K = 0.7
# Nor may one draw carry more than this share of a tail that raises a warning.
MAX_TAIL_SHARE = 0.1
# An estimate rests on its prior if its median or an end moves by this share of its interval.
PRIOR_SHIFT = 0.2

Row = tuple[Any, ...]
Supplements = dict[str, pd.DataFrame]


def side_fits(fit: Fit[Any, Any], fitter: Fitter) -> list[Callable[[], Supplements]]:
    """What a report needs beyond the fit, as parts that can be made in any order or at once."""
    analysis, settings = fitter.study.analysis, fit.problem.settings
    variants = [] if settings.prior_only else analysis.variants(fit.problem)

    def refitted(variant: Variant) -> Supplements:
        rows = pd.DataFrame(_refitted(fit, variant, fitter), columns=COLUMNS)
        return {"priors" if variant.prior else "sensitivity": rows}

    return [lambda: analysis.supplements(fit, fitter), *(partial(refitted, v) for v in variants)]


def prior_checks(finished: Callable[[], Fit[Any, Any]], fitter: Fitter) -> Supplements:
    """One more such part. Its library takes as long to load as a quick fit takes to run, so it
    can be started first: `finished` waits for the fit."""
    settings = fitter.study.settings
    if settings.mode != "fit" or settings.prior_only:
        return {}
    import_module("arviz_stats.base")
    fit = finished()
    return {"priors": priors(fit, fit.problem.priors, fitter)}


def gathered(parts: Sequence[Supplements]) -> Supplements:
    """The results of `side_fits` as one set of tables."""
    tables = {name: pd.DataFrame(columns=COLUMNS) for name in ("sensitivity", "priors")}
    for name, frame in (item for part in parts for item in part.items()):
        earlier = tables.get(name, frame[:0])
        tables[name] = pd.concat([earlier, frame], ignore_index=True) if len(earlier) else frame
    return tables


def priors(fit: Fit[Any, Any], checked: Sequence[Prior], refit: Refit) -> pd.DataFrame:
    """The headlines under each alternative prior: by reweighting where that can be trusted."""
    rows: list[Row] = []
    for prior in checked:
        for name, other in prior.alternatives.items():
            if other == prior.distribution:
                continue
            case = f"{prior.label}: {name}, {other}"
            weights = _weights(fit, prior, other)
            if weights is None or _alarming_by_luck(fit, weights):
                rows += _refitted(fit, Variant(case, {prior.setting: other}), refit)
                continue
            for headline in fit.problem.headlines:
                draws = fit.posterior.draws(headline.quantity, headline.group)
                values = weighted_quantiles(draws, weights)
                rows.append((case, "reweighted", headline.label, *values, ""))
    return pd.DataFrame(rows, columns=COLUMNS)


def _alarming_by_luck(fit: Fit[Any, Any], weights: np.ndarray) -> bool:
    """Whether a few heavy draws in a tail would make an estimate seem to rest on its prior."""
    for headline in fit.problem.headlines:
        draws = fit.posterior.draws(headline.quantity, headline.group)
        ours = fit.posterior.estimate(headline.quantity, headline.group)
        _, lower, upper = weighted_quantiles(draws, weights)
        for shift, beyond in (
            (lower - ours.lower, weights[draws <= max(lower, ours.lower)]),
            (upper - ours.upper, weights[draws >= min(upper, ours.upper)]),
        ):
            alarming = abs(shift) > PRIOR_SHIFT * (ours.upper - ours.lower) > 0
            if alarming and beyond.max() > MAX_TAIL_SHARE * beyond.sum():
                return True
    return False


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
    """Smoothed importance weights from our prior to the other; None when too poor to use."""
    posterior = fit.posterior
    if any(posterior.quantities[h.quantity].detail for h in fit.problem.headlines):
        return None  # those draws come from another pass than the parameter's
    values, shape = posterior.draws(prior.quantity), posterior.arrays[prior.quantity].shape[:2]
    with np.errstate(invalid="ignore"):
        logs = other.log_density(values) - prior.distribution.log_density(values)
    logs = logs.reshape(len(values), -1).sum(axis=1)
    if not np.isfinite(logs).all():
        return None
    independent = min(1.0, convergence(logs.reshape(*shape, 1))[1, 0] / len(logs))
    weights, pareto_k = smoothed(logs, independent)
    effective = independent * weights.sum() ** 2 / (weights**2).sum()
    # A short fit is no better than its own draws, so keeping half of them is enough.
    needed = min(MIN_EFFECTIVE, independent * len(weights) / 2)
    threshold = min(MAX_PARETO_K, 1 - 1 / np.log10(len(weights)))
    return weights if effective >= needed and pareto_k < threshold else None


def smoothed(log_weights: np.ndarray, efficiency: float = 1) -> tuple[np.ndarray, float]:
    """Pareto-smoothed importance weights (Vehtari et al. 2024), and the tail's shape, k."""
    from arviz_stats.base import array_stats  # slow to import

    if np.ptp(log_weights) < 1e-9:
        return np.ones(len(log_weights)), 0.0
    try:
        with warnings.catch_warnings(action="ignore"):
            # It takes a log likelihood to leave out, whose weights are its negative.
            logs, k = array_stats.psislw(-log_weights, r_eff=efficiency)
    except ValueError:  # too few draws, or too few distinct ones, to have a tail
        return np.ones(len(log_weights)), np.inf
    return np.exp(logs), float(k)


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
        if quantity and quantity.reported and headline.group in quantity.labels:
            found = posterior.estimate(name, headline.group)
            rows.append(
                (case, "refitted", headline.label, found.median, found.lower, found.upper, note)
            )
    return rows
