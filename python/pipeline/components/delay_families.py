"""The families of a delay without Stan, for the simulators that check it and for sizing arrays."""

import math
from typing import Any

import numpy as np

# As stan/functions/delay_families.stan numbers them.
CODES = {"gamma": 1, "lognormal": 2, "weibull": 3, "normal": 4}
NAMES = {"gamma": "gamma", "lognormal": "log-normal", "weibull": "Weibull", "normal": "normal"}


def parameters(family: str, mean: float, sd: float) -> tuple[float, float]:
    """Shape and scale; for a log-normal or a normal, location and scale."""
    if family == "normal":
        return mean, sd
    if family == "gamma":
        return (mean / sd) ** 2, sd**2 / mean
    spread = math.log1p((sd / mean) ** 2)
    if family == "lognormal":
        return math.log(mean) - spread / 2, math.sqrt(spread)
    low, high = 0.0, 20.0
    for _ in range(55):
        middle = (low + high) / 2
        narrower = math.lgamma(1 + 2 * middle) - 2 * math.lgamma(1 + middle) < spread
        low, high = (middle, high) if narrower else (low, middle)
    return 1 / high, mean / math.gamma(1 + high)


def sample(family: str, mean: float, sd: float, rng: np.random.Generator, size: int) -> np.ndarray:
    first, second = parameters(family, mean, sd)
    if family == "weibull":
        return second * rng.weibull(first, size)
    return getattr(rng, family)(first, second, size)


def frozen(family: str, mean: float, sd: float) -> Any:
    """The distribution in SciPy."""
    from scipy import stats  # slow to import

    first, second = parameters(family, mean, sd)
    if family == "lognormal":
        return stats.lognorm(second, scale=math.exp(first))
    named = {"gamma": stats.gamma, "weibull": stats.weibull_min, "normal": stats.norm}
    return named[family](first, scale=second)


def below(family: str, mean: float, sd: float, x: np.ndarray) -> np.ndarray:
    """The distribution function."""
    from scipy.special import gammainc, ndtr

    first, second = parameters(family, mean, sd)
    if family == "normal":
        return ndtr((x - first) / second)
    x = np.maximum(x, 1e-300)
    if family == "lognormal":
        return ndtr((np.log(x) - first) / second)
    if family == "gamma":
        return gammainc(first, x / second)
    return -np.expm1(-np.exp(np.minimum(first * np.log(x / second), 500)))


def by_day(family: str, mean: float, sd: float, days: int) -> np.ndarray:
    """The chance that the events are dated 0, 1, ... days apart, from the mean excess over each."""
    from scipy.special import gammaincc, ndtr

    first, second = parameters(family, mean, sd)
    x = np.arange(1.0, days + 1)
    if family == "gamma":
        excess = mean * gammaincc(first + 1, x / second) - x * gammaincc(first, x / second)
    elif family == "lognormal":
        z = (first - np.log(x)) / second
        excess = mean * ndtr(z + second) - x * ndtr(z)
    else:
        power = np.exp(np.minimum(first * np.log(x / second), 500))
        excess = mean * gammaincc(1 + 1 / first, power) - x * np.exp(-power)
    return np.maximum(np.diff([mean + 1, mean, *excess], 2), 0)
