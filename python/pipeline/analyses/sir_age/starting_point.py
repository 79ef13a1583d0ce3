"""What Stan is told about the counts: their summaries, and the sampler's start and axes."""

from typing import Any

import numpy as np

from pipeline.analyses.sir_age import luck, reporting
from pipeline.inference.interface import StanData
from pipeline.inference.posterior import Posterior

SURVEYED = ("unknowns", "overdispersion")


def with_cases(data: StanData, cases: np.ndarray) -> dict[str, Any]:
    """The entries of Stan's data that depend on the counts."""
    day, age = np.divmod(data["cell"] - 1, data["A"])
    counted, used = np.zeros((data["A"], data["T"])), 1.0 - data["prior_only"]
    counted[age[:, None], day[:, None] + np.arange(data["span"])] = used
    seen = used * np.bincount(age, cases, data["A"])
    rough = _rough_infections(data, cases)
    share, share_start = reporting.start(data, seen, over=rough[-1] < rough.max() / 2)
    data = {**data, "reported_share": share}
    rough, shifts = _rough_infections(data, cases), np.zeros((data["A"], 0))
    if data["J"]:
        infections = (np.bincount(age, cases, data["A"]) + 0.5) / share
        shifts = luck.age_shifts(data, infections, rough)
    distinct, occurrences = np.unique(cases[cases > 0], return_counts=True)
    return {
        "cases": cases,
        "counted": counted,
        "seen": seen,
        "reported_share": share,
        "D": len(distinct),
        "distinct_cases": distinct,
        "occurrences": occurrences.astype(float),
        "rough_infections": rough,
        "X": shifts.shape[1],
        "age_luck_scale": shifts,
        **_first_axes({**data, "X": shifts.shape[1]}, cases, share_start),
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


def _log_reproduction(data: StanData, growth: float) -> float:
    incubation, infectious = data["given_incubation_days"], data["infectious_days"]
    growth = np.clip(growth, -0.7 * min(data["K"] / incubation, 1 / infectious), 1)
    return data["K"] * np.log1p(growth * incubation / data["K"]) + np.log1p(growth * infectious)


def _log_counts(data: StanData, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each date's middle, the log of the daily infections that it implies, and its weight."""
    days, position = np.unique((data["cell"] - 1) // data["A"], return_inverse=True)
    totals = np.bincount(position, cases) + 0.5
    rate = totals / np.bincount(position, _seen(data))
    return days + data["span"] / 2, np.log(rate), np.minimum(totals, 100)


def _steady_start(data: StanData, cases: np.ndarray) -> tuple[float, list[float], list[float]]:
    """The pivot day, and the first two unknowns' centres and scales, from the early log counts."""
    time, logs, weight = _log_counts(data, cases)
    incubation, generation = data["given_incubation_days"], luck.generation_days(data)
    changed = (data["in_force"][0] != data["in_force"][0, 0]).any(axis=1)
    steady = np.min(data["period_start"][:-1][changed], initial=data["T"]) + incubation / 2
    depleted = np.cumsum(np.exp(logs)) * data["span"] > 0.1 * data["population"].sum()
    early = slice(max(3, int(((time - data["span"] / 2 < steady) & ~depleted).sum())))
    if data["H"] and depleted.any():  # the empty weeks before a wave say little of its growth
        early = slice(max(early.stop, int(logs.argmax())))
    time, logs, weight = time[early], logs[early], weight[early]
    pivot = float(np.average(time, weights=weight))
    growth, level = np.polyfit(time - pivot, logs, 1, w=np.sqrt(weight))
    error = 1 / np.sqrt(weight.sum()) + 0.02
    spread = np.sqrt(np.average((time - pivot) ** 2, weights=weight))
    level += np.log(generation) + np.clip(growth, -1, 1) * incubation / 2
    scales = [min(error * generation / spread, 0.5), error]
    return pivot, [_log_reproduction(data, growth), level], scales


def _turning_start(data: StanData, cases: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """The pivot's weights by day, and the centres of the first two unknowns and of the turn's,
    from the two straight lines that best fit the log counts."""
    time, logs, weight = _log_counts(data, cases)
    root, fits = np.sqrt(weight), []
    for day in np.quantile(time, np.linspace(0.1, 0.9, 33)):
        design = np.column_stack([np.ones_like(time), time, np.maximum(time - day, 0)])
        line = np.linalg.lstsq(design * root[:, None], logs * root, rcond=None)[0]
        fits.append((weight @ (logs - design @ line) ** 2, day, line[1], line[1] + line[2]))
    _, day, *growths = min(fits)
    before, after = (_log_reproduction(data, growth) for growth in growths)
    share = np.clip((day - data["given_incubation_days"] / 2) / data["T"], 0.05, 0.95)
    level = np.average(logs, weights=weight) + np.log(luck.generation_days(data))
    weights = np.bincount(time.astype(int), weight / weight.sum(), data["T"])
    return weights, [before, level, np.log(share / (1 - share)), after - before]


def _first_axes(data: StanData, cases: np.ndarray, shares: list[float]) -> dict[str, Any]:
    """The unknowns are in the order in which sir_age.stan reads them."""
    pivot, weights, turn = 0.0, np.zeros(data["T"]), [0.0, 0.0] * data["turning"]
    if data["prior_only"] or not cases.any():
        centres, scales = map(list, zip(data["r0_prior"], data["initial_prior"], strict=True))
    elif data["turning"]:
        weights, found = _turning_start(data, cases)
        pivot = float(weights @ np.arange(1, data["T"] + 1))
        centres, turn, scales = found[:2], found[2:], [0.1, 0.1]
    else:
        pivot, centres, scales = _steady_start(data, cases)
    logits = data["G"] + data["E"]
    normals = data["J"] + data["X"] + data["incomplete"] + data["uncertain_period"]
    unknowns = [
        *zip(centres, scales, strict=True),
        *[(0, 0.3)] * logits,
        *((value, 0.1) for value in (*turn, *shares)),
        *[(0, 1)] * normals,
        *[(np.log(data["given_incubation_days"]), 0.1)] * (data["L"] > 0),
        (-0.5, 0.3),  # the overdispersion
    ]
    centre, scale = np.array(unknowns, float).T
    return {
        "pivot_day": pivot,
        "pivot_weights": weights,
        "U": len(centre),
        "centre": centre.copy(),
        "axes": np.diag(scale),
        "coupling": np.zeros((len(centre), logits)),
    }


def standardised(data: StanData, survey: Posterior) -> dict[str, Any]:
    """Axes in which the survey's draws have mean 0, variance 1 and no correlation."""
    unknowns = survey.draws("unknowns")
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
    }
