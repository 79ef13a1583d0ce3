"""The tables of the size report, and the one that it offers to other analyses."""

import pandas as pd

from pipeline.analyses.size.model import STEPS
from pipeline.analyses.size.wording import (
    STEP_LABELS,
    SizeFit,
    likelihood_interval,
)
from pipeline.components import outbreak_size
from pipeline.display.content import ReportTable
from pipeline.display.numbers import Spread, headline, interval, number
from pipeline.inference.posterior import Estimate


def feeds(fit: SizeFit) -> dict[str, pd.DataFrame]:
    values = [likelihood_interval(fit)]
    likelihood = pd.DataFrame(values).set_axis(["estimate", "lower", "upper"], axis=1)
    size = outbreak_size.feed(fit.problem.settings.as_of, fit.posterior.estimate("cases"))
    # A bound is no size.
    return {"likelihood_interval": likelihood} | (size if fit.problem.context.exports.total else {})


def _fatality(ratio: Estimate, bound: bool) -> str:
    if (ratio.lower if bound else ratio.median) >= 1:
        return "none: this size is below the deaths"
    if bound:
        return f"at least {number(100 * ratio.lower)}%"
    return interval(Spread(ratio.median, ratio.lower, min(ratio.upper, 1)), percent=True)


def corrections(fit: SizeFit) -> ReportTable:
    estimate, form = fit.posterior.estimate, fit.problem.headlines[0]
    factors = [
        "",
        *(interval(estimate(name), percent=True) for name in ("detection", "visitor_ratio")),
    ]
    rows = [
        (label, factor, headline(estimate(name), form))
        for (name, label), factor in zip(STEP_LABELS.items(), factors, strict=True)
    ]
    caption = "Best estimate (95% interval). Each correction divides the size by the share shown."
    frame = pd.DataFrame(rows, columns=["Estimate", "Share that shows", "Cases"])
    return ReportTable("size", "The size, correction by correction", caption, frame)


def fatality(fit: SizeFit) -> ReportTable:
    ratios = [fit.posterior.estimate("fatality_ratio", step) for step in STEPS]
    shown = [_fatality(ratio, fit.problem.context.exports.total == 0) for ratio in ratios]
    caption = f"{fit.problem.settings.deaths} deaths divided by each size."
    if ratios[0].upper >= 1:
        caption += " It is held at 100% where a size falls below the deaths."
    frame = pd.DataFrame({"Estimate": list(STEP_LABELS.values()), "Deaths per case": shown})
    return ReportTable("fatality", "Deaths per case", caption, frame)
