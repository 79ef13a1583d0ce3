"""Labelled draws, their summaries, and the verdict on a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.errors import EngineError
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

    @cached_property
    def _rows(self) -> dict[tuple[str, str], tuple[float, ...]]:
        return {(row[0], row[1]): row[2:] for row in self.summary.itertuples(False, None)}


def label(
    quantities: Sequence[Quantity],
    parameters: Sequence[str],
    main: Draws,
    detail: Draws | None,
    max_depth: int,
) -> Posterior:
    """Name, summarise and judge the draws. Without a detail pass its quantities are left out."""
    kept, arrays = {}, {}
    for quantity in quantities:
        source = detail if quantity.detail else main
        if source is None or not quantity.labels:
            continue
        array = source.variables.get(quantity.variable or quantity.name)
        if array is None or np.isnan(array).any():
            raise EngineError(
                f"Stan could not compute '{quantity.name}' in some draws, so no result is given. "
                "Look for extreme values in the inputs and the priors."
            )
        kept[quantity.name], arrays[quantity.name] = quantity, array
    reported = [_summarise(q, arrays[q.name]) for q in kept.values() if q.reported]
    summary = pd.concat(reported, ignore_index=True)
    passes = [main] if detail is None else [main, detail]
    diagnostics = _judge(summary, parameters, passes, max_depth)
    return Posterior(kept, arrays, main.statistics, summary, diagnostics)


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
    summary: pd.DataFrame, parameters: Sequence[str], passes: Sequence[Draws], max_depth: int
) -> Diagnostics:
    rows = [summary.set_index("quantity")[["rhat", "ess_bulk", "ess_tail"]]]
    stuck = False
    for name in parameters:
        # An engine leaves out a parameter of size zero.
        array = passes[0].variables.get(name, np.empty(0))
        if array.size:
            rows.append(
                pd.DataFrame(convergence(_columns(array)).T, columns=rows[0].columns).rename(
                    index=lambda _, name=name: name
                )
            )
            stuck |= bool((np.ptp(_columns(array), axis=1).max(axis=1) == 0).any())
    table = pd.concat(rows)
    divergences = sum(int(p.statistics["diverging"].sum()) for p in passes)
    hits = sum(int((p.statistics["tree_depth"] >= max_depth).sum()) for p in passes)
    transitions = sum(p.statistics["lp"].size for p in passes)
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
    if divergences:
        failures.append(
            f"{divergences} of {transitions:,} sampler steps diverged, so the estimates may be "
            "biased. Raise sampler.adapt_delta, narrow the priors or switch off an option."
        )
    if hits > MAX_DEPTH_SHARE * transitions:
        failures.append(
            f"{hits} of {transitions:,} sampler steps were cut short at the tree-depth limit. "
            "Raise sampler.max_depth."
        )
    draws = passes[0].statistics["lp"].size
    rhat, bulk, tail = map(float, worst)
    return Diagnostics(draws, rhat, bulk, tail, divergences, hits, tuple(failures))
