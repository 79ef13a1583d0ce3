"""The tables and settings of the size analysis."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
from pydantic import Field, field_validator

from pipeline.analyses.detection.locations import LOCATIONS, LocationPriors, LocationSettings
from pipeline.errors import InputError
from pipeline.priors import Gamma, LogNormal
from pipeline.settings import Section
from pipeline.tables.schema import Column, Table, TableSpec
from pipeline.uncertain import Positive, PositiveShare, Share

LONGEST_DAYS = 366
COUNT_COLUMNS = ("cases", "count", "exports")

TABLES = (
    replace(LOCATIONS, required=False),
    TableSpec(
        "exports",
        (
            Column("date", "date"),
            *(Column(name, "count", required=False, maximum=1e6) for name in COUNT_COLUMNS),
        ),
        required=False,
        key=("date",),
        repeats=True,
    ),
)


class Visitors(Section):
    """The travellers who were only visiting the source. Times are in days."""

    share: Share = Share(value=0)
    stay_days: Positive = Positive(value=7)
    detectable_days: Positive = Positive(value=10)


class Priors(LocationPriors):
    expected_exports: Gamma = Gamma(shape=0.5, rate=0)
    doubling_time: LogNormal = LogNormal(median=7, log_sd=0.7)


class SizeSettings(LocationSettings):
    # Cases detected abroad up to as_of. A table of dated cases takes its place.
    exports: int | None = Field(None, ge=0, le=10**6)
    as_of: date
    daily_passengers: Positive
    catchment: Positive
    days_to_detection: Positive
    # The share of exported cases detected. It takes the place of the locations table.
    detection: PositiveShare | None = None
    visitors: Visitors = Visitors()
    # Needed with one count; with dates it is estimated.
    doubling_time: Positive | None = None
    deaths: Positive | None = None

    # With dated exports only.
    travel_stop: date | None = None  # the first day without travel
    watched_from: date | None = None  # no case could have been detected before
    delay_stages: int = Field(4, ge=1, le=50)  # the delay's CV is 1 / sqrt(stages)

    priors: Priors = Priors()

    @field_validator("deaths", mode="before")
    @classmethod
    def _none_yet(cls, given: object) -> object:
        return None if given == 0 else given


@dataclass(frozen=True)
class Exports:
    total: int
    # Cases on each day up to as_of; None when there is only a count.
    daily: pd.Series | None = None
    understood: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_exports(table: Table | None, settings: SizeSettings) -> Exports:
    if table is None:
        if settings.exports is None or settings.doubling_time is None:
            raise InputError(
                "Set exports (the number of cases detected abroad) and doubling_time, or give a "
                "table of dated cases with --data exports=FILE."
            )
        if settings.travel_stop or settings.watched_from:
            raise InputError(
                "travel_stop and watched_from need the dates of the cases. Give them with "
                "--data exports=FILE, or count only up to the day that travel stopped."
            )
        return Exports(settings.exports)
    frame, end = table.frame, pd.Timestamp(settings.as_of)
    given = [name for name in COUNT_COLUMNS if name in frame]
    if len(given) > 1:
        raise table.error(f"both {given[0]} and {given[1]} could be the count. Keep one of them.")
    counts = frame[given[0]] if given else pd.Series(1, frame.index)
    known = frame["date"] <= end
    if not counts[known].sum():
        raise table.error(
            f"no case is dated on or before as_of, {settings.as_of}. Set as_of; or, if there has "
            "been none, leave out this table and set exports = 0 for an upper bound."
        )
    dates = frame["date"][known & (counts > 0)]
    start = min(dates.min(), pd.Timestamp(settings.travel_stop or end))
    if settings.watched_from:
        start = pd.Timestamp(settings.watched_from)
        table.refuse(
            dates < start,
            f"this is before watched_from, {settings.watched_from}. Correct one.",
            "date",
        )
    if (end - start).days > LONGEST_DAYS:
        raise table.error(
            f"from {start:%Y-%m-%d} to as_of, {settings.as_of}, is over {LONGEST_DAYS} days, too "
            "long for steady growth. Check the years of the dates, travel_stop and watched_from."
        )
    daily = (
        counts[known].groupby(frame["date"]).sum().reindex(pd.date_range(start, end), fill_value=0)
    )
    total, warnings = int(daily.sum()), []
    if late := counts[~known].sum():
        warnings.append(f"{late} cases dated after as_of, {settings.as_of}, were left out.")
    if settings.exports not in (None, total):
        warnings.append(
            f"The table's {total} cases were used, not the setting exports = {settings.exports}."
        )
    understood = (
        f"{total} exported cases were detected from {dates.min():%Y-%m-%d} to "
        f"{dates.max():%Y-%m-%d}" + ("." if given else ", each row being one case."),
        "The doubling time is estimated from these dates"
        + ("; the setting doubling_time is not used." if settings.doubling_time else "."),
    )
    return Exports(total, daily, understood, tuple(warnings))
