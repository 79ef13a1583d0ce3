"""The settings of the nowcast analysis."""

from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from pipeline.components.delay import Delay
from pipeline.components.pathogens import PathogenSettings
from pipeline.settings import Section
from pipeline.settings.priors import LogNormal

# The effects' scales and the kinds of noise, in the order of stan/nowcast.stan.
SCALES = (
    *("growth_sd", "weekday_sd", "report_weekday_sd", "early_weekday_sd"),
    *("drift_sd", "release_sd", "age_trend_sd"),
)
NOISES = ("date_noise", "short_noise", "long_noise", "tail_noise")


class Priors(Section):
    # How far the daily growth rate strays from zero, and an age group's from the rest.
    growth_sd: LogNormal = LogNormal(median=0.07, log_sd=1)
    age_trend_sd: LogNormal = LogNormal(median=0.02, log_sd=0.7)
    # The rest act on the logarithm of a count or of the hazard of being reported.
    weekday_sd: LogNormal = LogNormal(median=0.2, log_sd=0.7)
    report_weekday_sd: LogNormal = LogNormal(median=0.4, log_sd=0.5)
    early_weekday_sd: LogNormal = LogNormal(median=0.15, log_sd=0.7)
    drift_sd: LogNormal = LogNormal(median=0.35, log_sd=0.5)
    release_sd: LogNormal = LogNormal(median=0.25, log_sd=0.5)
    date_noise: LogNormal = LogNormal(median=0.15, log_sd=0.7)
    short_noise: LogNormal = LogNormal(median=0.2, log_sd=0.7)
    long_noise: LogNormal = LogNormal(median=0.25, log_sd=0.7)
    tail_noise: LogNormal = LogNormal(median=0.3, log_sd=0.5)
    level_sd: float = Field(3, gt=0, le=10)
    age_delay_sd: float = Field(0.3, gt=0, le=3)
    # The median, in days, of the delay distribution that the prior is centred on: by default the
    # median so far, up to a sixth of max_delay. The log hazard strays from it by hazard_sd at
    # long delays, and by more at short ones.
    typical_delay: Delay | None = None
    hazard_sd: float = Field(0.3, gt=0, le=3)

    @field_validator("typical_delay")
    @classmethod
    def _within_a_year(cls, given: Delay | None) -> Delay | None:
        if given and not 0 < given.median <= 365:
            raise ValueError("its median must be above 0 days, and at most 365")
        return given


class NowcastSettings(PathogenSettings):
    """A delay in reporting belongs to a place and not to a pathogen, so none is filled in."""

    # Use what had been reported by this date. By default, the last report date.
    as_of: date | None = None
    # In days: nothing later is predicted. By default the model covers the whole weeks within which
    # 99% of cases are reported, and a chain ladder adds the rest.
    max_delay: int | None = Field(None, ge=1, le=365)
    period: Literal["auto", "day", "week"] = "auto"
    # What a day on which no count changed means.
    quiet_days: Literal["no-release", "zero"] = "no-release"
    # What a date means that a release of cumulative counts leaves out.
    missing_dates: Literal["zero", "unchanged"] | None = None
    early_reports: Literal["refuse", "drop"] = "refuse"
    by_age: bool = True
    # How many of the latest releases the delays are learnt from.
    releases: int = Field(56, ge=2, le=200)
    growth_days: int = Field(7, ge=1, le=56)
    # How many earlier dates the report refits and holds against what arrived later.
    backtest: int = Field(0, ge=0, le=52)
    priors: Priors = Priors()
