"""The settings of the detection analysis."""

from datetime import date

from pydantic import Field, PositiveFloat

from pipeline.components.locations import LocationPriors, LocationSettings
from pipeline.settings import Section
from pipeline.settings.priors import HalfNormal, Normal
from pipeline.settings.uncertain import Positive


class Visitors(Section):
    """For the visitor-to-resident ratio V. All are in days."""

    stay_days: list[PositiveFloat] = Field([3, 7], min_length=1)
    doubling_time: PositiveFloat = 5
    detectable_days: PositiveFloat = 10
    epidemic_age: PositiveFloat = 60


class Spread(Section):
    """The number of people whom one missed case infects: negative binomial."""

    r0: Positive  # its mean
    k: Positive  # its dispersion; the smaller, the more is owed to a few cases


class Priors(LocationPriors):
    # Both are in log odds of detection, the second per standard deviation of the score.
    location_sd: HalfNormal = HalfNormal(sd=1)
    score_effect: Normal = Normal(mean=0, sd=1)
    dispersion: HalfNormal = HalfNormal(sd=1)


class DetectionSettings(LocationSettings):
    # The last day of the counts, for the report. It changes no estimate.
    as_of: date | None = None
    # Give each location its own detection. By default, only when the table gives no tiers.
    by_location: bool | None = None
    spread: Spread | None = None
    # Let locations vary more than Poisson counts do.
    overdispersion: bool = False
    visitors: Visitors = Visitors()
    priors: Priors = Priors()
