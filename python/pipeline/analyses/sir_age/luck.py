"""How far chance in transmission can move the counts, and how far it would have had to."""

from dataclasses import dataclass

import numpy as np

from pipeline.inference.interface import StanData
from pipeline.inference.posterior import Posterior

MOST_STEPS = 16
MOST_AGE_SHIFTS = 4
MOST_STRETCHES = 24
# A bend of this many standard deviations is beyond chance.
CLEAR = 3.0
# To miss a slowing is to project an epidemic that is not coming, so a large one needs less: this
# many standard deviations, for a fall of this much in the log of R.
LIKELY, LARGE = 2.1, 0.3


def generation_days(data: StanData) -> float:
    return float(data["given_incubation_days"] + data["infectious_days"])


def offspring_variance(data: StanData) -> float:
    shares = [data["symptomatic"], 1 - data["symptomatic"]]
    weights = np.array([1, data["asymptomatic_infectiousness"]])
    return float(2 * np.dot(shares, weights**2) / np.dot(shares, weights) ** 2)


def steps(data: StanData, most: int = MOST_STEPS) -> int:
    """About two to a generation, and no more than one to a count."""
    return int(np.clip(data["T"] / max(generation_days(data) / 2, data["span"]), 1, most))


def age_shifts(data: StanData, infections: np.ndarray, daily: np.ndarray) -> np.ndarray:
    """The main ways in which chance moves the log of each class's share of all the cases.

    People mostly infect their own age, so each case shifts the mix of its descendants too. This
    is the covariance that adds to a multinomial's, from `infections` by class and by day, to
    first order; the columns are its leading eigenvectors, each times its standard deviation.
    """
    mix, count = infections / infections.sum(), min(len(infections) - 1, MOST_AGE_SHIFTS)
    if not count:
        return np.zeros((len(mix), 0))
    # The next-generation matrix, its rows scaled (as protection does) to keep that mix.
    offspring = data["contacts"] / data["population"]
    offspring *= (mix / (offspring @ mix))[:, None]
    away = np.eye(len(mix)) - mix[:, None]  # from the common mix
    days, gap = np.arange(len(daily)), generation_days(data)
    later = np.arange(1, 1 + min(len(daily) // gap, 40)).astype(int)
    # By day and generation, one case's descendants; then by day, their ages given its own.
    number = np.interp(days[:, None] + gap * later, days, daily, right=0) / daily[:, None]
    powers = [away @ np.linalg.matrix_power(offspring, j) for j in later]
    ages = np.tensordot(number, np.reshape(powers, (-1, *away.shape)), 1)
    own = np.tensordot(daily, ages * mix, 1) @ away.T
    theirs = np.tensordot(daily, ages * mix @ ages.swapaxes(1, 2), 1)
    extra = (own + own.T + offspring_variance(data) * theirs) / daily.sum() ** 2
    values, vectors = np.linalg.eigh(extra / np.sqrt(np.outer(mix, mix)))
    shifts = vectors[:, -count:] * np.sqrt(np.maximum(values[-count:], 0) / mix[:, None])
    return shifts * np.where(shifts[0] < 0, -1, 1)


def stretches(data: StanData) -> np.ndarray:
    """A matrix with a 1 where a day (row) lies in a stretch of neighbouring counts (column)."""
    dates = np.unique((data["cell"] - 1) // data["A"])
    if data["prior_only"]:
        return np.zeros((data["T"], 0))
    count = max(steps(data, MOST_STRETCHES), 4)
    _, stretch = np.unique(dates * count // data["T"], return_inverse=True)
    member = np.zeros((data["T"], stretch.max() + 1))
    for later in range(data["span"]):
        member[dates + later, stretch] = 1
    return member


@dataclass(frozen=True)
class Strain:
    """What the walk has to do to carry the model's course to the counts."""

    # The strongest bend: its day of onset, its size in standard deviations of chance, and the
    # change in the log of R that it implies. Both are negative for a slowing.
    day: float
    bend: float
    change: float
    # The sum of squares of all that it has to do, and its degrees of freedom.
    squares: float
    freedom: int

    @property
    def excess(self) -> float:
        """The sum of squares as a standard normal, by Wilson and Hilferty's approximation."""
        variance = 2 / (9 * max(self.freedom, 1))
        return ((self.squares / max(self.freedom, 1)) ** (1 / 3) - 1 + variance) / variance**0.5

    @property
    def turned(self) -> bool:
        return abs(self.bend) > CLEAR or (self.bend < -LIKELY and self.change < -LARGE)


def _steady_cases(data: StanData, posterior: Posterior) -> np.ndarray:
    """The first release kept no course without luck, so steady growth stands in for it."""
    if "steady_cases" in posterior.arrays:
        return posterior.draws("steady_cases")
    growth = posterior.draws("growth_rate")[:, None] * np.arange(data["T"])
    counted = (data["seen"] + 0.5) @ data["counted"]
    shape = (np.exp(growth + data["log_completeness"][0]) * counted) @ data["in_stretch"]
    return shape * data["cases"].sum() / shape.sum(axis=1, keepdims=True)


def strain(data: StanData, posterior: Posterior) -> Strain:
    """Score tests for a change in growth at each stretch, by generalised least squares.

    The log counts depart from the course without luck by the walk, by their own noise and by the
    error in completeness. Whatever the model's parameters could absorb is projected out. The
    walk's variance is known whether or not the fit has one, so this serves both.
    """
    member, day = data["in_stretch"], (data["cell"] - 1) // data["A"]
    mean = (member / member.sum(axis=0)).T
    time, cases = mean @ np.arange(data["T"]), data["cases"] @ member[day]
    steady = _steady_cases(data, posterior) + 1e-9
    typical = np.median(steady, axis=0)
    # A stretch with no case, where less than half a case is expected, departs from nothing.
    residual = np.log(np.where(cases > 0, cases, np.minimum(typical, 0.5)) / typical)

    gap, daily = generation_days(data), data["rough_infections"]
    if data["H"]:
        shares = data["share_class"] @ np.median(posterior.draws("reported_share"), axis=0)
        shares = np.where(shares > 0, shares * data["known_age"], data["reported_share"])
        daily = (
            daily * (data["reported_share"] @ data["population"]) / (shares @ data["population"])
        )
    walked = np.cumsum(offspring_variance(data) / gap / (daily * gap + 1))
    # Counts of unequal size average their overdispersion out less well than equal ones.
    by_class = (data["seen"] + 0.5) / (data["seen"] + 0.5).sum()
    counts = member.sum(axis=0) / data["span"] / (by_class @ by_class)
    noise = 1 / (cases + 0.5) + np.mean(posterior.draws("overdispersion") ** 2) / counts
    late = mean @ (data["log_completeness"][2] - data["log_completeness"][1]) / 3.92
    covariance = mean @ np.minimum.outer(walked, walked) @ mean.T
    whiten = np.linalg.inv(np.linalg.cholesky(covariance + np.diag(noise) + np.outer(late, late)))

    absorbed = np.linalg.qr(whiten @ np.column_stack([np.ones_like(time), time]))[0]
    rest = whiten - absorbed @ absorbed.T @ whiten
    logs = np.log(steady)
    _, spread, others = np.linalg.svd((logs - logs.mean(axis=0)) @ rest.T, full_matrices=False)
    free = data["E"] + data["H"] + 2 * ("turn_day" in posterior.arrays)
    others = others[spread**2 > 0.02 * len(logs)][:free]
    rest -= others.T @ others @ rest
    left, freedom = rest @ residual, len(time) - 2 - len(others)
    hinges = rest @ np.maximum(time[:, None] - time[1:-1], 0)
    sizes = np.linalg.norm(hinges, axis=0)
    if freedom < 1 or not (sizes > 1e-6).any():
        return Strain(0, 0, 0, 0, 0)
    bends = left @ hinges / np.maximum(sizes, 1e-6)
    at = int(np.abs(bends).argmax())
    if abs(bends[at]) <= CLEAR:
        at = int(bends.argmin())
    return Strain(time[1 + at], bends[at], gap * bends[at] / sizes[at], left @ left, freedom)
