"""Time and memory of the nowcast, and its sampling beside a textbook program of the same model.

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
from pipeline.inference.convergence import convergence
from pipeline.inference.interface import Sampling
from pipeline.study import load

GERMANY = SHARED / "delays" / "germany" / "triangle.csv"
BASELINE = Path(__file__).parent / "baselines" / "nowcast.stan"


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
    """One chain each on the bundled study. The ESS is the worst bulk ESS of the model's scales
    and the growth rate; the textbook program has Stan's default settings."""
    study = load("nowcast")
    problem = study.prepare()
    data = {**problem.data, "count": problem.data["count"].astype(int)}
    for name in engines_present():
        engine = engines.choose(name).engine
        rates, medians = [], []
        for program, settings in (
            (Fitter(study, engine).program, replace(problem.sampling, chains=1)),
            (BASELINE, Sampling(chains=1)),
        ):
            engine.sample(program, data, Sampling(chains=1, warmup=1, draws=1), 0)  # compiles
            started = time.perf_counter()
            draws = engine.sample(program, data, settings, 1).variables
            seconds = time.perf_counter() - started
            watched = np.dstack([draws["scales"], draws["growth_rate"]])
            rates.append(convergence(watched)[1].min() / seconds)
            medians.append(f"{np.median(draws['cases_last_week']):.0f}")
        yield (
            name,
            *(f"{x:.1f}" for x in rates),
            f"{rates[0] / rates[1]:.0f}×",
            " and ".join(medians),
        )


if __name__ == "__main__":
    table(["Command", "Seconds", "Peak MB"], commands())
    table(["Engine", "Ours, ESS/s", "Textbook, ESS/s", "Ratio", "Last week's medians"], sampling())
