"""From a problem to its posterior: sampler settings, precision and the detail pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pipeline import resources
from pipeline.contract import Fit, Headline, Problem
from pipeline.display.numbers import last_digits
from pipeline.errors import EngineError, described
from pipeline.inference import engines
from pipeline.inference.interface import Draws, Engine, Progress, Sampling, StanData, silent
from pipeline.inference.posterior import Posterior, joined, label
from pipeline.inference.recovery import Sampler
from pipeline.inference.whitening import whiten
from pipeline.study import Study


def _program(study: Study) -> Path:
    return resources.STAN / f"{study.analysis.program}.stan"


def sampling_of(problem: Problem[Any, Any]) -> Sampling:
    """The analysis's sampler settings with the user's on top."""
    given = problem.settings.sampler.model_dump(exclude_none=True)
    return replace(problem.sampling, **given, fixed_length="draws" in given)


@dataclass(frozen=True)
class Fitter:
    """Fits one study on one engine. Called with changed settings, it is the report's Refit."""

    study: Study
    engine: Engine
    progress: Progress = silent
    # Chains to run at once; None is one per core.
    parallel: int | None = None
    # Why this engine, where the user would expect the other.
    notes: Sequence[str] = ()

    @classmethod
    def on(cls, engine: str, study: Study, progress: Progress = silent) -> "Fitter":
        """With the engine of this name, or for "auto" the first that can run the program."""
        choice = engines.choose(engine, _program(study), progress)
        return cls(study, choice.engine, progress, notes=choice.notes)

    @property
    def program(self) -> Path:
        return _program(self.study)

    def fit(self, problem: Problem[Any, Any]) -> Fit[Any, Any]:
        try:
            posterior = self.study.analysis.fit(problem, self.sample)
        except OSError as error:
            raise EngineError(
                f"Stan could not run: {described(error)}. It works in the system's temporary "
                "folder, which TMPDIR moves, and in the cache, which PIPELINE_CACHE moves."
            ) from error
        return Fit(problem, replace(posterior, notes=(*self.notes, *posterior.notes)))

    def __call__(self, changes: Mapping[str, Any], *, detail: bool = False) -> Fit[Any, Any]:
        problem = self.study.changed(changes).prepare()
        return self.fit(shortened(problem, detail))

    def sample(self, problem: Problem[Any, Any]) -> Posterior:
        problem = self.whitened(problem)
        sampling = replace(sampling_of(problem), parallel=self.parallel)
        simulated, seed = problem.settings.mode == "simulate", problem.settings.shifted_seed
        if simulated:
            sampling = replace(sampling, fixed_length=True)
        posterior, draws = self._sampler(problem, False).sample(sampling, seed)
        if problem.detail is not None:
            length = min(sampling.draws, problem.short_draws)
            brief = replace(sampling, draws=length, most_draws=0)
            detail, _ = self._sampler(problem, True).sample(brief, seed ^ 1 << 30, draws)
            detail = replace(detail, notes=[f"In the detail pass: {note}" for note in detail.notes])
            posterior = joined(posterior, detail, [q.name for q in problem.quantities])
        if simulated:  # nothing is estimated, so nothing can fail to mix
            return replace(posterior, diagnostics=replace(posterior.diagnostics, failures=()))
        return posterior

    def whitened(self, problem: Problem[Any, Any]) -> Problem[Any, Any]:
        """With the data on its change of variables, if it has one."""
        if problem.whitening is None:
            return problem
        data = {**problem.data, **problem.whitening.unchanged()}

        def pilot(coordinates: StanData, sampling: Sampling) -> Draws:
            these, seed = replace(sampling, parallel=self.parallel), problem.settings.shifted_seed
            return self.engine.sample(self.program, {**data, **coordinates}, these, seed ^ 1 << 29)

        found = whiten(problem.whitening, self.engine.density(self.program, data), pilot)
        return replace(problem, data=data | found)

    def _sampler(self, problem: Problem[Any, Any], detail: bool) -> Sampler:
        data = {**problem.data, **((detail and problem.detail) or {})}
        quantities = [q for q in problem.quantities if q.detail == detail]
        parameters, depth = () if detail else problem.parameters, sampling_of(problem).max_depth
        return Sampler(
            lambda these, seed: self.engine.sample(self.program, data, these, seed, self.progress),
            lambda draws: label(quantities, parameters, draws, depth),
            lambda posterior: shortfall(posterior, problem.headlines),
        )


def shortfall(posterior: Posterior, headlines: Sequence[Headline]) -> float:
    """How many times as many draws would put every headline's Monte Carlo error below the last
    digit shown: below half of it for a median, and below the whole for an interval's end."""
    worst = 0.0
    for headline in headlines:
        quantity = posterior.quantities.get(headline.quantity)
        if quantity and quantity.reported and headline.group in quantity.labels:
            estimate = posterior.estimate(headline.quantity, headline.group)
            errors = posterior.errors(headline.quantity, headline.group)
            digits = last_digits(estimate, percent=headline.percent, whole=headline.whole)
            for (end, error), digit, share in zip(errors.items(), digits, (0.5, 1, 1), strict=True):
                if headline.bound in ("", end):
                    worst = max(worst, (error / (share * digit)) ** 2)
    return worst


def shortened(
    problem: Problem[Any, Any], detail: bool = False, least: bool = False
) -> Problem[Any, Any]:
    """The problem as a side fit: fewer draws, and no detail pass unless it is needed.

    `least` is for calibration, whose ranks need far fewer draws than an interval does.
    """
    late = {quantity.name for quantity in problem.quantities if quantity.detail}
    detail |= any(headline.quantity in late for headline in problem.headlines)
    full = problem.sampling
    draws = min(full.draws, max(problem.short_draws, 0 if least else full.draws // 5))
    brief = replace(full, draws=draws, most_draws=0)
    return replace(problem, sampling=brief, detail=problem.detail if detail else None)
