"""Releases in which many old cases came at once, and the share of each date that they held."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.analyses.nowcast import delays
from pipeline.analyses.nowcast.triangle import Triangle

# It takes this many other releases to know what is ordinary.
FEWEST_RELEASES = 6
# A case is old if this share of the other releases' cases came sooner.
OLD_SHARE = 0.9
# A backlog has at least this many old cases, more than a whole ordinary release has of all cases,
# and this many times an ordinary release's old ones.
FEWEST_CASES, TIMES_USUAL = 20, 5
# Ordinary releases are those this many to either side.
NEIGHBOURS = 7
# If there are more than this, old cases in batches are how the system works, and are predicted.
MOST_BACKLOGS = 2
# The share held of the dates nearby counts as this many cases beside a date's own.
NEARBY_CASES = 20


@dataclass(frozen=True)
class Backlog:
    release: int
    # By the triangle's dates: the cases beyond an ordinary release's, and their share of all that
    # would have come before it.
    cases: np.ndarray
    held: np.ndarray


def find(triangle: Triangle, releases: np.ndarray) -> list[Backlog]:
    """Among these releases. The first holds everything before it, so it is never one."""
    if len(releases) < FEWEST_RELEASES + 2:
        return []
    totals = triangle.published(triangle.dates, releases).sum(axis=0)
    new, gaps = np.diff(totals).clip(0), np.diff(releases)
    # The least that each case can have waited, so that days with no release age no case.
    waited = (releases[:-1] + 1 - triangle.dates[:, None]).clip(0)
    found = [i for i in range(len(gaps)) if _stands_out(i, new, waited, gaps)]
    if len(found) > MOST_BACKLOGS:
        return []
    share = delays.share_reported(without(triangle, releases[1:][found]))
    backlogs = []
    for i in found:
        before, after = (
            np.append(0, share)[(day - triangle.dates + 1).clip(0, len(share))]
            for day in releases[i : i + 2]
        )
        seen = totals[:, i].clip(0)
        # What has come by now, less what came on time or is due in this release anyway.
        due = (seen + new[:, i]) * np.divide(before, after, out=0 * after, where=after > 0)
        cases = (due - seen).clip(0)
        nearby = _around(due - seen).clip(0) / _around(due).clip(1e-9)
        held = (cases + NEARBY_CASES * nearby) / (due + NEARBY_CASES)
        backlogs.append(Backlog(int(releases[i + 1]), cases, held.clip(0, 0.99)))
    return backlogs


def without(triangle: Triangle, releases: np.ndarray) -> Triangle:
    """The ordinary reports, for a chain ladder to read delays from."""
    changes = triangle.changes
    return replace(triangle, changes=changes[~changes["report"].isin(releases)])


def _stands_out(i: int, new: np.ndarray, waited: np.ndarray, gaps: np.ndarray) -> bool:
    others = np.flatnonzero(np.arange(len(gaps)) != i)
    by_delay = np.bincount(waited[:, others].ravel(), new[:, others].ravel()).cumsum()
    old = (new * (waited > by_delay.searchsorted(OLD_SHARE * by_delay[-1]))).sum(axis=0)
    near = others[np.abs(others - i) <= NEIGHBOURS]
    scale = max(gaps[i] / gaps[near].sum(), 1 / len(near))
    usual = scale * max(new[:, near].sum(), TIMES_USUAL * old[near].sum())
    return bool(by_delay[-1] > 0 and old[i] >= max(FEWEST_CASES, usual))


def _around(x: np.ndarray) -> np.ndarray:
    """Each date's sum with the two to either side."""
    return np.convolve(x, np.ones(5))[2:-2]
