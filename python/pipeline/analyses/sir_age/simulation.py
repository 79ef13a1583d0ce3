"""Data sets drawn from the prior, for simulation-based calibration."""

from typing import Any

import numpy as np

from pipeline.analyses.sir_age import numpy_model, solver, starting_point
from pipeline.analyses.sir_age.model import SirProblem
from pipeline.contract import Simulation
from pipeline.settings.priors import LogNormal


def narrowed(problem: SirProblem) -> dict[str, Any]:
    """Priors that give epidemics of about the study's own growth and size.

    The usual ones span from no case at all to everyone infected on the first day.
    """
    data = problem.data
    groups = np.full((1, data["G"]), 0.5)
    strength = np.ones((1, data["E"]))
    unit = numpy_model.Parameters(
        np.ones(1), np.ones(1), groups, strength, data["given_incubation_days"]
    )
    at_risk = data["population"] * (1 - data["immunity"] * data["protected_class"] @ groups[0])
    generation = (
        at_risk[:, None] * numpy_model.transmission(data, unit, 0)[0] * data["infectious_days"]
    )
    r0 = np.exp(data["centre"][0]) / np.linalg.eigvals(generation).real.max()
    typical = numpy_model.Parameters(
        np.array([r0]), np.ones(1), groups, strength, unit.incubation_days
    )
    initial = np.exp(
        data["centre"][1] - numpy_model.run(data, typical, 0).growth_rate[0] * data["pivot_day"]
    )
    changes = {
        "peaks": False,
        "priors.r0": LogNormal(median=float(f"{r0:.2g}"), log_sd=0.15),
        "priors.initial_infected": LogNormal(median=float(f"{initial:.2g}"), log_sd=0.5),
    }
    if data["L"]:
        days = float(f"{unit.incubation_days:.2g}")
        changes["priors.incubation_days"] = LogNormal(median=days, log_sd=0.15)
    return changes


def draw_dataset(problem: SirProblem, rng: np.random.Generator) -> Simulation:
    data, priors = problem.data, problem.settings.priors

    def draw(name: str, size: Any = None) -> Any:
        return getattr(priors, name).frozen().rvs(size=size, random_state=rng)

    given = numpy_model.Parameters(
        draw("r0", 1),
        draw("initial_infected", 1),
        draw("protection", (1, data["G"])),
        draw("strength", (1, data["E"])) * data["max_strength"],
        draw("incubation_days") if data["L"] else data["given_incubation_days"],
    )
    overdispersion = draw("overdispersion")
    course = numpy_model.run(data, given, data["horizon"])
    # The fit sizes its luck from the counts. Here there are none yet, so the expected course does.
    steady = {
        **data,
        "rough_infections": course.onsets[0, : data["T"]].sum(axis=1) / data["symptomatic"],
    }
    onsets = numpy_model.with_luck(
        steady, given, course.onsets[0], rng.standard_normal(int(data["J"]))
    )
    expected = numpy_model.expected_counts(data, onsets[None], rng.normal())[0]
    shape = overdispersion**-2
    cases = rng.poisson(expected * rng.gamma(shape, 1 / shape, len(expected))).astype(float)

    changes = starting_point.with_cases(data, cases)
    truth = {
        "r0": given.r0[0],
        "growth_rate": course.growth_rate[0],
        "initial_infected": given.initial_infected[0],
        "overdispersion": overdispersion,
        "total_cases": [numpy_model.total_cases(data, given, course), *[np.nan] * (data["S"] - 1)],
    }
    if data["G"]:
        truth["protection"] = given.protection[0]
    if data["E"]:
        truth["strength"] = given.strength[0]
    if data["L"]:
        periods = rng.gamma(
            data["K"], given.incubation_days / data["K"], int(data["incubation_cases"].sum())
        )
        days, seen = np.unique(periods.round(), return_counts=True)
        changes |= {
            "L": len(days),
            "incubation_from": np.maximum(days - 0.5, 0),
            "incubation_to": days + 0.5,
            "incubation_cases": seen.astype(float),
        }
        truth["incubation_days"] = given.incubation_days
    return Simulation(changes | solver.first_plan(problem.settings, {**data, **changes}), truth)
