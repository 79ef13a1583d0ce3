"""The settings of the detection analysis."""

from pydantic import Field, PositiveFloat

from pipeline.components.locations import LocationPriors, LocationSettings
from pipeline.settings import Section
from pipeline.settings.priors import HalfNormal


class Visitors(Section):
    """For the visitor-to-resident ratio V. All are in days."""

    stay_days: list[PositiveFloat] = Field([3, 7], min_length=1)
    doubling_time: PositiveFloat = 5
    detectable_days: PositiveFloat = 10
    epidemic_age: PositiveFloat = 60


class Priors(LocationPriors):
    dispersion: HalfNormal = HalfNormal(sd=1)


class DetectionSettings(LocationSettings):
    # Let locations vary more than Poisson counts do.
    overdispersion: bool = False
    visitors: Visitors = Visitors()
    priors: Priors = Priors()
