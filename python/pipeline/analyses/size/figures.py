"""The figures of the size report."""

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.size.wording import STEP_LABELS, SizeFit
from pipeline.components import backcast_display
from pipeline.contract import Curve
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.numbers import headline
from pipeline.display.theme import BLUE, GREY, RED, date_axis


def backcast(curves: list[Curve]) -> Figure:
    return Figure(
        "backcast",
        "Back to the first case",
        backcast_display.HOW_TO_READ,
        "Estimated daily cases from the origin to the date of the estimate.",
        backcast_display.plot(backcast_display.by_doubling_time(curves)),
        3.3,
    )


def steps(fit: SizeFit) -> Figure:
    bound, reported = fit.problem.context.exports.total == 0, fit.problem.settings.reported_cases
    rows = [("Reported", *[float(reported)] * 3, f"{reported:,}", RED)] if reported else []
    for name, label in STEP_LABELS.items():
        found = fit.posterior.estimate(name)
        size = headline(found, fit.problem.headlines[0])
        middle, start = (np.nan, 0) if bound else (found.median, found.lower)
        rows.append((label, middle, start, found.upper, size, BLUE if name == "cases" else GREY))
    frame = pd.DataFrame(rows, columns=["group", "median", "lower", "upper", "value", "colour"])
    caption = (
        "Each line runs to the upper bound."
        if bound
        else "A dot is the best estimate and its line the 95% interval."
    )
    return Figure(
        "corrections",
        "From face value to the corrected size",
        f"{caption} Each estimate adds one correction to the one above; blue is the answer.",
        " ".join(f"{row.group}: {row.value}." for row in frame.itertuples()),
        plots.intervals(frame, "Cases so far"),
        2.8,
    )


def one_count(fit: SizeFit) -> Figure:
    seen, replicates = fit.problem.context.exports.total, fit.posterior.draws("replicated_exports")
    top = max(np.quantile(replicates, 0.995), seen, 4)
    width = np.ceil(top / 40)
    counts, edges = np.histogram(replicates, np.arange(-0.5, top + width, width))
    frame = pd.DataFrame({"x": edges[:-1] + width / 2, "share": 100 * counts / len(replicates)})
    plot = plots.chart(
        p9.ggplot(frame, p9.aes("x", "share")),
        p9.geom_col(fill=BLUE, alpha=0.6),
        p9.geom_vline(xintercept=seen, color=RED, size=1),
        plots.text(seen + top / 60, 1.1 * frame["share"].max(), f"Seen: {seen:,}", RED),
        p9.labs(x="Cases detected abroad", y="Chance (%)"),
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
    plot += p9.geom_point(p9.aes(y="seen"), color=RED, size=1.2)
    heights = max(frame["upper"].max(), frame["seen"].max()) * np.array([1, 0.92])
    plot += plots.text(daily.index[0], heights, ["● Detected", "— The model"], [RED, BLUE])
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
        "Cases detected abroad, by date",
        caption,
        "Cumulative exported cases by date, observed and predicted.",
        plots.chart(plot, date_axis(), p9.labs(x="", y="Cases so far")),
    )
