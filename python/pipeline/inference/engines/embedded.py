"""Stan inside the Python process, through stanli. It needs no C++ toolchain."""

import io
import re
from contextlib import nullcontext, redirect_stdout, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import stanli

from pipeline.errors import EngineError
from pipeline.inference.engines.source import flatten
from pipeline.inference.interface import STATISTICS, Draws, Progress, Sampling, StanData, silent


@cache
def _compiled(source: str) -> str:
    return stanli.stan_to_mir(source)


class _ProgressLines(io.StringIO):
    """Turns the lines that stanli prints into calls of the progress callback."""

    def __init__(self, progress: Progress, chains: int) -> None:
        super().__init__()
        self.progress, self.done = progress, [0] * chains

    def write(self, text: str) -> int:
        if found := re.match(r"Chain \[(\d+)\] Iteration:\s*(\d+) / (\d+)", text):
            chain, done, total = map(int, found.groups())
            self.done[chain - 1] = done
            self.progress("Sampling", sum(self.done), total * len(self.done))
        return len(text)


class Embedded:
    name = "embedded"

    def versions(self) -> dict[str, str]:
        return {"stanli": stanli.__version__}

    def sample(
        self,
        program: Path,
        data: StanData,
        sampling: Sampling,
        seed: int,
        progress: Progress = silent,
    ) -> Draws:
        shown = progress is not silent
        lines = _ProgressLines(progress, sampling.chains)
        try:
            model = stanli.Model(mir=_compiled(flatten(program)), data=dict(data), seed=seed)
            with redirect_stdout(lines) if shown else nullcontext():
                fit = _run(model, sampling, seed, shown)
        except (RuntimeError, ValueError) as error:
            raise EngineError(f"Stan could not run {program.name}: {error}") from error
        columns = stanli.SAMPLER_COLUMNS
        return Draws(
            {name: fit.draws(name) for name in fit.variables},
            {new: fit.sampler_stats[:, :, columns.index(old)] for old, new in STATISTICS.items()},
        )


def _run(model: stanli.Model, sampling: Sampling, seed: int, shown: bool) -> stanli.Fit:
    options: dict[str, Any] = {
        "chains": sampling.chains,
        "parallel_chains": sampling.chains_at_once,
        "seed": seed,
        "warmup": sampling.warmup,
        "samples": sampling.draws,
        "thin": sampling.thin,
        "metric": sampling.metric,
        "delta": sampling.adapt_delta,
        "max_depth": sampling.max_depth,
        "refresh": max(1, (sampling.warmup + sampling.draws) // 20) if shown else 0,
    }
    if sampling.pathfinder:
        with suppress(RuntimeError):  # Pathfinder only finds starts; the plain ones serve too
            return model.sample(pathfinder_init={}, **options)
    starts = [model.unconstrain(dict(start)) for start in sampling.starts]
    return model.sample(inits=np.array(starts) if starts else None, **options)
