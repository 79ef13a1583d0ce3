"""Prior distributions. They reach Stan as data, so changing one never recompiles."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from pipeline.settings import Section


class Distribution(Section):
    @property
    def stan(self) -> list[float]:
        """The parameters in the order declared, which is Stan's."""
        return list(self.model_dump().values())

    @abstractmethod
    def frozen(self) -> Any:
        """The same distribution in SciPy: `.logpdf`, `.ppf`, `.rvs(random_state=rng)`."""

    @abstractmethod
    def log_density(self, x: np.ndarray) -> np.ndarray:
        """Every report needs it, and importing SciPy's takes longer than a quick fit."""

    # The least and the greatest value that it can take.
    support: ClassVar[tuple[float, float]] = (0, math.inf)

    def __str__(self) -> str:
        values = ", ".join(f"{name} {value:g}" for name, value in self.model_dump().items())
        return f"{type(self).__name__}({values})"


def _scipy(name: str, *args: float, **kwargs: float) -> Any:
    from scipy import stats  # slow to import, and a plain fit does not need it

    return getattr(stats, name)(*args, **kwargs)


def _log_power(x: np.ndarray, exponent: float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return exponent * np.log(x) if exponent else np.zeros_like(x, float)


def _log_normal(x: np.ndarray, mean: float, sd: float) -> np.ndarray:
    return -0.5 * ((x - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


class Beta(Distribution):
    a: float = Field(gt=0)
    b: float = Field(gt=0)

    support = (0, 1)

    def frozen(self) -> Any:
        return _scipy("beta", self.a, self.b)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        constant = math.lgamma(self.a + self.b) - math.lgamma(self.a) - math.lgamma(self.b)
        return constant + _log_power(x, self.a - 1) + _log_power(1 - x, self.b - 1)

    def __str__(self) -> str:
        return f"Beta({self.a:g}, {self.b:g})"


class Normal(Distribution):
    mean: float
    sd: float = Field(gt=0)

    support = (-math.inf, math.inf)

    def frozen(self) -> Any:
        return _scipy("norm", self.mean, self.sd)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return _log_normal(x, self.mean, self.sd)


class HalfNormal(Distribution):
    sd: float = Field(gt=0)

    def frozen(self) -> Any:
        return _scipy("halfnorm", scale=self.sd)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return math.log(2) + _log_normal(x, 0, self.sd)


class LogNormal(Distribution):
    """Given by its median and the standard deviation of its logarithm."""

    median: float = Field(gt=0)
    log_sd: float = Field(gt=0)

    @property
    def stan(self) -> list[float]:
        return [float(np.log(self.median)), self.log_sd]

    def frozen(self) -> Any:
        return _scipy("lognorm", self.log_sd, scale=self.median)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        logs = np.log(np.maximum(x, 1e-300))
        return _log_normal(logs, math.log(self.median), self.log_sd) - logs


class Gamma(Distribution):
    """A rate of 0 gives the improper power law x^(shape - 1); shape 1/2 is then Jeffreys' prior."""

    shape: float = Field(gt=0)
    rate: float = Field(ge=0)

    def frozen(self) -> Any:
        # A rate this small leaves the density flat, up to its constant, wherever data can reach.
        return _scipy("gamma", self.shape, scale=1 / max(self.rate, 1e-12))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        rate = max(self.rate, 1e-12)
        constant = self.shape * math.log(rate) - math.lgamma(self.shape)
        return constant + _log_power(x, self.shape - 1) - rate * x


@dataclass(frozen=True)
class Prior:
    """One prior of a model, for the report's prior checks."""

    # The dotted setting that holds `distribution`; a refit sets it to each alternative.
    setting: str
    # The quantity of the main pass whose every element has this prior, independently.
    quantity: str
    label: str
    distribution: Distribution
    # Other priors of the same family that a reasonable person might choose, by name.
    alternatives: Mapping[str, Distribution] = field(default_factory=dict)
