"""How often sir-age's 95% intervals cover the truth, on outbreaks simulated person by person.

python benchmarks/sir_age_recovery.py [--sets 20] [--classes 3 9] [--no-chance]
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandas as pd

from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from analyses.sir_age.outbreaks import Outbreak, town

DAYS = 42


def recover(classes: int, seed: int, chance: bool, engine: str) -> dict[str, float]:
    outbreak = Outbreak(*town(classes))
    onsets = outbreak.onsets(DAYS, np.random.default_rng([classes, seed]))
    with TemporaryDirectory() as folder:
        changes = {"peaks": False, "chance": chance, "seed": seed, "sampler.chains": 2}
        study = load("sir-age", outbreak.write(Path(folder), onsets), changes=changes)
    started = process_time()
    fitter = Fitter(study, engines.choose(engine).engine, parallel=1)
    posterior = fitter({}).posterior
    r0, protection = posterior.estimate("r0"), posterior.estimate("protection", "0-29")
    return {
        "classes": classes,
        "cases": onsets["cases"].sum(),
        "r0": r0.median,
        "r0 width": r0.upper - r0.lower,
        "r0 covered": r0.lower <= outbreak.r0 <= r0.upper,
        "protection": protection.median,
        "protection covered": protection.lower <= outbreak.immune <= protection.upper,
        "converged": posterior.diagnostics.converged,
        "seconds": process_time() - started,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--classes", type=int, nargs="+", default=[3, 9])
    parser.add_argument("--chance", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--engine", default="embedded")
    given = parser.parse_args()
    rows = pd.DataFrame(
        recover(classes, seed, given.chance, given.engine)
        for classes in given.classes
        for seed in range(given.sets)
    )
    how = {name: "sum" if rows[name].dtype == bool else "median" for name in rows.columns[1:]}
    print(
        f"True R0 {Outbreak.r0}, protection {Outbreak.immune}; medians and counts of {given.sets}"
    )
    print(rows.groupby("classes").agg(how).round(3).to_string())


if __name__ == "__main__":
    main()
