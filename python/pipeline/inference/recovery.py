"""Sampling as an analyst would: look at the chains, mend what is wrong, and go on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import EngineError
from pipeline.inference.interface import Draws, Sampling, StanData
from pipeline.inference.posterior import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS, Posterior

MOST_RESTARTS = 2
MOST_SLOWDOWNS = 2
# To pass its checks, a chain may grow to this many times its planned length.
MOST_GROWTH = 4
# Chains this far apart are in different places, and more draws would not join them.
HOPELESS_RHAT = 1.2
# A chain is frozen if it moves this seldom, or its steps are this much shorter than the others'.
FROZEN_MOVES, FROZEN_STEP = 0.2, 0.02
# Enough warm-up to find a new step size from where a chain stands.
RETUNING = 150


@dataclass(frozen=True)
class Sampler:
    """One program with its data."""

    run: Callable[[Sampling, int], Draws]
    judge: Callable[[Draws], Posterior]
    # How many times as many draws the digits that will be shown call for.
    wanted: Callable[[Posterior], float] = lambda _: 0

    def sample(
        self, sampling: Sampling, seed: int, after: Draws | None = None
    ) -> tuple[Posterior, Draws]:
        """The posterior, whose notes say what was mended, and the draws behind it.

        `after` holds draws of the same posterior, whose chains are taken on without a warm-up.
        """
        seeds = np.random.default_rng(seed)
        restarts, slowdowns, planned = MOST_RESTARTS, MOST_SLOWDOWNS, sampling.draws

        def run(these: Sampling) -> Draws:
            return self.run(these, int(seeds.integers(2**31)))

        notes = []
        draws = (
            _or_afresh(run, resumed(sampling, after), sampling)
            if after
            else self.run(sampling, seed)
        )
        if not sampling.retry:
            return self.judge(draws), draws
        while True:
            frozen, divergences = frozen_chains(draws), int(draws.statistics["diverging"].sum())
            if restarts and 0 < len(frozen) < sampling.chains:
                restarts -= 1
                fresh = run(_restart(sampling, frozen, draws, restarts))
                draws = _with_chains(draws, frozen, fresh)
                which = " and ".join(str(chain + 1) for chain in frozen)
                notes.append(f"Chain {which} froze, and was started again from another place.")
            elif slowdowns and divergences > MAX_DIVERGENT_SHARE * draws.statistics["lp"].size:
                slowdowns -= 1
                delta = round(max(0.95, 1 - (1 - sampling.adapt_delta) / 5), 6)
                sampling = replace(sampling, adapt_delta=min(delta, 0.9999))
                again = replace(resumed(sampling, draws), warmup=RETUNING, draws=draws.length)
                draws = _or_afresh(run, again, sampling)
                notes.append(
                    f"After {_steps(divergences)}, the draws were made again with smaller steps "
                    f"(adapt_delta {sampling.adapt_delta:g})."
                )
            else:
                posterior = self.judge(draws)
                more = self._more(posterior, sampling, planned, draws.length)
                if more <= 0:
                    break
                onward = replace(resumed(sampling, draws), draws=more)
                draws = _lengthened(draws, _or_afresh(run, onward, sampling))
        if divergences and posterior.diagnostics.converged:
            notes.append(
                f"There remained {_steps(divergences)} among {posterior.diagnostics.draws:,}. Up "
                f"to 1 in {1 / MAX_DIVERGENT_SHARE:,.0f} is let pass."
            )
        return replace(posterior, notes=tuple(notes)), draws

    def _more(self, posterior: Posterior, sampling: Sampling, planned: int, length: int) -> int:
        """The draws to add to each chain."""
        found = posterior.diagnostics
        diverges = found.divergences > MAX_DIVERGENT_SHARE * found.draws
        if sampling.fixed_length or diverges or found.max_rhat > HOPELESS_RHAT:
            return 0
        # R-hat's excess over 1 and the variance of an estimate both fall as 1 / draws.
        least = min(found.min_ess_bulk, found.min_ess_tail)
        short = max((found.max_rhat - 1) / (MAX_RHAT - 1), MIN_ESS / least)
        goal = length
        for factor, most in (
            (short, MOST_GROWTH * planned),
            (self.wanted(posterior), sampling.most_draws),
        ):
            if factor >= 1:  # with a margin, so that once is mostly enough
                goal = max(goal, math.ceil(min(length * max(1.3 * factor, 1.5), most)))
        return goal - length


def frozen_chains(draws: Draws) -> list[int]:
    """The chains that have all but stopped."""
    moves = (np.diff(draws.statistics["lp"], axis=1) != 0).mean(axis=1)
    steps = draws.statistics["step_size"].min(axis=1)
    return np.flatnonzero((moves < FROZEN_MOVES) | (steps < FROZEN_STEP * steps.max())).tolist()


def resumed(sampling: Sampling, draws: Draws) -> Sampling:
    """Settings that take each chain on from its last draw, with no warm-up.

    An engine takes one step size for all chains, so all get the tuning of a cautious one.
    """
    tunings = sorted(draws.tunings, key=lambda tuning: tuning.step_size)
    ends: list[StanData] = [
        {
            name: draws.variables[name][chain, -1] if name in draws.variables else []
            for name in draws.parameters
        }
        for chain in range(len(tunings))
    ]
    return replace(sampling, warmup=0, inits=ends, tuning=tunings[(len(tunings) - 1) // 2])


def _or_afresh(run: Callable[[Sampling], Draws], onward: Sampling, first: Sampling) -> Draws:
    """A last draw that was rounded onto a bound is no start."""
    try:
        return run(onward)
    except EngineError:
        return run(replace(first, draws=onward.draws))


def _restart(sampling: Sampling, frozen: list[int], draws: Draws, left: int) -> Sampling:
    """From the model's own starts: one taken from a sound chain would hide a second mode."""
    inits = list(sampling.inits)
    turn = (sampling.chains + MOST_RESTARTS - left) % max(len(inits), 1)
    return replace(
        sampling,
        chains=len(frozen),
        draws=draws.length,
        warmup=max(sampling.warmup, RETUNING),
        inits=inits[turn:] + inits[:turn],
        tuning=None,
    )


def _combined(a: Draws, b: Draws, combine: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Draws:
    return replace(
        a,
        variables={name: combine(x, b.variables[name]) for name, x in a.variables.items()},
        statistics={name: combine(x, b.statistics[name]) for name, x in a.statistics.items()},
    )


def _with_chains(draws: Draws, chains: list[int], fresh: Draws) -> Draws:
    order = np.arange(len(draws.tunings))
    order[chains] = len(order) + np.arange(len(chains))
    tunings = [*draws.tunings, *fresh.tunings]
    mended = _combined(draws, fresh, lambda old, new: np.concatenate([old, new])[order])
    return replace(mended, tunings=[tunings[at] for at in order])


def _lengthened(draws: Draws, more: Draws) -> Draws:
    return _combined(draws, more, lambda old, new: np.concatenate([old, new], axis=1))


def _steps(n: int) -> str:
    return f"{n:,} divergent step{'s' * (n > 1)}"
