"""What Stan is told about the counts: their summaries, and the sampler's start and axes."""

from typing import Any

import numpy as np

from pipeline.inference.interface import StanData
from pipeline.inference.posterior import Posterior

SURVEYED = ("unknowns", "overdispersion")


def with_cases(data: StanData, cases: np.ndarray) -> dict[str, Any]:
    """The entries of Stan's data that depend on the counts."""
    distinct, occurrences = np.unique(cases[cases > 0], return_counts=True)
    return {
        "cases": cases,
        "D": len(distinct),
        "distinct_cases": distinct,
        "occurrences": occurrences.astype(float),
        "rough_infections": _rough_infections(data, cases),
        **_first_axes(data, *_early_growth(data, cases)),
    }


def _seen(data: StanData) -> np.ndarray:
    """Each count's expected value if, over all ages, one person were infected a day."""
    day, age = np.divmod(data["cell"] - 1, data["A"])
    share = data["symptomatic"] * data["reported_share"] * data["population"]
    completeness = np.exp(data["log_completeness"][0, day])
    return data["span"] * completeness * share[age] / data["population"].sum()


def _rough_infections(data: StanData, cases: np.ndarray) -> np.ndarray:
    """The daily infections that the counts imply, smoothed over about a generation."""
    if not len(cases):
        return np.zeros(data["T"])
    middle = (data["cell"] - 1) // data["A"] + (data["span"] - 1) / 2
    dates, position = np.unique(middle, return_inverse=True)
    width = (data["given_incubation_days"] + data["infectious_days"]) / 3
    near = np.exp(-0.5 * ((dates[:, None] - dates) / width) ** 2)
    smooth = (near @ np.bincount(position, cases) + 0.5) / (
        near @ np.bincount(position, _seen(data))
    )
    return np.interp(np.arange(data["T"]), dates, smooth)


def _early_growth(data: StanData, cases: np.ndarray) -> tuple[float, list[float], list[float]]:
    """The pivot day, and the first two unknowns' centres and scales, from the early log counts."""
    if data["prior_only"] or not cases.any():
        centre, scale = zip(data["r0_prior"], data["initial_prior"], strict=True)
        return 0.0, list(centre), list(scale)
    days, position = np.unique((data["cell"] - 1) // data["A"], return_inverse=True)
    totals = np.bincount(position, cases) + 0.5
    rate = totals / np.bincount(position, _seen(data))

    incubation, infectious = data["given_incubation_days"], data["infectious_days"]
    changed = (data["in_force"][0] != data["in_force"][0, 0]).any(axis=1)
    steady = np.min(data["period_start"][:-1][changed], initial=data["T"]) + incubation / 2
    depleted = np.cumsum(rate) * data["span"] > 0.1 * data["population"].sum()
    early = slice(max(3, int(((days < steady) & ~depleted).sum())))
    time, weight = days[early] + data["span"] / 2, np.minimum(totals[early], 100)
    pivot = float(np.average(time, weights=weight))
    growth, level = np.polyfit(time - pivot, np.log(rate[early]), 1, w=np.sqrt(weight))
    growth = np.clip(growth, -0.5 * min(data["K"] / incubation, 1 / infectious), 1)
    log_reproduction = data["K"] * np.log1p(growth * incubation / data["K"])
    log_reproduction += np.log1p(growth * infectious)
    generation = incubation + infectious
    error = 1 / np.sqrt(weight.sum()) + 0.02
    spread = np.sqrt(np.average((time - pivot) ** 2, weights=weight))
    centres = [log_reproduction, level + np.log(generation) + growth * incubation / 2]
    return pivot, centres, [min(error * generation / spread, 0.5), error]


def _first_axes(
    data: StanData, pivot: float, centres: list[float], scales: list[float]
) -> dict[str, Any]:
    shares, normals, fitted = data["G"] + data["E"], data["incomplete"] + data["J"], data["L"] > 0
    centre = [
        *centres,
        *[0] * (shares + normals),
        *[np.log(data["given_incubation_days"])] * fitted,
    ]
    scale = [*scales, *[0.3] * shares, *[1] * normals, *[0.1] * fitted]
    return {
        "pivot_day": pivot,
        "U": len(centre),
        "centre": np.array(centre, float),
        "axes": np.diag(np.array(scale, float)),
        "coupling": np.zeros((len(centre), shares)),
        "noise": [0.2, 0.1],
    }


def standardised(data: StanData, survey: Posterior) -> dict[str, Any]:
    """Axes in which the survey's draws have mean 0, variance 1 and no correlation."""
    unknowns, noise = survey.draws("unknowns"), survey.draws("overdispersion")
    logits = slice(2, 2 + data["G"] + data["E"])
    shares = (1 + np.tanh(unknowns[:, logits] / 2)) / 2
    coupling = np.linalg.lstsq(shares - shares.mean(axis=0), unknowns, rcond=None)[0].T
    coupling[logits] = 0
    unknowns = unknowns - shares @ coupling.T
    covariance = np.cov(unknowns.T)
    # The added variance keeps the axes sound even if a chain hardly moved.
    covariance += np.diag(1e-3 * np.diag(covariance) + 1e-12)
    return {
        "centre": unknowns.mean(axis=0),
        "axes": np.linalg.cholesky(covariance),
        "coupling": coupling,
        "noise": [noise.mean(), noise.std() + 1e-6],
    }
