"""The figures of the size report."""

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.size.wording import STEP_LABELS, SizeFit
from pipeline.components import backcast_display
from pipeline.contract import Curve
from pipeline.display.content import Figure
from pipeline.display.numbers import headline
from pipeline.display.theme import BLUE, GREY, RED, commas, date_axis


def all_figures(fit: SizeFit, curves: list[Curve]) -> list[Figure]:
    figures = [steps(fit)]
    if curves:
        figures.append(
            Figure(
                "backcast",
                "Back to the first case",
                backcast_display.HOW_TO_READ,
                "Estimated daily cases from the origin to the date of the estimate.",
                backcast_display.plot(backcast_display.by_doubling_time(curves)),
                4,
            )
        )
    daily = fit.problem.context.exports.daily
    return [*figures, one_count(fit) if daily is None else by_date(fit, daily)]


def steps(fit: SizeFit) -> Figure:
    bound = fit.problem.context.exports.total == 0
    rows = []
    for at, (name, label) in enumerate(STEP_LABELS.items()):
        found = fit.posterior.estimate(name)
        size = headline(found, fit.problem.headlines[0])
        rows.append(
            (-at, found.median, 0 if bound else found.lower, found.upper, f"{label}: {size}")
        )
    frame = pd.DataFrame(rows, columns=["y", "median", "lower", "upper", "text"])
    plot = (
        p9.ggplot(frame, p9.aes(y="y"))
        + p9.geom_segment(p9.aes("lower", xend="upper", yend="y"), color=BLUE, size=1.6)
        + p9.geom_text(p9.aes(label="text"), x=0, nudge_y=0.3, ha="left", size=11)
        + p9.scale_x_continuous(labels=commas, limits=(0, frame["upper"].max()))
        + p9.scale_y_continuous(breaks=[], expand=(0, 0.3))
        + p9.labs(x="Cases so far", y="")
    )
    if not bound:
        plot += p9.geom_point(p9.aes("median"), color=BLUE, size=4.5)
    caption = (
        "Each line runs to the upper bound."
        if bound
        else "The dot is the median and the line the 95% interval."
    )
    return Figure(
        "corrections",
        "From face value to the corrected size",
        f"{caption} Each row adds one correction to the row above.",
        "The estimated size before and after each correction, with intervals.",
        plot,
        3,
    )


def one_count(fit: SizeFit) -> Figure:
    seen, replicates = fit.problem.context.exports.total, fit.posterior.draws("replicated_exports")
    top = max(np.quantile(replicates, 0.995), seen, 4)
    width = np.ceil(top / 40)
    counts, edges = np.histogram(replicates, np.arange(-0.5, top + width, width))
    frame = pd.DataFrame({"x": edges[:-1] + width / 2, "share": 100 * counts / len(replicates)})
    plot = (
        p9.ggplot(frame, p9.aes("x", "share"))
        + p9.geom_col(fill=BLUE, alpha=0.6)
        + p9.geom_vline(xintercept=seen, color=RED, size=1)
        + p9.labs(x="Cases detected abroad", y="Chance (%)")
    )
    return Figure(
        "predictive_check",
        "How much the count could have varied",
        "The bars are the counts that the fitted model finds plausible; the line is the count "
        "seen.",
        "Predictive distribution of the number of exported cases, with the observed count.",
        plot,
        2.4,
    )


def by_date(fit: SizeFit, daily: pd.Series) -> Figure:
    replicates = fit.posterior.draws("replicated_exports")
    so_far = replicates[:, -1:] + replicates[:, :-1].cumsum(axis=1)
    frame = pd.DataFrame(
        np.quantile(so_far, [0.5, 0.025, 0.975], axis=0).T, columns=["median", "lower", "upper"]
    )
    frame = frame.assign(date=daily.index, seen=daily.cumsum().to_numpy())
    plot = p9.ggplot(frame, p9.aes("date"))
    if len(frame) > 1:
        plot += p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=BLUE, alpha=0.2)
        plot += p9.geom_line(p9.aes(y="median"), color=BLUE)
    plot += p9.geom_point(p9.aes(y="seen"), color=RED)
    caption = (
        "The points are the cases detected so far; the line and band are the model's, with a 95% "
        "range."
    )
    stop = fit.problem.settings.travel_stop
    if stop and pd.Timestamp(stop) in daily.index:
        plot += p9.geom_vline(xintercept=pd.Timestamp(stop), color=GREY, linetype="dashed")
        caption += " Travel stopped at the dashed line."
    return Figure(
        "predictive_check",
        "Does the model fit the dates?",
        caption,
        "Cumulative exported cases by date, observed and predicted.",
        plot + date_axis() + p9.labs(x="", y="Cases detected abroad, so far"),
    )
