"""The same model at earlier dates, against what had arrived by the study's own date."""

import numpy as np
import pandas as pd

from pipeline.analyses.nowcast import delays
from pipeline.analyses.nowcast.model import NowcastFit
from pipeline.analyses.nowcast.triangle import Triangle, to_date
from pipeline.contract import Refit
from pipeline.errors import PipelineError

# A week is judged once this share of its cases is expected to be in.
SETTLED = 0.9
COLUMNS = ["as_of", "then", "median", "lower", "upper", "since", "complete", "note"]


def earlier_releases(triangle: Triangle, n: int) -> np.ndarray:
    """Releases a week apart, back from the newest that has settled. A short series has too few
    of those, and gives its oldest instead."""
    usable = triangle.releases[2:-1]
    wait = np.argmax(delays.share_reported(triangle) >= SETTLED)
    weekly = usable.searchsorted(triangle.releases[-1] - wait - 7 * np.arange(n), "right") - 1
    chosen = np.unique(weekly[weekly >= 0])
    spare = np.setdiff1d(np.arange(len(usable)), chosen)[: n - len(chosen)]
    return usable[np.union1d(chosen, spare)]


def run(fit: NowcastFit, refit: Refit) -> pd.DataFrame:
    known, dates = fit.problem.context.triangle, fit.problem.context.layout.dates
    now = pd.Series(known.reported(), known.dates)
    if "undated_cases" in fit.posterior.quantities:  # each nowcast counted them too
        now.loc[dates] += np.round(fit.posterior.draws("undated_cases").mean(axis=0))
    final = now.copy()
    final.loc[dates] = fit.posterior.estimates("cases")["median"].to_numpy()
    rows = []
    for release in earlier_releases(known, fit.problem.settings.backtest):
        as_of = to_date(release)
        try:
            past = refit({"as_of": as_of})
        except PipelineError as error:
            rows.append((as_of.isoformat(), *[np.nan] * 6, f"Not possible: {error}"))
            continue
        then = past.problem.context.triangle
        week = then.dates[-7 // then.step :]
        estimate = past.posterior.estimate("cases_last_week")
        since, expected = (series.reindex(week).sum() for series in (now, final))
        rows.append(
            (
                *(as_of.isoformat(), then.reported()[-len(week) :].sum()),
                *(estimate.median, estimate.lower, estimate.upper),
                *(since, since / expected if expected else 1),
                "" if past.posterior.diagnostics.converged else "This fit failed its diagnostics.",
            )
        )
    return pd.DataFrame(rows, columns=COLUMNS)


def verdicts(results: pd.DataFrame) -> np.ndarray:
    """A count can only grow, so one above the interval is a miss however recent it is."""
    return np.select(
        [
            results["median"].isna(),
            results["since"] > results["upper"],
            results["complete"] < SETTLED,
            results["since"] < results["lower"],
        ],
        ["not fitted", "nowcast too low", "too early to tell", "nowcast too high"],
        "inside the interval",
    )
