"""How often the nowcast fails or needs a second try, over real triangles from their first weeks on.

    python benchmarks/nowcast_fits.py [--out FILE]

Every fit has the default settings and a seed of its own. A second try throws draws away: a restart
or smaller steps. With --out, rows are kept in FILE as they come, and a second call carries on.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from measure import SHARED, table
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import Study, load


def _every(days: int, first: str, n: int) -> list[str]:
    return list(pd.date_range(first, periods=n, freq=f"{days}D").strftime("%Y-%m-%d"))


DATES = {
    "hus_2011_linelist.csv": _every(1, "2011-05-24", 10) + _every(3, "2011-06-05", 8),
    "mpox_nyc_2022.csv": [*_every(1, "2022-07-14", 14), *_every(6, "2022-08-02", 5), "2022-09-27"],
    "japan_snapshots_to_30_march.csv": _every(2, "2020-03-08", 12),
    "japan_triangle.csv": _every(4, "2020-02-04", 10) + _every(13, "2020-03-20", 4),
    "norovirus_england.csv": [*_every(4, "2023-04-08", 10), "2023-11-12", "2024-02-20"],
    "germany_ages_0_4.csv": [*_every(4, "2021-04-12", 10), "2021-10-01", "2022-01-18"],
    "germany/triangle.csv": [*_every(4, "2021-04-11", 10), "2021-08-01", "2021-11-21"],
}


def study_of(file: str, as_of: str, **settings: object) -> Study:
    reports = [("reports", SHARED / "delays" / file)]
    return load("nowcast", None, reports, {"as_of": as_of, **settings}, False)


def final_counts(file: str) -> pd.Series:
    rows = pd.read_csv(SHARED / "delays" / file)
    if "cumulative_count" in rows:
        last = rows[rows["report_date"] == rows["report_date"].max()]
        return last.set_index("reference_date")["cumulative_count"]
    return rows.assign(count=rows.get("count", 1)).groupby("reference_date")["count"].sum()


def one(file: str, as_of: str, seed: int, **settings: object) -> dict[str, object]:
    study, start = study_of(file, as_of, seed=seed, **settings), time.process_time()
    fit = Fitter(study, engines.choose("embedded").engine).fit(study.prepare())
    found, week = fit.posterior.diagnostics, fit.posterior.estimate("cases_last_week")
    days = fit.posterior.quantities["cases"].labels[-7:]
    last = pd.read_csv(SHARED / "delays" / file)["report_date"].max()
    settled = pd.Timestamp(last) - pd.Timestamp(as_of) >= pd.Timedelta(days=14)
    return {
        "file": file,
        "as_of": as_of,
        "failed": not found.converged,
        "second_try": any("again" in note for note in fit.posterior.notes),
        "lengthened": found.draws > fit.problem.sampling.chains * fit.problem.sampling.draws,
        "divergences": found.divergences,
        "misfit": bool(study.analysis.misfits(fit)),
        "backlog": bool(fit.problem.context.backlogs),
        **{end: getattr(week, end) for end in ("median", "lower", "upper")},
        "later": final_counts(file).reindex(days).sum() if settled else None,
        "cpu_seconds": time.process_time() - start,
    }


def summary(fits: pd.DataFrame) -> Iterator[list[object]]:
    for name, rows in [*fits.groupby("file", sort=False), ("All", fits)]:
        judged = rows.dropna(subset="later")
        inside = judged["later"].between(judged["lower"], judged["upper"]).sum()
        counts = rows[["failed", "second_try", "lengthened", "misfit", "backlog"]].sum()
        seconds = f"{rows['cpu_seconds'].median():.1f}"
        yield [name, len(rows), *counts, f"{inside} of {len(judged)}", seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path)
    with TemporaryDirectory() as scratch:
        out = parser.parse_args().out or Path(scratch) / "fits.csv"
        done = pd.read_csv(out)[["file", "as_of"]].to_numpy().tolist() if out.exists() else []
        for seed, case in enumerate([file, day] for file, days in DATES.items() for day in days):
            if case not in done:
                row = pd.DataFrame([one(*case, seed)])
                row.to_csv(out, mode="a", header=not out.exists(), index=False)
        header = ["Triangle", "Fits", "Failed", "Second try", "Lengthened", "Misfit", "Backlog"]
        fits = pd.read_csv(out)
        table([*header, "Later count inside 95%", "Median CPU seconds"], summary(fits))
        missed = fits.query("later < lower or later > upper")
        missed = missed[["file", "as_of", "median", "lower", "upper", "later"]].round()
        table(["Missed", "As of", "Nowcast", "From", "To", "Later"], missed.to_numpy())


if __name__ == "__main__":
    main()
