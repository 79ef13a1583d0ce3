"""The one interface that both engines serve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from pipeline.resources import cores

StanData = Mapping[str, Any]
# Called with the name of a stage, the steps done and the steps in all (0 when unknown).
Progress = Callable[[str, int, int], None]

# From unconstrained points (point, parameter) to their log densities, Jacobian included, and
# gradients. Both are NaN at a point that Stan rejects.
Density = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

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
class Tuning:
    """What a chain learnt in warm-up."""

    step_size: float
    inverse_metric: np.ndarray | None  # the unit metric has none


@dataclass(frozen=True)
class Sampling:
    """NUTS settings. `warmup` and `draws` count the iterations of one chain."""

    chains: int = 4
    warmup: int = 1000
    draws: int = 1000
    metric: Literal["unit_e", "diag_e", "dense_e"] = "diag_e"
    adapt_delta: float = 0.8
    max_depth: int = 10
    # Values of every parameter; chain c starts from inits[c % len(inits)].
    inits: Sequence[StanData] = ()
    # Where warm-up starts from. With no warm-up, the chains run at exactly this.
    tuning: Tuning | None = None
    # Restart frozen chains, take smaller steps after divergences, and draw more if need be.
    retry: bool = True
    # The user chose `draws`, so no chain is made longer.
    fixed_length: bool = False
    # A chain may grow to this length for the sake of the digits that the report shows.
    most_draws: int = 0
    # Chains to run at once; None is one per core.
    parallel: int | None = None

    @property
    def chains_at_once(self) -> int:
        return min(self.chains, self.parallel or cores())

    @property
    def starts(self) -> list[StanData]:
        """One start per chain, or none."""
        return list(islice(cycle(self.inits), self.chains))


@dataclass(frozen=True)
class Draws:
    """Each variable and each sampler statistic as an array (chain, draw, *its own shape)."""

    variables: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]
    # The names in the program's parameters block. An engine may leave one of size zero out of
    # `variables`.
    parameters: Sequence[str] = ()
    # By chain.
    tunings: Sequence[Tuning] = ()

    @property
    def length(self) -> int:
        return self.statistics["lp"].shape[1]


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

    def density(self, program: Path, data: StanData) -> Density:
        """Each call may start a process, so ask for many points at once."""
