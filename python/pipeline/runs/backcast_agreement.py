"""Whether two analyses' backcasts tell the same story."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from pipeline.contract import Curve
from pipeline.display.numbers import Spread, spread
from pipeline.errors import InputError
from pipeline.runs.folder import Run

PAIRS = 200_000


@dataclass(frozen=True)
class Agreement:
    """Two backcasts. The first is in the second's terms if a factor was stated."""

    runs: tuple[Run, Run]
    curves: tuple[Curve, Curve]
    factor: float | None
    # Both assume the same doubling time, so their draws were paired by it.
    paired: bool
    # The days by which the second origin precedes the first.
    gap: Spread
    # The last day that both curves reach, if there is one, and the second's cases over the first's.
    day: pd.Timestamp | None
    ratio: Spread | None

    @property
    def origins_agree(self) -> bool:
        return self.gap.lower <= 0 <= self.gap.upper

    @property
    def sizes_agree(self) -> bool | None:
        """None when they count different people, or share no day."""
        if self.ratio is None or self.factor is None:
            return None
        return self.ratio.lower <= 1 <= self.ratio.upper

    def cumulative(self, curve: Curve) -> np.ndarray:
        return curve.cumulative[:, curve.dates.get_loc(self.day)]


def weigh(first: Run, second: Run, factor: float | None = None) -> Agreement:
    """`factor` is the people whom the second run counts, per person whom the first counts."""
    if factor is not None and not 0 < factor < np.inf:
        raise InputError(f"The factor is {factor}, but must be above 0.")
    offered = [run.study.analysis.curves(run.fit) for run in (first, second)]
    for run, curves in zip((first, second), offered, strict=True):
        if not curves:
            raise InputError(
                f"These runs are of different analyses, and {run.path} has no backcast to set "
                "beside the other's. Compare two runs of one analysis, or two that each date a "
                "first case, which needs a doubling time or dates that show growth."
            )
    # The pair with the most alike doubling times, so that the evidence differs, not the assumption.
    a, b = min(product(*offered), key=lambda pair: _unlikeness(*pair))
    if factor is not None:
        earlier = a.lead + a.doubling_time * np.log2(factor)
        a = replace(a, daily=a.daily * factor, cumulative=a.cumulative * factor, lead=earlier)
    rng, paired = np.random.default_rng(0), _same_assumption(a, b)

    def sample(draws: np.ndarray, doubling: np.ndarray) -> np.ndarray:
        """In random order, as the runs' data are independent, but for an assumption they share."""
        chosen = rng.integers(len(draws), size=PAIRS)
        return draws[chosen[np.argsort(doubling[chosen], kind="stable")] if paired else chosen]

    first_lead, second_lead = (sample(curve.lead, curve.doubling_time) for curve in (a, b))
    gap = spread(second_lead - first_lead + (a.anchor - b.anchor).days)
    agreement = Agreement((first, second), (a, b), factor, paired, gap, None, None)
    if len(shared := a.dates.intersection(b.dates)):
        agreement = replace(agreement, day=shared[-1])
        # Half a case keeps a draw with none from dividing by zero.
        below, above = (sample(agreement.cumulative(c), _slowness(c)) + 0.5 for c in (a, b))
        agreement = replace(agreement, ratio=spread(above / below))
    return agreement


def _same_assumption(a: Curve, b: Curve) -> bool:
    return bool(a.assumed and b.assumed and np.allclose(a.assumed, b.assumed, rtol=1e-3))


def _unlikeness(a: Curve, b: Curve) -> tuple[bool, float]:
    apart = np.log(np.median(a.doubling_time) / np.median(b.doubling_time))
    return not _same_assumption(a, b), abs(apart)


def _slowness(curve: Curve) -> np.ndarray:
    """It rises with the doubling time of each daily curve, whose draws are not the origin's."""
    before, last = curve.daily[:, -2:].T
    return np.divide(before, last, out=np.ones(len(last)), where=last > 0)
