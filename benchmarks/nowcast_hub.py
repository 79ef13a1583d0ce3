"""Score the nowcast on the task of the German hospitalisation nowcast hub (Wolffram et al. 2023).

    python benchmarks/nowcast_hub.py [--period hub|before] [--out FILE] [--max-delay DAYS]

Each forecast date is fitted twice, once for each truth, on what was known that day. With --out,
quantiles are kept in FILE as they come, and a second call carries on from there.
"""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from measure import SHARED
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
QUANTILES = [f"q{level}" for level in LEVELS]
TARGET = ["forecast_date", "target_end_date"]
HORIZONS = 29
# The final truth is fitted with the defaults. The other asks for reports within 40 days.
MAX_DELAY = {"truth_2022_08_08": None, "truth_40d": 40}
# Seven quantiles need fewer draws than a report does: one chain of 400 puts the Monte Carlo error
# of the outermost at about a thirtieth of the interval's width.
BRIEF = {"chains": 1, "draws": 400, "adapt_delta": 0.8, "retry": False}
PERIODS = {
    "hub": pd.date_range("2021-11-22", "2022-04-29"),
    "before": pd.date_range(end="2021-11-21", periods=12, freq="8D"),
}


def read(folder: Path, name: str) -> pd.DataFrame:
    frame = pd.read_csv(folder / f"{name}.csv")
    return frame.assign(**{c: pd.to_datetime(frame[c]) for c in frame if c.endswith("_date")})


def weekly_sums(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby("reference_date")["count"].sum().asfreq("D", fill_value=0).rolling(7).sum()


def truths(folder: Path, period: str) -> pd.DataFrame:
    """The hub's own truth, or the same two sums from the triangle for the dates before it."""
    if period == "hub":
        return read(folder, "truth").set_index("target_end_date")
    rows = read(folder, "triangle")
    delay = (rows["report_date"] - rows["reference_date"]).dt.days
    sums = weekly_sums(rows), weekly_sums(rows[delay <= 40])
    return pd.DataFrame(dict(zip(MAX_DELAY, sums, strict=True)))


def targets(date: pd.Timestamp, quantiles: np.ndarray) -> pd.DataFrame:
    """`quantiles` has a row for each day up to the forecast date."""
    frame = pd.DataFrame(quantiles[-HORIZONS:], columns=QUANTILES)
    ends = pd.date_range(end=date, periods=HORIZONS)
    return frame.assign(forecast_date=date, target_end_date=ends)


def uncorrected(folder: Path, period: str) -> pd.DataFrame:
    """Each day's published sums, as a forecast with no spread."""
    rows, frames = read(folder, "triangle"), []
    for date in PERIODS[period]:
        sums = weekly_sums(rows[rows["report_date"] <= date]).to_numpy()
        frames.append(targets(date, np.repeat(sums[:, None], len(LEVELS), axis=1)))
    return pd.concat(frames)


def score(forecasts: pd.DataFrame, truth: pd.Series, excluded: pd.DataFrame) -> dict[str, float]:
    kept = forecasts[
        ~pd.MultiIndex.from_frame(forecasts[TARGET]).isin(excluded[TARGET].values.tolist())
    ]
    q, y = kept[QUANTILES].to_numpy(), truth[kept["target_end_date"]].to_numpy()[:, None]
    wis = np.mean(2 * ((y < q) - LEVELS) * (q - y), axis=1)
    recent = (kept["forecast_date"] - kept["target_end_date"]).dt.days.to_numpy() <= 7
    return {
        "targets": len(kept),
        "wis": wis.mean(),
        "coverage_50": np.mean((q[:, 2] <= y[:, 0]) & (y[:, 0] <= q[:, 4])),
        "coverage_95": np.mean((q[:, 0] <= y[:, 0]) & (y[:, 0] <= q[:, 6])),
        "wis_0_to_7_days": wis[recent].mean(),
        "median_error": np.mean(q[:, 3] - y[:, 0]),
    }


def forecast(folder: Path, period: str, out: Path, engine: str) -> pd.DataFrame:
    study = load("nowcast", None, [("reports", folder / "triangle.csv")], {}, False)
    fitter = Fitter(study, engines.choose(engine).engine, parallel=1)
    done = pd.read_csv(out, parse_dates=TARGET) if out.exists() else None
    seen = set() if done is None else set(zip(done["forecast_date"], done["truth"], strict=True))
    for date in PERIODS[period]:
        for truth, max_delay in MAX_DELAY.items():
            if (date, truth) in seen:
                continue
            start = time.process_time()
            problem = study.changed({"as_of": date.date(), "max_delay": max_delay}).prepare()
            sampling = replace(problem.sampling, **BRIEF)
            posterior = fitter.fit(replace(problem, sampling=sampling)).posterior
            sums = posterior.estimates("cases_7_day").tail(HORIZONS)
            frame = targets(date, np.quantile(posterior.draws("cases_7_day"), LEVELS, axis=0).T)
            frame.assign(
                truth=truth,
                rhat=sums["rhat"].to_numpy(),
                divergences=posterior.diagnostics.divergences,
                cpu_seconds=time.process_time() - start,
            ).to_csv(out, mode="a", header=not out.exists(), index=False)
        print(f"{date:%Y-%m-%d}", file=sys.stderr)
    forecasts = pd.read_csv(out, parse_dates=TARGET)
    return forecasts[forecasts["forecast_date"].isin(PERIODS[period])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--period", choices=PERIODS, default="hub")
    parser.add_argument("--out", type=Path)
    parser.add_argument("--engine", default="embedded")
    parser.add_argument("--max-delay", type=int, help="for the final truth; give it its own --out")
    args = parser.parse_args()
    if args.max_delay:
        MAX_DELAY["truth_2022_08_08"] = args.max_delay
    folder = SHARED / "delays" / "germany"

    truth, excluded = truths(folder, args.period), read(folder, "excluded_targets")
    frozen = uncorrected(folder, args.period)
    with TemporaryDirectory() as scratch:
        ours = forecast(folder, args.period, args.out or Path(scratch) / "hub.csv", args.engine)
    scores = {}
    for name in MAX_DELAY:
        scores[name, "uncorrected"] = score(frozen, truth[name], excluded)
        scores[name, "nowcast"] = score(ours[ours["truth"] == name], truth[name], excluded)
    print(pd.DataFrame(scores).T.round(3).to_string())
    fits = ours.groupby(["truth", "forecast_date"])[["rhat", "divergences", "cpu_seconds"]].max()
    print(f"\nFits: {len(fits)}; with divergences: {(fits['divergences'] > 0).sum()}; ", end="")
    print(f"worst R-hat of a target: {fits['rhat'].max():.3f}; ", end="")
    print(f"median CPU seconds: {fits['cpu_seconds'].median():.1f}")
    if args.period == "hub":
        teams = read(folder, "hub_scores")
        columns = ["model", "wis", "coverage_95", "wis_40d", "coverage_95_40d"]
        print("\nThe teams, who worked in real time:\n" + teams[columns].to_string(index=False))


if __name__ == "__main__":
    main()
