"""The paper's estimate: least absolute deviation, with a bootstrap over the cases."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.analyses.sir_age import numpy_model
from pipeline.analyses.sir_age.model import SirFit

# Expected counts (set, count) at parameters (set, parameter).
Model = Callable[[np.ndarray], np.ndarray]
# Protection stops short of 1, where a class's expected count is zero and has no logarithm.
MAX_PROTECTION = 0.999
BLOCK = 200
# One round for each: residuals under about this many standard deviations count as squares.
SMOOTHING = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
ITERATIONS = 50


def estimate(fit: SirFit) -> pd.DataFrame:
    """R0 and each protection: the best fit, and the bootstrap's 95% interval."""
    problem, posterior = fit.problem, fit.posterior
    data, groups = problem.data, problem.settings.protected
    incubation = data["given_incubation_days"]
    if data["L"]:
        incubation = posterior.estimate("incubation_days").median

    def model(x: np.ndarray) -> np.ndarray:
        """x holds the logs of R0, the first infected and the unprotected shares, then strengths."""
        log_unprotected, strength = np.split(x[:, 2:], [len(groups)], axis=1)
        protection = -np.expm1(log_unprotected)
        given = numpy_model.Parameters(
            np.exp(x[:, 0]),
            np.exp(x[:, 1]),
            protection,
            strength,
            incubation,
            data["infectious_days"],
        )
        onsets = numpy_model.run(data, given, data["T"], accuracy=1).onsets
        return np.maximum(numpy_model.expected_counts(data, onsets), 1e-12)

    columns = [np.log(posterior.draws(name)) for name in ("r0", "initial_infected")]
    columns += [np.log1p(-posterior.draws("protection", group)) for group in groups]
    columns += [posterior.draws("strength", name) for name in problem.context.timeline.estimated]
    draws = np.column_stack(columns)
    least = np.log1p(-MAX_PROTECTION)
    lower = np.array([np.log(0.01), -20, *[least] * len(groups), *[0] * data["E"]])
    upper = np.array([np.log(50), 25, *[0] * len(groups), *data["max_strength"]])
    bounds = lower, upper

    # The criterion has kinks and local minima, so start from several draws.
    cases = data["cases"]
    starts = np.clip(draws[:: max(len(draws) // 8, 1)], *bounds)
    for _ in range(2):
        found, loss = _minimise(model, np.tile(cases, (len(starts), 1)), starts, bounds)
        starts = found[np.argsort(loss)]
    best = starts[0]

    rng = np.random.default_rng(problem.settings.shifted_seed)
    resampled = rng.multinomial(int(cases.sum()), cases / cases.sum(), problem.settings.bootstrap)
    blocks = np.array_split(resampled, -(-len(resampled) // BLOCK))
    again = np.vstack([_minimise(model, y, np.tile(best, (len(y), 1)), bounds)[0] for y in blocks])
    x = np.vstack([best, again])
    values = np.column_stack([np.exp(x[:, 0]), -np.expm1(x[:, 2 : 2 + len(groups)])])
    shown = np.vstack([values[0], np.quantile(values[1:], [0.025, 0.975], axis=0)]).T
    return pd.DataFrame(shown, columns=["median", "lower", "upper"]).assign(
        quantity=["r0", *["protection"] * len(groups)], group=["all", *groups]
    )


def _minimise(
    model: Model, cases: np.ndarray, start: np.ndarray, bounds: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The best parameters and their loss, for every row of `cases` at once.

    The log expected counts are nearly linear in x. So each round solves the equations for their
    slopes, and does its searching on that cheap approximation.
    """
    x, nudge = start, -1e-5
    nudges = nudge * np.eye(x.shape[1])
    expected = model(x)
    best, least = x.copy(), np.abs(cases - expected).sum(axis=1)
    for smoothing in SMOOTHING:
        nearby = np.stack([model(x + change) for change in nudges], axis=1)
        slopes = np.log(nearby / expected[:, None]) / nudge
        x = x + _search(cases, expected, slopes, smoothing, bounds[0] - x, bounds[1] - x)
        expected = model(x)
        loss = np.abs(cases - expected).sum(axis=1)
        better = loss < least
        best[better], least[better] = x[better], loss[better]
    return best, least


def _search(
    cases: np.ndarray,
    start: np.ndarray,
    slopes: np.ndarray,
    smoothing: float,
    down: np.ndarray,
    up: np.ndarray,
) -> np.ndarray:
    """Reweighted least squares for a step within its bounds, with the criterion's kinks rounded."""
    size = slopes.shape[1]
    step = before = np.zeros_like(down)
    for _ in range(ITERATIONS):
        expected = start * np.exp(np.minimum((step[:, None] @ slopes)[:, 0], 20))
        residual = cases - expected
        weight = expected / np.maximum(
            np.abs(residual), smoothing * expected / np.sqrt(1 + expected)
        )
        pull = (slopes @ (weight * residual)[:, :, None])[:, :, 0]
        free = ~(((step <= down) & (pull < 0)) | ((step >= up) & (pull > 0)))
        curvature = (slopes * (weight * expected)[:, None]) @ slopes.swapaxes(1, 2)
        curvature = curvature * free[:, :, None] * free[:, None, :] + 1e-9 * np.eye(size)
        move = np.linalg.solve(curvature, (pull * free)[:, :, None])[:, :, 0]
        move /= np.maximum(np.abs(move).max(axis=1, keepdims=True), 1)
        # Reweighting creeps along flat valleys, so keep some speed while the way is downhill.
        last = step - before
        move += 0.85 * last * ((last * pull).sum(axis=1, keepdims=True) > 0)
        before, step = step, np.clip(step + move, down, up)
    return step
