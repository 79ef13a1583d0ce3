"""The one interface that both engines serve."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

StanData = Mapping[str, Any]
# Called with the name of a stage, the steps done and the steps in all (0 when unknown).
Progress = Callable[[str, int, int], None]

# CmdStan's names for the sampler's statistics, and ArviZ's.
STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


def silent(stage: str, done: int, total: int) -> None:
    """The progress callback that shows nothing."""


@dataclass(frozen=True)
class Sampling:
    """NUTS settings. `draws` counts the iterations of one chain, before thinning."""

    chains: int = 4
    warmup: int = 1000
    draws: int = 1000
    thin: int = 1
    metric: Literal["diag_e", "dense_e"] = "diag_e"
    adapt_delta: float = 0.8
    max_depth: int = 10
    # Values of every parameter; chain c starts from inits[c % len(inits)].
    inits: Sequence[StanData] = ()
    # Start from Pathfinder draws; `inits`, if any, serve when Pathfinder fails.
    pathfinder: bool = False
    # Sample again with smaller steps after a divergence.
    retry: bool = True
    # Chains to run at once; None is one per core.
    parallel: int | None = None

    @property
    def chains_at_once(self) -> int:
        return min(self.chains, self.parallel or os.cpu_count() or 1)

    @property
    def starts(self) -> list[StanData]:
        """One start per chain, or none."""
        return list(islice(cycle(self.inits), self.chains))


@dataclass(frozen=True)
class Draws:
    """Each variable and each sampler statistic as an array (chain, draw, *its own shape)."""

    variables: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]


class Engine(Protocol):
    name: str

    def versions(self) -> dict[str, str]: ...

    def sample(
        self,
        program: Path,
        data: StanData,
        sampling: Sampling,
        seed: int,
        progress: Progress = silent,
    ) -> Draws: ...
