"""The settings of the delays analysis."""

from datetime import date
from typing import Literal

from pydantic import Field

from pipeline.components.line_list import OutcomeCodes
from pipeline.settings import Section, Settings
from pipeline.settings.priors import LogNormal


class Priors(Section):
    mean_days: LogNormal = LogNormal(median=7, log_sd=1)
    # The standard deviation over the mean.
    variation: LogNormal = LogNormal(median=0.5, log_sd=0.75)


class DelaysSettings(Settings):
    family: Literal["auto", "gamma", "lognormal", "weibull", "normal"] = "auto"
    # The last day seen; with numbers, the instant at which the data end.
    as_of: date | float | None = None
    # Use only the cases whose first event is this late, since delays change.
    since: date | float | None = None
    # A line list's events. With a table of intervals they only name the delay.
    first: str | None = Field(None, min_length=1)
    second: str | None = Field(None, min_length=1)
    # A column: each of its values gets an estimate too.
    group: str | None = Field(None, min_length=1)
    # Per day, of first events within a window.
    growth_rate: float = Field(0, ge=-0.5, le=0.5)
    outcome_codes: OutcomeCodes = OutcomeCodes()
    priors: Priors = Priors()
