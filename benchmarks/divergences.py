"""Whether a fit that passes with a few divergences has the headlines of a long, careful run.

    python benchmarks/divergences.py [--fits 8]

The nowcast is fitted to the first weeks of real triangles with longer steps than its default, until
enough fits pass with divergences left. Each median and interval end is then set against a run with
small steps and three times the draws. Differences are in Monte Carlo standard errors, so by chance
alone their root mean square is about 1, and the largest of a hundred about 2.7.
"""

import argparse
from collections.abc import Iterator
from itertools import chain, islice, zip_longest

import numpy as np

from measure import table
from nowcast_fits import DATES, study_of
from pipeline.contract import Fit
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines

HASTY = {"sampler.adapt_delta": 0.88}
CAREFUL = {"sampler.adapt_delta": 0.99, "sampler.draws": 2400}
FILES = ("hus_2011_linelist.csv", "mpox_nyc_2022.csv", "germany_ages_0_4.csv")


def fitted(file: str, as_of: str, seed: int, settings: dict[str, float]) -> Fit:
    study = study_of(file, as_of, seed=seed, **settings)
    return Fitter(study, engines.choose("embedded").engine).fit(study.prepare())


def passing() -> Iterator[tuple[str, str, Fit]]:
    """The files take turns, earliest dates first."""
    turns = zip_longest(*([(file, day) for day in DATES[file]] for file in FILES))
    for seed, (file, as_of) in enumerate(filter(None, chain(*turns))):
        fit = fitted(file, as_of, seed, HASTY)
        if fit.posterior.diagnostics.converged and fit.posterior.diagnostics.divergences:
            yield file, as_of, fit


def differences(fit: Fit, careful: Fit) -> Iterator[float]:
    for headline in fit.problem.headlines:
        name, both = headline.quantity, (fit.posterior, careful.posterior)
        for end in ("median", "lower", "upper"):
            ours, theirs = (getattr(posterior.estimate(name), end) for posterior in both)
            # A count's quantile moves in whole steps, which is an error of its own.
            variance = sum(x.errors(name)[end] ** 2 + headline.whole / 12 for x in both)
            yield (ours - theirs) / np.sqrt(variance)


def _sizes(found: list[float]) -> list[str]:
    return [f"{np.sqrt(np.mean(np.square(found))):.2f}", f"{max(found, key=abs):+.1f}"]


def rows(n: int) -> Iterator[list[object]]:
    every: list[float] = []
    for file, as_of, fit in islice(passing(), n):
        careful = fitted(file, as_of, 1000, CAREFUL)
        found = list(differences(fit, careful))
        every += found
        diagnostics = (x.posterior.diagnostics for x in (fit, careful))
        diverged = [f"{x.divergences} of {x.draws:,}" for x in diagnostics]
        yield [file, as_of, *diverged, *_sizes(found)]
    yield [f"All {len(every)} values", "", "", "", *_sizes(every)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fits", type=int, default=8)
    header = [
        "Triangle",
        "As of",
        "Divergences",
        "In the careful run",
        "Root mean square",
        "Largest",
    ]
    table(header, rows(parser.parse_args().fits))
