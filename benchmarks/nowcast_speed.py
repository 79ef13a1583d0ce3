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
from pipeline import engines
from pipeline.convergence import convergence
from pipeline.engines.interface import Sampling
from pipeline.fitting import Fitter
from pipeline.study import load

GERMANY = SHARED / "delays" / "germany" / "triangle.csv"
BASELINE = Path(__file__).parent / "baselines" / "nowcast.stan"


def commands() -> Iterator[tuple[str, str, str]]:
    with TemporaryDirectory() as folder:
        rng, line_list = np.random.default_rng(1), Path(folder) / "cases.csv"
        onset = np.datetime64("2031-01-01") + rng.integers(0, 365, 1_000_000)
        report = onset + rng.lognormal(1.2, 0.8, len(onset)).astype(int).clip(0, 60)
        pd.DataFrame({"reference_date": onset, "report_date": report}).to_csv(
            line_list, index=False
        )
        german = ("fit", "nowcast", "--no-report", "--data", GERMANY, "--set", "as_of=2021-11-21")
        for label, words in {
            "One German date, defaults (maximum delay 84)": german,
            "One German date, maximum delay 40": (*german, "--set", "max_delay=40"),
            "`check` of a made-up line list of a million rows": (
                "check",
                "nowcast",
                "--data",
                line_list,
                "--set",
                "as_of=2031-12-31",
            ),
        }.items():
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
