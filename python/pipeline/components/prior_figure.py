"""The figure of each prior beside its posterior."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.contract import Fit
from pipeline.display.content import Figure
from pipeline.display.plots import density
from pipeline.display.theme import BLUE, GREY, commas, in_order

MOST_PANELS = 6


def prior_figure(fit: Fit[Any, Any]) -> Figure | None:
    posterior, panels = fit.posterior, []
    for prior in fit.problem.priors:
        if prior.quantity not in posterior.arrays:
            continue
        draws = posterior.draws(prior.quantity)
        columns = draws.reshape(len(draws), -1).T
        groups = posterior.quantities[prior.quantity].groups
        for at, column in enumerate(columns):
            suffix = f": {groups[at]}" if groups and draws.ndim == 2 else f" {at + 1}" * (at > 0)
            panels.append((at, fill(prior.label + suffix, 28), prior.distribution, column))
    if not panels:
        return None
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
    title = "What the data added to the prior"
    return Figure("prior_and_posterior", title, caption, alt, plot, height)
