"""`calibrate sir-age` with a turn, chance, and an uncertain infectious period and reported share.

python benchmarks/sir_age_calibration.py [--simulations 100] [--jobs N] [--out DIR]
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pipeline.operations.calibrate import calibrate
from pipeline.study import load

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from analyses.sir_age.outbreaks import Outbreak, town

OPTIONS = {
    "turn": True,
    "infectious_days": {"median": 3, "lower": 2, "upper": 4.5},
    "reported_share": {"min": 0.3, "max": 0.7},
    "sampler.chains": 2,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulations", type=int, default=100)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, default=Path("outputs"))
    given = parser.parse_args()
    outbreak = Outbreak(*town(3), r0=2.6, multipliers={21: 0.35}, reported=0.5)
    with TemporaryDirectory() as folder:
        onsets = outbreak.onsets(42, np.random.default_rng(1))
        study = load("sir-age", outbreak.write(Path(folder) / "turning", onsets), changes=OPTIONS)
    record = calibrate(study, given.simulations, given.out, "embedded", given.jobs).record
    print(pd.DataFrame(record["quantities"]).round(3).to_string(index=False))
    print(record["answer"], f"Failed fits: {record['failed_share']:.0%}.", *record["errors"])


if __name__ == "__main__":
    main()
