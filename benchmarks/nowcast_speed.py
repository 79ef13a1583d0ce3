"""Time and memory of the nowcast, and its sampling beside that in plain coordinates.

python benchmarks/nowcast_speed.py
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from measure import SHARED, command, engines_present, table
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.inference.interface import Sampling
from pipeline.study import load

GERMANY = SHARED / "delays" / "germany" / "triangle.csv"
WATCHED = ("growth_sd", "drift_sd", "release_sd", "growth_rate")


def line_list(path: Path, cases: int, days: int, ages: int = 1) -> tuple[object, ...]:
    """Writes made-up cases, and gives the options that name them."""
    rng, last = np.random.default_rng(1), np.datetime64("2031-12-31")
    onset = last - rng.integers(0, days, cases)
    report = onset + rng.lognormal(1.2, 0.7, cases).astype(int)
    bands = np.array([f"{10 * i}-{10 * i + 9}" for i in range(ages)])
    frame = pd.DataFrame({"reference_date": onset, "report_date": report})
    frame.assign(age_group=rng.choice(bands, cases))[report <= last].to_csv(path, index=False)
    return "nowcast", "--data", path


def commands() -> Iterator[tuple[str, str, str]]:
    fit = ("fit", "--no-report", "--engine", "embedded")
    german = (*fit, "nowcast", "--data", GERMANY, "--set", "as_of=2021-11-21")
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runs = {
            "One German date, defaults (maximum delay 84)": german,
            "One German date, maximum delay 40": (*german, "--set", "max_delay=40"),
            "`check` of a million cases": ("check", *line_list(folder / "a.csv", 10**6, 365)),
            "6,000 cases in 60 days": (*fit, *line_list(folder / "b.csv", 6000, 60)),
            "Ten times the days and cases": (*fit, *line_list(folder / "c.csv", 60_000, 600)),
            "Ten age groups of that size": (*fit, *line_list(folder / "d.csv", 60_000, 60, 10)),
        }
        if "cmdstan" in engines_present():
            runs["One German date, defaults, on CmdStan"] = (*german, "--engine", "cmdstan")
        for label, words in runs.items():
            cost = command(*words)
            yield label, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}"


def sampling() -> Iterator[tuple[str, ...]]:
    """Effective draws a CPU second on the embedded engine, finding the coordinates included, for
    the worst of three scales and the growth rate. Plain coordinates are the usual non-centred ones,
    with one chain at Stan's default settings."""
    german = load("nowcast", None, [("reports", GERMANY)], {"as_of": "2021-11-21"})
    for name, study in (("Japan", load("nowcast")), ("Germany", german)):
        problem, rates = study.prepare(), []
        priors = problem.whitening
        plain = priors.unchanged() | {
            "centre": np.append(priors.log_median, np.zeros(len(priors.scale_of))),
            "directions": np.diag(priors.prior_sd(priors.log_median)),
            "prior_share": (1 - 1e-12) * priors.members,
        }
        textbook = Sampling(chains=1, retry=False, inits=problem.sampling.inits)
        for these in (
            problem,
            replace(problem, data=problem.data | plain, whitening=None, sampling=textbook),
        ):
            started = time.process_time()
            summary = Fitter(study, engines.choose("embedded").engine).sample(these).summary
            ess = summary.loc[summary["quantity"].isin(WATCHED), "ess_bulk"].min()
            rates.append(ess / (time.process_time() - started))
        yield name, *(f"{x:.1f}" for x in rates), f"{rates[0] / rates[1]:.0f}×"


if __name__ == "__main__":
    table(["Command", "Seconds", "Peak MB"], commands())
    table(["Data", "Whitened, ESS/s", "Plain, ESS/s", "Ratio"], sampling())
