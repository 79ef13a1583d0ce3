"""sir-age beside its textbook program, and as the age classes and the days grow.

    python benchmarks/sir_age_speed.py [textbook] [solvers] [classes] [--engine NAME]

Sampling is timed in CPU seconds, with warm-up and pilot runs, and without compiling.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import numpy as np

from measure import command, engines_present, table
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.inference.convergence import convergence
from pipeline.inference.interface import Sampling
from pipeline.study import load

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from analyses.sir_age.outbreaks import Outbreak, town

T = TypeVar("T")
TEXTBOOK = Path(__file__).parent / "baselines" / "sir_age.stan"
COMPARED = ("r0", "initial_infected", "protection", "overdispersion")
START = {"r0": 3, "initial_infected": 4, "protection": [0.5], "overdispersion": 0.2}
# Age classes and days. The last has ten times the counts of the first.
SIZES = ((3, 42), (9, 42), (18, 42), (18, 70))


def timed(work: Callable[[], T], own: bool = True) -> tuple[T, float]:
    """The CPU seconds of child processes and, if `own`, of this one."""
    counted = slice(0 if own else 2, 4)
    before = sum(os.times()[counted])
    result = work()
    return result, sum(os.times()[counted]) - before


def summary(arrays: dict[str, np.ndarray], seconds: float) -> tuple[float, list[str]]:
    """The least effective sample a second, and a table row's cells."""
    columns = np.concatenate([np.atleast_3d(arrays[name]) for name in COMPARED], axis=2)
    ess = convergence(columns)[1].min()
    r0 = f"{arrays['r0'].mean():.2f} ± {arrays['r0'].std():.2f}"
    return ess / seconds, [r0, f"{ess:,.0f}", f"{seconds:.1f}", f"{ess / seconds:,.1f}"]


def ours(engine: str, **settings: object) -> tuple[float, list[str]]:
    """Japan without peaks, since the textbook program runs no scenarios."""
    study = load("sir-age", changes={"peaks": False, **settings})
    fitter = Fitter(study, engines.choose(engine).engine, parallel=1)
    fitter.sample(load("sir-age", changes={"sampler.draws": 10, "peaks": False}).prepare())
    fit, seconds = timed(lambda: fitter.fit(replace(study.prepare(), detail=None)))
    return summary(dict(fit.posterior.arrays), seconds)


def textbook(name: str) -> tuple[float, list[str]]:
    """Stan's default sampler from a good start; one chain, at half the default length."""
    data, engine = dict(load("sir-age").prepare().data), engines.choose(name).engine
    data["counts"] = data["cases"].reshape(data["T"], data["A"]).astype(int)
    engine.sample(TEXTBOOK, data, Sampling(1, 1, 1, max_depth=1, inits=[START]), 1)  # compiles it
    sampling = Sampling(chains=1, warmup=500, draws=500, inits=[START])
    draws, seconds = timed(lambda: engine.sample(TEXTBOOK, data, sampling, 2020))
    return summary(draws.variables, seconds)


def against_textbook(names: list[str]) -> Iterator[list[str]]:
    """Ratios are to the textbook program on CmdStan, or on the only engine given."""
    base = None
    for name in sorted(names):
        for program, measure in (("textbook", textbook), ("ours", ours)):
            rate, cells = measure(name)
            base = base or rate
            yield [program, name, *cells, f"{rate / base:,.1f}×"]


def solvers(names: list[str]) -> Iterator[list[str]]:
    for name in names:
        for label, settings in (
            ("closed form", {}),
            ("closed form, with chance", {"chance": True}),
            ("fixed steps", {"solver": "steps"}),
        ):
            yield [label, name, *ours(name, **settings)[1]]


def classes(names: list[str]) -> Iterator[list[object]]:
    """Whole commands without the report: made-up outbreaks, with four scenarios and their peaks."""
    scenarios = [f"--set=scenarios.cut{cut}.multiplier={1 - cut / 100}" for cut in (5, 10, 15)]
    for count, days in SIZES:
        outbreak = Outbreak(*town(count), r0=3, seeds=20)
        with TemporaryDirectory() as folder:
            study = outbreak.write(Path(folder), outbreak.onsets(days, np.random.default_rng(1)))
            for name in names:
                words = ["fit", "sir-age", "--study", study, "--engine", name, "--no-report"]
                cost, cpu = timed(lambda words=words: command(*words, *scenarios), own=False)
                yield [count, days, name, *(f"{value:.0f}" for value in (cpu, *cost))]


def main() -> None:
    rate = ["Engine", "R0", "Least ESS", "CPU s", "ESS/s"]
    parts = {
        "textbook": (["Program", *rate, "Ratio"], against_textbook),
        "solvers": (["Solver", *rate], solvers),
        "classes": (["Classes", "Days", "Engine", "CPU s", "Wall s", "MB"], classes),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--engine", choices=engines_present())
    given = parser.parse_args()
    for part in given.parts or parts:
        header, rows = parts[part]
        table(header, rows([given.engine] if given.engine else engines_present()))


if __name__ == "__main__":
    main()
