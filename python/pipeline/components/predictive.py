"""Whether counts are too far from a model's replicates for the model to be believed."""

import numpy as np

# The share of replicates that may stray as far as the counts do, in a model that does not fit.
MISFIT_LEVEL = 0.001


def strays(seen: np.ndarray, replicates: np.ndarray) -> bool:
    """By Freeman and Tukey's distance over all counts. `replicates` is (draw, count)."""
    roots = np.sqrt(replicates)
    theirs, ours = (((x - roots.mean(axis=0)) ** 2).sum(axis=-1) for x in (roots, np.sqrt(seen)))
    return bool(np.mean(theirs >= ours) < MISFIT_LEVEL)
