"""Data drawn from the prior, without Stan, for calibration."""

from typing import Any

import numpy as np

from pipeline.analyses.nowcast import effect_priors, numpy_model, triangle_cells
from pipeline.analyses.nowcast.model import NowcastProblem
from pipeline.analyses.nowcast.settings import NOISES, SCALES
from pipeline.contract import Simulation


def narrow_priors(problem: NowcastProblem) -> dict[str, Any]:
    """Under the default priors a simulated curve can span many powers of ten."""
    priors = problem.settings.priors
    medians = {name: getattr(priors, name).median for name in (*SCALES, *NOISES)}
    medians |= {"growth_sd": 0.03}
    narrow = {f"priors.{name}": {"median": x, "log_sd": 0.4} for name, x in medians.items()}
    return {**narrow, "priors.level_sd": 0.5}


def _counts(mean: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(mean * rng.gamma(1 / noise, noise)).astype(float)


def draw_dataset(problem: NowcastProblem, rng: np.random.Generator) -> Simulation:
    data = dict(problem.data)
    priors, sizes = effect_priors.whitening(data), effect_priors.sizes(data)
    log_scales = rng.normal(priors.log_median, priors.log_sd)
    effects = np.split(rng.normal(0, priors.prior_sd(log_scales)), np.cumsum([*sizes.values()]))
    state = numpy_model.state(data, dict(zip(sizes, effects[:-1], strict=True)))
    excess = state.excess

    # Each cell depends on what its row has shown so far.
    count, (seen, due) = np.zeros(data["n_cells"]), np.zeros((2, len(data["reported"])))
    for i, row in enumerate(data["cell_row"] - 1):
        mean = state.due[i] * state.surprise(seen[row], due[row])
        count[i] = _counts(np.array([mean]), excess[data["cell_kind"][i] - 1, None], rng)[0]
        seen[row] += count[i]
        due[row] += state.due[i]
    changed = {**triangle_cells.counted(data, count), "reported": seen}
    # Undated cases thin the cells as the study's do, but none is there to be placed.
    changed |= {name: x[:0] for name, x in data.items() if name.startswith("undated_")}
    changed["n_undated"] = 0

    rows, kinds = data["open_row"] - 1, data["band_kind"]
    late = state.expected[rows] * state.waiting[data["open_cell"] - 1]
    passed = np.concatenate([[0], state.hazard[:-1].cumsum(), [np.inf]])
    now = data["open_delay"][:, None] - 1
    share = -np.diff(np.exp(passed[now] - passed[np.maximum(now, data["band_start"] - 1)]))
    tail = kinds == triangle_cells.TAIL
    batch = rng.gamma(1 / excess[-1], excess[-1])
    mean = late * state.surprise(seen[rows], due[rows]) * (share @ np.where(tail, batch, 1))
    own = share**2 @ (excess[kinds - 1] * ~tail) + 1 / (state.date_noise**-2 + seen[rows])
    missing = np.zeros_like(seen)
    missing[rows] = _counts(mean, own, rng)
    missing += rng.poisson(batch * data["row_later"] * (seen + missing))

    def with_total(by_age: np.ndarray) -> np.ndarray:
        return np.append(by_age, by_age.sum()) if len(by_age) > 1 else by_age

    shape, curve = state.smooth.shape, state.smooth.sum(axis=0)
    cases = (seen + missing).reshape(shape)
    left = np.exp(-np.outer(state.age_pace, passed[1:-1]))
    truth = {
        "cases_last_week": with_total(cases[:, -data["dates_per_week"] :].sum(axis=1)),
        "not_yet_reported": with_total(missing.reshape(shape).sum(axis=1)),
        "growth_rate": np.log(curve[-1] / curve[-1 - data["growth_dates"]]) / data["growth_days"],
        "mean_delay": data["min_delay"] + np.average(left.sum(axis=1), weights=state.smooth[:, -1]),
        **{p.quantity: np.exp(log_scales[SCALES.index(p.quantity)]) for p in problem.priors},
    }
    return Simulation(changed, truth)
