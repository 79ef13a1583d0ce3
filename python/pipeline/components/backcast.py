"""What the analyses that run growth back to the first case have in common."""

import math
from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from pipeline.contract import Curve
from pipeline.inference.posterior import Posterior, Quantity
from pipeline.settings.uncertain import Positive

# The daily curve goes back no further; the origin date itself has no such limit.
LONGEST_CURVE = 240


def curve_days(cases: float, doubling_time: float) -> int:
    """Enough days to show growth from one case to many more than `cases`."""
    return min(math.ceil(1.3 * doubling_time * math.log2(4 * cases + 2)), LONGEST_CURVE)


def daily_quantities(names: Sequence[str], dates: pd.DatetimeIndex) -> list[Quantity]:
    axes = {"date": list(dates.strftime("%Y-%m-%d"))}
    return [
        Quantity(name, names, reported=False, detail=True, axes=axes)
        for name in ("daily_cases", "daily_cumulative")
    ]


def curves(
    posterior: Posterior, counted: str, anchor: date, assumed: Mapping[str, Positive]
) -> list[Curve]:
    """`assumed` holds the doubling times that were given, not estimated."""
    if "daily_cases" not in posterior.quantities:
        return []
    quantity = posterior.quantities["daily_cases"]
    return [
        Curve(
            name,
            counted,
            pd.DatetimeIndex(quantity.axes["date"]),
            posterior.draws("daily_cases", name),
            posterior.draws("daily_cumulative", name),
            anchor,
            posterior.draws("origin_lead_days", name),
            posterior.draws("doubling_time", name),
            assumed[name].stan if name in assumed else (),
        )
        for name in quantity.labels
    ]
