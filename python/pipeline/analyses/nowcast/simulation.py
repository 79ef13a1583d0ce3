"""Data drawn from the prior, without Stan, for calibration."""

from typing import Any

import numpy as np

from pipeline.analyses.nowcast import geometry, numpy_model, triangle_cells
from pipeline.analyses.nowcast.model import NowcastProblem
from pipeline.analyses.nowcast.settings import SCALES
from pipeline.contract import Simulation


def narrow_priors(problem: NowcastProblem) -> dict[str, Any]:
    """Under the default priors a simulated curve can span many powers of ten."""
    priors = problem.settings.priors
    medians = {name: getattr(priors, name).median for name in SCALES}
    medians |= {"growth_sd": 0.03}
    narrow = {f"priors.{name}": {"median": x, "log_sd": 0.4} for name, x in medians.items()}
    return {**narrow, "priors.level_sd": 0.5}


def _counts(mean: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(mean * rng.gamma(1 / noise, noise)).astype(float)


def draw_dataset(problem: NowcastProblem, rng: np.random.Generator) -> Simulation:
    data = dict(problem.data)
    scale = rng.lognormal(data["scale_log_median"], data["scale_log_sd"])
    effects = rng.normal(0, np.append(scale, 1)[data["effect_scale"] - 1])
    state, noise = numpy_model.state(data, effects[None]), numpy_model.noise(scale)

    # Each cell depends on what its row has shown so far.
    count, seen = np.zeros(data["n_cells"]), np.zeros(len(data["reported"]))
    for i, row in enumerate(data["cell_row"] - 1):
        mean = state.in_cell[0, i] * numpy_model.surprise(seen[row], state.before_cell[0, i], scale)
        count[i] = _counts(np.array([mean]), noise[data["cell_kind"][i] - 1, None], rng)[0]
        seen[row] += count[i]
    changed = {**triangle_cells.counted(data, count), "reported": seen}
    changed |= geometry.standardise(data | changed)

    rows, kinds = data["open_row"] - 1, data["band_kind"]
    total, waiting = state.expected[0, rows], state.waiting[0, data["open_cell"] - 1]
    passed = np.concatenate([[0], state.hazard[0, :-1].cumsum(), [np.inf]])
    now = data["open_delay"][:, None] - 1
    share = -np.diff(np.exp(passed[now] - passed[np.maximum(now, data["band_start"] - 1)]))
    tail = kinds == triangle_cells.TAIL
    batch = rng.gamma(1 / noise[-1], noise[-1])
    mean = total * waiting * numpy_model.surprise(seen[rows], total * (1 - waiting), scale)
    own_noise = share**2 @ (noise[kinds - 1] * ~tail) + 1 / (
        scale[numpy_model.DATE] ** -2 + seen[rows]
    )
    missing = np.zeros_like(seen)
    missing[rows] = _counts(mean * (share @ np.where(tail, batch, 1)), own_noise, rng)

    def with_total(by_age: np.ndarray) -> np.ndarray:
        return np.append(by_age, by_age.sum()) if len(by_age) > 1 else by_age

    shape, curve = state.smooth[0].shape, state.smooth[0].sum(axis=0)
    cases = (seen + missing).reshape(shape)
    left = np.exp(-np.outer(state.age_pace[0], passed[1:-1]))
    truth = {
        "cases_last_week": with_total(cases[:, -data["dates_per_week"] :].sum(axis=1)),
        "not_yet_reported": with_total(missing.reshape(shape).sum(axis=1)),
        "growth_rate": np.log(curve[-1] / curve[-1 - data["growth_dates"]]) / data["growth_days"],
        "mean_delay": data["min_delay"]
        + np.average(left.sum(axis=1), weights=state.smooth[0, :, -1]),
        **{name: scale[SCALES.index(name)] for name in (p.quantity for p in problem.priors)},
    }
    return Simulation(changed, truth)
