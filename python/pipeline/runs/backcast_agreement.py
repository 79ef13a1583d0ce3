"""Whether two analyses' backcasts tell the same story."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.contract import Curve
from pipeline.display.numbers import Spread, spread
from pipeline.errors import InputError
from pipeline.runs.folder import Run


@dataclass(frozen=True)
class Agreement:
    """Two backcasts. The first is in the second's terms if a factor was stated."""

    runs: tuple[Run, Run]
    curves: tuple[Curve, Curve]
    factor: float | None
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
                "first case."
            )
    # The pair with the most alike doubling times, so that the evidence differs, not the assumption.
    a, b = min(
        ((a, b) for a in offered[0] for b in offered[1]),
        key=lambda pair: abs(
            np.log(np.median(pair[0].doubling_time) / np.median(pair[1].doubling_time))
        ),
    )
    if factor is not None:
        earlier = a.lead + a.doubling_time * np.log2(factor)
        a = replace(a, daily=a.daily * factor, cumulative=a.cumulative * factor, lead=earlier)
    rng = np.random.default_rng(0)  # the runs are independent, so their draws pair at random

    def sample(draws: np.ndarray) -> np.ndarray:
        return rng.choice(draws, 40_000)

    gap = spread(sample(b.lead) - sample(a.lead) + (a.anchor - b.anchor).days)
    agreement = Agreement((first, second), (a, b), factor, gap, None, None)
    if len(shared := a.dates.intersection(b.dates)):
        agreement = replace(agreement, day=shared[-1])
        # Half a case keeps a draw with none from dividing by zero.
        below, above = (sample(agreement.cumulative(curve)) + 0.5 for curve in (a, b))
        agreement = replace(agreement, ratio=spread(above / below))
    return agreement
