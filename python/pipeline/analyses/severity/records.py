"""A line list, as how long each case has been followed and how it ended."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline.analyses.severity import ages
from pipeline.analyses.severity.known import Known, running
from pipeline.analyses.severity.settings import SeveritySettings
from pipeline.analyses.severity.tables import STARTS
from pipeline.components import line_list
from pipeline.components.delay import MOST_DAYS, Delay
from pipeline.components.line_list import DIED, LOST, RECOVERED, LineList
from pipeline.display.numbers import day
from pipeline.errors import NoDataError
from pipeline.tables.records import share
from pipeline.tables.schema import Table

# The kinds of record, in the order of records_if_fatal in stan/functions/fatality.stan.
DEATH, DEATH_BY, RECOVERY, RECOVERY_BY, OPEN = range(5)
# An outcome dated later than this after onset is more often a slip than a fact.
LONGEST_DAYS = 365
# Longer than any time that Stan tells apart.
SOME_TIME = 10 * MOST_DAYS
# A greater share of the cases, or of the deaths, is worth a warning.
NOTABLE_SHARE = 0.05


@dataclass(frozen=True)
class Records(Known):
    # One row per case: group (its position), kind, days (from onset to the outcome, or for how
    # long it has been followed) and since (from onset to as_of).
    cases: pd.DataFrame
    listed: LineList

    def count(self, *kinds: int) -> int:
        return int(self.cases["kind"].isin(kinds).sum())

    @property
    def open_days(self) -> pd.Series:
        """For how long each open case has been followed."""
        return self.cases["days"][self.cases["kind"] == OPEN]

    @cached_property
    def totals(self) -> pd.DataFrame:
        kinds = np.zeros((len(self.groups), OPEN + 1), np.int64)
        np.add.at(kinds, (self.cases["group"], self.cases["kind"]), 1)
        columns = {
            "cases": kinds.sum(axis=1),
            "deaths": kinds[:, DEATH] + kinds[:, DEATH_BY],
            "recoveries": kinds[:, RECOVERY] + kinds[:, RECOVERY_BY],
        }
        return pd.DataFrame(columns, list(self.groups))

    def cases_by_time(self) -> np.ndarray:
        return np.bincount(self.cases["since"]).astype(float)

    def until(self, as_of: date) -> Self:
        cases = _records(self.listed.until(as_of)).assign(group=0)
        return replace(self, as_of=as_of, groups=["all"], cases=cases)

    def earlier_dates(self) -> list[date]:
        """None if most deaths have no date."""
        if self.count(DEATH_BY) > self.count(DEATH):
            return []
        return list(pd.date_range(end=self.as_of, periods=self.cases["since"].max() + 1).date[:-1])

    def timing(self, chances: np.ndarray) -> pd.DataFrame:
        """By the days since onset. Only cases that fell ill long enough ago can show a long one."""
        followed = self.cases_by_time()[::-1].cumsum()[::-1]
        delays = self.cases["days"][self.cases["kind"] == DEATH]
        span = min(len(followed), max(len(chances), delays.to_numpy().max(initial=0) + 1))
        expected = np.pad(chances, (0, span))[:span] * followed[:span]
        return running(np.bincount(delays, minlength=span), expected, np.arange(span))

    def days(self, delay: Delay) -> int:
        dated = self.cases["days"][self.cases["kind"].isin([DEATH, RECOVERY])].to_numpy()
        longest = min(2 * int(dated.max(initial=0)) + 1, LONGEST_DAYS + 1)
        return min(max(delay.days(), longest), len(self.cases_by_time()))

    def _stan(self, days: int) -> dict[str, Any]:
        cases = self.cases
        record = cases["kind"] * (days + 1) + cases["days"].clip(upper=days) + 1
        distinct = line_list.triangle(pd.DataFrame({"record": record, "group": cases["group"]}))
        record, group, count = distinct.to_numpy().T
        return {
            "R": len(record),
            "record": record,
            "record_group": group + 1,
            "record_cases": (np.arange(len(self.groups))[:, None] == group) * count.astype(float),
            "record_open": (record > OPEN * (days + 1)).astype(float),
            "follows_recoveries": int(self.total("recoveries") > 0),
        }


def _records(listed: LineList) -> pd.DataFrame:
    """kind, days and since. It is empty if no case can be placed in time."""
    cases = listed.cases.reindex(columns=[*STARTS, "outcome"]).astype("datetime64[ns]")
    status, end = listed.cases["status"], pd.Timestamp(listed.as_of)
    # An onset that is known only to its week is put in the middle.
    onset = (cases["onset"] + pd.Timedelta(days=listed.width("onset") // 2)).clip(upper=end)
    start = onset.fillna(cases[list(STARTS)].min(axis=1).astype("datetime64[ns]"))
    since, took = (end - start).dt.days, (cases["outcome"] - start).dt.days
    timed = took.between(0, LONGEST_DAYS)
    # Time from a stand-in for the onset says nothing about the delay, unless no case has one.
    dated = timed & (onset.notna() | onset.isna().all())
    kind = np.select(
        [status == DIED, status == RECOVERED],
        [np.where(dated, DEATH, DEATH_BY), np.where(dated, RECOVERY, RECOVERY_BY)],
        OPEN,
    )
    days = since.mask(dated, took).mask(status == LOST, took.where(timed, 0))
    if since.isna().all():
        return pd.DataFrame({"kind": [], "days": [], "since": []}, dtype=int)
    # Cases with no start are often deaths outside care, so leaving them out would lower the
    # ratio. Those that ended did so some time; the open ones have waited like other open cases.
    unplaced, waiting = since.isna(), kind == OPEN
    alike = since[waiting].dropna() if since[waiting].count() else since.dropna()
    if count := (unplaced & waiting).sum():
        since[unplaced & waiting] = alike.quantile((np.arange(count) + 0.5) / count).to_numpy()
    days = days.fillna(since).fillna(SOME_TIME)
    return pd.DataFrame({"kind": kind, "days": days, "since": since.fillna(since.max())}).astype(
        int
    )


def read(
    table: Table, settings: SeveritySettings, understood: list[str], warnings: list[str]
) -> Records:
    listed = line_list.read(table, settings.as_of, ["outcome"], settings.outcome_codes)
    understood += listed.understood
    warnings += listed.warnings
    cases = _records(listed)
    if cases.empty:
        raise NoDataError(f"{table.source}: no case has a date of onset or of report.")
    groups = ages.grouped(listed.cases["age_group"], settings.age_groups)
    cases = cases.assign(group=groups.cat.codes.astype(int))
    records = Records(listed.as_of, list(groups.cat.categories), cases, listed)

    def tell(part: int, whole: int, text: str) -> None:
        if part:
            notes = warnings if part > NOTABLE_SHARE * whole else understood
            notes.append(f"{text}: {share(part, whole)}.")

    rows = listed.cases
    onset = rows["onset"] if "onset" in rows else pd.Series(pd.NaT, rows.index, "datetime64[ns]")
    placed = rows.filter(STARTS).notna().any(axis=1)
    tell(
        (~placed).sum(),
        len(rows),
        "Cases with no date of onset or of report count by their outcome alone, and open ones "
        "are taken to have waited as long as other open cases",
    )
    tell(
        (placed & onset.isna()).sum(),
        len(rows),
        "Where a case has no onset, its first date of admission, sample or report stands in, so "
        "a delay counted from onset corrects too much",
    )
    tell(
        (rows["status"] == LOST).sum(),
        len(rows),
        "Cases that left or were transferred count only until they left, and are taken to fare "
        "like the rest",
    )
    took = (rows["outcome"] - onset).dt.days
    if (wrong := (took < 1 - listed.width("onset")) | (took > LONGEST_DAYS)).any():
        warnings.append(
            f"{table.where(rows.index[wrong])}: the outcome is dated before the onset, or over a "
            "year after it, so it counts as an outcome with no date. Correct the dates."
        )
    understood.insert(
        0,
        f"A line list of {len(cases):,} cases to {day(listed.as_of)}: {records.total('deaths'):,} "
        f"died ({records.count(DEATH_BY):,} at an unknown time after onset), "
        f"{records.total('recoveries'):,} recovered and {records.count(OPEN):,} are open.",
    )
    return records
