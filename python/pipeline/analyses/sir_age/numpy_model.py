"""The model again in NumPy, for many parameter sets at once.

Stan has no optimiser here, and calibration needs data that Stan did not make. So this shares no
method with the Stan program: it uses dense eigenvectors and Runge-Kutta steps.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.analyses.sir_age.luck import offspring_variance
from pipeline.inference.interface import StanData


@dataclass(frozen=True)
class Parameters:
    """The first axis of each array runs over the parameter sets."""

    r0: np.ndarray
    initial_infected: np.ndarray
    protection: np.ndarray  # set, group
    strength: np.ndarray  # set, estimated intervention
    incubation_days: float
    infectious_days: float
    # The day of a turn and its multiplier, which by default changes nothing.
    turn: tuple[float, float] = (0, 1)


@dataclass(frozen=True)
class Course:
    growth_rate: np.ndarray  # set
    onsets: np.ndarray  # set, day, class; symptomatic only
    state: np.ndarray  # stage (the susceptible last), set, class; at the end


def transmission(data: StanData, given: Parameters, period: int) -> np.ndarray:
    """By set, the baseline's daily risk to a susceptible (row) from an infectious person."""
    sets, classes = len(given.r0), data["A"]
    strength = np.hstack([given.strength, np.ones((sets, data["M"] - data["E"]))])
    change = (strength * data["in_force"][0, period]) @ data["changes"].T
    contacts = np.maximum(
        data["contacts"] + change.reshape(sets, classes, classes).swapaxes(1, 2), 0
    )
    weight = data["symptomatic"] + (1 - data["symptomatic"]) * data["asymptomatic_infectiousness"]
    rate = given.r0[:, None] * weight / given.infectious_days
    if not data["immunity"]:
        rate = rate * (1 - given.protection @ data["protected_class"].T)
    return rate[:, :, None] * contacts / data["population"]


def turned(data: StanData, given: Parameters, time: float) -> float:
    """The turn's multiplier, which stays as it is once the counts end."""
    day, multiplier = given.turn
    done = (1 + math.tanh((min(time, data["T"]) - day) / data["turn_width"] / 2)) / 2
    return 1 + (multiplier - 1) * done


def run(
    data: StanData, given: Parameters, days: int, accuracy: float = 4, now: np.ndarray | None = None
) -> Course:
    """The baseline epidemic, at `accuracy` steps in the mean length of the shortest stage.

    It starts on day 0, or from the state `now` at the end of the counts.
    """
    stages = data["K"]
    rates = np.append(np.full(stages, stages / given.incubation_days), 1 / given.infectious_days)
    growth, state = _initial(data, given, rates)
    first, state = (0, state) if now is None else (data["T"], now)
    steps = int(np.ceil(accuracy * max(rates.max(), 2 * growth.max())))
    h = 1 / steps
    onsets = np.zeros((len(given.r0), days, data["A"]))
    state = np.concatenate([state, np.zeros_like(state[:1])])  # and the day's onsets

    def slope(y: np.ndarray, risk: np.ndarray) -> np.ndarray:
        infections = y[-2] * (risk @ y[stages][:, :, None])[:, :, 0]
        leaving = rates[:, None, None] * y[:-2]
        return np.concatenate(
            [[infections - leaving[0]], leaving[:-1] - leaving[1:], [-infections, leaving[-2]]]
        )

    for period, (begin, end) in enumerate(
        zip(data["period_start"], data["period_start"][1:], strict=False)
    ):
        risk = transmission(data, given, period)
        for day in range(max(begin, first), min(end, days)):
            state[-1] = 0
            for step in range(steps):
                early, middle, late = (
                    risk * turned(data, given, day + (step + part) * h) for part in (0, 0.5, 1)
                )
                k1 = slope(state, early)
                k2 = slope(state + h / 2 * k1, middle)
                k3 = slope(state + h / 2 * k2, middle)
                state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(state + h * k3, late))
            onsets[:, day] = data["symptomatic"] * state[-1]
    return Course(growth, onsets, state[:-1])


def _initial(data: StanData, given: Parameters, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    immune = data["immunity"] * given.protection @ data["protected_class"].T
    at_risk = data["population"] * (1 - immune)
    values, vectors = np.linalg.eig(at_risk[:, :, None] * transmission(data, given, 0) / rates[-1])
    sets, top = np.arange(len(values)), values.real.argmax(axis=1)
    ages = np.abs(vectors[sets, :, top])
    # The stages' own linear system, closed by the reproduction number.
    flow = np.tile(np.diag(-rates) + np.diag(rates[:-1], -1), (len(sets), 1, 1))
    flow[:, 0, -1] += values[sets, top].real * rates[-1]
    values, vectors = np.linalg.eig(flow)
    top = values.real.argmax(axis=1)
    shares = np.abs(vectors[sets, :, top])
    seeds = given.initial_infected[:, None] * ages / ages.sum(axis=1, keepdims=True)
    infected = -at_risk * np.expm1(-seeds / np.maximum(at_risk, 1e-300))
    staged = (shares / shares.sum(axis=1, keepdims=True)).T[:, :, None] * infected
    return values[sets, top].real, np.concatenate([staged, [at_risk - infected]])


def walk(data: StanData, given: Parameters, daily: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """The random walk whose steps are `luck`, among so many `daily` infections."""
    days, generation_days = data["T"], given.incubation_days + given.infectious_days
    generation = daily * generation_days + 1
    variance = np.cumsum([0, *(offspring_variance(data) / generation_days / generation)])
    knots = np.linspace(0, days, len(luck) + 1)
    steps = luck * np.sqrt(np.diff(np.interp(knots, np.arange(days + 1), variance)))
    path = np.interp(np.arange(days) + 1, knots, np.cumsum([0, *steps]))
    return path - np.average(path, weights=generation)


def expected_counts(data: StanData, onsets: np.ndarray, error: float = 0) -> np.ndarray:
    """By set and count, at a standard normal `error` in the completeness."""
    median, lower, upper = data["log_completeness"]
    completeness = np.exp(
        median + abs(error) / 1.959964 * ((upper if error > 0 else lower) - median)
    )
    reported = onsets[:, : data["T"]] * data["reported_share"] * completeness[:, None]
    day, age = np.divmod(data["cell"] - 1, data["A"])
    return np.sum([reported[:, day + later, age] for later in range(data["span"])], axis=0)


def state_now(data: StanData, course: Course, ill: np.ndarray, walked: float) -> np.ndarray:
    """The first set's state at the end of the counts, had `ill` of each class fallen ill by then
    and the walk ended at `walked`."""
    state = course.state[:, :1].copy()
    state[-1] -= (ill - course.onsets[0].sum(axis=0)) / data["symptomatic"]
    state[-1] -= np.expm1(walked) * state[:-2].sum(axis=0)
    state[:-1] *= np.exp(walked)
    return np.maximum(state, 0)


def reproduction(data: StanData, given: Parameters, now: np.ndarray) -> float:
    """R on the last day of the counts."""
    period = int(np.searchsorted(data["period_start"], data["T"])) - 1
    risk = transmission(data, given, period)[0] * turned(data, given, data["T"])
    return float(np.linalg.eigvals(now[-1, 0][:, None] * risk).real.max() * given.infectious_days)


def cases_to_come(data: StanData, given: Parameters, now: np.ndarray) -> float:
    """The first set's onsets from the end of the counts to the end of the epidemic."""
    course = run(data, given, data["horizon"], now=now)
    risk = transmission(data, given, data["P"] - 1)[0] * given.infectious_days
    risk *= turned(data, given, data["T"])
    infected, susceptible = course.state[:-1, 0], course.state[-1, 0]
    later = susceptible
    for _ in range(100_000):
        before, later = later, -susceptible * np.expm1(-risk @ (infected.sum(axis=0) + later))
        if np.allclose(before, later, rtol=1e-10):
            break
    return float(course.onsets[0].sum() + data["symptomatic"] * (infected[:-1].sum() + later.sum()))
