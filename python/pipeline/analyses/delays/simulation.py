"""Data drawn from the prior without Stan: the study's first windows, with new second events."""

import math
from typing import Any

import numpy as np

from pipeline.analyses.delays import layout
from pipeline.analyses.delays.model import SHARES, DelaysProblem
from pipeline.components import delay_families
from pipeline.contract import Simulation
from pipeline.settings.priors import LogNormal

# Of a larger study, so many cases are simulated.
MOST_CASES = 2000


def calibration_settings(problem: DelaysProblem) -> dict[str, Any]:
    """One family, and delays that could have ended within the study's own span."""
    cases = problem.context
    centre = round(max(cases.raw_quantile(0.5), 1), 1)
    return {
        "family": cases.families[0],
        "group": None,
        "priors.mean_days": LogNormal(median=centre, log_sd=0.4),
        "priors.variation": LogNormal(median=0.5, log_sd=0.4),
    }


def _within(prior: LogNormal, low: float, high: float, rng: np.random.Generator) -> float:
    while not low < (value := rng.lognormal(math.log(prior.median), prior.log_sd)) < high:
        pass
    return value


def draw_dataset(problem: DelaysProblem, rng: np.random.Generator) -> Simulation:
    cases, settings = problem.context, problem.settings
    family, rate, end = cases.families[0], settings.growth_rate, cases.windows.end
    mean = _within(settings.priors.mean_days, layout.LEAST_MEAN, math.inf, rng)
    sd = mean * _within(settings.priors.variation, *layout.VARIATION_RANGE, rng)
    delay = delay_families.frozen(family, mean, sd)

    frame = cases.windows.frame
    rows = np.repeat(np.arange(len(frame)), frame["count"])
    frame = frame.iloc[rng.permutation(rows)[:MOST_CASES]]
    start, width = (
        frame["first_start"].to_numpy(),
        (frame["first_end"] - frame["first_start"]).to_numpy(),
    )
    limit = math.inf if end is None else end
    # Among cases that were seen, the first event leans towards the start of its window.
    first, waiting = start.copy(), np.flatnonzero(width > 0)
    while len(waiting):
        u, span = rng.random(len(waiting)), width[waiting]
        first[waiting] = start[waiting] + (
            np.log1p(u * np.expm1(rate * span)) / rate if rate else u * span
        )
        seen, most = (delay.cdf(limit - times[waiting]) for times in (first, start))
        waiting = waiting[rng.random(len(waiting)) * most > seen]
    second = first + delay.ppf(rng.random(len(first)) * delay.cdf(limit - first))
    # Second events are dated to the usual width of the study's second windows.
    step = max((frame["second_end"] - frame["second_start"]).median(), 1 / layout.TICKS)
    opens = (end or 0) + np.floor((second - (end or 0)) / step) * step
    frame = frame.assign(second_start=opens, second_end=opens + step, count=1)
    truth = {"mean_days": mean, "sd_days": sd, "quantile_days": delay.ppf(list(map(float, SHARES)))}
    return Simulation(layout.arrange(frame, end, [], family == "normal", rate).data, truth)
