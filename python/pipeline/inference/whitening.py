"""Whitening given the scales: coordinates in which a hierarchical posterior is nearly standard.

Smooth effects are strongly correlated and narrow as their scales do, which costs the sampler
hundreds of steps for each draw. A normal approximation of the effects, found from the program's
own gradient, undoes both. Stan accounts for the change exactly, so a poor approximation makes a
fit slow and never wrong.

A program that uses it includes functions/whitening.stan and has these lines, with no other
parameter:

    data {
      vector[n_scales + n_effects] centre;
      vector[n_scales] spread;
      matrix[n_effects, n_effects] directions;
      matrix[n_effects, n_scales] prior_share, prior_pull;
    }
    parameters {
      vector[n_scales + n_effects] z;
    }
    transformed parameters {
      vector[n_scales + n_effects + 1] x = unwhiten(z, centre, spread, directions,
                                                    prior_share, prior_pull);
    }
    model {
      target += x[rows(x)];
    }

Its analysis sets `Problem.whitening`, names "z" as its parameter, and takes its sampler settings
from `Whitening.sampling`. The fitter adds the five entries of data before each fit. The cost of
a gradient grows as the square of the effects, so keep them to a few hundred.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.inference.interface import Density, Draws, Sampling, StanData
from pipeline.inference.recovery import frozen_chains

# In `Whitening.scale_of`, an effect whose prior has a standard deviation of about 1.
FIXED = -1
MOST_ROUNDS = 10
# Newton steps on one Hessian, and the lengths that each tries.
STEPS = 3
LENGTHS = np.append(0, 2.0 ** np.arange(0, -11, -1))
# The step of the finite differences, in prior standard deviations.
NUDGE = 1e-6
# A round that gains less log density than these is near the mode, and near enough for the pilot.
NEAR, SETTLED = 30, 3
# The pilot needs no long paths, and a poor first guess must not make it slow.
PILOT: dict[str, Any] = {"chains": 2, "warmup": 40, "draws": 80, "max_depth": 5}
# The curvature is averaged over this many of its draws.
HESSIANS = 8
# The coordinates cope better with a scale above its centre than below it, so the centre is put
# this many standard deviations below the mean.
LOW_CENTRE = 1.5


@dataclass(frozen=True)
class Whitening:
    """What a program's priors are roughly like. The program itself states them exactly.

    The logarithm of each scale is about normal. Each effect is about normal(0, its scale). Any
    other unknown, such as a dispersion or a delay's mean, is best written as a FIXED effect.
    """

    log_median: np.ndarray
    log_sd: np.ndarray
    # For each effect, the position of its scale, or FIXED.
    scale_of: np.ndarray

    @property
    def members(self) -> np.ndarray:
        """(effect, scale): whether the scale is that effect's."""
        return self.scale_of[:, None] == np.arange(len(self.log_median))

    def prior_sd(self, log_scales: np.ndarray) -> np.ndarray:
        return np.exp(self.members @ log_scales)

    def unchanged(self) -> dict[str, Any]:
        """Stan's data under which the parameters are the log scales and the effects themselves."""
        n_effects, n_scales = self.members.shape
        return {
            "centre": np.zeros(n_scales + n_effects),
            "spread": np.ones(n_scales),
            "directions": np.eye(n_effects),
            "prior_share": np.zeros((n_effects, n_scales)),
            "prior_pull": np.zeros((n_effects, n_scales)),
        }

    def sampling(self) -> Sampling:
        """Settings to start from. Warm-up has only a step size to find: a metric learnt from so
        few draws would be noise."""
        starts = np.random.default_rng(0).uniform(-1, 1, (8, sum(self.members.shape)))
        return Sampling(warmup=75, metric="unit_e", inits=[{"z": z} for z in starts])


@dataclass(frozen=True)
class _Normal:
    """The log scales' centre and spread, and a log likelihood pull'x - x' information x / 2."""

    log_scales: np.ndarray
    spread: np.ndarray
    pull: np.ndarray
    information: np.ndarray


def whiten(
    declared: Whitening, density: Density, sample: Callable[[StanData, Sampling], Draws]
) -> dict[str, Any]:
    """Stan's data on the change of variables.

    `density` is the program's under `declared.unchanged()`, and `sample` runs it under other such
    data. The mode alone is a poor guide when counts are few: there the effects fit the noise, and
    the curvature is not the usual one. So it only places a short pilot, whose draws do the rest.
    """
    first = _coordinates(declared, _at_mode(declared, density))
    pilot = sample(first, replace(declared.sampling(), **PILOT))
    moving = np.delete(pilot.variables["z"], frozen_chains(pilot), axis=0)
    if not len(moving):
        return first
    draws = unwhiten(first, np.concatenate(moving))
    n_scales = len(declared.log_median)
    spots = draws[np.linspace(0, len(draws) - 1, HESSIANS).astype(int)]
    found = _derivatives(declared, density, spots)
    if found is None:
        return first
    log_scales, effects = np.split(draws.mean(axis=0), [n_scales])
    sd = declared.prior_sd(log_scales)
    information = _positive(found[1], sd)
    # A pilot that stuck shows too little spread.
    spread = np.maximum(draws[:, :n_scales].std(axis=0), 0.7 * first["spread"])
    pull = information @ effects + effects / sd**2
    return _coordinates(declared, _Normal(log_scales, spread, pull, information))


def unwhiten(coordinates: StanData, z: np.ndarray) -> np.ndarray:
    """The log scales and the effects, for each row of parameters."""
    scale_z, effect_z = np.split(z, [len(coordinates["spread"])], axis=1)
    moved = coordinates["spread"] * scale_z
    tighter = np.expm1(-2 * moved)
    width = (1 + tighter @ coordinates["prior_share"].T) ** -0.5
    shifted = effect_z - width * (tighter @ coordinates["prior_pull"].T)
    return coordinates["centre"] + np.hstack([moved, width * shifted @ coordinates["directions"].T])


def _coordinates(declared: Whitening, normal: _Normal) -> dict[str, Any]:
    log_scales = normal.log_scales - LOW_CENTRE * normal.spread
    sd = declared.prior_sd(log_scales)
    covariance = _covariance(normal.information, sd)
    effects = covariance @ normal.pull
    standard = _sorted_by_scale(np.linalg.cholesky(covariance / np.outer(sd, sd)), declared)
    return {
        "centre": np.append(log_scales, effects),
        "spread": normal.spread,
        "directions": standard * sd[:, None],
        # A direction's shares add up to at most 1, and rounding must not take them past it.
        "prior_share": (1 - 1e-6) * standard.T**2 @ declared.members,
        "prior_pull": standard.T * (effects / sd) @ declared.members,
    }


def _at_mode(declared: Whitening, density: Density) -> _Normal:
    """By Newton's method in the effects, with the scales moved between its rounds."""
    effects, gain = np.zeros(len(declared.scale_of)), np.inf
    log_scales, spread = declared.log_median, declared.log_sd
    information = np.zeros((len(effects), len(effects)))
    for _ in range(MOST_ROUNDS):
        found = _derivatives(declared, density, np.append(log_scales, effects)[None])
        if found is None:
            break
        information = _positive(found[1], declared.prior_sd(log_scales))
        pull, near = information @ effects + found[0], gain < NEAR
        if near:  # further away, the effects say nothing of their scales
            log_scales, spread = _scales(declared, log_scales, pull, information)
        covariance = _covariance(information, declared.prior_sd(log_scales))
        effects, gain = _climb(density, log_scales, effects, covariance @ pull, covariance)
        if near and gain < SETTLED:
            break
    pull = information @ effects + effects / declared.prior_sd(log_scales) ** 2
    return _Normal(log_scales, spread, pull, information)


def _derivatives(
    declared: Whitening, density: Density, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The log likelihood's gradient and negative Hessian in the effects: their means over those of
    the points at which Stan has them. None if it has them at none."""
    n_effects, n_scales = declared.members.shape
    sd = declared.prior_sd(points[:, :n_scales].T).T
    nudged = np.repeat(points[:, None], 1 + n_effects, axis=1)
    nudged[:, 1:, n_scales:] += NUDGE * sd[:, None] * np.eye(n_effects)
    gradients = density(np.concatenate(nudged))[1].reshape(nudged.shape)
    gradients = gradients[..., n_scales:] + nudged[..., n_scales:] / sd[:, None] ** 2
    usable = np.isfinite(gradients).all(axis=(1, 2))
    if not usable.any():
        return None
    gradients, sd = gradients[usable], sd[usable]
    hessian = np.mean((gradients[:, :1] - gradients[:, 1:]) / (NUDGE * sd[..., None]), axis=0)
    return gradients[:, 0].mean(axis=0), (hessian + hessian.T) / 2


def _positive(information: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Where the likelihood curves the wrong way, the prior stands. Where it does so strongly, the
    size of the curvature still keeps Newton's steps short."""
    both = np.outer(sd, sd)
    values, vectors = np.linalg.eigh(information * both)
    return (vectors * np.maximum(np.abs(1 + values) - 1, 0)) @ vectors.T / both


def _covariance(information: np.ndarray, sd: np.ndarray) -> np.ndarray:
    both = np.outer(sd, sd)
    return np.linalg.inv(information * both + np.eye(len(sd))) * both


def _climb(
    density: Density,
    log_scales: np.ndarray,
    effects: np.ndarray,
    goal: np.ndarray,
    covariance: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Towards the effects' mode. Returns them and the gain in log density."""
    total, step = 0.0, goal - effects
    for _ in range(STEPS):
        tries = effects + np.outer(LENGTHS, step)
        values, gradients = density(np.hstack([np.tile(log_scales, (len(tries), 1)), tries]))
        usable = np.isfinite(values) & np.isfinite(gradients).all(axis=1)
        best = np.argmax(np.where(usable, values, -np.inf))
        effects, gain = tries[best], values[best] - values[0]
        total, step = total + gain, covariance @ gradients[best, len(log_scales) :]
        if not gain > SETTLED:
            break
    return effects, total


def _scales(
    declared: Whitening, start: np.ndarray, pull: np.ndarray, information: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mode and standard deviation of the log scales with the effects integrated out, by Fisher
    scoring. They stay within a step of the start, since the likelihood is normal only nearby."""
    log_scales, members = start, declared.members.astype(float)
    for _ in range(8):
        sd = declared.prior_sd(log_scales)
        covariance = _covariance(information, sd)
        learnt = np.eye(len(sd)) - covariance / np.outer(sd, sd)
        slope = ((covariance @ pull / sd) ** 2 - np.diag(learnt)) @ members
        slope -= (log_scales - declared.log_median) / declared.log_sd**2
        doubt = np.linalg.inv(2 * members.T @ learnt**2 @ members + np.diag(declared.log_sd**-2.0))
        step, spread = 0.7 * np.clip(doubt @ slope, -1, 1), np.sqrt(np.diag(doubt))
        log_scales = np.clip(log_scales + step, start - 1, start + 1)
        if np.all(np.abs(step) < 0.05 * spread):
            break
    return log_scales, spread


def _sorted_by_scale(directions: np.ndarray, declared: Whitening) -> np.ndarray:
    """Turn the directions so that each owes its precision to as few scales as can be. A change of
    scale then stretches each direction alone, which Stan can follow cheaply."""
    done = []
    for share in (0.95, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03):
        for members in declared.members.T:
            _, lengths, turn = np.linalg.svd(directions[members])
            taken = np.sum(lengths**2 > share)
            turned = directions @ turn.T
            done.append(turned[:, :taken])
            directions = turned[:, taken:]
    return np.hstack([*done, directions])
