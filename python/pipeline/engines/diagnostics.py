"""Stan's own convergence estimators, which stanli carries, for either engine's draws."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import stanli

# Columns are copied on their way to Stan, so they go a block at a time.
BLOCK = 256


def convergence(draws: np.ndarray) -> np.ndarray:
    """Rank-normalised split R-hat, bulk ESS and tail ESS of (chain, draw, column), as three rows.

    All three are NaN for a column that never varies.
    """
    result = np.full((3, draws.shape[2]), np.nan)
    varying = np.flatnonzero(draws.max(axis=(0, 1)) > draws.min(axis=(0, 1)))
    workers = os.cpu_count() or 1
    blocks = np.array_split(varying, max(workers, len(varying) // BLOCK))

    def estimate(columns: np.ndarray) -> None:
        names = [f"column{c}" for c in columns]
        summary = stanli.Fit(names, draws[:, :, columns], None, 0, 0).summary()
        result[:, columns] = summary.r_hat, summary.ess_bulk, summary.ess_tail

    with ThreadPoolExecutor(workers) as pool:  # stanli releases the interpreter's lock
        list(pool.map(estimate, (block for block in blocks if len(block))))
    return result
