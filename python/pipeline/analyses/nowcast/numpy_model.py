"""The model of stan/nowcast.stan in NumPy, to simulate from and to place the sampler with."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipeline.analyses.nowcast.settings import SCALES
from pipeline.inference.interface import StanData

# Keeps the mean of a cell positive when nothing is left to report.
FLOOR = 1e-9
DATE = SCALES.index("date_noise")


@dataclass(frozen=True)
class State:
    """Each array has one leading row for each set of effects."""

    smooth: np.ndarray  # the curve without weekdays: (set, age, date)
    expected: np.ndarray  # by row
    hazard: np.ndarray  # today's, by delay
    age_pace: np.ndarray
    waiting: np.ndarray  # the share of a row that is left after each cell, then a 1
    in_cell: np.ndarray  # cases expected in each cell
    before_cell: np.ndarray  # and in the row's earlier cells


def running_total(x: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros((len(x), 1)), x.cumsum(axis=1)], axis=1)


def state(data: StanData, effects: np.ndarray) -> State:
    """`effects` is (set, effect). Stan fills matrices column by column, so all are transposed."""
    n = len(effects)
    (curve, weekday, report_weekday, early, drift, release, by_age, level, shape, pace) = (
        effects[:, start:end] for start, end in pairwise(data["ends"])
    )

    def at(x: np.ndarray, name: str) -> np.ndarray:
        return np.take(x.reshape(n, -1), data[name] - 1, axis=1)

    def between(x: np.ndarray, start: str, end: str) -> np.ndarray:
        total = running_total(x)
        return at(total, end) - at(total, start)

    smooth = np.exp(
        (data["level_mean"] + data["level_sd"] * level)[:, :, None]
        + (curve @ data["curve_basis"].T)[:, None]
        + by_age.reshape(n, data["n_ages"], -1) @ data["age_basis"].T
    )
    by_weekday = at(np.exp(weekday @ data["date_contrasts"].T), "row_weekday")
    expected = smooth.reshape(n, -1) * by_weekday

    hazard = np.exp(data["log_hazard_mean"] + shape @ data["hazard_basis"].T)
    weekly = np.exp(report_weekday @ data["day_contrasts"].T)
    weekly /= weekly.mean(axis=1, keepdims=True)
    daily = at(weekly, "day_weekday") * at(np.logaddexp(0, 4 + 4 * release) / 4, "day_release")
    drift = drift.reshape(n, data["n_patterns"], -1)
    drift = data["drift_patterns"].T @ drift @ data["drift_basis"].T
    early = data["first_bands"].T @ early.reshape(n, 3, 6) @ data["date_contrasts"].T
    piece = (
        between(hazard, "piece_first_delay", "piece_end_delay")
        * between(daily, "piece_first_day", "piece_end_day")
        / (data["piece_end_day"] - data["piece_first_day"])
        * np.exp(at(drift, "piece_day_band") + at(early, "piece_weekday_band"))
    )
    age_pace = np.exp(data["age_delay_sd"] * pace)
    passed = between(piece, "cell_row_start", "cell_end_piece") * at(age_pace, "cell_age")
    waiting = np.column_stack([data["cell_leaves_open"] * np.exp(-passed), np.ones(n)])
    before, total = at(waiting, "cell_before"), at(expected, "cell_row")
    in_cell = total * (before - waiting[:, :-1]) + FLOOR
    return State(smooth, expected, hazard, age_pace, waiting, in_cell, total * (1 - before))


def surprise(seen: np.ndarray, expected: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """How far a date runs above its expected count, judging by what has been seen of it."""
    return (scale[DATE] ** -2 + seen) / (scale[DATE] ** -2 + expected)


def noise(scale: np.ndarray) -> np.ndarray:
    """The squared coefficient of variation, beyond Poisson, of each kind of cell."""
    return np.array([scale[DATE] ** 2 + scale[DATE + 1] ** 2, *scale[DATE + 1 :] ** 2])
