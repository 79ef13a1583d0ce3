"""The whole of `sitrep` on a growing outbreak, at two sizes. The targets are for two cores.

Each list is given as a CSV file of the 8 columns used, and as a workbook with 24 more.
"""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from line_lists import GENERATION, outbreak
from measure import command, table

TARGET_SECONDS = {5_000: 30, 50_000: 60}


def widened(cases: pd.DataFrame) -> pd.DataFrame:
    """With dates as dates, and the names, symptoms and readings that a case's form also has."""
    rng, n = np.random.default_rng(1), len(cases)
    columns = {
        **{c: pd.to_datetime(cases[c], format="%d/%m/%Y") for c in cases.filter(like="Date")},
        **{c: [f"{c} {k}" for k in range(n)] for c in ("Name", "Address")},
        **{f"Symptom {k}": rng.choice(["Yes", "No", None], n) for k in range(16)},
        **{f"Reading {k}": rng.normal(38, 1, n).round(1) for k in range(6)},
    }
    return cases.assign(**columns)


def rows(folder: Path) -> Iterator[tuple[object, ...]]:
    generation = "generation_time={{mean={}, sd={}}}".format(*GENERATION)
    for size, target in TARGET_SECONDS.items():
        lists = (outbreak(seed, 1.15, 0.2, size, days=98).cases for seed in count())
        cases = next(each for each in lists if size <= len(each) <= 1.1 * size)
        cases.to_csv(folder / "cases.csv", index=False)
        widened(cases).to_excel(folder / "cases.xlsx", index=False)
        for name in ("cases.csv", "cases.xlsx"):
            words = ("sitrep", folder / name, "--set", generation, "--engine", "embedded")
            seconds, megabytes = command(*words, memory=False).seconds, command(*words).megabytes
            yield f"{len(cases):,}", name, f"{seconds:.1f}", target, f"{megabytes:.0f}", 1000


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        table(["Cases", "File", "Seconds", "Target", "Peak MB", "Target"], rows(Path(scratch)))
