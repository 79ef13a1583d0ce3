"""The test of simulation-based calibration: are the ranks of the true values uniform?

The bands follow Säilynoja, Bürkner and Vehtari (2022): the pointwise binomial level is lowered
until the whole ECDF of uniform ranks stays inside with the chance asked for.
"""

from functools import cache

import numpy as np
from scipy import stats

# Each fit is thinned to this many draws, so a rank is one of DRAWS + 1 values.
DRAWS = 99
GRID = np.arange(1, DRAWS + 1) / (DRAWS + 1)
NULL_SAMPLES = 100_000


def rank(draws: np.ndarray, truth: float, rng: np.random.Generator) -> int:
    """The rank among evenly spaced draws. Ties, which counts have, are broken at random."""
    thinned = draws[np.linspace(0, len(draws) - 1, DRAWS).astype(int)]
    return int((thinned < truth).sum() + rng.integers((thinned == truth).sum() + 1))


def counts_below(ranks: np.ndarray) -> np.ndarray:
    """How many ranks lie below each point of the grid."""
    return np.bincount(ranks, minlength=DRAWS + 1).cumsum()[:-1]


class Uniformity:
    """What the ranks of n simulations look like when the code is right."""

    def __init__(self, n: int) -> None:
        count = np.arange(n + 1)[:, None]
        # The smaller tail of each possible count at each point of the grid.
        self.tails = np.minimum(stats.binom.cdf(count, n, GRID), stats.binom.sf(count - 1, n, GRID))
        rng, even = np.random.default_rng(0), np.full(DRAWS + 1, 1 / (DRAWS + 1))
        blocks = (rng.multinomial(n, even, NULL_SAMPLES // 10).cumsum(axis=1) for _ in range(10))
        self.null = np.sort(np.concatenate([self._extreme(block[:, :-1]) for block in blocks]))

    def _extreme(self, counts: np.ndarray) -> np.ndarray:
        return self.tails[counts, np.arange(DRAWS)].min(axis=-1)

    def _chance(self, tail: np.ndarray) -> np.ndarray:
        return (np.searchsorted(self.null, tail, side="right") + 1) / (len(self.null) + 1)

    def p_value(self, ranks: np.ndarray) -> float:
        """The chance that uniform ranks stray at least as far, anywhere along the ECDF."""
        return float(self._chance(self._extreme(counts_below(ranks))))

    def band(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest counts at each point whose p-value is above the level."""
        allowed = self._chance(self.tails) > level
        return allowed.argmax(axis=0), len(allowed) - 1 - allowed[::-1].argmax(axis=0)


uniformity = cache(Uniformity)
