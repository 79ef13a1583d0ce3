"""The figure of each prior beside its posterior."""

from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.contract import Fit
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.theme import BLUE, GREY, INK, commas, few, short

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
            panels.append((at, prior.label + suffix, prior.distribution, column))
    if not panels:
        return None
    # Every prior gets a panel before any gets a second.
    kept = sorted(sorted(range(len(panels)), key=lambda i: panels[i][0])[:MOST_PANELS])
    curves, labels = [], []
    for place, (_, name, distribution, column) in enumerate(panels[i] for i in kept):
        low, high = np.quantile(column, [0.002, 0.998])
        start, end = distribution.support
        width = high - low or 1
        low, high = min(low, max(start, low - width)), max(high, min(end, high + width))
        curve = plots.density(column, low, high)
        before = np.exp(distribution.log_density(curve["x"].to_numpy()))
        top = max(curve["density"].max(), before[np.isfinite(before)].max(initial=0)) or 1
        left, bottom = 1.12 * (place % 2), -2.0 * (place // 2)
        curves.append(
            pd.DataFrame(
                {
                    "x": left + (curve["x"] - low) / (high - low),
                    "floor": bottom,
                    "after": bottom + curve["density"] / top,
                    "before": bottom + np.minimum(before / top, 1),
                    "panel": place,
                }
            )
        )
        labels.append((left, bottom + 1.25, short([name], 33)[0], "left", INK))
        for tick in few((low, high), 3):
            along = (tick - low) / (high - low)
            side = "left" if along < 0.1 else "right" if along > 0.9 else "center"
            labels.append((left + along, bottom - 0.2, commas([tick])[0], side, GREY))
    x, y, words, sides, inks = zip(*labels, strict=True)
    plot = plots.chart(
        p9.ggplot(pd.concat(curves), p9.aes("x", group="panel")),
        p9.geom_ribbon(p9.aes(ymin="floor", ymax="after"), fill=BLUE, alpha=0.55),
        p9.geom_line(p9.aes(y="before"), color=INK, linetype="dashed", size=0.6),
        plots.text(x, y, words, inks, sides),
        p9.expand_limits(x=2.12),
        *plots.bare(),
    )
    caption = (
        "Blue is the posterior, after the data; the dashed line is the prior, before them. Where "
        "blue is much narrower, the data decide. Where the two look alike, the data say little "
        "and the prior decides."
    )
    if len(panels) > len(kept):
        caption += f" {len(kept)} of {len(panels)} parameters are shown."
    alt = "Prior and posterior densities of the model's parameters."
    height = 0.1 + 1.15 * ((len(kept) + 1) // 2)
    title = "What the data added to the prior"
    return Figure("prior_and_posterior", title, caption, alt, plot, height)
