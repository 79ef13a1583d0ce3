"""The share of cases that is ever reported: given, uncertain or fitted."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.analyses.sir_age.classes import by_class, membership
from pipeline.inference.interface import StanData
from pipeline.settings.uncertain import BETA, LOGIT_SCALE, PositiveShare

# The unknown behind an uncertain share, on a grid. See share_at in stan/functions/unknowns.stan.
GRID = np.linspace(-14, 14, 1401)
# An epidemic that ends for want of susceptibles has infected about this share of them.
FINAL_SIZE = 0.8


def uncertain(shares: Mapping[str, PositiveShare]) -> list[str]:
    return [band for band, share in shares.items() if not share.fixed]


def read(
    shares: Mapping[str, PositiveShare], classes: Sequence[str], known_age: float
) -> dict[str, Any]:
    """Cases of unknown age are left out, so to the model only `known_age` of them are reported."""
    bands = uncertain(shares)
    centres = {band: share.centre for band, share in shares.items()}
    return {
        "reported_share": known_age * by_class(centres, classes, "reported_share", 1),
        "H": len(bands),
        "share_class": membership(bands, classes, "reported_share"),
        "share_spec": np.reshape([shares[band].stan for band in bands], (-1, 4)).astype(float),
        "known_age": known_age,
    }


def _on_grid(spec: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share at each point of the grid, and its prior's distribution function."""
    family, first, second, third = spec
    x, logistic = GRID, 1 / (1 + np.exp(-GRID))
    if family == LOGIT_SCALE:
        share = (1 + np.tanh((first + x * np.where(x < 0, second, third)) / 2)) / 2
        log_density = -(x**2) / 2
    else:
        a, b = (first, second) if family == BETA else (1, 1)
        share = logistic if family == BETA else first + (second - first) * logistic
        log_density = a * x - (a + b) * np.log1p(np.exp(x))
    mass = np.cumsum(np.exp(log_density - log_density.max()))
    return share, mass / mass[-1]


def least(data: StanData) -> np.ndarray:
    """By class, the lowest share that is plausible."""
    grids = map(_on_grid, data["share_spec"])
    return by_band(data, [np.interp(0.01, levels, share) for share, levels in grids])


def by_band(data: StanData, values: Sequence[float] | np.ndarray) -> np.ndarray:
    """Each class's share in the counts, at these values of the uncertain ones."""
    member = data["share_class"]
    given = data["known_age"] * member @ np.array(values, float)
    return np.where(member.any(axis=1), given, data["reported_share"])


def start(data: StanData, seen: np.ndarray, over: bool) -> tuple[np.ndarray, list[float]]:
    """Each class's share and the unknowns behind it, for the sampler to start from.

    If the epidemic is past its peak, running out of susceptibles may be why, at a share so
    narrowly fixed that no chain would find it.
    """
    shares, unknowns = [], []
    for spec, member in zip(data["share_spec"], data["share_class"].T, strict=True):
        share, levels = _on_grid(spec)
        people = data["known_age"] * data["symptomatic"] * data["population"]
        exhausting = seen @ member / (people @ member) / FINAL_SIZE
        level = float(np.interp(exhausting, share, levels))
        if not (over and level > 0.01):
            level = max(0.5, float(np.interp(math.e * exhausting, share, levels)))
        unknowns.append(float(np.interp(min(level, 0.99), levels, GRID)))
        shares.append(np.interp(unknowns[-1], GRID, share))
    return by_band(data, shares), unknowns
