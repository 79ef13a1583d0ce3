"""How well each family predicts the cases, and whether the chosen one gives them back.

The results are numbers, not draws. They join the posterior as constant quantities, so that a run
folder holds all that its report needs.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.analyses.delays import mixture
from pipeline.analyses.delays.model import Cases, DelaysFit, DelaysProblem
from pipeline.components.delay_families import CODES
from pipeline.inference.posterior import LOG_LIKELIHOOD, Posterior, Quantity
from pipeline.settings import Sampler

# A family is ruled out if it predicts this much worse than the best, and by two standard errors.
CLEAR_GAP = 4
# log_likelihood has an entry for each row of the table, or else for so many runs of rows.
MOST_ENTRIES = 500
# The levels at which the share of cases is held against the model's.
LEVELS = np.arange(1, 100) / 100
# The Monte Carlo error of a score is judged from so many stretches of its draws.
BATCHES = 16
# Heavy importance weights hide part of it: between seeds, estimates vary this much more.
UNDERSTATED = 1.6
ENDS = ("median", "lower", "upper")
ESTIMATES = {
    "mean": ("mean_days", "all"),
    "0.95": ("quantile_days", "0.95"),
    "0.99": ("quantile_days", "0.99"),
}


def fit(problem: DelaysProblem, sample: Callable[[DelaysProblem], Posterior]) -> Posterior:
    """Short runs compare the families. Those that predict well are fitted in full, and mixed."""
    cases, compared = problem.context, None
    if len(cases.families) > 1 and not problem.settings.prior_only:
        compared = _compared(cases, {f: sample(_trial(problem, f)) for f in cases.families})
        posterior = mixture.sample(problem, compared["weight"].to_dict(), sample)
        posterior = replace(posterior, hidden_errors=_errors_of_weights(compared))
    else:
        posterior = sample(problem)
    if problem.detail is None:
        return posterior
    window, mark = _chances(posterior)
    shape = posterior.arrays["chance_by_mark"].shape[:2]
    quantities = {k: q for k, q in posterior.quantities.items() if not q.detail}
    arrays = {name: posterior.arrays[name] for name in quantities}

    def add(name: str, values: np.ndarray, groups: Sequence[str], **axes: Sequence[str]) -> None:
        quantities[name] = Quantity(name, groups, reported=False, detail=True, axes=axes)
        arrays[name] = np.broadcast_to(values, (*shape, len(groups), *map(len, axes.values())))

    labels, values = _log_likelihood(cases, window, mark)
    add(LOG_LIKELIHOOD, values.reshape(*shape, -1), labels)
    below, levels = _below_levels(cases, window, mark), [f"{u:g}" for u in LEVELS]
    add("share_below_level", below, levels, side=["seen", "expected"])
    add("share_seen", np.array(_seen(cases, mark)), ["all"])
    if compared is not None:
        add("families", compared.to_numpy(), list(compared.index), statistic=list(compared))
    return replace(posterior, quantities=quantities, arrays=arrays)


def _trial(problem: DelaysProblem, family: str) -> DelaysProblem:
    everyone = {name: problem.data[name][:, :1] for name in ("cases", "cases_cut")}
    starts = [{k: v[:1] for k, v in start.items()} for start in problem.sampling.inits]
    kept = [q for q in problem.quantities if q.detail or q.name == "quantile_days"]
    return replace(
        problem,
        settings=problem.settings.model_copy(update={"sampler": Sampler()}),
        data={**problem.data, **everyone, "G": 1, "family": float(CODES[family]), "detail": 1},
        quantities=[Quantity("mean_days", ["all"]), *(replace(q, detail=False) for q in kept)],
        sampling=replace(
            problem.sampling, chains=2, warmup=150, draws=400, inits=starts, retry=False
        ),
        detail=None,
    )


def _chances(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """By draw, those of each second window and each mark. A last mark, of 1, is for no end."""
    mark = posterior.draws("chance_by_mark")
    return posterior.draws("chance_of_window"), np.column_stack([mark, np.ones(len(mark))])


def _kinds(cases: Cases, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct pairs of a second window and an end of the data, and the cases with each."""
    laid = cases.layout
    sums = pd.Series(counts).groupby([laid.window, laid.cut]).sum()
    window, cut = (sums.index.get_level_values(at).to_numpy() for at in (0, 1))
    return window, cut, sums.to_numpy()


def _compared(cases: Cases, trials: Mapping[str, Posterior]) -> pd.DataFrame:
    """Leave-one-out log predictive densities, by importance sampling. The best comes first."""
    window, cut, counts = _kinds(cases, cases.counts)
    cuts, at = np.unique(cut, return_inverse=True)

    def scored(of_window: np.ndarray, by_mark: np.ndarray) -> np.ndarray:
        return -np.log((1 / of_window).T @ by_mark[:, cuts] / len(by_mark))[window, at]

    scores, noise = {}, {}
    for family, trial in trials.items():
        chances = _chances(trial)
        scores[family] = scored(*chances)
        batches = zip(*(np.array_split(draws, BATCHES) for draws in chances), strict=True)
        noise[family] = np.std([scored(*b) @ counts for b in batches], ddof=1) / math.sqrt(BATCHES)
    order = sorted(scores, key=lambda family: -scores[family] @ counts)
    rows = {}
    for family in order:
        gaps = scores[order[0]] - scores[family]
        error = math.sqrt(counts @ (gaps - np.average(gaps, weights=counts)) ** 2)
        rows[family] = {"gap": gaps @ counts, "gap_error": error, "noise": noise[family]}
        for name, quantity in ESTIMATES.items():
            estimate = trials[family].estimate(*quantity)
            rows[family] |= {f"{name} {end}": getattr(estimate, end) for end in ENDS}
    table = pd.DataFrame(rows).T
    return table.assign(weight=mixture.weights(table["gap"].to_numpy()))


def _errors_of_weights(compared: pd.DataFrame) -> dict[tuple[str, str], dict[str, float]]:
    """The weights come from short runs, so another seed would give slightly other ones."""
    weight = compared["weight"]

    def error(values: pd.Series) -> float:
        return UNDERSTATED * math.hypot(*(weight * (values - weight @ values) * compared["noise"]))

    return {
        which: {end: error(compared[f"{name} {end}"]) for end in ENDS}
        for name, which in ESTIMATES.items()
    }


def _log_likelihood(
    cases: Cases, window: np.ndarray, mark: np.ndarray
) -> tuple[list[str], np.ndarray]:
    rows = cases.windows.frame.index.to_numpy()
    runs = np.array_split(np.arange(len(rows)), min(len(rows), MOST_ENTRIES))
    entry = np.repeat(np.arange(len(runs)), list(map(len, runs)))
    total = np.zeros((len(window), len(runs)))
    for chances, at, sign in ((window, cases.layout.window, 1), (mark, cases.layout.cut, -1)):
        counts = np.zeros((chances.shape[1], len(runs)))
        np.add.at(counts, (at, entry), cases.counts)
        total += sign * np.log(chances) @ counts
    return [
        f"row {rows[r[0]]}" if len(r) == 1 else f"rows {rows[r[0]]} to {rows[r[-1]]}" for r in runs
    ], total


def _below_levels(cases: Cases, of_window: np.ndarray, mark: np.ndarray) -> np.ndarray:
    """The share of cases below each of LEVELS of the fitted delay: as seen, and as expected
    given the end of the data. A case is spread evenly over the levels that its window spans
    (Czado, Gneiting and Held 2009)."""
    window, cut, counts = _kinds(cases, cases.checked)
    by_mark, span = np.median(mark, axis=0), np.median(of_window, axis=0)[window]
    start, end = by_mark[cases.layout.data["opens"][window] - 1], by_mark[cut]
    shares = counts / max(counts.sum(), 1)
    return np.array(
        [[np.clip(x, 0, 1) @ shares for x in ((u - start) / span, u / end)] for u in LEVELS]
    )


def _seen(cases: Cases, mark: np.ndarray) -> float:
    """The chance that a delay had ended by the end of the data, on average over the cases."""
    return np.average(np.median(mark, axis=0)[cases.layout.cut], weights=cases.counts)


def constant(fit: DelaysFit, name: str) -> np.ndarray:
    return fit.posterior.arrays[name][0, 0]


def comparison(fit: DelaysFit) -> pd.DataFrame | None:
    """The families that were compared, the best first."""
    if (quantity := fit.posterior.quantities.get("families")) is None:
        return None
    table = pd.DataFrame(
        constant(fit, "families"), quantity.labels, list(quantity.axes["statistic"])
    )
    return table.assign(plausible=table["gap"] <= np.maximum(CLEAR_GAP, 2 * table["gap_error"]))


def family(fit: DelaysFit) -> str:
    """The one that was fitted, or that has the most weight."""
    compared = fit.posterior.quantities.get("families")
    return compared.labels[0] if compared else fit.problem.context.families[0]


def families(fit: DelaysFit) -> np.ndarray:
    """The family of each draw."""
    if mixture.FAMILY not in fit.posterior.quantities:
        return np.full(len(fit.posterior.draws("mean_days")), family(fit))
    return np.array(list(CODES))[fit.posterior.draws(mixture.FAMILY).astype(int) - 1]
