"""The age group of each row."""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from pipeline.analyses.severity.settings import MOST_AGE_GROUPS
from pipeline.tables.ages import parse_age

UNKNOWN = "unknown"
USUAL = ("0-4", "5-14", "15-44", "45-64", "65+")


def grouped(ages: pd.Series, wanted: Sequence[str]) -> pd.Series:
    """Ordered categories, each with a row. An age that is blank, or lies in no one group, is
    unknown: leaving those cases out would change the ratio of all ages."""
    bands = sorted(parse_age(age) for age in ages.unique() if age)
    exact = sum(band.lower == band.upper for band in bands) > len(bands) / 2
    overlap = any(younger.overlaps(older) for younger, older in pairwise(bands))
    own = not (wanted or exact or overlap or len(bands) > MOST_AGE_GROUPS)
    groups = bands if own else list(map(parse_age, wanted or USUAL))
    holder = {b.label: g.label for b in bands for g in groups if g.contains(b)}
    labels = ages.map(lambda age: holder.get(age, UNKNOWN))
    present = set(labels.unique())
    order = [label for label in (*map(str, groups), UNKNOWN) if label in present]
    if len(order) < 2 or "all" in order:
        return pd.Series("all", ages.index, "category")
    return labels.astype(pd.CategoricalDtype(order))
