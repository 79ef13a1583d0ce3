"""Nowcasts of two real outbreaks against what was reported later.

python benchmarks/nowcast_outbreaks.py
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from measure import SHARED, table
from pipeline.analyses.nowcast import delays
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load

STEC = SHARED / "delays" / "hus_2011_linelist.csv"
JAPAN = SHARED / "delays" / "japan_snapshots_to_30_march.csv"
STEC_DATES = ("2011-05-27", "2011-05-30", "2011-06-02", "2011-06-05", "2011-06-08", "2011-06-11")


def rows() -> Iterator[tuple[object, ...]]:
    japan = pd.read_csv(JAPAN).query("report_date == '2020-03-30'")
    stec = pd.read_csv(STEC)["reference_date"].value_counts()
    cases = [("Japan", load("nowcast"), japan.set_index("reference_date")["cumulative_count"])]
    cases += [
        ("STEC", load("nowcast", None, [(None, STEC)], {"as_of": d}), stec) for d in STEC_DATES
    ]
    for name, study, later in cases:
        fit = Fitter(study, engines.choose("auto").engine).fit(study.prepare())
        known, days = fit.problem.context.triangle, fit.posterior.estimates("cases").tail(14)
        week, truth = (
            fit.posterior.estimate("cases_last_week"),
            later.reindex(days["group"]).fillna(0).to_numpy(),
        )
        paper = "–"
        if name == "Japan" and (regression := delays.regression(known)):
            corrected = np.nan_to_num(regression.corrected(known)[-14:])
            paper = f"{corrected[-7:].sum():.0f}; {np.abs(corrected - truth).mean():.1f}"
        yield (
            *(name, days["group"].iloc[-1], f"{known.reported()[-7:].sum():.0f}"),
            f"{week.median:.0f} ({week.lower:.0f} to {week.upper:.0f})",
            f"{truth[-7:].sum():.0f}",
            ((days["lower"] <= truth) & (truth <= days["upper"])).sum(),
            f"{np.abs(days['median'] - truth).mean():.1f}",
            paper,
            "yes" if fit.posterior.diagnostics.converged else "no",
        )


if __name__ == "__main__":
    header = ["Outbreak", "As of", "Last week, reported", "Nowcast", "Later"]
    header += ["Of 14 days, inside 95%", "Daily error", "Paper: week; daily error", "Converged"]
    table(header, rows())
