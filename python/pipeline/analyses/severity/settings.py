"""The settings of the severity analysis."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, ClassVar

from pydantic import Field, field_validator

from pipeline.components.delay import Delay
from pipeline.components.line_list import OutcomeCodes
from pipeline.components.pathogens import PathogenSettings
from pipeline.settings import Section
from pipeline.settings.priors import Beta, LogNormal
from pipeline.settings.uncertain import PositiveShare
from pipeline.tables.ages import parse_age

MOST_AGE_GROUPS = 20


class Priors(Section):
    # With age groups, of the ratio in a typical one.
    ratio: Beta = Beta(a=1, b=1)
    # The standard deviation of the log odds between age groups.
    age_spread: LogNormal = LogNormal(median=0.8, log_sd=0.6)
    # The time from onset to recovery is log-normal: its median, and the sd of its logarithm.
    recovery_days: LogNormal = LogNormal(median=14, log_sd=0.7)
    recovery_spread: LogNormal = LogNormal(median=0.5, log_sd=0.5)


class SeveritySettings(PathogenSettings):
    from_pathogen: ClassVar[Mapping[str, Sequence[str]]] = {"onset_to_death": ("onset to death",)}

    # Counts need it. A line list's dated deaths can estimate it.
    onset_to_death: Delay | None = None
    as_of: date | None = None
    # The share of all cases that the table holds. The table outbreak_size can give it instead.
    reported_share: PositiveShare | None = None
    age_groups: list[str] = Field(default_factory=list, max_length=MOST_AGE_GROUPS)
    outcome_codes: OutcomeCodes = OutcomeCodes()
    priors: Priors = Priors()

    @field_validator("age_groups", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("age_groups")
    @classmethod
    def _in_order(cls, given: list[str]) -> list[str]:
        bands = sorted(map(parse_age, given))
        for younger, older in pairwise(bands):
            if younger.overlaps(older):
                raise ValueError(f"{younger} and {older} overlap; give bands that do not")
        return [band.label for band in bands]
