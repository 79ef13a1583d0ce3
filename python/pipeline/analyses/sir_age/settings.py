"""The settings of the sir-age analysis."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline.components.delay import Delay
from pipeline.components.pathogens import PathogenSettings
from pipeline.settings import Section
from pipeline.settings.priors import Beta, HalfNormal, LogNormal
from pipeline.settings.uncertain import Positive, PositiveShare

Fraction = Annotated[float, Field(ge=0, le=1)]
Multiplier = Annotated[float, Field(ge=0, le=100)]
Days = Annotated[float, Field(ge=0.25, le=100)]
# What reported_share = "fit" stands for. A tenth of it lies below 1%, and a third below 10%.
UNKNOWN_SHARE = {"a": 0.5, "b": 1}
MOST_STAGES = 12


class Incubation(Section):
    # Without a mean, it is fitted from the incubation table.
    mean_days: Days | None = None
    stages: int = Field(4, ge=1, le=MOST_STAGES)
    # In place of those two. `incubation = DELAY` is short for it.
    delay: Delay | None = None
    # The table's last row also holds all longer periods.
    last_row_open: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_delay(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return (
                {"delay": given}
                if given.keys() & {"mean", "sd", "pmf", "run", "median", "min"}
                else given
            )
        return given if isinstance(given, Incubation) else {"delay": given}

    @model_validator(mode="after")
    def _one_mean(self) -> Self:
        if self.delay and self.mean_days:
            raise ValueError("give a delay or mean_days, not both")
        if self.delay and not 0.25 <= self.delay.mean <= 100:
            raise ValueError("its mean must lie between 0.25 and 100 days")
        return self


class Contacts(Section):
    normalise_rows: bool = False
    # The file's columns, not its rows, are the people who have the contacts.
    transpose: bool = False
    # What a layer's matrix is multiplied by to be in the units of the whole.
    layer_weights: dict[str, Annotated[float, Field(gt=0)]] = {}  # noqa: RUF012


class Hospital(Section):
    admitted_share: dict[str, Fraction]
    stay_days: int = Field(ge=1, le=365)
    icu_share: Fraction | None = None


class Cell(Section):
    """The contacts that people aged `who` have with people aged `meets`."""

    who: str = "all"
    meets: str = "all"
    multiplier: Multiplier


class Measure(Section):
    """A change in contacts, from `start` to `end`, both included."""

    label: str | None = None
    multiplier: Multiplier | None = None  # on every cell
    cells: list[Cell] = []  # noqa: RUF012
    layers: dict[str, Multiplier] = {}  # noqa: RUF012
    start: date | Literal["first"] | None = None
    end: date | None = None

    @property
    def changes_contacts(self) -> bool:
        return self.multiplier is not None or bool(self.cells or self.layers)

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if isinstance(self.start, date) and self.end and self.end < self.start:
            raise ValueError("its end is before its start")
        if (self.start or self.end) and not self.changes_contacts:
            raise ValueError(
                "its dates apply to its own multiplier, cells or layers, and it has none; "
                "each part of a combination keeps its own dates"
            )
        return self


class Intervention(Measure):
    """What really happened: it acts on the fit and in every scenario."""

    estimate: bool = False


class Scenario(Measure):
    """What might be done instead. It does not act on the fit."""

    combine: list[str] = []  # noqa: RUF012
    without: list[str] = []  # noqa: RUF012


class Priors(Section):
    r0: LogNormal = LogNormal(median=2, log_sd=0.75)
    initial_infected: LogNormal = LogNormal(median=30, log_sd=3)
    protection: Beta = Beta(a=1, b=1)
    overdispersion: HalfNormal = HalfNormal(sd=0.5)
    incubation_days: LogNormal = LogNormal(median=5, log_sd=0.75)
    strength: Beta = Beta(a=1, b=1)
    turn_day: Beta = Beta(a=2, b=2)
    turn_multiplier: LogNormal = LogNormal(median=0.7, log_sd=1)


class SirAgeSettings(PathogenSettings):
    from_pathogen = {"incubation.delay": ("incubation period",)}  # noqa: RUF012
    other_ways = ("incubation", "tables.incubation")

    # The onsets
    start: date | None = None
    fit_until: date | None = None
    age_groups: list[str] = []  # noqa: RUF012
    counts: Literal["auto", "new", "cumulative"] = "auto"
    missing_days: Literal["unknown", "zero"] = "unknown"
    reported_share: dict[str, PositiveShare] = {}  # noqa: RUF012
    # The number of people, for one group, in place of the table.
    population: float | None = Field(None, ge=1)

    # The disease
    infectious_days: Positive
    other_infectious_days: list[Days] = [1, 3, 5]  # noqa: RUF012
    incubation: Incubation = Incubation()
    asymptomatic_share: float = Field(0, ge=0, lt=1)
    asymptomatic_infectiousness: float = Field(0.5, ge=0, le=10)
    protected: list[str] = []  # noqa: RUF012
    protection_kind: Literal["immunity", "susceptibility"] = "immunity"
    hospital: Hospital | None = None
    # Allow for luck in who infects whom, which matters while cases are few.
    chance: bool = True
    # One change in all transmission, of unknown date and size. "auto" fits it if the counts bend.
    turn: bool | Literal["auto"] = "auto"

    contacts: Contacts = Contacts()
    interventions: dict[str, Intervention] = {}  # noqa: RUF012
    scenarios: dict[str, Scenario] = {}  # noqa: RUF012
    priors: Priors = Priors()

    # For `simulate`
    r0: float | None = Field(None, ge=0.01, le=50)
    protection: Fraction | dict[str, Fraction] | None = None
    initial_infected: float | None = Field(None, ge=1e-3)

    # Computation
    solver: Literal["auto", "steps", "adaptive"] = "auto"
    steps_per_day: int = Field(1, ge=1, le=16)
    # Without peaks, scenarios give their totals alone, which costs far less.
    peaks: bool = True
    horizon_days: int | None = Field(None, ge=30, le=3650)
    bootstrap: int = Field(0, ge=0, le=10_000)

    @classmethod
    def left_out(cls, given: Mapping[str, Any]) -> list[str]:
        section = given.get("incubation", {})
        open_ = isinstance(section, dict) and section.keys() <= {"stages", "last_row_open"}
        return ["incubation.delay"] * open_

    @field_validator("reported_share", mode="before")
    @classmethod
    def _for_all_ages(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.keys() & PositiveShare.model_fields.keys():
            given = {"all": given}
        return {band: UNKNOWN_SHARE if share == "fit" else share for band, share in given.items()}

    @field_validator("infectious_days")
    @classmethod
    def _plausible(cls, days: Positive) -> Positive:
        if days.least < 0.25 or days.centre > 100:
            raise ValueError("it must lie between 0.25 and 100 days")
        return days
