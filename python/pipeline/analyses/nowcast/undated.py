"""Cases that were reported with no reference date.

They thin the counts of the releases that they came in, and each belongs to one of the dates
before. Their delays are taken to be those of the dated cases.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.analyses.nowcast import delays
from pipeline.analyses.nowcast.triangle import Triangle
from pipeline.analyses.nowcast.triangle_cells import Layout

# If releases have taken back this share of them, they get their dates in time and come back as
# late reports, which the nowcast predicts already.
DATED_LATER = 0.2


@dataclass(frozen=True)
class Undated:
    # (age, release of the triangle)
    cases: np.ndarray
    dated_share: np.ndarray


def are_placed(triangle: Triangle) -> bool:
    count = triangle.undated_reports["count"]
    return bool(-count[count < 0].sum() < DATED_LATER * count[count > 0].sum())


def count(triangle: Triangle) -> Undated:
    """`triangle.releases` must hold their report dates."""
    shape = len(triangle.ages), len(triangle.releases)
    dated, undated = np.zeros(shape), np.zeros((shape[0] + 1, shape[1]))
    if not are_placed(triangle):
        return Undated(dated, np.ones(shape))
    for counts, rows in ((dated, triangle.changes), (undated, triangle.undated_reports)):
        np.add.at(
            counts, (rows["age"], triangle.releases.searchsorted(rows["report"])), rows["count"]
        )
    # A correction cancels the latest reports before it.
    totals = np.minimum.accumulate(undated.cumsum(axis=1)[:, ::-1], axis=1)[:, ::-1].clip(0)
    # Those of no known age group go to the groups in turn, in proportion to their cases.
    mix = dated.sum(axis=1) / dated.sum()
    turns = np.arange(totals[-1, -1]) * 0.618034 % 1
    ages = mix.cumsum()[:-1].searchsorted(turns, "right")
    cases = np.diff(totals[:-1], prepend=0)
    np.add.at(cases, (ages, totals[-1].searchsorted(np.arange(len(ages)), "right")), 1)
    dated = dated.clip(0)
    usual = np.full(shape, dated.sum() / (dated + cases).sum())
    return Undated(cases, np.divide(dated, dated + cases, out=usual, where=dated + cases > 0))


def visible(
    undated: Undated, ordinary: Triangle, layout: Layout, data: dict[str, Any]
) -> np.ndarray:
    """The share of each cell's cases that have a date: that of its days, as a chain ladder spreads
    the cell over them."""
    if not undated.cases.any():
        return np.ones(data["n_cells"])
    days, share = layout.days, delays.share_reported(ordinary)
    delay = days - layout.dates[:, None]
    weight = (np.diff(share, prepend=0) + 1e-6)[delay.clip(0, len(share) - 1)]
    weight *= delay >= layout.lag
    date, end = (data["cell_row"] - 1) % len(layout.dates), data["cell_end_day"]
    start = np.append(end, 0)[data["cell_before"] - 1]
    shares = np.ones(data["n_cells"])
    for age, by_release in enumerate(undated.dated_share):
        both = np.stack([weight * by_release[ordinary.releases.searchsorted(days)], weight])
        totals = np.pad(both.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])
        dated, every = totals[:, date, end] - totals[:, date, start]
        shares = np.where(data["cell_age"] == age + 1, dated / every, shares)
    return shares.clip(0, 1)


def placing(undated: Undated, ordinary: Triangle, layout: Layout) -> dict[str, Any]:
    """Stan's data on the dates to which each release's undated cases may belong."""
    releases, origins, cases = ordinary.releases, layout.origins, undated.cases
    if layout.dates[0] > ordinary.dates[0]:  # some belong to dates that are not modelled
        share = delays.share_reported(ordinary)
        cases = (cases * share[(releases - layout.dates[0]).clip(0, len(share) - 1)]).round()
    age, release = np.nonzero(cases * (releases >= origins[0]))
    day = releases[release, None]
    before = np.append(origins[0] - 1, releases)[release, None]
    # Newest first, as far back as a case can have waited. The first date fills the rest.
    reach = layout.n_delays + (day - before).max(initial=0)
    n_back = min(len(origins), reach // ordinary.step + 1) if len(age) else 0
    date = origins.searchsorted(day, "right") - 1 - np.arange(n_back)
    waited = [(x - origins[date.clip(0)] + 1).clip(0, layout.n_delays) for x in (before, day)]
    return {
        "n_undated": len(age),
        "n_back": int(n_back),
        "undated_count": cases[age, release].astype(int),
        "undated_rows": age[:, None] * len(origins) + date.clip(0) + 1,
        "undated_since": np.where(date < 0, waited[1], waited[0]) + 1,
        "undated_until": waited[1] + 1,
    }
