"""From a problem to its posterior: sampler settings, the detail pass and the one retry."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pipeline import resources
from pipeline.contract import Fit, Problem
from pipeline.inference.interface import Draws, Engine, Progress, Sampling, StanData, silent
from pipeline.inference.posterior import Posterior, label
from pipeline.study import Study

RETRY_ADAPT_DELTA = 0.99


def sampling_of(problem: Problem[Any, Any]) -> Sampling:
    """The analysis's sampler settings with the user's on top."""
    return replace(problem.sampling, **problem.settings.sampler.model_dump(exclude_none=True))


@dataclass(frozen=True)
class Fitter:
    """Fits one study on one engine. Called with changed settings, it is the report's Refit."""

    study: Study
    engine: Engine
    progress: Progress = silent
    # Chains to run at once; None is one per core.
    parallel: int | None = None

    @property
    def program(self) -> Path:
        return resources.STAN / f"{self.study.analysis.program}.stan"

    def fit(self, problem: Problem[Any, Any]) -> Fit[Any, Any]:
        return Fit(problem, self.study.analysis.fit(problem, self.sample))

    def __call__(self, changes: Mapping[str, Any], *, detail: bool = False) -> Fit[Any, Any]:
        problem = self.study.changed(changes).prepare()
        return self.fit(shortened(problem, detail))

    def sample(self, problem: Problem[Any, Any]) -> Posterior:
        sampling = replace(sampling_of(problem), parallel=self.parallel)
        seed, notes = problem.settings.shifted_seed, list[str]()
        main = self._run("main", problem.data, sampling, seed, notes)
        detail = None
        if problem.detail is not None:
            brief = replace(
                sampling, draws=min(sampling.draws, problem.short_draws * sampling.thin)
            )
            detail = self._run("detail", {**problem.data, **problem.detail}, brief, seed, notes)
        posterior = label(problem.quantities, problem.parameters, main, detail, sampling.max_depth)
        diagnostics = posterior.diagnostics
        if problem.settings.mode == "simulate":  # nothing is estimated, so nothing can fail to mix
            diagnostics = replace(diagnostics, failures=())
        return replace(posterior, diagnostics=diagnostics, notes=tuple(notes))

    def _run(
        self, name: str, data: StanData, sampling: Sampling, seed: int, notes: list[str]
    ) -> Draws:
        draws = self.engine.sample(self.program, data, sampling, seed, self.progress)
        divergences = int(draws.statistics["diverging"].sum())
        if not (divergences and sampling.retry):
            return draws
        delta = max(RETRY_ADAPT_DELTA, (1 + sampling.adapt_delta) / 2)
        notes.append(
            f"The {name} pass first had {divergences} divergent step{'s' * (divergences > 1)}, so "
            f"it was sampled again with smaller steps (adapt_delta {delta:g})."
        )
        careful = replace(sampling, adapt_delta=delta)
        return self.engine.sample(self.program, data, careful, seed, self.progress)


def shortened(
    problem: Problem[Any, Any], detail: bool = False, least: bool = False
) -> Problem[Any, Any]:
    """The problem as a side fit: fewer draws, and no detail pass unless it is needed.

    `least` is for calibration, whose ranks need far fewer draws than an interval does.
    """
    late = {quantity.name for quantity in problem.quantities if quantity.detail}
    detail |= any(headline.quantity in late for headline in problem.headlines)
    full = problem.sampling
    draws = min(full.draws, max(problem.short_draws * full.thin, 0 if least else full.draws // 5))
    return replace(
        problem, sampling=replace(full, draws=draws), detail=problem.detail if detail else None
    )
