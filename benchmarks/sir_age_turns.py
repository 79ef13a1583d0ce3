"""Whether sir-age fits or flags small outbreaks that turn, and leaves alone those that do not.

python benchmarks/sir_age_turns.py [--sets 40]

Each outbreak starts from three cases and has 100 to 1,000 in all. R0 is drawn from 1.5 to 2.2. In
one that turns, R falls to between 0.4 and 0.7 after 40 to 60 days, and 25 to 60 more are seen. One
that does not is seen for 45 to 75 days.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from analyses.sir_age.outbreaks import chain, chain_settings

SHORT = {"peaks": False, "sampler.chains": 2, "sampler.draws": 200}


def judge(turns: bool, number: int) -> dict[str, object]:
    rng = np.random.default_rng([turns, number])
    r0 = now = rng.uniform(1.5, 2.2)
    turn, days = np.inf, int(rng.integers(45, 76))
    if turns:
        turn, now = rng.integers(40, 61), rng.uniform(0.4, 0.7)
        days = int(turn + rng.integers(25, 61))
    onsets = chain(rng, r0, days, turn, now, cases=(100, 1000))
    settings = chain_settings(onsets) | SHORT | {"seed": number}
    study = load("sir-age", "none", [("onsets", onsets)], settings)
    fit = Fitter(study, engines.choose("embedded").engine, parallel=1)({}, detail=True)
    fitted, flagged = "turn_day" in fit.posterior.arrays, bool(study.analysis.misfits(fit))
    row = {"turns": turns, "turn fitted": fitted, "flagged": flagged, "either": fitted or flagged}
    for name, truth in (("r0", r0), ("r_now", now), ("turn_day", turn)):
        found = fit.posterior.estimate(name) if name in fit.posterior.arrays else None
        row[f"{name} covered"] = bool(found and found.lower <= truth <= found.upper)
    print(number, onsets["cases"].sum(), *row.values(), file=sys.stderr, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=40)
    sets = parser.parse_args().sets
    rows = pd.DataFrame(judge(turns, number) for number in range(sets) for turns in (True, False))
    print(f"Counts out of {sets}\n{rows.groupby('turns').sum().to_string()}")


if __name__ == "__main__":
    main()
