"""The triangle cut into the cells and pieces of stan/nowcast.stan. Indices count from 1."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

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


def lay_out(triangle: Triangle, max_delay: int, n_releases: int) -> Layout:
    releases = triangle.releases[-n_releases:]
    recent = int(np.sum(releases >= releases[-1] - WINDOW_DAYS))
    releases = releases[-max(recent, 2) :]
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


def cut(triangle: Triangle, layout: Layout) -> dict[str, Any]:
    """Stan's data on pieces, cells and open rows."""
    published = triangle.published(layout.dates, layout.releases)
    n_delays, n_days, kinds = layout.n_delays, len(layout.days), layout.band_kinds
    cuts = [_cuts(layout, date) for date in layout.origins]
    pieces: list[tuple[int, ...]] = []
    cells: list[tuple[int, ...]] = []
    waiting: list[tuple[int, ...]] = []
    counts: list[float] = []
    closed_by: list[int] = []
    for row, (age, position) in enumerate(np.ndindex(published.shape[:2]), start=1):
        date, read = layout.origins[position], cuts[position]
        ends = np.minimum(layout.releases[read] - date + 1, n_delays)
        # The cell that completes a row takes all that is left, and needs no hazard.
        reach = ends[ends < n_delays].max(initial=0)
        joints = np.union1d(layout.edges[layout.edges <= reach], ends[ends <= reach])
        start = len(pieces) + 1
        pieces += [(date, first, end) for first, end in pairwise(joints)]
        # A correction cancels the latest reports before it.
        total = np.minimum.accumulate(published[age, position, read][::-1])[::-1].clip(0)
        counts += list(np.diff(total, prepend=0))
        closed_by += list(read)
        bands = layout.edges.searchsorted(ends)
        for n, (end, band) in enumerate(zip(ends, bands, strict=True)):
            kind, before = (kinds[band - 1], len(cells)) if n else (FIRST, 0)
            end_piece = start + joints.searchsorted(min(end, reach))
            cells.append((row, age + 1, kind, band, start, end_piece, before, end < n_delays))
        if not len(ends) or ends[-1] < n_delays:
            waiting.append((row, len(cells) if len(ends) else 0, reach + 1))

    date, first, end = np.array(pieces, int).reshape(-1, 3).T
    band, day = layout.edges.searchsorted(first, "right") - 1, date - layout.origins[0]
    names = ("row", "age", "kind", "band", "row_start", "end_piece", "before", "leaves_open")
    data = {f"cell_{name}": x for name, x in zip(names, np.array(cells, int).T, strict=True)}
    data["cell_before"][data["cell_before"] == 0] = len(cells) + 1
    open_row, open_cell, open_delay = np.array(waiting, int).reshape(-1, 3).T
    checked = np.sort(np.argsort(closed_by, kind="stable")[-CHECKED_CELLS:]) + 1
    data |= {
        "n_checked": len(checked),
        "checked": checked,
        "n_pieces": len(pieces),
        "n_cells": len(cells),
        "n_open": len(waiting),
        "piece_first_delay": first + 1,
        "piece_end_delay": end + 1,
        "piece_first_day": day + first + 1,
        "piece_end_day": day + end + 1,
        "piece_day_band": day + (first + end - 1) // 2 + n_days * band + 1,
        "piece_weekday_band": date % 7 + 7 * band + 1,
        "open_row": open_row,
        "open_cell": np.where(open_cell == 0, len(cells) + 1, open_cell),
        "open_delay": open_delay,
        "reported": published[:, :, -1].ravel(),
    }
    return data | counted(data, np.array(counts))


def counted(data: dict[str, Any], count: np.ndarray) -> dict[str, Any]:
    """The entries of Stan's data that follow from the cells' counts."""
    running, row = np.cumsum(count) - count, data["cell_row"]
    before = running - running[row.searchsorted(row)]
    pairs, tally = np.unique(np.stack([count, data["cell_kind"]]), axis=1, return_counts=True)
    return {
        "count": count,
        "count_before": before,
        "open_count": np.append(before + count, 0)[data["open_cell"] - 1],
        "n_tallies": len(tally),
        "tally_count": pairs[0],
        "tally_kind": pairs[1].astype(int),
        "tally": tally.astype(float),
    }
