"""How often the nowcast's intervals hold the last week's total, on made-up outbreaks.

    python benchmarks/nowcast_coverage.py [--simulations 100]

The outbreaks are simulated day by day, with none of the model's code and none of its settings:
the fit is given a table of reports and chooses its own maximum delay.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load

DAYS, LONGEST = 63, 60
START = pd.Timestamp("2031-03-03")
SAMPLER = {"sampler.chains": 2, "sampler.warmup": 150, "sampler.draws": 300}


def wander(rng: np.random.Generator, sd: float, memory: float) -> np.ndarray:
    keep = np.exp(-1 / memory)
    path = [rng.normal()]
    for _ in range(DAYS - 1):
        path.append(keep * path[-1] + np.sqrt(1 - keep**2) * rng.normal())
    return sd * np.array(path)


def outbreak(seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The reports known on the last day, and every date's final count."""
    rng = np.random.default_rng(seed)
    weekday = np.arange(DAYS) % 7
    curve = np.cumsum(wander(rng, 0.05, 21))
    level = np.exp(rng.uniform(np.log(10), np.log(200)) + curve - curve.mean())
    final = rng.poisson(level * rng.lognormal(0, 0.15, 7)[weekday] * rng.lognormal(0, 0.1, DAYS))

    delay = stats.lognorm(rng.uniform(0.5, 0.9), scale=rng.uniform(3, 7))
    hazard = -np.diff(delay.logsf(np.arange(LONGEST + 1)))
    weekend = np.where(weekday >= 5, rng.uniform(0.3, 1), 1)
    pace = weekend * np.exp(wander(rng, rng.uniform(0.1, 0.5), 21) + rng.normal(0, 0.2, DAYS))
    # Releases come daily, on weekdays, or on two days in three; the last day always has one.
    released = [weekday >= 0, weekday < 5, rng.random(DAYS) < 2 / 3][seed % 3]
    releases = np.union1d(np.flatnonzero(released), DAYS - 1)
    releases = releases[releases >= rng.integers(0, 35)]

    rows, waiting = [], final.copy()
    for day in range(DAYS):
        dates = np.arange(max(0, day - LONGEST + 1), day + 1)
        new = rng.binomial(waiting[dates], -np.expm1(-hazard[day - dates] * pace[day]))
        waiting[dates] -= new
        release = releases[releases.searchsorted(day)]
        rows += [(date, release, n) for date, n in zip(dates, new, strict=True) if n]
    frame = pd.DataFrame(rows, columns=["reference_date", "report_date", "count"])
    frame = frame.groupby(["reference_date", "report_date"], as_index=False).sum()
    dated = {c: START + pd.to_timedelta(frame[c], unit="D") for c in frame.columns[:2]}
    return frame.assign(**dated), final


def trial(seed: int, engine: str = "embedded") -> dict[str, float]:
    reports, final = outbreak(seed)
    study = load("nowcast", None, [("reports", reports)], SAMPLER, False)
    posterior = Fitter(study, engines.choose(engine).engine).fit(study.prepare()).posterior
    truth = final[-7:].sum()
    q = np.quantile(posterior.draws("cases_last_week", "all"), [0.025, 0.25, 0.5, 0.75, 0.975])
    return {
        "in_50": q[1] <= truth <= q[3],
        "in_95": q[0] <= truth <= q[4],
        "above_median": truth > q[2],
        "diverged": posterior.diagnostics.divergences > 0,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--simulations", type=int, default=100)
    parser.add_argument("--engine", default="embedded")
    args = parser.parse_args()
    counts = pd.DataFrame(trial(seed, args.engine) for seed in range(args.simulations)).sum()
    print(f"Of {args.simulations} made-up outbreaks:\n{counts.to_string()}")


if __name__ == "__main__":
    main()
