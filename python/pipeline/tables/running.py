"""New cases or running totals: a column of one kind that holds the other."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.tables.records import Records
from pipeline.tables.schema import Column
from pipeline.tables.words import header_key

# By these chances that new cases would fall so seldom, counts are converted, or asked about.
_CLEAR, _DOUBTFUL = 1e-9, 0.02
# A running total rises at least so often, and corrections undo at most this share of that.
_LEAST_RISES, _MOST_FALLS = 8, 0.25
_SLOPE_STEPS, _MOST_FITTED = 3, 1000
_CUMULATIVE = re.compile(r"cum(?!p)|kumul|acumul|running|todate|sofar|累计|累計|累積")


def says_cumulative(title: str) -> bool:
    return bool(_CUMULATIVE.search(header_key(title)))


@dataclass(frozen=True)
class Moves:
    """How counts change from each date to the next, within their series."""

    rises: int
    falls: int
    risen: float
    # Without the largest fall, which may be one revision.
    fallen: float
    # That new cases with the same trend would fall so seldom, or vary so little.
    chance: float = 1
    smooth: bool = False
    # Even the steps have no noise: a drawn curve, which looks the same as new cases or totals.
    drawn: bool = False

    @property
    def mostly_rise(self) -> bool:
        return self.falls <= _MOST_FALLS * self.rises and self.fallen <= _MOST_FALLS * self.risen

    @property
    def cumulative(self) -> bool:
        many = self.rises >= _LEAST_RISES and not self.drawn
        return many and self.mostly_rise and self.chance < _DOUBTFUL

    def __str__(self) -> str:
        return f"the counts rise {self.rises:,} times and fall {self.falls:,} times"


def moves(values: np.ndarray, series: np.ndarray, days: np.ndarray) -> Moves:
    order = np.lexsort((days, series))
    order = order[~np.isnan(values[order]) & ~np.isnan(days[order])]
    values, series, days = values[order], series[order], days[order]
    linked = (np.diff(series) == 0) & (np.diff(days) > 0)
    steps = np.diff(values)
    up, down = steps[linked & (steps > 0)], -steps[linked & (steps < 0)]
    found = Moves(len(up), len(down), up.sum(), down.sum() - down.max(initial=0))
    if not found.rises or not found.mostly_rise:
        return found
    # New cases vary by at least their square root, so they fall now and then unless the trend
    # around them is steeper than that.
    at = np.flatnonzero(linked & (steps != 0))
    low = np.maximum(at - _SLOPE_STEPS, series.searchsorted(series[at]))
    high = np.minimum(at + 1 + _SLOPE_STEPS, series.searchsorted(series[at], "right") - 1)
    slope = (values[high] - values[low]) / (high - low)
    noise = np.sqrt(np.maximum(abs(values[at]) + abs(values[at + 1]), 1))
    # The logistic curve stands in for the normal distribution's.
    expected = float(np.mean(1 / (1 + np.exp(np.minimum(1.7 * abs(slope) / noise, 50)))))
    chance, seen = 1.0, found.falls / len(at)
    if seen < expected:
        # Chernoff's bound on the binomial's tail.
        distance = (1 - seen) * math.log((1 - seen) / (1 - expected))
        distance += seen * math.log(seen / expected) if seen else 0
        chance = math.exp(-len(at) * distance)
    roughness, freedom = _roughness(values, series)
    if roughness < 1:
        # The same bound, on the lower tail of chi-squared, allowing for the choice of curve.
        chance = min(chance, 4 * (roughness * math.exp(1 - roughness)) ** (freedom / 2))
    drawn = _roughness(steps[linked], series[1:][linked])[0] < 0.05
    return replace(found, chance=chance, smooth=roughness < 0.3, drawn=drawn)


def _roughness(values: np.ndarray, series: np.ndarray) -> tuple[float, int]:
    """The scatter about a smooth curve, where counting noise alone is 1, and its degrees of
    freedom. A running total is far smoother than that."""
    enough = np.flatnonzero(values >= 2)[:_MOST_FITTED]
    squares, freedom = 0.0, 0
    for run in np.split(enough, np.flatnonzero(np.diff(series[enough])) + 1):
        for piece in np.array_split(run, max(len(run) // 7, 1)) if len(run) >= 6 else ():
            counts, days = values[piece], piece - piece[0]
            # A parabola, through the counts or their logarithms. A total that is kept from some
            # date on is an exponential less a constant.
            scales = [(counts, counts**-0.5)]
            for shifted in (counts, counts + counts.mean()):
                scales.append((np.log(shifted), shifted / counts**0.5))
            squares += min(np.sum(np.polyfit(days, y, 2, w=w, full=True)[1]) for y, w in scales)
            freedom += len(piece) - 3
    return (squares / freedom, freedom) if freedom else (1, 0)


def as_declared(records: Records) -> Records:
    """The rows with each column of counts holding the kind that its name promises."""
    spec = records.spec
    columns = [c for c in records.amounts if c.tally in ("new", "cumulative")]
    along = spec.known or spec.time
    # A file with both kinds says which is which, and its analysis holds them against each other.
    if along not in records.frame or len({column.tally for column in columns}) != 1:
        return records
    for column in columns:
        records = _settle(records, column, str(along))
    return records


def _series(records: Records, along: str) -> list[np.ndarray]:
    """The ways in which rows may form series: by the key, and by other columns that divide them."""
    key = [records.frame[n] for n in records.spec.key if n in records.frame and n != along]
    labels = []
    for at in records.unused().values():
        codes = pd.unique(records.codes(at))
        if 1 < len(codes) <= len(records.frame) / 3:
            labels.append((records.body.grid.words[codes[-1]][:1].isdigit(), records.codes(at)))
    names = [codes for numeric, codes in labels if not numeric]
    ways = [[], *([codes] for _, codes in labels[:8]), *[names] * (len(names) > 1)]
    groupings = [records.groups([*key, *way]) for way in ways]
    days = records.frame[along]
    # A series has one row for each date.
    return [g for g in groupings if records.groups([g, days]).max() + 1 == len(g)] or groupings


def _best(records: Records, values: np.ndarray, along: str) -> tuple[Moves, np.ndarray]:
    days = records.days(along)
    tried = [(moves(values, series, days), series) for series in _series(records, along)]
    return min(tried, key=lambda e: (not e[0].cumulative, e[0].chance if e[0].cumulative else 0))


def _settle(records: Records, column: Column, along: str) -> Records:
    found, title, given = records.found, records.title(column.name), records.options.counts
    if given == column.tally:
        return records
    values = records.frame[column.name].to_numpy(float)
    seen, series = _best(records, values, along)
    cure = (
        f"Add {found.setting('counts', 'cumulative')} if they are running totals, or "
        f"{found.setting('counts', 'new')} if they are new cases."
    )
    if not given and records.spec.known and records.spec.time in records.frame:
        across, _ = _best(records, values, str(records.spec.time))
        if across.cumulative and across.chance < _CLEAR:
            raise found.fatal(
                f"from one '{records.title(str(records.spec.time))}' to the next {across}, so they "
                "look cumulative over those dates. Give each date's own cases; or, if they are, "
                f"add {found.setting('counts', str(column.tally))}.",
                column=title,
            )
    if column.tally == "new":
        named = says_cumulative(title) and seen.mostly_rise
        clear = named or (seen.cumulative and seen.chance < _CLEAR and records.spec.known)
        if not (given or clear):
            if seen.cumulative:
                raise found.fatal(f"{seen}, so they look cumulative. {cure}", column=title)
            # With fewer rises, or a steep trend, the doubt is not enough to stop on.
            short = seen.rises >= _LEAST_RISES - 2 and seen.chance < _DOUBTFUL
            if not seen.falls and (short or (seen.rises >= _LEAST_RISES and seen.smooth)):
                found.warn(
                    f"{seen}, as cumulative counts do, but are read as new. {cure}", (), title
                )
            return records
        converted = _differenced(records, column, values, series, along)
    else:
        jumpy = seen.falls >= max(5, seen.rises / 2) and seen.fallen >= 0.3 * seen.risen
        if not (given or (jumpy and seen.falls >= 20)):
            if jumpy:
                raise found.fatal(f"{seen}, so they do not look cumulative. {cure}", column=title)
            return records
        converted = _as_new(records, column, values, series, along)
    kind = "cumulative, and their rises as new cases" if column.tally == "new" else "new cases"
    if given:
        found.note(f"The counts in '{title}' are read as {kind}.")
    else:
        setting = found.setting("counts", str(column.tally))
        text = f"{seen}, so they are read as {kind}. If they are {column.tally}, add {setting}."
        found.warn(text, column=title)
    return converted


def _in_order(records: Records, values: np.ndarray, along: str) -> pd.Series:
    """The values by date, indexed by their positions."""
    return pd.Series(values).iloc[np.argsort(records.days(along), kind="stable")].dropna()


def _stored(records: Records, column: Column, values: pd.Series) -> Records:
    whole = values.reindex(range(len(records.frame))).to_numpy()
    return records.with_column(column.name, whole.astype(records.frame[column.name].dtype))


def _differenced(
    records: Records, column: Column, values: np.ndarray, series: np.ndarray, along: str
) -> Records:
    totals = _in_order(records, values, along)
    if column.kind == "count":
        # No count may be negative, so a correction cancels the latest cases before it.
        totals = totals[::-1].groupby(series[totals.index[::-1]]).cummin()[::-1]
    before = totals.groupby(series[totals.index]).shift(fill_value=0)
    return _stored(records, column, totals - before)


def _as_new(
    records: Records, column: Column, values: np.ndarray, series: np.ndarray, along: str
) -> Records:
    new = [c.name for c in records.spec.columns if c.tally == "new"]
    if len(new) == 1:
        positions = {
            new[0] if n == column.name else n: at for n, at in records.header.positions.items()
        }
        frame = records.frame.rename(columns={column.name: new[0]})
        return replace(records, frame=frame, header=replace(records.header, positions=positions))
    cases = _in_order(records, values, along)
    return _stored(records, column, cases.groupby(series[cases.index]).cumsum())
