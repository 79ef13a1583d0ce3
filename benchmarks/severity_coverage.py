"""How often severity's intervals hold the true ratio, on made-up outbreaks and on Ebola in 1976.

    python benchmarks/severity_coverage.py [--simulations 200] [FORM ...]

The outbreaks are simulated case by case in continuous time, with none of the model's code.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from measure import table
from pipeline.display.numbers import interval
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load

RATIOS = (0.02, 0.3, 0.7, 0.95)
FORMS = ("daily", "list", "weekly")
DAYS, DOUBLING, CASES = 35, 7, 300
START = pd.Timestamp("2031-03-03")
DELAY = {"mean": 8.0, "sd": 5.16}
BRIEF = {
    "chains": 1,
    "warmup": 100,
    "draws": 400,
    "adapt_delta": 0.8,
    "retry": False,
    "fixed_length": True,
}
SHARED = Path(os.environ.get("PIPELINE_SHARED_DATA", Path(__file__).parents[2] / "shared/data"))
EBOLA_DATES = ("1976-09-09", "1976-09-16", "1976-09-23", "1976-09-30", "1976-10-14")


def outbreak(ratio: float, form: str, seed: int) -> tuple[pd.DataFrame, int]:
    """The table as it stands after five weeks, and the deaths still to come."""
    rng = np.random.default_rng([seed, round(100 * ratio)])
    size = rng.poisson(CASES)
    onset = DOUBLING * np.log2(1 + rng.random(size) * (2 ** (DAYS / DOUBLING) - 1))
    fatal = rng.random(size) < ratio
    end = onset + np.where(fatal, rng.gamma(2.4, 3.33, size), rng.gamma(9, 1.6, size))
    died, later = fatal & (end < DAYS), int((fatal & (end >= DAYS)).sum())
    if form != "list":
        step = 7 if form == "weekly" else 1
        edges = np.arange(0, DAYS + 1, step)
        counts = {
            k: np.histogram(x, edges)[0] for k, x in (("cases", onset), ("deaths", end[died]))
        }
        return pd.DataFrame({"date": START + pd.to_timedelta(edges[:-1], "D"), **counts}), later
    # A fifth of recoveries are never written down, and a tenth of deaths have no date.
    recovered = ~fatal & (end < DAYS) & (rng.random(size) < 0.8)
    dated = recovered | (died & (rng.random(size) < 0.9))
    columns = {
        "onset_date": START + pd.to_timedelta(np.floor(onset), "D"),
        "outcome": np.select([died, recovered], ["died", "recovered"], "alive"),
        "outcome_date": START + pd.to_timedelta(np.where(dated, np.floor(end), np.nan), "D"),
    }
    return pd.DataFrame(columns), later


def fitted(data: Any, settings: dict[str, Any], **sampling: Any) -> Any:
    study = load("severity", None, [(None, data)], settings)
    problem = study.prepare()
    fitter = Fitter(study, engines.choose("embedded").engine, parallel=1)
    fit = fitter.fit(replace(problem, sampling=replace(problem.sampling, **sampling)))
    return fit, study.analysis


def coverage(form: str, ratio: float, simulations: int) -> list[str]:
    settings: dict[str, Any] = {"as_of": (START + pd.Timedelta(days=DAYS - 1)).date()}
    if form != "list":
        settings |= {"onset_to_death": DELAY, "tables.counts.counts": "new"}
    rows = []
    for seed in range(simulations):
        data, later = outbreak(ratio, form, seed)
        fit, analysis = fitted(data, settings | {"seed": seed}, **BRIEF)
        found, to_come, naive = map(
            fit.posterior.estimate, ("fatality_ratio", "deaths_to_come", "naive_ratio")
        )
        held = (found.lower <= ratio <= found.upper, to_come.lower <= later <= to_come.upper)
        rows.append((naive.median, found.median, *held, bool(analysis.misfits(fit))))
    return [form, f"{ratio:.0%}", *(f"{mean:.1%}" for mean in np.mean(rows, axis=0))]


def ebola(as_of: str) -> list[str]:
    cells = [as_of]
    for file, settings in (("daily", {"onset_to_death": DELAY}), ("linelist", {})):
        path = SHARED / f"fatality/ebola1976_{file}.csv"
        fit, analysis = fitted(path, settings | {"as_of": as_of})
        known, found = fit.problem.context.known, fit.posterior.estimate("fatality_ratio")
        warned = analysis.misfits(fit) or analysis.posterior_warnings(fit)
        cells.append(f"{known.total('deaths')} of {known.total('cases')}")
        cells.append(interval(found, percent=True) + ", with a warning" * bool(warned))
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--simulations", type=int, default=200)
    parser.add_argument("forms", nargs="*", default=["ebola", *FORMS])
    given = parser.parse_args()
    if "ebola" in given.forms and SHARED.is_dir():
        print("Ebola in 1976. In the end 234 of the 245 counted died, and 251 of the 262 listed.")
        header = ["Known by", "Counts", "Estimate", "Line list", "Estimate"]
        table(header, map(ebola, EBOLA_DATES))
    header = ["Data", "Truth", "Died so far", "Estimate", "Ratio held", "Deaths to come held"]
    cases = [(form, ratio) for form in FORMS if form in given.forms for ratio in RATIOS]
    table([*header, "Misfit"], (coverage(*case, given.simulations) for case in cases))
