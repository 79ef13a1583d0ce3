"""sir-age on three finished outbreaks, beside the published R0.

python benchmarks/sir_age_curves.py [FOLDER] [--out DIR] [--report]

FOLDER holds ebola_kikwit_1995.csv, influenza_baltimore_1918.csv and zika_yap_2007.csv, each with
the columns date and cases, from the R packages outbreaks and EpiEstim.
"""

import argparse
from pathlib import Path

import pipeline
from measure import SHARED

KIKWIT = {"population": 200_000, "infectious_days": 5.6, "start": "1995-03-01"}
KIKWIT |= {"incubation": {"mean_days": 5.3, "stages": 1}}
# Round figures for influenza and for the city's size.
BALTIMORE = {"population": 600_000, "infectious_days": 2, "incubation.mean_days": 2}
# The model has no mosquitoes, so their part of a generation of 20 days goes into the incubation.
YAP = {"population": 7391, "infectious_days": 5, "incubation.mean_days": 15}
CURVES = (
    ("ebola_kikwit_1995", "1.83", KIKWIT),
    ("influenza_baltimore_1918", "about 1.8", BALTIMORE),
    ("zika_yap_2007", "4.8 (2.9 to 8.1)", YAP | {"reported_share": "fit"}),
    ("zika_yap_2007", "4.8 (2.9 to 8.1)", YAP),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=SHARED / "curves")
    parser.add_argument("--out", type=Path, default=Path("outputs"))
    parser.add_argument("--report", action="store_true")
    given = parser.parse_args()
    for name, published, settings in CURVES:
        data = {"onsets": given.folder / f"{name}.csv"}
        run = pipeline.fit(
            "sir-age", "none", data=data, settings=settings, out=given.out, report=given.report
        )
        print(f"\n{name}, {settings}: published R0 {published}; converged: {run.converged}")
        print(run.answer, *run.record["misfits"], run.path, sep="\n", flush=True)
        if "reported_share" in settings:
            print(run.summary.set_index("quantity").loc["reported_share"].to_string())


if __name__ == "__main__":
    main()
