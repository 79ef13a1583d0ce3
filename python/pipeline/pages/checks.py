"""The report's sensitivity table and its checks of the prior."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.contract import Fit
from pipeline.display import numbers
from pipeline.display.content import Figure, ReportTable
from pipeline.display.plots import density
from pipeline.display.theme import BLUE, GREY, commas, in_order
from pipeline.fitting.sensitivity import PRIOR_SHIFT, resting_on_prior

MOST_COLUMNS = 3
MOST_PANELS = 6


def _side_by_side(fit: Fit[Any, Any], table: pd.DataFrame, heading: str) -> pd.DataFrame:
    headlines = {h.label: h for h in fit.problem.headlines[:MOST_COLUMNS]}
    first = {
        label: numbers.headline(fit.posterior.estimate(h.quantity, h.group), h)
        for label, h in headlines.items()
    }
    rows = [{heading: "As reported", **first}]
    for case, found in table.groupby("case", sort=False):
        note = found["note"].iloc[0]
        cells = {
            row.headline: numbers.headline(row, headlines[row.headline])
            for row in found.itertuples()
            if row.headline in headlines
        }
        rows.append({heading: f"{case}. {note}" if note else case, **cells})
    return pd.DataFrame(rows).fillna("–")


def sensitivity_table(fit: Fit[Any, Any], table: pd.DataFrame) -> list[ReportTable]:
    if table.empty:
        return []
    caption = (
        "The answer again, with one assumption changed at a time: median (95% interval). Each row "
        "is a shorter fit of its own, so its last digit may differ by chance."
    )
    frame = _side_by_side(fit, table, "Assumption")
    return [ReportTable("sensitivity", "What if the assumptions were different?", caption, frame)]


def prior_table(fit: Fit[Any, Any], table: pd.DataFrame) -> list[ReportTable]:
    if table.empty:
        return []
    frame = _side_by_side(fit, table, "Prior")
    frame["Method"] = ["", *table.drop_duplicates("case")["method"]]
    caption = (
        "A prior is what the model assumes before it sees the data. The more these rows differ, "
        "the more the answer rests on that assumption. Median (95% interval)."
    )
    return [ReportTable("alternative_priors", "The answer under other priors", caption, frame)]


def prior_warnings(fit: Fit[Any, Any], table: pd.DataFrame) -> list[str]:
    headlines = {h.label: h for h in fit.problem.headlines}
    sentences = []
    for row in resting_on_prior(fit, table):
        headline = headlines[row["headline"]]
        ours = fit.posterior.estimate(headline.quantity, headline.group)
        other = numbers.Spread(*row[["median", "lower", "upper"]])
        sentences.append(
            f"“{headline.label}” rests partly on its prior: under another reasonable one "
            f"({row['case']}) it moves from {numbers.headline(ours, headline)} to "
            f"{numbers.headline(other, headline)}. {row['note'] or 'More data would settle it.'}"
        )
    return sentences


def prior_verdict(fit: Fit[Any, Any], table: pd.DataFrame) -> str:
    if table.empty or prior_warnings(fit, table):
        return ""
    if (table["note"] != "").any():
        return "Some of the alternative priors could not be checked: see their table."
    return (
        "None of the alternative priors tried moves an estimate by more than "
        f"{PRIOR_SHIFT:.0%} of the width of its interval."
    )


def prior_figure(fit: Fit[Any, Any]) -> list[Figure]:
    posterior, panels = fit.posterior, []
    for prior in fit.problem.priors:
        if prior.quantity not in posterior.arrays:
            continue
        draws = posterior.draws(prior.quantity)
        columns = draws.reshape(len(draws), -1).T
        groups = posterior.quantities[prior.quantity].groups
        for at, column in enumerate(columns):
            suffix = f": {groups[at]}" if groups and draws.ndim == 2 else f" {at + 1}" * (at > 0)
            panels.append((at, fill(prior.label + suffix, 32), prior.distribution, column))
    if not panels:
        return []
    # Every prior gets a panel before any gets a second.
    kept = sorted(sorted(range(len(panels)), key=lambda i: panels[i][0])[:MOST_PANELS])
    parts = []
    for _, name, distribution, column in (panels[i] for i in kept):
        low, high = np.quantile(column, [0.002, 0.998])
        start, end = distribution.support
        width = high - low or 1
        curve = density(
            column, min(low, max(start, low - width)), max(high, min(end, high + width))
        )
        parts.append(curve.assign(panel=name, curve="After the data (posterior)"))
        before = np.exp(distribution.log_density(curve["x"].to_numpy()))
        parts.append(curve.assign(panel=name, curve="Before the data (prior)", density=before))
    frame = pd.concat(parts)
    frame["panel"] = in_order(frame["panel"])
    plot = (
        p9.ggplot(frame, p9.aes("x", "density", color="curve", linetype="curve"))
        + p9.geom_line(size=0.9)
        + p9.facet_wrap("panel", scales="free", ncol=2)
        + p9.scale_color_manual(values=[BLUE, GREY])
        + p9.scale_x_continuous(labels=commas)
        + p9.expand_limits(y=0)
        + p9.labs(x="Value of the parameter", y="Probability density", color="", linetype="")
        + p9.theme(axis_text_y=p9.element_blank(), panel_spacing_y=0.04)
    )
    caption = (
        "Where the solid curve is much narrower than the dashed one, the data decide. Where the "
        "two look alike, the data say little and the prior decides."
    )
    if len(panels) > len(kept):
        caption += f" {len(kept)} of {len(panels)} parameters are shown."
    alt = "Prior and posterior densities of the model's parameters."
    height = 1 + 1.6 * ((len(kept) + 1) // 2)
    return [
        Figure(
            "prior_and_posterior", "What the data added to the prior", caption, alt, plot, height
        )
    ]
