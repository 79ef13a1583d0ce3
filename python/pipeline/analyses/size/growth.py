"""Whether dated exports show growth at all. The model takes it for granted, so this comes first."""

import math
from statistics import NormalDist

import numpy as np

# How often exports that come at a steady rate may pass for growing.
LEVEL = 0.05


def is_shown(
    counts: np.ndarray, days_after_stop: np.ndarray, mean_delay: float, stages: int
) -> bool:
    """Whether the cases after the first come later than a steady rate would have them.

    The empty days before the first case are no evidence: a steady trickle also begins somewhere.
    """
    first = int(np.argmax(counts > 0))
    later, days = counts[first:].astype(float), np.arange(len(counts) - first)
    later[0] -= 1
    # After travel stops, exports fade with the stages of the delay that are still to pass.
    passed = days_after_stop[first:] * stages / mean_delay
    steady = sum((stages - j) * passed**j / float(math.factorial(j)) for j in range(stages))
    steady = steady * np.exp(passed[0] - passed)
    centre = np.average(days, weights=steady)
    variance = later.sum() * np.average((days - centre) ** 2, weights=steady)
    return bool(later @ (days - centre) > NormalDist().inv_cdf(1 - LEVEL) * math.sqrt(variance))
