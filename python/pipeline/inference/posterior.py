"""Labelled draws, their summaries, and the verdict on a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.errors import EngineError, suggest
from pipeline.inference.convergence import convergence
from pipeline.inference.interface import Draws

SUMMARY_COLUMNS = [
    *("quantity", "group", "mean", "median", "lower", "upper", "hpd_lower", "hpd_upper"),
    *("rhat", "ess_bulk", "ess_tail"),
]
MAX_RHAT = 1.01
MIN_ESS = 400
# Hitting the tree-depth limit costs efficiency, not validity, so a few hits are let pass.
MAX_DEPTH_SHARE = 0.01
# So few divergences leave the headlines as a long, careful run has them: see docs/validation.md.
MAX_DIVERGENT_SHARE = 0.001
# The quantity that holds the log likelihood of each observation.
LOG_LIKELIHOOD = "log_likelihood"
QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}


@dataclass(frozen=True)
class Quantity:
    """A variable of the Stan program, with the names a reader knows it by."""

    name: str
    # Labels of its first axis; None for a single number, whose group is "all".
    groups: Sequence[str] | None = None
    # The Stan variable, where its name differs.
    variable: str | None = None
    # Rows of summary.csv, or only kept in draws.nc. A reported quantity has at most one axis.
    reported: bool = True
    # Comes from the problem's second, shorter pass.
    detail: bool = False
    # Labels of the further axes, by axis name.
    axes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Groups whose posterior has no finite mean: none is printed.
    no_mean: Sequence[str] = ()

    @property
    def labels(self) -> list[str]:
        return ["all"] if self.groups is None else list(self.groups)


@dataclass(frozen=True)
class Estimate:
    """One row of the summary. Intervals are 95%."""

    mean: float
    median: float
    lower: float
    upper: float
    hpd_lower: float
    hpd_upper: float
    rhat: float
    ess_bulk: float
    ess_tail: float


@dataclass(frozen=True)
class Diagnostics:
    """The worst of each statistic over the parameters and the reported quantities."""

    draws: int
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    max_depth_hits: int
    # Why the fit cannot be trusted, each with its cure. Empty when it can.
    failures: Sequence[str] = ()

    @property
    def converged(self) -> bool:
        return not self.failures


@dataclass(frozen=True)
class Posterior:
    quantities: Mapping[str, Quantity]
    # By quantity name: (chain, draw, *axes). Detail quantities have fewer draws.
    arrays: Mapping[str, np.ndarray]
    statistics: Mapping[str, np.ndarray]
    summary: pd.DataFrame
    diagnostics: Diagnostics
    # How the fit was reached (a retry, another solver), for run.json and the report.
    notes: Sequence[str] = ()
    # Monte Carlo error that the draws cannot show, by quantity and group and then by quantile.
    hidden_errors: Mapping[tuple[str, str], Mapping[str, float]] = field(default_factory=dict)

    def draws(self, name: str, group: str | None = None) -> np.ndarray:
        """All chains joined: (draw, *axes), or (draw,) for one group."""
        array = self.arrays[name]
        joined = array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])
        quantity = self.quantities[name]
        if group is None or quantity.groups is None:
            return joined
        return joined[:, quantity.labels.index(group)]

    def estimate(self, name: str, group: str = "all") -> Estimate:
        return Estimate(*self._rows[name, group])

    def estimates(self, name: str) -> pd.DataFrame:
        """The summary rows of one quantity, in the order of its groups."""
        return self.summary[self.summary["quantity"] == name].reset_index(drop=True)

    def errors(self, name: str, group: str = "all") -> dict[str, float]:
        """The Monte Carlo standard errors of the median and of the interval's ends."""
        estimate, draws, errors = self.estimate(name, group), self.draws(name, group), {}
        for end, level in QUANTILES.items():
            ess = estimate.ess_bulk if end == "median" else estimate.ess_tail
            step = math.sqrt(level * (1 - level) / (ess if ess > 0 else len(draws)))
            # Two errors each way, so that a count's steps are seen.
            below, above = np.quantile(draws, np.clip([level - 2 * step, level + 2 * step], 0, 1))
            hidden = self.hidden_errors.get((name, group), {}).get(end, 0)
            errors[end] = math.hypot(float(above - below) / 4, hidden)
        return errors

    @cached_property
    def _rows(self) -> dict[tuple[str, str], tuple[float, ...]]:
        return {(row[0], row[1]): row[2:] for row in self.summary.itertuples(False, None)}


def label(
    quantities: Sequence[Quantity], parameters: Sequence[str], draws: Draws, max_depth: int
) -> Posterior:
    """Name, summarise and judge the draws of one pass."""
    kept, arrays = {}, {}
    for quantity in quantities:
        if not quantity.labels:
            continue
        array = draws.variables.get(quantity.variable or quantity.name)
        if array is None or np.isnan(array).any():
            raise EngineError(
                f"Stan could not compute '{quantity.name}' in some draws, so no result is given. "
                "Look for extreme values in the inputs and the priors."
            )
        kept[quantity.name], arrays[quantity.name] = quantity, array
    reported = [_summarise(q, arrays[q.name]) for q in kept.values() if q.reported]
    summary = pd.concat(reported or [pd.DataFrame(columns=SUMMARY_COLUMNS)], ignore_index=True)
    diagnostics = _judge(summary, _checked(parameters, draws), draws, max_depth)
    return Posterior(kept, arrays, draws.statistics, summary, diagnostics)


def joined(main: Posterior, detail: Posterior, order: Sequence[str]) -> Posterior:
    """Both passes as one posterior, its quantities in the order of these names."""
    quantities = {**main.quantities, **detail.quantities}
    place = {name: at for at, name in enumerate(order) if name in quantities}
    summary = pd.concat([p.summary for p in (main, detail) if len(p.summary)]).sort_values(
        "quantity", key=lambda names: names.map(place), kind="stable", ignore_index=True
    )
    a, b = main.diagnostics, detail.diagnostics
    diagnostics = Diagnostics(
        a.draws,
        float(np.fmax(a.max_rhat, b.max_rhat)),
        float(np.fmin(a.min_ess_bulk, b.min_ess_bulk)),
        float(np.fmin(a.min_ess_tail, b.min_ess_tail)),
        a.divergences + b.divergences,
        a.max_depth_hits + b.max_depth_hits,
        a.failures or b.failures,
    )
    return Posterior(
        {name: quantities[name] for name in place},
        {**main.arrays, **detail.arrays},
        main.statistics,
        summary,
        diagnostics,
        (*main.notes, *detail.notes),
    )


def _checked(parameters: Sequence[str], draws: Draws) -> list[str]:
    """The variables that the verdict covers. Naming any brings in the whole parameters block."""
    known = {*draws.variables, *draws.parameters}
    for name in parameters:
        if name not in known:
            raise EngineError(
                f"The Stan program has no parameter '{name}', so its chains cannot be checked. "
                f"{suggest(name, known)}"
            )
    named = dict.fromkeys([*parameters, *draws.parameters] if parameters else ())
    return [name for name in named if np.size(draws.variables.get(name, ()))]


def _columns(array: np.ndarray) -> np.ndarray:
    return array.reshape(*array.shape[:2], -1)


def _summarise(quantity: Quantity, array: np.ndarray) -> pd.DataFrame:
    columns = _columns(array)
    ordered = np.sort(columns.reshape(-1, columns.shape[2]), axis=0)
    n, each = len(ordered), np.arange(columns.shape[2])
    median, lower, upper = np.quantile(ordered, [0.5, 0.025, 0.975], axis=0)
    span = min(int(0.95 * n), n - 1)
    start = np.argmin(ordered[span:] - ordered[: n - span], axis=0)
    mean = np.where(np.isin(quantity.labels, list(quantity.no_mean)), np.nan, ordered.mean(axis=0))
    values = [mean, median, lower, upper, ordered[start, each], ordered[start + span, each]]
    values += list(convergence(columns))
    return pd.DataFrame(
        dict(zip(SUMMARY_COLUMNS, [quantity.name, quantity.labels, *values], strict=True))
    )


def _judge(
    summary: pd.DataFrame, parameters: Sequence[str], draws: Draws, max_depth: int
) -> Diagnostics:
    columns, stuck = ["rhat", "ess_bulk", "ess_tail"], False
    rows = [summary.set_index("quantity")[columns].astype(float)]
    for name in parameters:
        array = _columns(draws.variables[name])
        rows.append(pd.DataFrame(convergence(array).T, [name] * array.shape[2], columns))
        stuck |= bool((np.ptp(array, axis=1).max(axis=1) == 0).any())
    table = pd.concat(rows)
    divergences = int(draws.statistics["diverging"].sum())
    hits = int((draws.statistics["tree_depth"] >= max_depth).sum())
    transitions = draws.statistics["lp"].size
    worst = table["rhat"].max(), table["ess_bulk"].min(), table["ess_tail"].min()

    failures = []
    if stuck:
        failures.append("A chain never moved. Raise sampler.warmup, or try another --seed.")
    if worst[0] >= MAX_RHAT:
        failures.append(
            f"The chains disagree about {table['rhat'].idxmax()} (R-hat {worst[0]:.3f}; it must be "
            f"below {MAX_RHAT}). Raise sampler.warmup and sampler.draws."
        )
    for kind, ess in (("bulk", worst[1]), ("tail", worst[2])):
        if ess < MIN_ESS:
            failures.append(
                f"Too few independent draws of {table[f'ess_{kind}'].idxmin()} ({kind} effective "
                f"sample size {ess:.0f}; at least {MIN_ESS} are needed). Raise sampler.draws."
            )
    if divergences > MAX_DIVERGENT_SHARE * transitions:
        failures.append(
            f"{divergences} of {transitions:,} sampler steps diverged, so the estimates may be "
            "biased. Raise sampler.adapt_delta, narrow the priors or switch off an option."
        )
    if hits > MAX_DEPTH_SHARE * transitions:
        failures.append(
            f"{hits} of {transitions:,} sampler steps were cut short at the tree-depth limit. "
            "Raise sampler.max_depth."
        )
    rhat, bulk, tail = map(float, worst)
    return Diagnostics(transitions, rhat, bulk, tail, divergences, hits, tuple(failures))
