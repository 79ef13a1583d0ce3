"""Time and memory of the quick analyses as their made-up inputs grow.

python benchmarks/growth.py
"""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import stanli

from measure import command, table
from pipeline import resources
from pipeline.inference.engines.source import flatten
from pipeline.study import load

RNG = np.random.default_rng(1)


def locations(n: int) -> pd.DataFrame:
    passengers = RNG.lognormal(2, 1.2, n)
    passengers[0] = 86
    cases = RNG.poisson(0.2 * passengers * np.append(1, np.full(n - 1, 0.4)))
    names = ["Singapore", *(f"place {i}" for i in range(1, n))]
    columns = {"imported_cases": cases, "daily_passengers": passengers.round(1) + 0.1}
    return pd.DataFrame({"location": names, "capacity_score": RNG.integers(0, 100, n), **columns})


def areas(n: int) -> pd.DataFrame:
    return pd.DataFrame(
        {"area": [f"area {i}" for i in range(n)], "population": RNG.integers(2e4, 2e5, n)}
    )


def exports(n: int) -> pd.DataFrame:
    """n days of growth by five doublings."""
    cases = RNG.poisson(2 ** np.linspace(-2, 3, n))
    return pd.DataFrame({"date": pd.date_range(end="2020-01-18", periods=n), "cases": cases})


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    for analysis, make, sizes in (
        ("detection", locations, (200, 2000)),
        ("ratio", areas, (30, 300, 3000)),
        ("size", exports, (30, 300)),
    ):
        for size in sizes:
            make(size).to_csv(folder / "table.csv", index=False)
            cost = command("fit", analysis, "--data", folder / "table.csv", "--engine", "embedded")
            unit = "days" if make is exports else make.__name__
            yield analysis, f"{size:,} {unit}", f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}"


def gradient_seconds(n: int) -> float:
    problem = load("detection", data=[(None, locations(n))]).prepare()
    model = stanli.Model(stan_code=flatten(resources.STAN / "detection.stan"), data=problem.data)
    point, started = np.zeros(model.n_unconstrained), time.process_time()
    for _ in range(100_000):
        model.log_prob_grad(point)
    return time.process_time() - started


if __name__ == "__main__":
    ratio = gradient_seconds(2000) / gradient_seconds(20)
    print(f"detection: a gradient with 2,000 locations costs {ratio:.2f} times one with 20")
    with TemporaryDirectory() as name:
        table(["`fit`", "Size", "Seconds", "Peak MB"], rows(Path(name)))
