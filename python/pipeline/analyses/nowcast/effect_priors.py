"""The priors of the model's smooth effects, each as a basis for independent normal coefficients."""

from typing import Any

import numpy as np

from pipeline.analyses.nowcast.settings import NOISES, SCALES, Priors
from pipeline.analyses.nowcast.triangle_cells import Layout
from pipeline.inference.interface import StanData
from pipeline.inference.whitening import FIXED, Whitening

# The days after which each process has lost all but 1/e of its memory.
TREND_DAYS, SWING_DAYS, DRIFT_DAYS = 60, 7, 28
# The growth rate is a slow trend plus short swings, which hold this part of its variance.
SWING_SHARE = 0.4
# Drift has this many patterns over the delays, and all delays share this part of its variance.
DRIFT_PATTERNS, DRIFT_SHARED = 5, 0.4
HAZARD_TERMS, AGE_TERMS = 12, 6
# Systems differ most in how much they report at once: the hazard's extra freedom at delay 0.
SAME_DAY_SD = 1


def square_root(covariance: np.ndarray, terms: int | None = None) -> np.ndarray:
    """A matrix B with B B' equal to the covariance, or to its leading terms."""
    values, vectors = np.linalg.eigh(covariance)
    kept = np.flatnonzero(values > 1e-9 * values[-1])[::-1][:terms]
    return vectors[:, kept] * np.sqrt(values[kept])


def _decay(points: np.ndarray, length: float) -> np.ndarray:
    return np.exp(-np.abs(points[:, None] - points) / length)


def _process(ago: np.ndarray, memory: float, spacing: float) -> np.ndarray:
    """An Ornstein–Uhlenbeck process of variance 1, straight between ever sparser knots."""
    knots = [0.0]
    while knots[-1] < max(ago.max(), 1):
        knots.append(knots[-1] + max(spacing, 0.25 * knots[-1]))
    at_knots = square_root(_decay(np.array(knots), memory))
    return np.column_stack([np.interp(ago, knots, column) for column in at_knots.T])


def _curve(dates: np.ndarray, memory: float, spacing: float) -> np.ndarray:
    """A log curve of mean zero whose daily growth rate is such a process."""
    ago = dates[-1] - dates
    curve = -np.cumsum(_process(np.arange(ago[0] + 1), memory, spacing), axis=0)[ago]
    return curve - curve.mean(axis=0)


def _hazard(layout: Layout, typical: float, priors: Priors) -> tuple[np.ndarray, np.ndarray]:
    """The mean and basis of the log hazard by delay. The mean is that of a log-normal delay."""
    x = np.log1p(np.arange(layout.n_delays))
    # A long maximum beside a short typical delay means a heavy tail.
    log_sd = max(1, (x[-1] - np.log1p(typical)) / 2)
    share = np.exp(-0.5 * ((x - np.log1p(typical)) / log_sd) ** 2 - x)
    left = np.cumsum(share[::-1])[::-1]
    hazard = -np.log(np.append(left[1:], 1e-3 * left[-1]) / left)
    if layout.weekly:
        widths = np.diff(layout.edges)
        x = np.repeat(np.add.reduceat(x, layout.edges[:-1]) / widths, widths)
    distance = np.abs(x[:, None] - x)
    smooth = (1 + distance / 0.7) * np.exp(-distance / 0.7)
    sd = priors.hazard_sd + SAME_DAY_SD * np.exp(-x)
    covariance = np.outer(sd, sd) * (0.97 * smooth + 0.03 * np.exp(-distance))
    return np.log(hazard.clip(1e-12)), square_root(covariance, HAZARD_TERMS)


def _release_weekdays(releases: np.ndarray) -> np.ndarray:
    """A weekday that never has a release cannot be told from the next that has, so it shares
    that one's effect. A fortnight shows which they are."""
    if releases[-1] - releases[0] < 14:
        return np.arange(7)
    seen = np.unique(releases % 7)
    return seen[seen.searchsorted(np.arange(7)) % len(seen)]


def build(
    layout: Layout, step: int, n_ages: int, typical_delay: float, priors: Priors
) -> dict[str, Any]:
    """Stan's data on the priors."""
    dates, days, n_bands = layout.dates, layout.days, len(layout.edges) - 1
    trend = _curve(dates, TREND_DAYS, 7)
    swing = _curve(dates, SWING_DAYS, max(3, step))
    both = (1 - SWING_SHARE) * trend @ trend.T + SWING_SHARE * swing @ swing.T
    curve = square_root(both, swing.shape[1] + 4)
    by_age = square_root(trend @ trend.T, AGE_TERMS if n_ages > 1 else 1) * (n_ages > 1)
    # Drift is measured from the last release, so that the hazard's prior is about today.
    drift = _process(days[-1] - days, DRIFT_DAYS, max(4, step))
    drift -= drift[-1]
    drift = drift @ np.linalg.svd(drift, full_matrices=False)[2][:-1].T
    middles = np.log((layout.edges[:-1] + layout.edges[1:] + 1) / 2)
    patterns = square_root(DRIFT_SHARED + (1 - DRIFT_SHARED) * _decay(middles, 1), DRIFT_PATTERNS)
    contrasts = square_root(np.eye(7) - 1 / 7)
    log_hazard, hazard = _hazard(layout, max(typical_delay - layout.lag, 0.1), priors)

    data = {
        **{f"{name}_prior": getattr(priors, name).stan for name in SCALES},
        "noise_prior": np.array([getattr(priors, name).stan for name in NOISES]),
        "n_ages": n_ages,
        "n_releases": len(layout.releases),
        "n_curve": curve.shape[1],
        "n_age_trend": by_age.shape[1],
        "n_hazard": hazard.shape[1],
        "n_drift": drift.shape[1],
        "level_sd": priors.level_sd,
        "age_delay_sd": priors.age_delay_sd * (n_ages > 1),
        "curve_basis": curve,
        "age_basis": by_age,
        "date_contrasts": contrasts * (step == 1),
        "day_contrasts": contrasts[_release_weekdays(layout.releases)],
        "first_bands": np.eye(3, n_bands),
        "n_patterns": patterns.shape[1],
        "drift_basis": drift,
        "drift_patterns": patterns.T,
        "log_hazard_mean": log_hazard,
        "hazard_basis": hazard,
    }
    return data | {"n_effects": sum(sizes(data).values())}


def sizes(data: StanData) -> dict[str, int]:
    """Of each effect, in Stan's order. The first have the scales of SCALES."""
    n_ages = data["n_ages"]
    return {
        "curve": data["n_curve"],
        "weekday": 6,
        "report_weekday": 6,
        "early": 18,
        "drift": data["n_drift"] * data["n_patterns"],
        "release": data["n_releases"],
        "age_trend": data["n_age_trend"] * n_ages,
        "level": n_ages,
        "hazard_shape": data["n_hazard"],
        "age_pace": n_ages,
        "noise": len(NOISES),
    }


def whitening(data: StanData) -> Whitening:
    log_median, log_sd = np.array([data[f"{name}_prior"] for name in SCALES]).T
    lengths = list(sizes(data).values())
    scale = [i if i < len(SCALES) else FIXED for i in range(len(lengths))]
    return Whitening(log_median, log_sd, np.repeat(scale, lengths))
