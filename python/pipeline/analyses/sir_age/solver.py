"""How to compute a fit: which solver, and how far ahead. None is part of the model.

A short pilot run holds the solver to Stan's adaptive one on draws from the posterior itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.analyses.sir_age import starting_point
from pipeline.analyses.sir_age.settings import SirAgeSettings
from pipeline.contract import Problem
from pipeline.errors import InputError
from pipeline.inference.interface import Sampling, StanData
from pipeline.inference.posterior import Posterior, Quantity
from pipeline.settings import Sampler

# The largest accepted departures from the adaptive solver: in the log likelihood, and in any
# day's onsets as a share of the peak.
MAX_DENSITY_ERROR = 0.05
MAX_CURVE_ERROR = 0.003
MAX_STEPS_PER_DAY = 8
# The closed form is not tried once this share of any class has been infected.
MAX_LINEAR_SHARE = 2e-3
# Days to follow the scenarios past the data and the last change in contacts.
LOOK_AHEAD = (450, 900, 1800)
# The horizon grows while more than this share of the draws is still under way at its end.
MAX_UNFINISHED = 0.025
CURVE_POINTS = 120
# The survey finds the posterior's shape. Shallow trees keep it cheap while that is unknown, and
# it is repeated while most of them are cut short.
SURVEY = Sampling(chains=2, warmup=100, draws=120, max_depth=6, retry=False)
MAX_SURVEYS = 3
# Side fits keep this many draws a chain: with fewer, most would have to draw again.
MIN_DRAWS = 400
PILOT = Sampling(chains=2, warmup=60, draws=20, adapt_delta=0.9, max_depth=7, retry=False)

_ERRORS = ("density_error", "fit_error", "scenario_error")
_OUTCOMES = ("total_cases", "cases_after_horizon", "case_curve")


def infected_shares(data: StanData) -> np.ndarray:
    """The share of each class that the counts imply has been infected."""
    cases = np.bincount((data["cell"] - 1) % data["A"], data["cases"], data["A"])
    return cases / (data["symptomatic"] * data["reported_share"] * data["population"])


def first_plan(settings: SirAgeSettings, data: StanData) -> dict[str, Any]:
    """The cheapest way to compute that stands a chance."""
    contacts = data["in_force"][0, data["period_start"][:-1] < data["T"]]
    linear = (contacts == contacts[0]).all() and infected_shares(data).max() < MAX_LINEAR_SHARE
    settled = _settled(data)
    if settings.horizon_days and settings.horizon_days < settled:
        raise InputError(
            f"horizon_days is {settings.horizon_days}, but the data and the measures' dates run to "
            f"day {settled}. Raise it, or remove it."
        )
    horizon = (settings.horizon_days or settled + LOOK_AHEAD[0]) if settings.peaks else settled
    return {
        "closed_form": int(settings.solver == "auto" and linear and not data["prior_only"]),
        "steps_per_day": 0 if settings.solver == "adaptive" else settings.steps_per_day,
        **_horizon(horizon),
    }


def _settled(data: StanData) -> int:
    """The days until the data have ended and contacts change no more."""
    return int(max(data["T"], data["period_start"][-2]))


def _horizon(days: int) -> dict[str, Any]:
    points = np.linspace(1, days, CURVE_POINTS).round().astype(int)
    return {"horizon": days, "C": CURVE_POINTS, "curve_days": points}


def unfinished(posterior: Posterior) -> np.ndarray:
    """By scenario, the share of draws with so many cases after the horizon that a peak may be."""
    later = posterior.draws("cases_after_horizon")
    return ((later > 1) & (later > 0.1 * posterior.draws("total_cases"))).mean(axis=0)


def fit(
    problem: Problem[SirAgeSettings, Any], sample: Callable[[Problem[Any, Any]], Posterior]
) -> Posterior:
    """Refine the computation until a pilot run finds nothing to refine, then sample."""
    data = dict(problem.data)
    for _ in range(0 if data["simulation"] else MAX_SURVEYS):
        brief = {**data, **_horizon(_settled(data))}
        survey = sample(_trial(problem, brief, starting_point.SURVEYED, SURVEY))
        data |= starting_point.standardised(data, survey)
        if np.mean(survey.statistics["tree_depth"] >= SURVEY.max_depth) < 0.5:
            break
    while True:
        checked = {**data, "check_solver": int(data["steps_per_day"] > 0), "with_curves": 1}
        sampling = problem.sampling if data["simulation"] else PILOT
        pilot = sample(_trial(problem, checked, ("growth_rate", *_ERRORS), sampling))
        errors = {name: float(pilot.draws(name).max()) for name in _ERRORS}
        better = _refined(data, errors) or _extended(problem.settings, data, pilot)
        if not better:
            break
        data |= better
    if problem.settings.peaks and not problem.settings.horizon_days:
        data |= _trimmed(data, pilot)
    # A doubling time exists only if the epidemic clearly grows, and a halving time if it shrinks.
    growth = pilot.draws("growth_rate")
    void = {"doubling_time": growth.min() <= 1e-6, "halving_time": growth.max() >= -1e-6}
    quantities = [q for q in problem.quantities if not void.get(q.name)]
    least = 0 if data["simulation"] else MIN_DRAWS
    sampling = replace(problem.sampling, draws=max(problem.sampling.draws, least))
    posterior = sample(replace(problem, data=data, quantities=quantities, sampling=sampling))
    return replace(posterior, notes=(_note(data, errors, len(growth)), *posterior.notes))


def _trial(
    problem: Problem[SirAgeSettings, Any], data: StanData, names: Sequence[str], sampling: Sampling
) -> Problem[Any, Any]:
    """A short run that keeps the named variables, whatever the user's sampler settings."""
    kept = _OUTCOMES if data["with_curves"] else _OUTCOMES[:1]
    outcomes = [replace(q, detail=False) for q in problem.quantities if q.name in kept]
    return replace(
        problem,
        settings=problem.settings.model_copy(update={"sampler": Sampler()}),
        data=data,
        quantities=[*(Quantity(name, reported=False) for name in names), *outcomes],
        parameters=(),
        sampling=sampling,
        detail=None,
    )


def _refined(data: StanData, errors: dict[str, float]) -> dict[str, Any]:
    poor_fit = errors["fit_error"] > MAX_CURVE_ERROR
    poor_fit |= errors["density_error"] > MAX_DENSITY_ERROR and not data["prior_only"]
    if poor_fit and data["closed_form"]:
        return {"closed_form": 0}
    if poor_fit or errors["scenario_error"] > MAX_CURVE_ERROR:
        steps = 2 * data["steps_per_day"]
        return {"steps_per_day": steps if steps <= MAX_STEPS_PER_DAY else 0}
    return {}


def _extended(settings: SirAgeSettings, data: StanData, pilot: Posterior) -> dict[str, Any]:
    if settings.horizon_days or not settings.peaks or unfinished(pilot).max() <= MAX_UNFINISHED:
        return {}
    longer = [days for ahead in LOOK_AHEAD if (days := _settled(data) + ahead) > data["horizon"]]
    return _horizon(longer[0]) if longer else {}


def _trimmed(data: StanData, pilot: Posterior) -> dict[str, Any]:
    """Stop a little after the pilot's last epidemic has ended and its last patient has left."""
    curves = pilot.draws("case_curve")
    active = (curves >= 0.01 * curves.max(axis=2, keepdims=True)).any(axis=(0, 1))
    end = int(1.15 * data["curve_days"][active].max()) + data["stay_days"] + 14
    finished = not unfinished(pilot).any()
    return _horizon(np.clip(end, _settled(data), data["horizon"]).item()) if finished else {}


def _note(data: StanData, errors: dict[str, float], draws: int) -> str:
    steps = data["steps_per_day"]
    method = f"{steps} fixed step{'s' * (steps > 1)} a day" if steps else "Stan's adaptive solver"
    if data["closed_form"]:
        method = f"the closed form for early growth in the fit, and {method} in the scenarios"
    note = f"The equations were solved with {method}."
    if steps:
        gap = max(errors["fit_error"], errors["scenario_error"])
        note += f" Against Stan's adaptive solver, over {draws} pilot draws, daily onsets differed "
        note += f"by at most {100 * gap:.2g}% of their peak"
        fitted = not data["prior_only"]
        note += f" and the log likelihood by {errors['density_error']:.2g}." if fitted else "."
    return note
