"""`delays` beside published estimates, its coverage in growing outbreaks, and its cost.

python benchmarks/delays.py [published] [recovery] [speed] [--sets 200]
"""

import argparse
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from measure import SHARED, command, table
from pipeline.analyses.delays.model import DelaysFit
from pipeline.components import delay_families
from pipeline.fitting.fitter import Fitter, shortened
from pipeline.inference import engines
from pipeline.study import load

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from analyses.delays.outbreaks import growing

DU = {"first_start": "infector_onset_day", "second_start": "infectee_onset_day"}
# File, settings, and the mean at the maximum of the likelihood, computed with SciPy.
PUBLISHED = {
    "Lauer, log-normal": ("lauer2020_incubation", {"family": "lognormal"}, 5.519),
    "Lauer, gamma": ("lauer2020_incubation", {"family": "gamma"}, 5.505),
    "Lauer, Weibull": ("lauer2020_incubation", {"family": "weibull"}, 5.550),
    "Du, normal": ("du2020_serial", {"tables.intervals.columns": DU}, 3.957),
    "Nishiura": ("nishiura2020_serial", {"family": "lognormal", "as_of": 73}, 4.71),
    "Linton, deaths": ("linton2020_onset_to_death", {"family": "lognormal"}, 14.88),
    "Linton, truncated": ("linton2020_onset_to_death", {"family": "lognormal", "as_of": 62}, 25.6),
}
SIERRA_LEONE = {date(2014, 7, 16): 5.48, date(2014, 9, 14): 6.14, date(2014, 11, 13): 7.13}
# The true delay has a mean of 7 days and an sd of 4, and cases double every week.
SCENARIOS = {
    "Gamma by day; auto": ({"family": "gamma"}, {}),
    "Log-normal by day; auto": ({"family": "lognormal"}, {}),
    "Weibull, first event by week": (
        {"family": "weibull", "width": 7},
        {"family": "weibull", "growth_rate": 0.1},
    ),
}


def fitted(data: Any, changes: dict[str, Any], short: bool = False) -> DelaysFit:
    study = load("delays", None, [(None, data)], changes)
    problem, fitter = study.prepare(), Fitter(study, engines.choose("embedded").engine, parallel=1)
    return fitter.fit(shortened(problem) if short else problem)


def published() -> Iterator[list[str]]:
    rows = {k: (SHARED / "intervals" / f"{f}.csv", *rest) for k, (f, *rest) in PUBLISHED.items()}
    for end, mean in SIERRA_LEONE.items():
        changes = {"family": "lognormal", "as_of": end, "since": end - timedelta(59)}
        rows[f"Sierra Leone to {end}"] = (
            SHARED / "line-lists/ebola_sierraleone2014.csv",
            changes,
            mean,
        )
    for name, (path, changes, mean) in rows.items():
        fit = fitted(path, changes)
        ours = fit.posterior.estimate("mean_days")
        yield [
            name,
            f"{fit.problem.context.raw_mean():.2f}",
            f"{ours.median:.2f} ({ours.lower:.2f} to {ours.upper:.2f})",
            f"{mean:.2f}",
            f"{ours.median / mean - 1:+.1%}",
        ]


def recovery(sets: int) -> Iterator[list[str]]:
    for at, (name, (truth, changes)) in enumerate(SCENARIOS.items()):
        late, rows = delay_families.frozen(truth["family"], 7, 4).ppf(0.95), []
        for seed in range(sets):
            frame, as_of = growing(np.random.default_rng([at, seed]), 300, **truth)
            fit = fitted(frame, {**changes, "as_of": as_of, "seed": seed}, short=True)
            mean, tail = (
                fit.posterior.estimate("mean_days"),
                fit.posterior.estimate("quantile_days", "0.95"),
            )
            covered = mean.lower <= 7 <= mean.upper, tail.lower <= late <= tail.upper
            failed = not fit.posterior.diagnostics.converged
            rows.append((fit.problem.context.raw_mean(), mean.median, *covered, failed))
        raw, corrected, *shares = np.mean(rows, axis=0)
        yield [name, f"{raw:.2f}", f"{corrected:.2f}", *(f"{share:.1%}" for share in shares)]


def speed() -> Iterator[list[str]]:
    with TemporaryDirectory() as folder:
        frame, _ = growing(np.random.default_rng(1), 115_000, rate=0.02, days=150)
        path = Path(folder) / "cases.csv"
        frame.iloc[:, [0, 2]].set_axis(["onset", "date of sample"], axis=1).to_csv(
            path, index=False
        )
        for name, words in (("Bundled study", ()), (f"{len(frame):,} cases", ("--data", path))):
            costs = (command("fit", "delays", *words, *more) for more in (["--no-report"], []))
            yield [name, *(f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["published", "recovery", "speed"])
    parser.add_argument("--sets", type=int, default=200)
    arguments = parser.parse_args()
    if "published" in arguments.parts:
        table(["Data", "Raw mean", "Mean", "Maximum likelihood", "Difference"], published())
    if "recovery" in arguments.parts:
        header = ["Truth; fit", "Raw mean", "Mean", "Mean covered", "95% point covered", "Failed"]
        table(header, recovery(arguments.sets))
    if "speed" in arguments.parts:
        table(["Data", "Without the report", "With it"], speed())
