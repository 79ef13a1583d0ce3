"""Data drawn from the prior, without Stan, for calibration."""

from typing import Any

import numpy as np

from pipeline.analyses.size.model import (
    SizeProblem,
)
from pipeline.components import locations
from pipeline.contract import Simulation


def calibration_settings(problem: SizeProblem) -> dict[str, Any]:
    exports, found = problem.context.exports, problem.context.locations
    changes: dict[str, Any] = {
        "priors.expected_exports": {"shape": 4, "rate": round(4 / (exports.total + 1), 6)}
    }
    if exports.daily is not None:  # a simulated case may fall on any day, so the days need a first
        changes["watched_from"] = exports.daily.index[0].date()
    return changes | (locations.narrow_prior(found) if found else {})


def draw_dataset(problem: SizeProblem, rng: np.random.Generator) -> Simulation:
    settings, found = problem.settings, problem.context.locations
    priors, visitors = settings.priors, settings.visitors
    expected = rng.gamma(priors.expected_exports.shape, 1 / priors.expected_exports.rate)
    data: dict[str, Any] = {"exports": int(rng.poisson(expected))}
    days = settings.mean_delay.draw(rng)
    doubling = rng.lognormal(np.log(priors.doubling_time.median), priors.doubling_time.log_sd)
    if problem.context.exports.daily is None:
        doubling = settings.doubling_time.draw(rng) if settings.doubling_time else doubling
    else:
        weights = _days_at_risk(problem.data["days_after_stop"], days, settings.stages, doubling)
        days = weights.sum()
        data["exports_by_day"] = rng.multinomial(data["exports"], weights / days).astype(float)
        if not problem.context.grows:
            days /= 1 - 2 ** (-len(weights) / doubling)
    detection = (settings.detection or settings.reference_detection).draw(rng)
    if found:
        _, _, overall, mean = locations.draw_detection(found, priors, rng)
        data["tier_cases"] = np.bincount(found.tier_index, rng.poisson(mean))
        detection *= overall
    decay = np.log(2) / doubling + 1 / visitors.detectable_days.draw(rng)
    ratio = 1 - visitors.share.draw(rng) * np.exp(-decay * visitors.stay_days.draw(rng))
    naive = expected * settings.catchment.draw(rng) / settings.daily_passengers.draw(rng) / days
    truth = {"cases_uncorrected": naive, "cases": naive / detection / ratio}
    if found:
        truth["detection"] = detection
    if "exports_by_day" in data:
        truth["doubling_time"] = doubling
    return Simulation(data, truth)


def _days_at_risk(after_stop: np.ndarray, mean: float, stages: int, doubling: float) -> np.ndarray:
    """By quadrature over the delay, where Stan has a closed form."""
    r = np.log(2) / doubling
    delay = np.linspace(0, 12 * mean + after_stop.max(), 4000)
    density = delay ** (stages - 1) * np.exp(-delay * (stages / mean + r))
    travelling = np.maximum(delay - after_stop[:, None], 0) @ density / density.sum()
    return (1 - np.exp(-r)) * np.exp(-r * np.arange(len(after_stop))[::-1]) * travelling
