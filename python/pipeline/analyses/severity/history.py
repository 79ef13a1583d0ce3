"""How the estimate would have run over time: short fits to what was known on earlier days."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.analyses.severity.model import Outcomes, SeverityFit, problem_of
from pipeline.contract import Refit
from pipeline.inference.interface import Sampling
from pipeline.settings import Sampler

MOST_DATES = 6
# Before so many cases, an estimate is little but its prior.
LEAST_CASES = 5
COLUMNS = ["date", "cases", "deaths", "recoveries", "median", "lower", "upper"]
# One group has few parameters, and a figure needs no more.
BRIEF = Sampling(chains=2, warmup=120, draws=400, retry=False, fixed_length=True)


def supplements(fit: SeverityFit, refit: Refit) -> dict[str, pd.DataFrame]:
    outcomes, rows = fit.problem.context, []
    known = outcomes.known
    settings = fit.problem.settings.model_copy(
        update={"sampler": Sampler(), "reported_share": None}
    )
    if settings.prior_only or not known.total("deaths"):
        return {}
    by_time = known.cases_by_time()[::-1].cumsum()[::-1]
    dates = [
        date for date in known.earlier_dates() if by_time[(known.as_of - date).days] >= LEAST_CASES
    ]
    places = np.linspace(0, len(dates), MOST_DATES, endpoint=False)
    for date in (dates[at] for at in np.unique(places.astype(int)) if dates):
        earlier = known.until(date)
        if earlier.total("cases"):
            problem = problem_of(settings, Outcomes(earlier, outcomes.delay), [], [])
            posterior = refit.fit(replace(problem, sampling=BRIEF)).posterior
            if (found := posterior.estimate("fatality_ratio")).rhat < 1.05:
                totals = earlier.totals.iloc[0].tolist()
                rows.append((date.isoformat(), *totals, found.median, found.lower, found.upper))
    return {"history": pd.DataFrame(rows, columns=COLUMNS)}


def with_today(fit: SeverityFit, earlier: pd.DataFrame) -> pd.DataFrame:
    known, found = fit.problem.context.known, fit.posterior.estimate("fatality_ratio")
    today = (known.as_of.isoformat(), *known.totals.sum(), found.median, found.lower, found.upper)
    frame = pd.DataFrame([*earlier[COLUMNS].itertuples(index=False), today], columns=COLUMNS)
    return frame.assign(date=pd.to_datetime(frame["date"]), naive=frame["deaths"] / frame["cases"])
