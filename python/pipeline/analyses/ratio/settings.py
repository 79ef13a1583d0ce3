"""The settings of the ratio analysis."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, PositiveFloat, ValidationInfo, field_validator, model_validator

from pipeline.settings import Section, Settings
from pipeline.settings.priors import Beta
from pipeline.settings.uncertain import Positive, Share

LONGEST_DAYS = 366
# What the template has for the visit rate, so that no real study inherits a number unseen.
UNSTATED = "state it"


class Pathogens(Section):
    target: str = "the target pathogen"
    reference: str = "the reference pathogen"


class Window(Section):
    """The days on which the swabs were taken, both ends included."""

    start: date
    end: date

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1 <= self.days <= LONGEST_DAYS:
            raise ValueError(
                f"window.end must be on or after window.start, and within {LONGEST_DAYS} days of it"
            )
        return self

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1


class Backcast(Section):
    until: date | None = None  # the window's end by default
    doubling_times: dict[str, Positive] = Field(default_factory=dict)
    # Chance in the first generations of spread, which needs the reproduction number.
    early_chance: bool = False
    reproduction_number: Positive = Positive(value=2.5)

    @field_validator("reproduction_number")
    @classmethod
    def _spreading(cls, given: Positive) -> Positive:
        if given.least <= 1:
            raise ValueError("it must be above 1, its whole interval too, for an outbreak to grow")
        return given


class Accuracy(Section):
    """Of one pathogen's test. Each is a number, or a Beta prior {a, b}."""

    sensitivity: Share = Share(value=1)
    specificity: Share = Share(value=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(v.fixed or v.a for v in (self.sensitivity, self.specificity)):
            raise ValueError("give each as a number, or as a Beta prior such as {a = 71, b = 29}")
        if self.sensitivity.least + self.specificity.least <= 1:
            raise ValueError(
                "sensitivity and specificity must clearly add up to more than 1, or the test is no "
                "better than a coin. Give the shares of right results, or narrow their priors"
            )
        return self


class Tests(Section):
    target: Accuracy = Accuracy()
    reference: Accuracy = Accuracy()
    # Surveillance uses the same test for the reference, so its positivity is corrected too.
    correct_surveillance: bool = True


class Admissions(Section):
    """The reference's activity in the window, and in the year that the rates describe."""

    window_activity: PositiveFloat
    year_activity: PositiveFloat


class Map(Section):
    # The property of the boundary file that matches boundary_name, or else area.
    property: str = "name"


class Alternatives(Section):
    """What the sensitivity table tries."""

    target_test: Accuracy = Accuracy(sensitivity=Share(value=0.71), specificity=Share(value=0.992))
    visits_per_person_week: PositiveFloat = 0.14
    asymptomatic_share: float = Field(0.3, gt=0, lt=1)
    affected_areas: list[str] | None = None  # by default the largest, with half of the people


class Priors(Section):
    target_rate: Beta = Beta(a=1, b=1)
    reference_rate: Beta = Beta(a=1, b=1)


class RatioSettings(Settings):
    pathogens: Pathogens = Pathogens()
    # What the swabbed patients have, and surveillance counts; by default, named for the reference.
    syndrome: str | None = Field(None, min_length=1)
    window: Window
    backcast: Backcast = Backcast()
    # Needed only when the study has both tables.
    proxy: Literal["surveillance", "admission_rates"] | None = None
    admissions: Admissions | None = None
    # The reference's positives over all the days of daily_tests, to be apportioned.
    reference_positive_total: int | None = Field(None, ge=0)
    # The other value of each is a reading of the Wuhan papers, not a model of an outbreak.
    weeks: Literal["sum", "mean"] = "sum"
    denominator: Literal["all_ages", "as_given"] = "all_ages"

    tests: Tests = Tests()
    surveillance_error: bool = False
    specimens_per_week: int | None = Field(None, gt=0)
    visits_per_person_week: Positive = Positive(value=1)
    asymptomatic_share: Share | None = None
    affected_areas: list[str] | None = Field(None, min_length=1)
    # Pretend to have this many times the swabs, with the same shares positive.
    swab_multiple: int = Field(1, ge=1, le=16)

    map: Map = Map()
    alternatives: Alternatives = Alternatives()
    priors: Priors = Priors()

    @field_validator("visits_per_person_week", mode="before")
    @classmethod
    def _stated(cls, given: object, others: ValidationInfo) -> object:
        if given != UNSTATED:
            return given
        if not others.data.get("made_up"):
            raise ValueError(
                "state the outpatient visits per resident per week, for any cause: the size is "
                "proportional to it, and 5 visits a year are 0.1. If your surveillance gives "
                "rates per person, remove the line"
            )
        return 1

    @field_validator("asymptomatic_share")
    @classmethod
    def _some_symptoms(cls, given: Share | None) -> Share | None:
        if given and given.value == 1:
            raise ValueError("it must be below 1")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (
            not self.window.start <= self.until
            or (self.until - self.window.end).days > LONGEST_DAYS
        ):
            raise ValueError(
                f"backcast.until is {self.until}; it must lie between window.start and "
                f"{LONGEST_DAYS} days after window.end"
            )
        return self

    @property
    def illness(self) -> str:
        named = self.pathogens.reference != Pathogens().reference
        return self.syndrome or (f"{self.pathogens.reference}-like illness" if named else "illness")

    @property
    def until(self) -> date:
        return self.backcast.until or self.window.end
