"""The figures of the severity report."""

import pandas as pd
import plotnine as p9

from pipeline.analyses.severity.checks import Timing
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.theme import BLUE, GREY, RED, commas, date_axis, percents


def ratios(rows: pd.DataFrame) -> Figure:
    frame = rows.assign(colour=[BLUE if fitted else GREY for fitted in rows["fitted"]])
    blue = (
        "In blue, the dot is the best estimate and the line the 95% interval."
        if frame["median"].count()
        else "The blue line runs to the upper bound."
    )
    return Figure(
        "ratios",
        "The share of cases that die",
        f"Grey bars are plain counts. {blue}",
        "The fatality ratio as counted so far, and allowing for deaths still to come.",
        plots.intervals(frame, "Share of cases that die", labels=percents),
        plots.rows_height(len(frame), labelled=True) + 0.2,
    )


def by_age(rows: pd.DataFrame) -> Figure:
    return Figure(
        "by_age",
        "The fatality ratio by age",
        "The dot is the best estimate and the line the 95% interval. The cross is the share that "
        "has died so far.",
        "The fatality ratio of each age group, with its interval and the deaths so far.",
        plots.intervals(rows, "Share of cases that die", labels=percents),
        plots.rows_height(len(rows)) + 0.4,
    )


def history(frame: pd.DataFrame) -> Figure:
    last, top = frame.iloc[-1], frame["upper"].max()
    span = last["date"] - frame["date"].iloc[0]
    heights = plots.apart([last["median"], last["naive"] - 1e-9], 0.09 * top, lowest=0)
    plot = plots.chart(
        p9.ggplot(frame, p9.aes("date")),
        p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=BLUE, alpha=0.18),
        p9.geom_line(p9.aes(y="naive"), color=GREY, size=0.9, linetype="dashed"),
        p9.geom_line(p9.aes(y="median"), color=BLUE, size=1),
        p9.geom_point(p9.aes(y="median"), color=BLUE, size=1.5),
        plots.text(last["date"] + span / 40, heights, ["Estimate", "Died so far"], [BLUE, GREY]),
        date_axis(limits=(frame["date"].iloc[0], last["date"] + span / 4)),
        p9.scale_y_continuous(labels=percents, limits=(0, None)),
        p9.labs(x="", y="Share of cases"),
    )
    return Figure(
        "history",
        "The estimate as it would have stood on earlier days",
        "Each dot uses only what was known that day. The band is the 95% interval.",
        "The estimated fatality ratio over time, beside the share of cases that had died.",
        plot,
    )


def timing(found: Timing) -> Figure:
    frame = found.frame.rename_axis("x").reset_index()
    dated = isinstance(found.frame.index, pd.DatetimeIndex)
    if not dated:
        frame = frame[
            frame[["seen", "expected"]].min(axis=1).shift(fill_value=0) < 0.999 * found.deaths
        ]
    heights = [0.97 * found.deaths, 0.88 * found.deaths]
    plot = plots.chart(
        p9.ggplot(frame, p9.aes("x")),
        p9.geom_line(p9.aes(y="expected"), color=BLUE, size=1),
        p9.geom_point(p9.aes(y="seen"), color=RED, size=1),
        plots.text(frame["x"].iloc[0], heights, ["Seen", "Model"], [RED, BLUE]),
        p9.scale_y_continuous(labels=commas),
        p9.labs(x="" if dated else "Days from onset to death", y="Deaths so far"),
        date_axis() if dated else None,
    )
    return Figure(
        "predictive_check",
        "When the deaths came",
        "The model's line is scaled to end at the deaths seen, so only its shape is a check.",
        "The running total of deaths, seen and expected.",
        plot,
        2.6,
    )
