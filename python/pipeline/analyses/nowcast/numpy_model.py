"""The model of stan/nowcast.stan in NumPy, for calibration to simulate from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.inference.interface import StanData

# Keeps the mean of a cell positive when nothing is left to report.
FLOOR = 1e-9


@dataclass(frozen=True)
class State:
    smooth: np.ndarray  # the curve without weekdays: (age, date)
    expected: np.ndarray  # by row
    hazard: np.ndarray  # today's, by delay
    age_pace: np.ndarray
    waiting: np.ndarray  # the share of a row that is left after each cell, then a 1
    due: np.ndarray  # cases expected in each cell
    date_noise: float
    excess: np.ndarray  # the squared coefficient of variation, beyond Poisson, by kind of cell

    def surprise(self, seen: np.ndarray, due: np.ndarray) -> np.ndarray:
        """How far a date runs above its expected count, judging by what has been seen of it."""
        return (self.date_noise**-2 + seen) / (self.date_noise**-2 + due)


def range_sums(x: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    return np.array([x[start - 1 : end - 1].sum() for start, end in ranges.T])


def state(data: StanData, effects: Mapping[str, np.ndarray]) -> State:
    """Each effect is flat. Stan fills matrices column by column, so all are transposed here."""

    def at(x: np.ndarray, name: str) -> np.ndarray:
        return x.ravel()[data[name] - 1]

    smooth = np.exp(
        (data["level_mean"] + data["level_sd"] * effects["level"])[:, None]
        + data["curve_basis"] @ effects["curve"]
        + effects["age_trend"].reshape(data["n_ages"], -1) @ data["age_basis"].T
    )
    by_weekday = np.exp(data["date_contrasts"] @ effects["weekday"])
    expected = smooth.ravel() * at(by_weekday, "row_weekday")

    hazard = np.exp(data["log_hazard_mean"] + data["hazard_basis"] @ effects["hazard_shape"])
    weekly = np.exp(data["day_contrasts"] @ effects["report_weekday"])
    busy = np.logaddexp(0, 4 + 4 * effects["release"]) / 4
    pace = at(weekly / weekly.mean(), "day_weekday") * at(busy, "day_release")
    drift = effects["drift"].reshape(data["n_patterns"], -1)
    drift = data["drift_patterns"].T @ drift @ data["drift_basis"].T
    early = data["first_bands"].T @ effects["early"].reshape(3, 6) @ data["date_contrasts"].T
    piece = (
        range_sums(hazard, data["piece_delays"])
        * range_sums(pace, data["piece_days"])
        / np.diff(data["piece_days"], axis=0)[0]
        * np.exp(at(drift, "piece_day_band") + at(early, "piece_weekday_band"))
    )
    age_pace = np.exp(data["age_delay_sd"] * effects["age_pace"])
    passed = range_sums(piece, data["cell_pieces"]) * at(age_pace, "cell_age")
    spared = data["cell_leaves_open"] * np.exp(-passed)
    waiting = np.append(spared + data["cell_held"] * (1 - spared), 1)
    share = (at(waiting, "cell_before") - waiting[:-1]) * data["cell_visible"]
    due = at(expected, "cell_row") * share + FLOOR

    log_median, log_sd = data["noise_prior"].T
    date, short, *later = np.exp(log_median + log_sd * effects["noise"])
    excess = np.square([np.hypot(date, short), short, *later])
    return State(smooth, expected, hazard, age_pace, waiting, due, date, excess)
