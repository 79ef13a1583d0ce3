"""Line lists, increments and cumulative counts, as one record of what each release changed."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from pipeline.analyses.nowcast.settings import NowcastSettings
from pipeline.components import line_list
from pipeline.display.numbers import day
from pipeline.errors import InputError, NoDataError
from pipeline.tables.records import share
from pipeline.tables.schema import Table

MAX_SPAN_DAYS = 3660
MAX_AGE_GROUPS = 12
# A silence longer than this before the last date is taken for a slip in a date.
MAX_SILENCE_DAYS = 90
# Dates that drop out of cumulative releases are corrections up to this share of all cases.
MAX_VANISHED_SHARE = 0.05
# Stands for a blank reference date while the three forms are brought together.
UNDATED = -(10**6)
KEY = ["age", "reference", "report"]


def to_date(number: int) -> date:
    """Days are counted from 1 January 1970 throughout."""
    return date.fromordinal(date(1970, 1, 1).toordinal() + int(number))


def to_number(value: date) -> int:
    return (value - date(1970, 1, 1)).days


def spelled(number: int) -> str:
    return day(to_date(number))


@dataclass(frozen=True)
class Triangle:
    """What was known on `as_of`."""

    # age (a position in `ages`), reference, report, count: sorted, and no count is zero.
    changes: pd.DataFrame
    ages: tuple[str, ...]
    # Every reference date from the first case on, `step` days apart.
    dates: np.ndarray
    step: int
    releases: np.ndarray
    as_of: int
    form: str
    undated: int
    warnings: tuple[str, ...]
    # The cases with no reference date: age, report, count. The age is a position in `ages`, or
    # -1 for a group that has no dated case.
    undated_reports: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame({"age": [], "report": [], "count": []}, dtype=int)
    )

    def published(self, dates: np.ndarray, releases: np.ndarray) -> np.ndarray:
        """The counts (age, date, release) that stood in these releases; `dates` have no gap."""
        age, reference, report, count = self.changes.to_numpy().T
        kept = (reference >= dates[0]) & (reference <= dates[-1]) & (report <= releases[-1])
        row, column = (reference[kept] - dates[0]) // self.step, releases.searchsorted(report[kept])
        counts = np.zeros((len(self.ages), len(dates), len(releases)))
        np.add.at(counts, (age[kept], row, column), count[kept])
        return counts.cumsum(axis=2)

    def reported(self) -> np.ndarray:
        """The latest count of every date, all ages together."""
        return self.published(self.dates, self.releases[-1:]).sum(axis=(0, 2))


def read(table: Table, settings: NowcastSettings) -> Triangle:
    rows, as_of = _known(table, settings)
    warnings: list[str] = []
    rows = _in_order(table, rows, settings, warnings)
    _check_silence(table, rows, as_of, settings)
    rows = _recent(table, rows, as_of, warnings)
    form, changes = _changes(table, rows, settings, warnings)

    blank = changes[changes["reference"] == UNDATED]
    changes = changes[changes["reference"] != UNDATED]
    groups = changes["age"].nunique()
    if settings.by_age and groups > MAX_AGE_GROUPS:
        warnings.append(
            f"The {groups} age groups were added together: at most {MAX_AGE_GROUPS} are modelled "
            "apart. Use wider groups for a nowcast by age."
        )
    if not settings.by_age or not 1 < groups <= MAX_AGE_GROUPS:
        changes, blank = _net(changes.assign(age="all")), blank.assign(age="all")
    if not (changes["count"] > 0).any():
        raise NoDataError(
            f"{table.where()}: no case with a reference date was reported by {spelled(as_of)}."
        )
    _check_totals(table, rows, changes)
    ages = tuple(sorted(changes["age"].unique(), key=_youngest_first))
    changes = _net(changes.assign(age=pd.Categorical(changes["age"], ages).codes.astype(int)))
    blank = _net(blank.assign(age=pd.Index(ages).get_indexer(pd.Index(blank["age"]))))

    releases = np.unique(changes["report"])
    if settings.quiet_days == "zero":
        releases = np.arange(releases[0], as_of + 1)
    if len(releases) < 2:
        raise table.error(
            f"every case known by {spelled(as_of)} appeared on one day, {spelled(releases[0])}, so "
            "nothing shows how long reports take. Add earlier releases or each case's own report "
            "date, or set a later as_of.",
            column="report_date",
        )
    step = _step(table, rows, changes, settings)
    # A week is listed once its first cases could have been reported.
    lag = int((changes["report"] - changes["reference"]).min()) if step > 1 else 0
    dates = np.arange(changes["reference"].min(), as_of - lag + 1, step)
    if len(dates) < 2:
        raise table.error("there is only one reference date. A curve needs at least two.")
    undated, by_report = int(blank["count"].sum()), blank.drop(columns="reference")
    return Triangle(
        changes, ages, dates, step, releases, as_of, form, undated, tuple(warnings), by_report
    )


def _youngest_first(label: str) -> tuple[float, str]:
    start = label.split("-")[0].rstrip("+")
    return (int(start) if start.isdigit() else np.inf), label


def _days(column: pd.Series) -> np.ndarray:
    days = column.to_numpy().astype("datetime64[D]")
    return np.where(np.isnat(days), UNDATED, days.astype(np.int64))


def _known(table: Table, settings: NowcastSettings) -> tuple[pd.DataFrame, int]:
    """The rows reported by as_of. Nothing else in this package sees a later one."""
    frame = table.frame
    if frame.empty:
        raise NoDataError(f"{table.where()}: the table has no rows.")
    rows = frame[[name for name in ("count", "cumulative_count") if name in frame]].assign(
        age=frame["age_group"].replace("", "unknown") if "age_group" in frame else "all",
        reference=_days(frame["reference_date"]),
        report=_days(frame["report_date"]),
    )
    as_of = to_number(settings.as_of) if settings.as_of else int(rows["report"].max())
    if as_of < rows["report"].min():
        raise NoDataError(
            f"{table.where()}: nothing was reported by as_of, {spelled(as_of)}. The first report "
            f"is of {spelled(rows['report'].min())}; set a later as_of."
        )
    return rows[rows["report"] <= as_of], as_of


def _in_order(
    table: Table, rows: pd.DataFrame, settings: NowcastSettings, warnings: list[str]
) -> pd.DataFrame:
    """Without the rows whose report comes before their reference date."""
    early = rows["reference"] > rows["report"]
    counts = rows.filter(["count", "cumulative_count"])
    cases = early & counts.ne(0).any(axis=1) if len(counts.columns) else early
    if settings.early_reports == "refuse":
        table.refuse(
            cases,
            "the report date is before the reference date. Correct the dates, check that the two "
            "columns are not swapped, add --set tables.reports.dates=week_end if the reference "
            "dates are the last days of weeks, or set "
            'early_reports = "drop" to leave these rows out.',
            "report_date",
        )
    if cases.any():
        warnings.append(f"Rows left out as reported before their reference date: {cases.sum():,}.")
    return rows[~early]


def _check_silence(table: Table, rows: pd.DataFrame, as_of: int, settings: NowcastSettings) -> None:
    if rows.empty:
        return
    reports = np.unique(rows["report"])
    if as_of - reports[-1] > MAX_SILENCE_DAYS:
        raise InputError(
            f"as_of is {spelled(as_of)}, {as_of - reports[-1]:,} days after the last report in "
            f"{table.where()}, of {spelled(reports[-1])}. Check its year, or leave it out."
        )
    if not settings.as_of and len(reports) > 1 and as_of - reports[-2] > MAX_SILENCE_DAYS:
        raise table.error(
            f"the last report date, {spelled(as_of)}, is {as_of - reports[-2]:,} days after the "
            "one before it. Check its year; if it is right, set as_of to it.",
            rows.index[rows["report"] == as_of],
            "report_date",
        )


def _recent(table: Table, rows: pd.DataFrame, as_of: int, warnings: list[str]) -> pd.DataFrame:
    """Without the rows from before the longest span that a nowcast takes."""
    first = as_of - MAX_SPAN_DAYS
    old = rows["reference"].between(UNDATED + 1, first - 1) | (rows["report"] < first)
    if old.any():
        warnings.append(
            f"{table.where(rows.index[old])}: a nowcast looks back {MAX_SPAN_DAYS:,} days at most, "
            f"so rows from before {spelled(first)} are left out: {share(old.sum(), len(old))}."
        )
    return rows[~old]


def _net(changes: pd.DataFrame) -> pd.DataFrame:
    net = changes.groupby(KEY, as_index=False)["count"].sum()
    return net[net["count"] != 0].reset_index(drop=True)


def _changes(
    table: Table, rows: pd.DataFrame, settings: NowcastSettings, warnings: list[str]
) -> tuple[str, pd.DataFrame]:
    if "cumulative_count" not in rows:
        if "count" in rows:
            return "new cases by report date", _net(rows)
        return "a line list, one row to a case", line_list.triangle(rows[KEY])
    changes = _differences(table, rows, settings, warnings)
    if "count" in rows and not np.array_equal(changes.to_numpy(), _net(rows).to_numpy()):
        raise table.error(
            "'count' is not the change in 'cumulative_count' from one release to the next, so "
            "the two disagree. Keep one: 'count' for each release's new cases, "
            "'cumulative_count' for each reference date's total in that release."
        )
    return "cumulative counts by release", changes


def _differences(
    table: Table, rows: pd.DataFrame, settings: NowcastSettings, warnings: list[str]
) -> pd.DataFrame:
    table.refuse(
        rows.duplicated(KEY, keep=False),
        "a release gives more than one cumulative count for the same date. Keep one; if the rows "
        "are different places, choose one with `select` or fit each with --by.",
        "cumulative_count",
    )
    rows = rows.sort_values(KEY)
    series = rows.groupby(["age", "reference"])
    total = rows["cumulative_count"]
    before = series["cumulative_count"].shift(fill_value=0)
    changes = rows[KEY].assign(count=total - before)
    if settings.missing_dates == "unchanged" or rows.empty:
        return _net(changes)

    # A date that the next release leaves out falls to zero there, and rises when it returns.
    releases = np.append(np.unique(rows["report"]), UNDATED)
    following = releases[releases[:-1].searchsorted(rows["report"]) + 1]
    returns = series["report"].shift(-1, fill_value=UNDATED)
    gone = (returns != following) & (total > 0)
    lost, latest = total[gone].sum(), series["cumulative_count"].last().sum()
    if settings.missing_dates is None and gone.any():
        if lost > max(MAX_VANISHED_SHARE * latest, 5):
            raise table.error(
                "these dates have cases but are missing from the next release. Set "
                'missing_dates = "unchanged" if a release lists only recent or changed dates, or '
                '"zero" if the cases were withdrawn.',
                sorted(rows.index[gone]),
                "reference_date",
            )
        warnings.append(
            f"Dates that a later release no longer lists held {lost:,} of the cases, which are "
            'taken as withdrawn. If they still stand, set missing_dates = "unchanged".'
        )
    falls = rows[KEY].assign(report=following, count=-total)[gone]
    rises = rows[KEY].assign(report=returns, count=total)[gone & (returns != UNDATED)]
    return _net(pd.concat([changes, falls, rises]))


def _check_totals(table: Table, rows: pd.DataFrame, changes: pd.DataFrame) -> None:
    totals = changes.groupby(["age", "reference"])["count"].sum()
    if (totals < 0).any():
        _, reference = totals.idxmin()
        raise table.error(
            f"the counts for {spelled(reference)} add up to {totals.min():,}. A correction cannot "
            "remove more cases than were reported: add the earlier rows, or mend the correction.",
            rows.index[(rows["reference"] == reference) & (rows["count"] < 0)],
            "count",
        )


def _step(
    table: Table, rows: pd.DataFrame, changes: pd.DataFrame, settings: NowcastSettings
) -> int:
    dates = np.unique(changes["reference"])
    weekdays = np.bincount(dates % 7)
    if settings.period == "week":
        table.refuse(
            rows["reference"].isin(dates[dates % 7 != weekdays.argmax()]),
            'period is "week", but this date falls on another weekday than the rest. Name each '
            'week by its first day, or set period = "day".',
            "reference_date",
        )
        return 7
    if settings.period == "day" or table.options.dates == "day":
        return 1
    return 7 if table.period == "week" or weekdays.max() == len(dates) >= 3 else 1
