"""The figures of the delays report."""

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.delays import scoring, wording
from pipeline.analyses.delays.model import DelaysFit
from pipeline.components import delay_families
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.numbers import interval, three
from pipeline.display.theme import BLUE, GREY, INK, RED, few, percents


def curve(fit: DelaysFit) -> Figure:
    posterior, cases = fit.posterior, fit.problem.context
    marks = [posterior.estimate("quantile_days", share) for share in ("0.95", "0.99")]
    left = min(0, 1.3 * posterior.estimate("quantile_days", "0.025").median)
    right = 1.2 * marks[1].median
    x = np.linspace(left, right, 120)
    means, sds = (posterior.draws(name, "all") for name in ("mean_days", "sd_days"))
    some = slice(None, None, max(len(means) // 400, 1))
    drawn = zip(scoring.families(fit)[some], means[some], sds[some], strict=True)
    curves = [delay_families.below(family, mean, sd, x) for family, mean, sd in drawn]
    lower, share, upper = np.quantile(curves, [0.025, 0.5, 0.975], axis=0)
    frame = pd.DataFrame({"x": x, "share": share, "lower": lower, "upper": upper})
    dots = pd.DataFrame({"x": [mark.median for mark in marks], "share": [0.95, 0.99]})
    plot = plots.chart(
        p9.ggplot(frame, p9.aes("x", "share")),
        p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=BLUE, alpha=0.2),
        p9.geom_line(color=BLUE, size=1.1),
        p9.scale_x_continuous(breaks=few),
        p9.scale_y_continuous(labels=percents, limits=(0, 1)),
        p9.labs(x="Days since the first event", y="Share that are over"),
    )
    names, colours = ["Estimate"], [BLUE]
    if not fit.problem.settings.prior_only:
        raw = pd.Series(cases.counts).groupby(cases.windows.raw.to_numpy()).sum().cumsum()
        so_far = np.append(0, raw / raw.iloc[-1])[np.searchsorted(raw.index, x, "right")]
        plot += p9.geom_step(data=frame.assign(share=so_far), color=RED, size=0.6)
        names, colours = [*names, "Delays as they stand"], [BLUE, RED]
    heights = [0.42, 0.3, 0.16, 0.06][: 2 + len(names)]
    names = [
        *(f"{s} by {three(m)[0]} days" for s, m in zip(("95%", "99%"), marks, strict=True)),
        *names,
    ]
    plot += p9.geom_segment(p9.aes(xend="x"), dots, yend=0.5, color=GREY, linetype="dotted")
    plot += p9.geom_point(data=dots, color=INK, size=2)
    plot += plots.text(right, heights, names, [INK, INK, *colours], ha="right")
    return Figure(
        "delay",
        f"The {wording.subject(fit)}",
        "The band is the 95% interval. The steps take each delay from the middle of one event's "
        "dates to the middle of the other's, with no correction.",
        f"A rising curve that reaches {names[0]} and {names[1]}.",
        plot,
    )


def groups(fit: DelaysFit) -> Figure:
    frame = fit.posterior.estimates("mean_days")
    frame = frame.assign(
        value=[interval(row) for row in frame.itertuples()],
        colour=[GREY, *[BLUE] * (len(frame) - 1)],
        group=["All cases", *frame["group"][1:]],
    )
    return Figure(
        "groups",
        "The mean delay in each group",
        "Best estimates with their 95% intervals. Each group is fitted by itself.",
        "The mean delay of each group, as a dot on a line.",
        plots.intervals(frame, "Days"),
        plots.rows_height(len(frame), labelled=True),
    )
