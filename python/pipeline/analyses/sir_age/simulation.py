"""Data sets drawn from the prior, for simulation-based calibration."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.analyses.sir_age import luck, numpy_model, reporting, solver, starting_point
from pipeline.analyses.sir_age.model import SirProblem
from pipeline.contract import Simulation
from pipeline.settings.priors import Beta, LogNormal


def narrowed(problem: SirProblem) -> dict[str, Any]:
    """Priors that give epidemics of about the study's own growth and size.

    The usual ones span from no case at all to everyone infected on the first day.
    """
    data = problem.data
    groups = np.full((1, data["G"]), 0.5)
    strength = np.ones((1, data["E"]))
    unit = numpy_model.Parameters(
        np.ones(1),
        np.ones(1),
        groups,
        strength,
        data["given_incubation_days"],
        data["infectious_days"],
    )
    at_risk = data["population"] * (1 - data["immunity"] * data["protected_class"] @ groups[0])
    generation = (
        at_risk[:, None] * numpy_model.transmission(data, unit, 0)[0] * data["infectious_days"]
    )
    r0 = np.exp(data["centre"][0]) / np.linalg.eigvals(generation).real.max()
    typical = replace(unit, r0=np.array([r0]))
    initial = np.exp(
        data["centre"][1] - numpy_model.run(data, typical, 0).growth_rate[0] * data["pivot_day"]
    )
    turn: dict[str, Any] = {}
    if data["turning"]:
        at = 2 + data["G"] + data["E"]
        share, multiplier = 1 / (1 + np.exp(-data["centre"][at])), np.exp(data["centre"][at + 1])
        turn["priors.turn_day"] = Beta(a=round(60 * share), b=round(60 * (1 - share)))
        turn["priors.turn_multiplier"] = LogNormal(median=float(f"{multiplier:.2g}"), log_sd=0.25)
        course = numpy_model.run(
            data, replace(typical, turn=(share * data["T"], multiplier)), data["T"]
        )
        initial = data["cases"].sum() / numpy_model.expected_counts(data, course.onsets).sum()
    changes = turn | {
        "peaks": False,
        # Choosing a model from the simulated counts would bend the ranks.
        "turn": bool(data["turning"]),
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

    settings, age = problem.settings, (data["cell"] - 1) % data["A"]
    given = numpy_model.Parameters(
        draw("r0", 1),
        draw("initial_infected", 1),
        draw("protection", (1, data["G"])),
        draw("strength", (1, data["E"])) * data["max_strength"],
        draw("incubation_days") if data["L"] else data["given_incubation_days"],
        settings.infectious_days.draw(rng),
        (data["T"] * draw("turn_day"), draw("turn_multiplier")) if data["turning"] else (0, 1),
    )
    overdispersion = draw("overdispersion")
    shares = [share.draw(rng) for share in settings.reported_share.values() if not share.fixed]
    course = numpy_model.run(data, given, data["T"])
    onsets, walk = course.onsets[0], np.zeros(data["T"])
    if data["J"]:
        # The fit sizes its luck from the counts. Here there are none yet, so the course does.
        daily = onsets.sum(axis=1) / data["symptomatic"] + 1e-9
        walk = numpy_model.walk(data, given, daily, rng.standard_normal(int(data["J"])))
        shift = luck.age_shifts(data, onsets.sum(axis=0) + 1e-9, daily) @ rng.normal(size=data["X"])
        onsets = onsets * np.exp(walk[:, None] + shift)
    reported = {**data, "reported_share": reporting.by_band(data, shares)}
    expected = numpy_model.expected_counts(reported, onsets[None], rng.normal())[0]
    shape = overdispersion**-2
    cases = rng.poisson(expected * rng.gamma(shape, 1 / shape, len(expected))).astype(float)

    changes = starting_point.with_cases(data, cases)
    room = np.maximum(data["symptomatic"] * data["population"] - changes["seen"], 0)
    unseen = np.clip(onsets.sum(axis=0) - np.bincount(age, expected, data["A"]), 0, room)
    now = numpy_model.state_now(data, course, changes["seen"] + unseen, walk[-1])
    to_date = min(cases.sum() + rng.poisson(unseen.sum()), data["population"].sum())
    total = min(to_date + numpy_model.cases_to_come(data, given, now), data["population"].sum())
    truth = {
        "r0": given.r0[0],
        "r_now": numpy_model.reproduction(data, given, now),
        "growth_rate": course.growth_rate[0],
        "initial_infected": given.initial_infected[0],
        "overdispersion": overdispersion,
        "cases_to_date": to_date,
        "total_cases": [total, *[np.nan] * (data["S"] - 1)],
    }
    if data["turning"]:
        truth |= dict(zip(solver.OF_A_TURN, given.turn, strict=True))
    if data["uncertain_period"]:
        truth["infectious_days"] = given.infectious_days
    if data["H"]:
        truth["reported_share"] = shares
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
