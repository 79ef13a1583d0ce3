"""A change of variables that makes the posterior nearly standard normal.

The effects are strongly correlated, which would cost the sampler hundreds of steps for each draw.
A normal approximation, found here by Fisher scoring, undoes the correlation. Stan accounts for the
change exactly, so a poor approximation makes a fit slow and never wrong.
"""

from typing import Any

import numpy as np

from pipeline.analyses.nowcast import numpy_model
from pipeline.inference.interface import StanData

ROUNDS = 16
NUDGE = 1e-4
# Sets of effects evaluated at once, which bounds the memory.
BATCH = 32
# The scales are looked for on this grid of prior standard deviations.
GRID = np.linspace(-5, 5, 81)
# The scales that belong to effects; the others are noise.
ESTIMATED = np.arange(1, numpy_model.DATE + 1)


class _Approximation:
    def __init__(self, data: StanData) -> None:
        self.data = data
        self.count, self.kind = data["count"], data["cell_kind"] - 1
        self.effects = np.zeros(data["ends"][-1])
        self.log_scale = data["scale_log_median"].copy()
        self.spread = data["scale_log_sd"].copy()
        self.covariance = np.diag(self.sd**2)
        # The variance of each cell's log mean.
        self.doubt = np.zeros(len(self.count))

    @property
    def sd(self) -> np.ndarray:
        return np.append(np.exp(self.log_scale), 1)[self.data["effect_scale"] - 1]

    def means(self, effects: np.ndarray) -> np.ndarray:
        starts = range(0, len(effects), BATCH)
        states = (numpy_model.state(self.data, effects[i : i + BATCH]) for i in starts)
        return np.concatenate([self._mean(state, self.log_scale) for state in states])

    def _mean(self, state: numpy_model.State, log_scale: np.ndarray) -> np.ndarray:
        seen = self.data["count_before"]
        return state.in_cell * numpy_model.surprise(seen, state.before_cell, np.exp(log_scale))

    def _size(self, log_scale: np.ndarray) -> np.ndarray:
        return 1 / numpy_model.noise(np.exp(log_scale))[self.kind]

    def _fit(self, mean: np.ndarray, size: np.ndarray) -> np.ndarray:
        return np.sum(self.count * np.log(mean) - (self.count + size) * np.log(mean + size), -1)

    def improve_effects(self) -> float:
        """One step of Fisher scoring. Returns the gain in log density."""
        nudges = np.vstack([np.zeros_like(self.effects), NUDGE * np.eye(len(self.effects))])
        means = self.means(self.effects + nudges)
        mean, slopes = means[0], np.log(means[1:] / means[0]) / NUDGE
        size, precision = self._size(self.log_scale), self.sd**-2
        weight = mean * size * (self.count + size) / (mean + size) ** 2
        self.covariance = np.linalg.inv((slopes * weight) @ slopes.T + np.diag(precision))
        self.doubt = np.sum(self.covariance @ slopes * slopes, axis=0)
        gradient = slopes @ (size * (self.count - mean) / (size + mean)) - precision * self.effects
        lengths = np.append(0, 0.5 ** np.arange(10))
        tries = self.effects + np.outer(lengths, self.covariance @ gradient)
        with np.errstate(all="ignore"):  # a step too long overflows, and is passed over
            density = self._fit(self.means(tries), size) - 0.5 * tries**2 @ precision
        best = np.argmax(np.where(np.isfinite(density), density, -np.inf))
        self.effects = tries[best]
        return float(density[best] - density[0])

    def _effect_evidence(self, i: int, grid: np.ndarray) -> np.ndarray:
        """The log marginal likelihood of an effect's scale, under the normal approximation."""
        members, sd = self.data["effect_scale"] == i + 1, np.exp(self.log_scale[i])
        variance, vectors = np.linalg.eigh(self.covariance[np.ix_(members, members)] / sd**2)
        mean = self.effects[members] / sd @ vectors
        tighter = np.exp(2 * (self.log_scale[i] - grid))[:, None] - 1
        precision = 1 + tighter * variance.clip(0, 1 - 1e-9)
        return 0.5 * np.sum(np.log((1 + tighter) / precision) - tighter * mean**2 / precision, 1)

    def _noise_evidence(self, i: int, value: float, state: numpy_model.State) -> float:
        """The log likelihood of a noise scale, less what the effects gain by fitting the noise."""
        from scipy.special import gammaln

        trial = np.where(np.arange(len(self.log_scale)) == i, value, self.log_scale)
        mean, size = self._mean(state, trial)[0], self._size(trial)
        phi = 1 / numpy_model.noise(np.exp(trial))[self.data["tally_kind"] - 1]
        terms = gammaln(self.data["tally_count"] + phi) - gammaln(phi) + phi * np.log(phi)
        overfit = 0.5 * self.doubt @ (mean * size / (mean + size))
        return float(self._fit(mean, size) + self.data["tally"] @ terms - overfit)

    def improve_scales(self) -> float:
        """Move each scale towards its posterior mean. Returns the longest move, in sds."""
        state, means = numpy_model.state(self.data, self.effects[None]), self.log_scale.copy()
        for i in range(len(means)):
            grid = self.data["scale_log_median"][i] + self.data["scale_log_sd"][i] * GRID
            if i + 1 in ESTIMATED:
                density = self._effect_evidence(i, grid)
            else:
                density = np.array([self._noise_evidence(i, value, state) for value in grid])
            density -= 0.5 * GRID**2
            weights = np.exp(density - density.max())
            means[i] = np.average(grid, weights=weights)
            variance = np.average((grid - means[i]) ** 2, weights=weights)
            self.spread[i] = max(np.sqrt(variance), grid[1] - grid[0])
        # Scales that explain the same thing would overshoot together if each moved all the way.
        move = 0.7 * (means - self.log_scale)
        self.log_scale += move
        return float(np.max(np.abs(move) / self.spread))


def standardise(data: StanData) -> dict[str, Any]:
    """Stan's data on the change of variables."""
    normal = _Approximation(data)
    if not data["prior_only"]:
        for n in range(ROUNDS):
            gain = normal.improve_effects()
            if n >= 2 and normal.improve_scales() < 0.2 and gain < 1:
                break
        # The change of variables copes better with a scale above its centre than below it.
        normal.log_scale[ESTIMATED - 1] -= 0.5 * normal.spread[ESTIMATED - 1]
        normal.improve_effects()

    whitening = _sorted_by_prior(np.linalg.cholesky(normal.covariance), normal.sd, data)
    standard = whitening / normal.sd[:, None]
    members = data["effect_scale"][:, None] == ESTIMATED
    return {
        "scale_centre": normal.log_scale,
        "scale_spread": normal.spread,
        "centre": normal.effects,
        "whitening": whitening,
        # The shares add up to at most 1, and rounding must not take them past it.
        "prior_share": (1 - 1e-6) * standard.T**2 @ members,
        "prior_pull": standard.T * (normal.effects / normal.sd) @ members,
    }


def _sorted_by_prior(whitening: np.ndarray, sd: np.ndarray, data: StanData) -> np.ndarray:
    """Turn the directions so that each owes its precision to as few scales as can be. A change of
    scale then stretches each direction alone, which Stan can follow cheaply."""
    done = []
    for share in (0.95, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03):
        for scale in ESTIMATED:
            members = data["effect_scale"] == scale
            standard = whitening[members] / sd[members, None]
            values, vectors = np.linalg.eigh(standard.T @ standard)
            done.append(whitening @ vectors[:, values > share])
            whitening = whitening @ vectors[:, values <= share]
    return np.hstack([*done, whitening])
