"""Rank-normalised split R-hat and bulk and tail ESS (Vehtari et al. 2021), many columns at once.

ArviZ's and Stan's own versions go a column at a time, and take longer than sampling the quick
models does. The tests hold this one to both.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

# Values handled at a time, which bounds the memory that thousands of columns take.
BLOCK = 250_000


def convergence(draws: np.ndarray) -> np.ndarray:
    """R-hat, bulk ESS and tail ESS of (chain, draw, column), as three rows.

    All three are NaN for a column that never varies.
    """
    chains, length, width = draws.shape
    result, half = np.full((3, width), np.nan), length // 2
    varying = np.flatnonzero(draws.max(axis=(0, 1)) > draws.min(axis=(0, 1)))
    step = max(1, BLOCK // (chains * length))
    for start in range(0, len(varying) if half > 1 else 0, step):
        columns = varying[start : start + step]
        block = draws[:, :, columns].transpose(2, 0, 1)
        # (column, half chain, draw)
        split = np.concatenate([block[..., :half], block[..., -half:]], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = np.quantile(block, [0.05, 0.95], axis=(1, 2), keepdims=True)
            median = np.median(split, axis=(1, 2), keepdims=True)
            scores = _normal_scores(split)
            rhat = np.fmax(_rhat(scores), _rhat(_normal_scores(np.abs(split - median))))
            tail = np.fmin(_ess(split <= low), _ess(split <= high))
            result[:, columns] = rhat, _ess(scores), tail
    return result


@lru_cache(maxsize=4)
def _scores_of_ranks(n: int) -> np.ndarray:
    """The normal scores of the ranks 1, 1.5, 2, ... n."""
    levels = (np.arange(2 * n - 1) / 2 + 1 - 3 / 8) / (n + 1 / 4)
    below = list(map(NormalDist().inv_cdf, levels[:n].tolist()))
    return np.concatenate([below, np.negative(below[-2::-1])])


def _normal_scores(split: np.ndarray) -> np.ndarray:
    """Tied values share their mean rank."""
    flat = split.reshape(len(split), -1)
    n, order = flat.shape[1], flat.argsort(axis=1)
    rises = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) != 0
    edge, at = np.ones((len(flat), 1), bool), np.arange(n)
    first = np.maximum.accumulate(np.where(np.hstack([edge, rises]), at, 0), axis=1)
    last = np.minimum.accumulate(np.where(np.hstack([rises, edge]), at, n)[:, ::-1], axis=1)
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, _scores_of_ranks(n)[first + last[:, ::-1]], axis=1)
    return scores.reshape(split.shape)


def _variances(split: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within chains, and the pooled estimate."""
    n = split.shape[2]
    within = split.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (n - 1) / n + split.mean(axis=2).var(axis=1, ddof=1)


def _rhat(split: np.ndarray) -> np.ndarray:
    within, pooled = _variances(split)
    return np.sqrt(pooled / within)


def _ess(split: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of the autocorrelations."""
    _, chains, n = split.shape
    within, pooled = _variances(split)
    size = 1 << (2 * n - 1).bit_length()
    spectrum = np.fft.rfft(split - split.mean(axis=2, keepdims=True), size)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), size)[:, :n] / n
    rho = 1 - (within[:, None] - covariance) / pooled[:, None]
    rho[:, 0] = 1
    even, odd = rho[:, 0 : n - 1 : 2], rho[:, 1::2]
    kept = np.logical_and.accumulate(even + odd > 0, axis=1)
    kept[:, -1] = False
    pairs = np.where(kept, np.minimum.accumulate(even + odd, axis=1), 0).sum(axis=1)
    # The first even lag left out steadies the estimate for chains that alternate.
    following = np.maximum(even[np.arange(len(even)), kept.sum(axis=1)], 0)
    time = np.maximum(2 * pairs - 1 + following, 1 / np.log10(chains * n))
    return np.where(pooled > 0, chains * n / time, np.nan)
