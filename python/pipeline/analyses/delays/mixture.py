"""One posterior from several families. The best alone would give intervals that are too narrow."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pipeline.analyses.delays.model import DelaysProblem
from pipeline.components.delay_families import CODES
from pipeline.inference.interface import Draws
from pipeline.inference.posterior import Posterior, Quantity, label

# The quantity that holds each draw's family, by its code.
FAMILY = "family"
# Less weight than this could hardly move the end of an interval.
LEAST_WEIGHT = 0.02
# For each chain of a family with little weight, so that its diagnostics mean something.
LEAST_DRAWS = 400


def weights(gaps: np.ndarray) -> np.ndarray:
    """In proportion to the leave-one-out predictive density."""
    kept = np.exp(-gaps) * (np.exp(-gaps) >= LEAST_WEIGHT * np.exp(-gaps).sum())
    return kept / kept.sum()


def sample(
    problem: DelaysProblem, shares: Mapping[str, float], run: Callable[[DelaysProblem], Posterior]
) -> Posterior:
    """The first family has the most weight, and alone has the detail pass."""
    parts: dict[str, Posterior] = {}
    planned = problem.sampling.draws
    for family, share in shares.items():
        if share:
            draws = max(math.ceil(share * planned), LEAST_DRAWS)
            own = replace(
                problem,
                data={**problem.data, "family": float(CODES[family])},
                sampling=replace(problem.sampling, draws=draws),
                detail=None if parts else problem.detail,
            )
            parts[family] = run(own)
    best, *others = parts.values()
    if not others:
        return best

    length = min(p.statistics["lp"].shape[1] / shares[f] for f, p in parts.items())
    counts = [int(shares[family] * length + 1e-6) for family in parts]
    # The families take turns at random, and each keeps the order of its own draws.
    rng = np.random.default_rng(problem.settings.shifted_seed)
    turns = rng.permutation(np.repeat(np.arange(len(parts)), counts))
    order = turns.argsort(kind="stable").argsort()

    def mixed(arrays: list[np.ndarray]) -> np.ndarray:
        taken = [array[:, :n] for array, n in zip(arrays, counts, strict=True)]
        return np.concatenate(taken, axis=1)[:, order]

    every = list(parts.values())
    variables = {name: mixed([p.arrays[name] for p in every]) for name in others[0].arrays}
    statistics = {name: mixed([p.statistics[name] for p in every]) for name in best.statistics}
    variables[FAMILY] = mixed(
        [np.full(p.statistics["lp"].shape, CODES[f]) for f, p in parts.items()]
    )
    quantities = [*others[0].quantities.values(), Quantity(FAMILY, reported=False)]
    depth = problem.settings.sampler.max_depth or problem.sampling.max_depth
    whole = label(quantities, (), Draws(variables, statistics), depth)
    # Each family's chains were judged, and mended, by themselves.
    failures = tuple(dict.fromkeys(text for p in every for text in p.diagnostics.failures))
    return replace(
        whole,
        quantities={**best.quantities, **whole.quantities},
        arrays={**best.arrays, **whole.arrays},
        diagnostics=replace(whole.diagnostics, failures=failures),
        notes=tuple(note for p in every for note in p.notes),
    )
