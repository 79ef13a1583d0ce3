"""Prior distributions. They reach Stan as data, so changing one never recompiles."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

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

    def __str__(self) -> str:
        values = ", ".join(f"{name} {value:g}" for name, value in self.model_dump().items())
        return f"{type(self).__name__}({values})"


def _scipy(name: str, *args: float, **kwargs: float) -> Any:
    from scipy import stats  # slow to import, and a plain fit does not need it

    return getattr(stats, name)(*args, **kwargs)


class Beta(Distribution):
    a: float = Field(gt=0)
    b: float = Field(gt=0)

    def frozen(self) -> Any:
        return _scipy("beta", self.a, self.b)

    def __str__(self) -> str:
        return f"Beta({self.a:g}, {self.b:g})"


class Normal(Distribution):
    mean: float
    sd: float = Field(gt=0)

    def frozen(self) -> Any:
        return _scipy("norm", self.mean, self.sd)


class HalfNormal(Distribution):
    sd: float = Field(gt=0)

    def frozen(self) -> Any:
        return _scipy("halfnorm", scale=self.sd)


class LogNormal(Distribution):
    """Given by its median and the standard deviation of its logarithm."""

    median: float = Field(gt=0)
    log_sd: float = Field(gt=0)

    @property
    def stan(self) -> list[float]:
        return [float(np.log(self.median)), self.log_sd]

    def frozen(self) -> Any:
        return _scipy("lognorm", self.log_sd, scale=self.median)


class Gamma(Distribution):
    """A rate of 0 gives the improper power law x^(shape - 1); shape 1/2 is then Jeffreys' prior."""

    shape: float = Field(gt=0)
    rate: float = Field(ge=0)

    def frozen(self) -> Any:
        # A rate this small leaves the density flat, up to its constant, wherever data can reach.
        return _scipy("gamma", self.shape, scale=1 / max(self.rate, 1e-12))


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
