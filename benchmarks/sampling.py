"""Effective samples a second of the quick analyses, beside their textbook programs.

    python benchmarks/sampling.py

Both run through the same adapter, from launch to arrays in memory, compiled beforehand. The
textbook program has Stan's default settings. The ESS is the bulk ESS of the first headline.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from measure import SHARED, engines_present, table
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.inference.convergence import convergence
from pipeline.inference.interface import Engine, Sampling, StanData
from pipeline.study import load

SEEDS = range(1, 6)


def rate(engine: Engine, program: Path, data: StanData, sampling: Sampling, variable: str) -> float:
    """The median over seeds. A variable with groups has its total last."""
    engine.sample(program, data, Sampling(chains=2, warmup=20, draws=10), 0)  # compiles
    rates = []
    for seed in SEEDS:
        started = time.perf_counter()
        draws = engine.sample(program, data, sampling, seed).variables[variable]
        seconds = time.perf_counter() - started
        rates.append(convergence(np.atleast_3d(draws)[:, :, -1:])[1, 0] / seconds)
    return median(rates)


def rows() -> Iterator[tuple[str, ...]]:
    locations = [(None, SHARED / "travellers" / "locations.csv")]
    for analysis in ("detection", "ratio", "size"):
        study = load(analysis, data=locations if analysis == "detection" else ())
        problem = study.prepare()
        baseline = Path(__file__).parent / "baselines" / f"{analysis}.stan"
        for name in engines_present():
            engine = engines.choose(name).engine
            program, variable = Fitter(study, engine).program, problem.headlines[0].quantity
            ours = rate(engine, program, problem.data, problem.sampling, variable)
            textbook = rate(
                engine, baseline, {**problem.data, **problem.detail}, Sampling(), "answer"
            )
            yield analysis, name, f"{ours:,.0f}", f"{textbook:,.0f}", f"{ours / textbook:.1f}×"


if __name__ == "__main__":
    table(["Analysis", "Engine", "Ours, ESS/s", "Textbook, ESS/s", "Ratio"], rows())
