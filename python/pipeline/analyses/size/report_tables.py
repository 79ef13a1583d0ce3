"""The tables of the size report, and the one that it offers to other analyses."""

import pandas as pd

from pipeline.analyses.size.model import STEPS
from pipeline.analyses.size.wording import (
    STEP_LABELS,
    SizeFit,
    likelihood_interval,
)
from pipeline.display.content import ReportTable
from pipeline.display.numbers import Spread, headline, interval, number
from pipeline.inference.posterior import Estimate


def feeds(fit: SizeFit) -> dict[str, pd.DataFrame]:
    values = [likelihood_interval(fit)]
    return {
        "likelihood_interval": pd.DataFrame(values).set_axis(["estimate", "lower", "upper"], axis=1)
    }


def _fatality(ratio: Estimate, bound: bool) -> str:
    if (ratio.lower if bound else ratio.median) >= 1:
        return "none: this size is below the deaths"
    if bound:
        return f"at least {number(100 * ratio.lower)}%"
    return interval(Spread(ratio.median, ratio.lower, min(ratio.upper, 1)), percent=True)


def all_tables(fit: SizeFit) -> list[ReportTable]:
    settings, estimate = fit.problem.settings, fit.posterior.estimate
    bound = fit.problem.context.exports.total == 0

    form = fit.problem.headlines[0]
    factors = [
        "",
        *(interval(estimate(name), percent=True) for name in ("detection", "visitor_ratio")),
    ]
    rows = [
        (label, factor, headline(estimate(name), form))
        for (name, label), factor in zip(STEP_LABELS.items(), factors, strict=True)
    ]
    rows.insert(
        0, ("Uncorrected, by likelihood alone", "", headline(likelihood_interval(fit), form))
    )
    caption = (
        "Median (95% interval). Each correction divides the size by the share shown. The "
        "likelihood interval uses no prior, and holds the other inputs at their medians."
    )
    frame = pd.DataFrame(rows, columns=["Estimate", "Share that shows", "Cases"])
    grids = [ReportTable("size", "The size, correction by correction", caption, frame)]
    if settings.deaths:
        ratios = [estimate("fatality_ratio", step) for step in STEPS]
        shown = [_fatality(ratio, bound) for ratio in ratios]
        caption = (
            f"{settings.deaths} deaths divided by each size. It ignores deaths still to come among "
            "these cases, so in a growing outbreak it understates the risk of dying."
            + " It is held at 100% where a size falls below the deaths."
            * (ratios[0].upper >= 1)
        )
        frame = pd.DataFrame(
            {"Estimate": list(STEP_LABELS.values()), "Crude fatality ratio": shown}
        )
        grids.append(ReportTable("fatality", "Deaths per case", caption, frame))
    return grids
