"""The paper's estimate: least absolute deviation, with a bootstrap over the cases."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.analyses.sir_age import numeric
from pipeline.analyses.sir_age.model import SirFit

# Expected counts (set, count) at parameters (set, parameter).
Model = Callable[[np.ndarray], np.ndarray]
# Protection stops short of 1, where a class's expected count is zero and has no logarithm.
MAX_PROTECTION = 0.999
BLOCK = 200


def estimate(fit: SirFit) -> pd.DataFrame:
    """R0 and each protection: the best fit, and the bootstrap's 95% interval."""
    problem, posterior = fit.problem, fit.posterior
    data, groups = problem.data, problem.settings.protected
    incubation = data["given_incubation_days"]
    if data["L"]:
        incubation = posterior.estimate("incubation_days").median

    def model(x: np.ndarray) -> np.ndarray:
        protection, strength = np.split(x[:, 2:], [len(groups)], axis=1)
        given = numeric.Parameters(
            np.exp(x[:, 0]), np.exp(x[:, 1]), protection, strength, incubation
        )
        onsets = numeric.run(data, given, data["T"], accuracy=1).onsets
        return np.maximum(numeric.expected_counts(data, onsets), 1e-12)

    logs = [np.log(posterior.draws(name))[:, None] for name in ("r0", "initial_infected")]
    shares = [
        posterior.draws(name) for name in ("protection", "strength") if name in posterior.arrays
    ]
    draws = np.hstack([*logs, *shares])
    lower = np.array([np.log(0.01), -20, *[0] * (draws.shape[1] - 2)])
    upper = np.array([np.log(50), 25, *[MAX_PROTECTION] * len(groups), *data["max_strength"]])
    bounds = lower, upper

    # The criterion has kinks and local minima, so start from several draws.
    cases = data["cases"]
    starts = np.clip(draws[:: max(len(draws) // 8, 1)], *bounds)
    for _ in range(2):
        found, loss = _minimise(model, np.tile(cases, (len(starts), 1)), starts, bounds)
        starts = found[np.argsort(loss)]
    best = starts[0]

    rng = np.random.default_rng(problem.settings.seed)
    resampled = rng.multinomial(int(cases.sum()), cases / cases.sum(), problem.settings.bootstrap)
    blocks = np.array_split(resampled, -(-len(resampled) // BLOCK))
    again = np.vstack([_minimise(model, y, np.tile(best, (len(y), 1)), bounds)[0] for y in blocks])
    values = np.vstack([best, np.quantile(again, [0.025, 0.975], axis=0)])
    shown = np.column_stack([np.exp(values[:, 0]), values[:, 2 : 2 + len(groups)]]).T
    return pd.DataFrame(shown, columns=["median", "lower", "upper"]).assign(
        quantity=["r0", *["protection"] * len(groups)], group=["all", *groups]
    )


def _minimise(
    model: Model, cases: np.ndarray, start: np.ndarray, bounds: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Damped Gauss-Newton on every row of `cases` at once.

    The slopes of the log expected counts barely differ between rows, so the first row's serve all.
    """
    x, nudge = start.copy(), -1e-5
    nearby = np.log(model(x[0] + np.vstack([np.zeros(x.shape[1]), nudge * np.eye(x.shape[1])])))
    slopes = (nearby[1:] - nearby[0]).T / nudge
    expected = model(x)
    loss = np.abs(cases - expected).sum(axis=1)
    damping = np.ones(len(x))
    for _ in range(10):
        step = _linear_step(cases - expected, expected, slopes, bounds[0] - x, bounds[1] - x)
        step /= np.maximum(np.abs(step[:, :1]) / 0.5, 1)  # a wild R0 would be slow to solve
        trial = x + damping[:, None] * step
        predicted = model(trial)
        new = np.abs(cases - predicted).sum(axis=1)
        better = new < loss
        x[better], expected[better], loss[better] = trial[better], predicted[better], new[better]
        damping = np.where(better, np.minimum(2 * damping, 1), damping / 3)
    return x, loss


def _linear_step(
    residual: np.ndarray, expected: np.ndarray, slopes: np.ndarray, down: np.ndarray, up: np.ndarray
) -> np.ndarray:
    """The linearised problem's solution within its bounds, by reweighted least squares."""
    size = slopes.shape[1]
    products = (slopes[:, :, None] * slopes[:, None, :]).reshape(len(slopes), -1)
    step = np.zeros_like(down)
    for floor in np.geomspace(0.3, 1e-4, 25):
        left = residual - expected * (step @ slopes.T)
        weight = expected / np.maximum(np.abs(left), floor * np.sqrt(expected))
        pull = (weight * left) @ slopes
        free = ~(((step <= down) & (pull < 0)) | ((step >= up) & (pull > 0)))
        curvature = ((weight * expected) @ products).reshape(-1, size, size)
        curvature = curvature * free[:, :, None] * free[:, None, :] + 1e-9 * np.eye(size)
        move = np.linalg.solve(curvature, (pull * free)[:, :, None])[:, :, 0]
        step = np.clip(step + move, down, up)
    return step
