"""Inputs that may be a number or a distribution. stan/functions/uncertain.stan draws them."""

import math
from statistics import NormalDist
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_serializer, model_validator

from pipeline.settings import Section

FIXED, LOG_SCALE, LOGIT_SCALE, BETA, UNIFORM = range(1, 6)


class Positive(Section):
    """`7`, `{min = 6, max = 9}` or `{median = 7, lower = 6, upper = 10, level = 0.95}`."""

    value: float | None = None
    median: float | None = None
    lower: float | None = None
    upper: float | None = None
    level: float | None = Field(None, gt=0, lt=1)
    min: float | None = None
    max: float | None = None
    a: float | None = Field(None, gt=0)
    b: float | None = Field(None, gt=0)

    is_share: ClassVar[bool] = False

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Positive) else {"value": given}

    @model_serializer
    def _as_written(self) -> float | dict[str, float]:
        return self._given if self.value is None else self.value

    @property
    def _given(self) -> dict[str, float]:
        return {name: value for name, value in self if value is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self._given
        forms = [{"value"}, {"median", "lower", "upper"}, {"median", "lower", "upper", "level"}]
        forms += [{"min", "max"}, *([{"a", "b"}] if self.is_share else [])]
        if set(given) not in forms:
            beta = ", or a Beta distribution {a = .., b = ..}" if self.is_share else ""
            raise ValueError(
                f"give a number, {{median = .., lower = .., upper = ..}}, "
                f"{{min = .., max = ..}}{beta}"
            )
        ends = [given[k] for k in ("value", "min", "max", "lower", "median", "upper") if k in given]
        if ends != sorted(set(ends)):
            raise ValueError("the values must rise: lower < median < upper, or min < max")
        if self.is_share and not all(0 <= v <= 1 for v in ends):
            raise ValueError("a share lies between 0 and 1 (write 30% as 0.3)")
        if self.is_share and (self.lower == 0 or self.upper == 1):
            raise ValueError("an interval cannot reach 0 or 1; give {min = .., max = ..} instead")
        if not self.is_share and not all(v > 0 for v in ends):
            raise ValueError("it must be above 0")
        return self

    @property
    def fixed(self) -> bool:
        return self.value is not None

    @property
    def centre(self) -> float:
        """A typical value: the median, or the mean of a Beta distribution."""
        given = self._given
        if "a" in given:
            return given["a"] / (given["a"] + given["b"])
        if "min" in given:
            return (given["min"] + given["max"]) / 2
        return given["value" if self.fixed else "median"]

    @property
    def least(self) -> float:
        """The low end of what is plausible."""
        given = self._given
        if "a" in given:
            sd = math.sqrt(self.centre * (1 - self.centre) / (given["a"] + given["b"] + 1))
            return max(self.centre - 3 * sd, 0)
        return min(given[k] for k in ("value", "min", "lower") if k in given)

    @property
    def stan(self) -> list[float]:
        """The family, then its three parameters."""
        given = self._given
        if self.fixed:
            return [FIXED, given["value"], 0, 0]
        if "a" in given:
            return [BETA, given["a"], given["b"], 0]
        if "min" in given:
            return [UNIFORM, given["min"], given["max"], 0]
        lower, median, upper = (
            math.log(given[k] / (1 - given[k]) if self.is_share else given[k])
            for k in ("lower", "median", "upper")
        )
        z = NormalDist().inv_cdf((1 + given.get("level", 0.95)) / 2)
        family = LOGIT_SCALE if self.is_share else LOG_SCALE
        return [family, median, (median - lower) / z, (upper - median) / z]

    def at(self, z: float) -> float:
        """A positive input at the normal score z, as Stan's uncertain_at has it."""
        family, first, second, third = self.stan
        if family == UNIFORM:
            return first + (second - first) * NormalDist().cdf(z)
        return first if family == FIXED else math.exp(first + z * (second if z < 0 else third))

    def draw(self, rng: np.random.Generator) -> float:
        """One value, for the simulators that check Stan."""
        family, first, second, third = self.stan
        if family == FIXED:
            return first
        if family in (BETA, UNIFORM):
            return (rng.beta if family == BETA else rng.uniform)(first, second)
        z = rng.standard_normal()
        scaled = math.exp(first + z * (second if z < 0 else third))
        return scaled if family == LOG_SCALE else scaled / (1 + scaled)

    def __str__(self) -> str:
        given = {name: f"{value:,.10g}" for name, value in self._given.items()}
        if "a" in given:
            return "Beta({a}, {b})".format(**given)
        if "min" in given:
            return "anywhere from {min} to {max}".format(**given)
        level = f"{100 * (self.level or 0.95):g}%"
        form = "{value}" if self.fixed else "{median} ({0} interval {lower} to {upper})"
        return form.format(level, **given)


class Share(Positive):
    """The same between 0 and 1, where `{a = 2, b = 5}` gives a Beta distribution too."""

    is_share: ClassVar[bool] = True


class PositiveShare(Share):
    """A share that is divided by."""

    @model_validator(mode="after")
    def _above_zero(self) -> Self:
        if self.centre == 0:
            raise ValueError("it must be above 0")
        return self
