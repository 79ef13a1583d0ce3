"""Holding a run to values that were computed elsewhere."""

import math

import numpy as np

from pipeline import resources
from pipeline.inference import engines
from pipeline.inference.interface import Sampling

# So many standard errors that 30 comparisons together give a false alarm once in 5,000 runs.
ERRORS = 4.5
# The least number of exact draws behind a printed value.
THEIR_DRAWS = 400_000


def assert_quantiles(run, quantity, group, values, rounding=None):
    """`values` are the median, and perhaps the ends of the 95% interval. Text keeps a last 0."""
    posterior = run.fit.posterior
    estimate, errors = posterior.estimate(quantity, group), posterior.errors(quantity, group)
    both = math.sqrt(1 + estimate.ess_bulk / THEIR_DRAWS)
    for (end, error), value in zip(errors.items(), values, strict=False):
        slack = ERRORS * both * error + (rounding or half_digit(value))
        assert slack < 0.25 * (estimate.upper - estimate.lower), "too few draws to fail"
        assert abs(getattr(estimate, end) - float(value)) <= slack, (quantity, group, end, estimate)


def assert_printed_mean(run, quantity, group, value, rounding=None):
    posterior = run.fit.posterior
    estimate = posterior.estimate(quantity, group)
    error = posterior.draws(quantity, group).std() / math.sqrt(estimate.ess_bulk)
    assert abs(estimate.mean - value) <= ERRORS * error + (rounding or half_digit(value)), estimate


def assert_share(hits, expected, ess):
    """The share of draws for which something holds."""
    error = math.sqrt(expected * (1 - expected) * (1 / ess + 1 / THEIR_DRAWS))
    assert abs(np.mean(hits) - expected) <= ERRORS * error, (np.mean(hits), expected)


def stan_draws(run):
    """Every variable of the run's detail pass, by draw, with the labels' number checked."""
    problem, program = run.fit.problem, resources.STAN / f"{run.study.analysis.program}.stan"
    engine = engines.choose(run.record["engine"]).engine
    sampling = Sampling(chains=1, warmup=150, draws=50)
    draws = engine.sample(
        program, problem.data | problem.detail, sampling, problem.settings.shifted_seed
    )
    for quantity in problem.quantities:
        if quantity.name == "log_likelihood":
            assert len(set(quantity.labels)) == draws.variables["log_likelihood"].shape[2]
    return {name: array[0] for name, array in draws.variables.items()}


def half_digit(value):
    """Half a unit of the last digit that was printed."""
    return 0.5 * 10.0 ** -len(f"{value}".partition(".")[2])
