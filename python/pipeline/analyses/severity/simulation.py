"""Data drawn from the prior, without Stan, for calibration."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.analyses.severity.model import SeverityProblem
from pipeline.analyses.severity.records import DEATH, DEATH_BY, OPEN, RECOVERY, Records
from pipeline.analyses.severity.settings import Priors
from pipeline.components.delay import MOST_DAYS, Delay
from pipeline.contract import Simulation
from pipeline.settings.priors import LogNormal


def draw_dataset(problem: SeverityProblem, rng: np.random.Generator) -> Simulation:
    """The cases and their onsets stay as they are, and their outcomes are drawn."""
    priors, known = problem.settings.priors, problem.context.known
    delay, cases = problem.context.delay.draw(rng), known.totals["cases"].to_numpy()
    ratio = np.full(len(cases), rng.beta(priors.ratio.a, priors.ratio.b))
    if by_age := len(cases) > 1:
        odds = ratio / (1 - ratio) * rng.lognormal(0, _draw(priors.age_spread, rng), len(cases))
        ratio = odds / (1 + odds)
    if isinstance(known, Records):
        drawn, later = _outcomes(known, ratio, delay, priors, rng)
        follows = {"follows_recoveries": problem.data["follows_recoveries"]}
        data = drawn.stan(problem.data["days"]) | follows
    else:
        data, later = _totals(problem, ratio, delay, rng)
    truth: dict[str, Any] = {
        "fatality_ratio": [*ratio] * by_age + [ratio @ cases / cases.sum()],
        "deaths_to_come": [np.nan] * len(cases) * by_age + [later],
    }
    if not problem.context.delay.fixed:
        truth["delay_mean_days"] = delay.mean
    return Simulation(data, truth)


def _draw(prior: LogNormal, rng: np.random.Generator) -> float:
    return prior.median * rng.lognormal(0, prior.log_sd)


def _totals(
    problem: SeverityProblem, ratio: np.ndarray, delay: Delay, rng: np.random.Generator
) -> tuple[dict[str, Any], int]:
    passed = problem.data["cohort_times"] @ np.append(delay.pmf(problem.data["days"]).cumsum(), 1)
    fatal = rng.binomial(problem.data["cohort_cases"].astype(int), ratio[:, None])
    deaths = rng.binomial(fatal, passed.clip(0, 1)).sum(axis=1)
    data = {"deaths": deaths.astype(float), "recoveries": np.zeros(len(ratio))}
    return data, fatal.sum() - deaths.sum()


def _outcomes(
    known: Records, ratio: np.ndarray, delay: Delay, priors: Priors, rng: np.random.Generator
) -> tuple[Records, int]:
    cases, size = known.cases, len(known.cases)
    since = cases["since"].to_numpy()
    fatal = rng.random(size) < ratio[cases["group"]]
    to_death = delay.pmf(MOST_DAYS).cumsum().searchsorted(rng.random(size))
    median, spread = _draw(priors.recovery_days, rng), _draw(priors.recovery_spread, rng)
    to_recovery = np.round(median * rng.lognormal(0, spread, size))
    recorded = rng.random(size) < rng.random() * (known.total("recoveries") > 0)
    died, recovered = fatal & (to_death <= since), ~fatal & recorded & (to_recovery <= since)
    dated = rng.random(size) >= known.count(DEATH_BY) / max(known.total("deaths"), 1)
    kind = np.select([died & dated, died, recovered], [DEATH, DEATH_BY, RECOVERY], OPEN)
    days = np.select([died & dated, recovered], [to_death, to_recovery], since).astype(int)
    return replace(known, cases=cases.assign(kind=kind, days=days)), int((fatal & ~died).sum())
