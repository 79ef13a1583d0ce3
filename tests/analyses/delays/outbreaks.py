"""Growing outbreaks, simulated case by case."""

import numpy as np
import pandas as pd

from pipeline.components import delay_families

START = pd.Timestamp("2031-01-01")


def dates(days):
    return START + pd.to_timedelta(np.floor(days), "D")


def growing(rng, cases, family="gamma", mean=7, sd=4, rate=0.1, days=42, width=1):
    """The intervals of those, among so many cases, whose second event came by the last day."""
    first = np.log1p(rng.random(cases) * np.expm1(rate * days)) / rate
    second = first + delay_families.sample(family, mean, sd, rng, cases)
    start = first // width * width
    frame = pd.DataFrame(
        {
            "first_start": dates(start),
            "first_end": dates(start + width - 1),
            "second_start": dates(second),
        }
    )
    return frame[second < days], dates(days - 1).date()
