"""Cases as stan/delays.stan takes them: distinct windows with their counts, and the cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analyses.delays.tables import ENDS

# Times are whole numbers of ticks, and an instant is one tick wide.
TICKS = 1000
# With more distinct cases than this, times are rounded outwards to ever longer steps, in days.
MOST_DISTINCT, STEPS = 600, (0.04, 0.2, 1)
# A cell ends at most this many times as late as it starts, which suits the narrowest delay allowed.
CELL_RATIO, VARIATION_RANGE, LEAST_MEAN = 1.1, (0.05, 5), 0.05
# A delay that cannot be negative is integrated from here, in days.
FIRST_EDGE = 1e-5


@dataclass(frozen=True)
class Layout:
    data: dict[str, Any]
    # For each row of the table, its place among Stan's N second windows, and among its M marks
    # that of the end of the data (-1 if there is none).
    window: np.ndarray
    cut: np.ndarray
    # The step that times were rounded to, or 0.
    step: float


def _distinct(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of these columns, and each row's place among them."""
    place = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        index, values = pd.factorize(column, sort=True)
        place = pd.factorize(place * len(values) + index, sort=True)[0]
    first = np.empty(place.max() + 1, int)
    first[place] = np.arange(len(place))
    return np.column_stack(columns)[first], place


def _ticks(frame: pd.DataFrame, end: float | None) -> tuple[np.ndarray, float]:
    """ENDS in ticks before the end of the data, and the step that they had to be rounded to."""
    exact = np.round((frame[ENDS].to_numpy(float) - (end or 0)) * TICKS).astype(np.int64)
    for step in (0, *STEPS):
        size = round(step * TICKS) or 1
        starts = exact[:, ::2] // size * size
        if end is not None:
            starts = np.minimum(starts, -size)
        ends = np.maximum(-(-exact[:, 1::2] // size) * size, starts + size)
        times = np.column_stack([starts[:, 0], ends[:, 0], starts[:, 1], ends[:, 1]])
        kinds = len(_distinct(*(times[:, 1:] - times[:, :1]).T)[0])
        kinds += 0 if end is None else len(_distinct(*times[:, :2].T)[0])
        if kinds <= MOST_DISTINCT or not (times % TICKS).any():
            break
    return times, step


def _edges(knots: np.ndarray, typical: float, signed: bool) -> np.ndarray:
    """The knots, with more edges wherever a cell would be too wide."""
    fine = min(max(typical / 10, 0.02), 0.5)
    edges = np.unique([*knots, -fine, fine] if signed else [*knots[knots > 0], FIRST_EDGE, fine])
    if signed:
        edges = np.union1d(edges, [-fine / 2, 0, fine / 2])
    more = []
    for start, end in pairwise(edges):
        near, far = sorted((abs(start), abs(end)))
        if far > fine or not signed:
            cells = math.ceil(math.log(far / near, CELL_RATIO if far > fine else 3))
            more += list(np.geomspace(start, end, cells + 1)[1:-1]) if cells > 1 else []
    return np.union1d(edges, more)


def arrange(
    frame: pd.DataFrame, end: float | None, groups: Sequence[str], signed: bool, growth_rate: float
) -> Layout:
    times, step = _ticks(frame, end)
    width = times[:, 1] - times[:, 0]
    opens, closes, cut = times[:, 2] - times[:, 1], times[:, 3] - times[:, 1], -times[:, 1]
    counts = frame["count"].to_numpy(float)
    typical = np.quantile(opens + width, 0.5, weights=counts, method="inverted_cdf")
    # As first events dwindle, the integrals from the far end grow too fast to be differenced.
    pivot = max(typical, 0) if growth_rate >= 0 else np.inf
    after = [opens, closes, *([] if end is None else [cut])]
    late = [opens > pivot, opens > pivot, cut > pivot][: len(after)]
    marks, place = _distinct(
        np.concatenate(after), np.tile(width, len(after)), np.concatenate(late)
    )
    place = place.reshape(len(after), -1)
    windows, window = _distinct(place[0], place[1])
    cuts, at = np.unique(place[2:], return_inverse=True)

    ends = np.array([marks[:, 0], marks[:, 0] + marks[:, 1]]) / TICKS
    edges = _edges(ends.ravel(), typical / TICKS, signed)
    mark_from, mark_to = np.searchsorted(edges, ends) + 1 + len(edges) * marks[:, 2]
    members = [counts, *(counts * (frame["group"] == name).to_numpy() for name in groups)]
    data = {
        "K": len(edges),
        "edges": edges,
        "M": len(marks),
        "mark_after": ends[0],
        "mark_width": marks[:, 1] / TICKS,
        "mark_late": marks[:, 2].astype(float),
        "mark_from": mark_from,
        "mark_to": mark_to,
        "G": len(members),
        "N": len(windows),
        "opens": windows[:, 0] + 1,
        "closes": windows[:, 1] + 1,
        "cases": np.column_stack([np.bincount(window, own) for own in members]),
        "D": len(cuts),
        "data_end": cuts + 1,
        "cases_cut": np.column_stack(
            [np.bincount(at.ravel(), own[: at.size]) for own in members]
        ).astype(float),
    }
    return Layout(data, window, np.full(len(frame), -1) if end is None else place[2], step)
