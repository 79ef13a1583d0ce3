"""The tables of the delays report, and the draws that other analyses read."""

import numpy as np
import pandas as pd

from pipeline.analyses.delays import scoring
from pipeline.analyses.delays.model import SHARES, DelaysFit
from pipeline.components.delay_families import NAMES
from pipeline.display.content import ReportTable
from pipeline.display.numbers import Spread, interval

MOST_DRAWS = 4000


def feeds(fit: DelaysFit) -> dict[str, pd.DataFrame]:
    draws = {name: fit.posterior.draws(name, "all") for name in ("mean_days", "sd_days")}
    frame = pd.DataFrame({"family": scoring.families(fit), **draws})
    return {"delay": frame[:: -(-len(frame) // MOST_DRAWS)]}


def estimates(fit: DelaysFit) -> ReportTable:
    posterior, cases = fit.posterior, fit.problem.context
    mean = cases.raw_mean()
    sd = np.average((cases.windows.raw - mean) ** 2, weights=cases.counts) ** 0.5
    rows = [
        ("Mean", posterior.estimate("mean_days"), mean),
        ("Standard deviation", posterior.estimate("sd_days"), sd),
    ]
    for share in SHARES:
        estimate = posterior.estimate("quantile_days", share)
        rows.append(
            (f"{100 * float(share):g}% are over by", estimate, cases.raw_quantile(float(share)))
        )
    frame = pd.DataFrame(
        [(name, interval(estimate), f"{round(raw, 1):zg}") for name, estimate, raw in rows],
        columns=["Days", "Estimate", "As they stand"],
    )
    if fit.problem.settings.prior_only:
        frame = frame.iloc[:, :2]
    return ReportTable("estimates", "The delay in days", "With 95% intervals.", frame)


def groups(fit: DelaysFit) -> ReportTable:
    cases, rows = fit.problem.context, []
    sizes = cases.windows.frame.groupby("group")["count"].sum()
    for name in cases.groups:
        found = (
            fit.posterior.estimate(quantity, name) for quantity in ("mean_days", "days_for_95")
        )
        rows.append((name, f"{sizes[name]:,}", *map(interval, found)))
    frame = pd.DataFrame(rows, columns=["Group", "Cases", "Mean", "95% are over by"])
    return ReportTable(
        "groups", "The delay by group, in days", "With 95% intervals.", frame, len(rows)
    )


def families(compared: pd.DataFrame) -> list[ReportTable]:
    """What each gives, for any reader; and how each predicts, for the analyst."""
    names = [NAMES[family] for family in compared.index]
    gives = pd.DataFrame({"Shape": names})
    for key, title in (("mean", "Mean"), ("0.95", "95% by"), ("0.99", "99% by")):
        ends = compared[[f"{key} {end}" for end in scoring.ENDS]]
        gives[title] = [interval(Spread(*row)) for row in ends.to_numpy()]
    scores = pd.DataFrame(
        {
            "Family": names,
            "Behind the best": [f"{gap:,.1f}" for gap in compared["gap"]],
            "Standard error": [f"{error:,.1f}" for error in compared["gap_error"]],
            "Weight": [f"{weight:.0%}" for weight in compared["weight"]],
            "Ruled out": ["no" if kept else "yes" for kept in compared["plausible"]],
        }
    )
    return [
        ReportTable(
            "shapes",
            "The delay under each shape, in days",
            "The best comes first. These are from short computations, so the last digit is rough.",
            gives,
        ),
        ReportTable(
            "family_scores",
            "Leave-one-out log predictive density",
            f"A family is ruled out when it is more than {scoring.CLEAR_GAP} behind, and more than "
            "two standard errors.",
            scores,
        ),
    ]
