"""The triangle cut into the cells and pieces of stan/nowcast.stan. Indices count from 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analyses.nowcast.triangle import Triangle

# Bands of delay start on these days. Long delays hold few cases, so their bands are wide.
BAND_STARTS = (0, 1, 2, 3, 4, 5, 7, 10, 14, 21, 28, 35, 42, 56, 70, 84, 112, 140, 182, 238, 294)
# Weekly counts in weekly releases show nothing finer than a week.
WEEKLY_BAND_STARTS = (0, 1, 8, 15, 22, 29, 43, 57, 85, 113, 141, 183, 239, 295)
# With this many cases, a delay shorter than any seen is taken to be impossible.
MANY_CASES = 1000
# Kinds of cell, each with its own noise.
FIRST, SHORT, LONG, TAIL = 1, 2, 3, 4
SHORT_DAYS = 7
# Releases further back than this say little about today's delays.
WINDOW_DAYS = 182
# The curve is modelled at least this far back.
CURVE_DAYS = 91
# The predictive check reads this many of the newest cells.
CHECKED_CELLS = 150

# By the release of a backlog, the share of each modelled date that was held back until then.
Held = Mapping[int, np.ndarray]


@dataclass(frozen=True)
class Layout:
    """The stretch of the triangle that is modelled."""

    dates: np.ndarray
    # The first of these is treated as a first release: it holds everything reported until then.
    releases: np.ndarray
    # Band b holds the delays from edges[b] up to, and without, edges[b + 1].
    edges: np.ndarray
    # The shortest possible delay. The model counts delays from there, and so do `edges`.
    lag: int
    weekly: bool

    @property
    def max_delay(self) -> int:
        return self.n_delays - 1 + self.lag

    @property
    def n_delays(self) -> int:
        return int(self.edges[-1])

    @property
    def origins(self) -> np.ndarray:
        """The first day on which each date's cases can be reported."""
        return self.dates + self.lag

    @property
    def days(self) -> np.ndarray:
        return np.arange(self.origins[0], self.releases[-1] + 1)

    @property
    def band_kinds(self) -> np.ndarray:
        starts = self.edges[:-1]
        tail = starts >= max(SHORT_DAYS + 1, (self.n_delays - 1) / 2)
        return np.select([starts < SHORT_DAYS, tail], [SHORT, TAIL], LONG)


def window(triangle: Triangle, n_releases: int) -> np.ndarray:
    """The releases that delays are learnt from."""
    releases = triangle.releases[-n_releases:]
    recent = int(np.sum(releases >= releases[-1] - WINDOW_DAYS))
    return releases[-max(recent, 2) :]


def lay_out(triangle: Triangle, max_delay: int, n_releases: int) -> Layout:
    releases = window(triangle, n_releases)
    start = min(releases[0] - max_delay, triangle.as_of - CURVE_DAYS) + 1
    changes, lag = triangle.changes, 0
    if triangle.step > 1 or changes["count"].sum() >= MANY_CASES:
        lag = min(int((changes["report"] - changes["reference"]).min()), max_delay - 1)
    weekly = triangle.step > 1 and bool(np.median(np.diff(releases)) >= 7)
    longest = max_delay - lag
    starts = [
        day for day in (WEEKLY_BAND_STARTS if weekly else BAND_STARTS) if day <= 0.85 * longest
    ]
    dates = triangle.dates[triangle.dates >= start]
    return Layout(dates, releases, np.array([*starts, longest + 1]), lag, weekly)


def _cuts(layout: Layout, date: int) -> np.ndarray:
    """The releases at which a date's count is read: its first, the last of each band of delay,
    and the one that completes it or else the latest."""
    releases = layout.releases
    first = int(releases.searchsorted(date))
    last = min(int(releases.searchsorted(date + layout.n_delays - 1)), len(releases) - 1)
    if first > last:
        return np.array([], int)
    within = releases.searchsorted(date + layout.edges[1:-1]) - 1
    return np.unique(np.clip([first, *within, last], first, last))


def _date_cells(layout: Layout, held: Held) -> tuple[np.ndarray, pd.DataFrame]:
    """The pieces (origin, first delay, end delay) and the cells, which all ages have alike."""
    pieces: list[tuple[int, ...]] = []
    cells: list[tuple[int, ...]] = []
    for position, origin in enumerate(layout.origins):
        read = _cuts(layout, origin)
        for release, shares in sorted(held.items()):  # a backlog reopens a complete date
            if len(read) and shares[position] > 0 and release > layout.releases[read[-1]]:
                read = np.append(read, layout.releases.searchsorted(release))
        ends = np.minimum(layout.releases[read] - origin + 1, layout.n_delays)
        # The cell that completes a row takes all that is left, and needs no hazard.
        reach = ends[ends < layout.n_delays].max(initial=0)
        joints = np.union1d(layout.edges[layout.edges <= reach], ends[ends <= reach])
        start = len(pieces) + 1
        pieces += [(origin, first, end) for first, end in pairwise(joints)]
        last = start + joints.searchsorted(np.minimum(ends, reach))
        cells += [(position, *cell, start) for cell in zip(read, ends, last, strict=True)]
    columns = ["date", "release", "end_delay", "end_piece", "first_piece"]
    return np.array(pieces, int).reshape(-1, 3), pd.DataFrame(cells, columns=columns, dtype=int)


def cut(triangle: Triangle, layout: Layout, held: Held | None = None) -> dict[str, Any]:
    """Stan's data on pieces, cells and open rows."""
    published = triangle.published(layout.dates, layout.releases)
    n_ages, n_dates, _ = published.shape
    pieces, of_dates = _date_cells(layout, held or {})
    date, release, end_delay, end_piece, first_piece = np.tile(of_dates.to_numpy().T, n_ages)
    age = np.repeat(np.arange(n_ages), len(of_dates))
    row, cell = age * n_dates + date, np.arange(len(age))
    starts = row.searchsorted(np.arange(n_ages * n_dates + 1))
    first, none = cell == starts[row], len(cell)
    # A correction cancels the latest reports before it.
    total = pd.Series(published[age, date, release])[::-1].groupby(row[::-1]).cummin()[::-1]
    count = (total.clip(0) - total.clip(0).shift().where(~first, 0)).to_numpy()

    last = np.where(np.diff(starts) > 0, starts[1:] - 1, none)
    reach = np.append(end_delay, 0)[last]
    incomplete = np.flatnonzero(reach < layout.n_delays)
    band, free = layout.edges.searchsorted(end_delay), np.ones(len(cell))
    for day, shares in (held or {}).items():
        free *= 1 - shares[date] * (layout.releases[release] < day)
    checked = np.sort(np.argsort(release, kind="stable")[-CHECKED_CELLS:]) + 1
    data = {
        **_pieces(layout, pieces),
        "n_cells": len(cell),
        "cell_row": row + 1,
        "cell_age": age + 1,
        "cell_band": band,
        "cell_kind": np.where(first, FIRST, layout.band_kinds[band - 1]),
        "cell_before": np.where(first, none, cell - 1) + 1,
        "cell_pieces": np.stack([first_piece, end_piece]),
        "cell_earlier": np.stack([starts[row], cell]) + 1,
        "cell_leaves_open": (end_delay < layout.n_delays).astype(int),
        "cell_held": 1 - free,
        "cell_end_day": layout.releases[release] - layout.origins[0] + 1,
        "row_cells": np.stack([starts[:-1], starts[1:]]) + 1,
        "n_observed": int(date.max(initial=0)) + 1,
        "n_checked": len(checked),
        "checked": checked,
        "n_open": len(incomplete),
        "open_row": incomplete + 1,
        "open_cell": last[incomplete] + 1,
        "open_delay": reach[incomplete] + 1,
        "reported": published[:, :, -1].ravel(),
    }
    return data | counted(data, count)


def _pieces(layout: Layout, pieces: np.ndarray) -> dict[str, Any]:
    origin, first, end = pieces.T
    band, day = layout.edges.searchsorted(first, "right") - 1, origin - layout.origins[0]
    return {
        "n_pieces": len(pieces),
        "piece_delays": np.stack([first, end]) + 1,
        "piece_days": day + np.stack([first, end]) + 1,
        "piece_day_band": day + (first + end - 1) // 2 + len(layout.days) * band + 1,
        "piece_weekday_band": origin % 7 + 7 * band + 1,
    }


def counted(data: dict[str, Any], count: np.ndarray) -> dict[str, Any]:
    """The entries of Stan's data that follow from the cells' counts."""
    running = np.cumsum(count) - count
    pairs, tally = np.unique(np.stack([count, data["cell_kind"]]), axis=1, return_counts=True)
    return {
        "count": count,
        "count_before": running - running[data["cell_earlier"][0] - 1],
        "n_tallies": len(tally),
        "tally_count": pairs[0],
        "tally_kind": pairs[1].astype(int),
        "tally": tally.astype(float),
    }
