"""Which labels hold the sum of others, judged by the numbers alone.

Small numbers add up to one another by chance, so each finding comes with that chance.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# Beyond this many labels, sums are sought only among neighbours and over all the others.
_MOST_SOLVED = 150


@dataclass(frozen=True)
class Finding:
    # Positions of the labels that are sums of others.
    totals: list[int]
    chance: float
    # They differ from their parts by no more than rounding explains.
    exact: bool = True


def unit(values: np.ndarray) -> float:
    """The power of ten that the numbers are rounded to."""
    step = 1.0
    while values.any() and not (values % (10 * step)).any():
        step *= 10
    return step


def rounding(step: float, parts: int) -> float:
    """How far a sum of so many rounded numbers may lie from its rounded total."""
    return 0.5 if step == 1 else step * max(1, 2.5 * math.sqrt((parts + 1) / 12))


def in_series(counts: np.ndarray) -> Finding | None:
    """`counts` is (date, label). A total matches the sum of its parts date by date."""
    order = np.argsort(counts.sum(axis=0), kind="stable")
    order = order[abs(counts).sum(axis=0)[order] > 0]
    if len(order) < 3:
        return None
    totals, leaves, chance = [], list(order[:2]), 1.0
    gram = counts.T @ counts if len(order) <= _MOST_SOLVED else None
    for label in order[2:]:
        trials = [leaves] if gram is not None or label == order[-1] else []
        if gram is not None:
            weights = np.linalg.lstsq(gram[np.ix_(leaves, leaves)], gram[leaves, label])[0]
            trials.append([leaf for leaf, w in zip(leaves, weights, strict=True) if w > 0.5])
        chances = [
            _agreement(counts[:, label], counts[:, parts]) * math.comb(len(leaves), len(parts))
            for parts in trials
            if len(parts) > 1
        ]
        if (best := min(chances, default=1)) < 0.01:
            totals.append(int(label))
            chance *= best
        else:
            leaves.append(label)
    return Finding(totals, chance) if totals else None


def _agreement(total: np.ndarray, parts: np.ndarray) -> float:
    """The chance that separate counts would agree as well as these do."""
    summed = parts.sum(axis=1)
    if abs(total.sum() - summed.sum()) > 0.1 * abs(total.sum()):
        return 1
    # A row of numbers that merely stands again is no more evidence.
    mixed = parts @ np.sqrt(np.arange(2, parts.shape[1] + 2))
    first = np.unique(total + 1j * mixed, return_index=True)[1]
    first = first[(total[first] != 0) | (summed[first] != 0)]
    size, off = np.maximum(abs(total), abs(summed))[first], abs(total - summed)[first]
    step = unit(parts)
    agree = off <= rounding(step, parts.shape[1])
    if len(first) and agree.mean() >= 0.9 and off[~agree].sum() <= 0.02 * size.sum():
        width = step + 2 * off[agree]
        return float(np.prod(np.minimum(width / np.sqrt(8 * size[agree]), 1)))
    # A total may hold a few cases that no part does. Separate counts would differ ten times more.
    return 1e-6 if len(first) >= 15 and (off**2).sum() < 0.2 * size.sum() else 1


def in_list(values: np.ndarray) -> Finding | None:
    """One number for each label, in the file's order."""
    if len(values) < 3 or values.min() < 0 or not values.any():
        return None
    step = unit(values)
    found = [_grand(values, step), _levels(values, step)]
    for slack in {0.5, step}:
        found.append(_nested(values, step, slack))
        if back := _nested(values[::-1], step, slack):
            found.append(Finding([len(values) - 1 - at for at in back.totals], back.chance))
    return min(filter(None, found), key=lambda finding: finding.chance, default=None)


def _grand(values: np.ndarray, step: float) -> Finding | None:
    """The largest is the sum of all the others."""
    top = int(values.argmax())
    off = abs(2 * values[top] - values.sum())
    chance = (2 * off + step) / values[top]
    if chance > 0.01:
        return None
    # A total is written first or last.
    chance *= 2 / len(values) if top in (0, len(values) - 1) else 1
    own = min(unit(values[top : top + 1]) / 2, 0.005 * values[top])
    return Finding([top], chance, off <= max(rounding(step, len(values) - 1), own))


def _nested(values: np.ndarray, step: float, slack: float) -> Finding | None:
    """Totals that stand under their parts, which may be totals in turn."""
    # Running sums of the rows and totals that no later total has taken in.
    ends, totals, expected, anchored = [0.0], [], 0.0, 0
    for at, value in enumerate(values):
        start = ends[-1] - value
        low = bisect_left(ends, start - 3 * slack - 0.01 * value * (slack > 0.5))
        near = min(range(low, min(low + 3, len(ends))), key=lambda i: abs(ends[i] - start))
        parts = len(ends) - 1 - near
        allowed = rounding(step, parts) if slack > 0.5 else slack
        if value and start >= -allowed and len(ends) > 2 and value > ends[-1] - ends[-2]:
            typical = max(value / max(parts, 1), step)
            expected += min(max(2 * allowed, step) / typical, 1)
            if parts > 1 and abs(ends[near] - start) <= allowed:
                totals.append(at)
                anchored += parts
                del ends[near + 1 :]
        ends.append(ends[-1] + value)
    if not totals:
        return None
    # The chance of so many matches, in either direction; far less if they leave no row over.
    chance = 2 * math.exp(min(len(totals) * math.log(expected) - math.lgamma(len(totals) + 1), 0))
    whole = anchored >= len(values) - len(totals)
    return Finding(totals, chance / (len(values) if whole and len(totals) > 1 else 1))


def _levels(values: np.ndarray, step: float) -> Finding | None:
    """The whole, and the whole again in larger and in smaller areas, as a census lists them."""
    top = int(values.argmax())
    whole, rest = values[top], np.delete(np.arange(len(values)), top)
    times = round(values[rest].sum() / whole)
    if not 2 <= times <= 5:
        return None
    ends = np.r_[0, values[rest].cumsum()]
    cuts = [int(abs(ends - k * whole).argmin()) for k in range(times + 1)]
    off = abs(ends[cuts] - np.arange(times + 1) * whole)[1:]
    sizes = np.diff(cuts)
    if sizes.min() > 1 and all(off <= [rounding(step, 2 * cut) for cut in cuts[1:]]):
        levels = [rest[a:b] for a, b in pairwise(cuts)]
        del levels[int(sizes.argmax())]
        chance = np.prod(np.minimum((2 * off + step) * sizes / whole, 1))
        return Finding([top, *map(int, np.concatenate(levels))], float(chance))
    if off[-1] > 0.5 or cuts[-1] < len(rest):
        return None
    # In another order: each level above the finest is the fewest large rows that make the whole.
    totals, chance = [top], step / whole
    for _ in range(times - 1):
        large = [int(at) for at in np.argsort(-values) if at not in totals][:16]
        choices = (np.arange(2 ** len(large))[:, None] >> np.arange(len(large))) & 1
        fits = choices[(abs(choices @ values[large] - whole) <= 0.5) & (choices.sum(axis=1) > 1)]
        if not len(fits):
            return Finding([top], max(chance, 0.002), False) if chance < 1e-4 else None
        totals += [at for at, used in zip(large, min(fits, key=sum), strict=True) if used]
    return Finding(totals, chance)
