"""The figure and the table of a backcast."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.contract import Curve
from pipeline.display import numbers, plots
from pipeline.display.content import ReportTable
from pipeline.display.theme import GREY, colours, commas, date_axis, short

HOW_TO_READ = (
    "The line is the best estimate and the band its 95% interval, as are the dot and bar of the "
    "first case. Each step up the axis is ten times more."
)


def plot(curves: Mapping[str, Curve], window: tuple[date, date] | None = None) -> Any:
    """Daily cases on a log scale, one colour per curve, with each origin marked below."""
    top = max(3, *(np.quantile(curve.daily, 0.975, axis=0).max() for curve in curves.values()))
    # A line of text, as a multiple on this axis.
    line = top ** (0.075 + 0.012 * len(curves))
    layers, marks = [], []
    for row, (curve, colour) in enumerate(zip(curves.values(), colours(len(curves)), strict=True)):
        bands = np.quantile(curve.daily, [0.5, 0.025, 0.975], axis=0)
        part = pd.DataFrame(bands.T, columns=["median", "lower", "upper"]).assign(date=curve.dates)
        # The axis starts at one case a day: below it the outbreak has not begun.
        part = part[part["upper"] >= 1].assign(lower=lambda rows: rows["lower"].clip(lower=1))
        if len(part) > 1:
            band = p9.aes("date", ymin="lower", ymax="upper")
            layers.append(p9.geom_ribbon(band, part, fill=colour, alpha=0.2))
        if len(begun := part[part["median"] >= 1]) > 1:
            layers.append(p9.geom_line(p9.aes("date", "median"), begun, color=colour, size=1))
        lead = numbers.spread(curve.lead)
        days = np.minimum([lead.median, lead.upper, lead.lower], 3650)
        dates = pd.Timestamp(curve.anchor) - pd.to_timedelta(days, unit="D")
        label = f"First case: {numbers.days_before(curve.anchor, lead.median)}"
        marks.append((*dates, line ** -(0.8 + 1.7 * row), label, colour))
    origins = pd.DataFrame(marks, columns=["date", "first", "last", "y", "label", "colour"])
    inks, bottom = list(origins["colour"]), origins["y"].min() / line**1.3
    start = min(
        origins["first"].min(), *(layer.data["date"].min() for layer in layers), pd.Timestamp.max
    )
    end = max(curve.dates[-1] for curve in curves.values())
    # A label starts under its bar, unless it would run off the edge.
    begins = origins["first"].clip(upper=start + 0.45 * (end - start))
    decades = 10.0 ** np.arange(0, np.log10(top) + 1e-9, max(1, np.log10(top) // 6))
    return plots.chart(
        p9.ggplot(origins),
        plots.shade(*window, bottom=bottom) if window else None,
        *layers,
        p9.geom_segment(p9.aes("first", "y", xend="last", yend="y"), color=inks, size=1),
        p9.geom_point(p9.aes("date", "y"), color="none", fill=inks, size=3.2),
        plots.text(
            [*begins, *[start] * len(curves)],
            [*(origins["y"] / line**0.8), *(top / line ** np.arange(len(curves)))],
            [*origins["label"], *short(curves, 48)],
            inks * 2,
        ),
        plots.text(pd.Timestamp(window[1]), line**0.6, "Swabs", GREY, "right") if window else None,
        p9.scale_y_log10(breaks=list(decades), labels=commas),
        date_axis(),
        p9.labs(x="", y="New cases a day"),
    )


def by_doubling_time(curves: list[Curve]) -> dict[str, Curve]:
    """The curves under labels that give their doubling times."""
    return {
        f"Doubling every {numbers.three(numbers.spread(c.doubling_time))[0]} days"
        + f" ({c.name})" * (len(curves) > 1): c
        for c in curves
    }


def daily_table(curves: list[Curve]) -> list[ReportTable]:
    """Latest day first."""
    rows = [
        (
            f"{day:%Y-%m-%d}",
            curve.name,
            numbers.interval(numbers.spread(curve.daily[:, at]), whole=True),
            numbers.interval(numbers.spread(curve.cumulative[:, at]), whole=True),
        )
        for curve in curves
        for at, day in enumerate(curve.dates)
        if np.mean(curve.daily[:, at] > 0) > 0.025
    ]
    frame = pd.DataFrame(rows, columns=["Date", "Doubling time", "New cases", "Cases so far"])
    frame = frame.sort_values("Date", ascending=False, kind="stable")
    if len(curves) == 1:
        frame = frame.drop(columns="Doubling time")
    caption = (
        "Median (95% interval), latest day first. These come from fewer draws than the totals, "
        "so the last digit may differ."
    )
    return (
        [ReportTable("backcast", "The backcast, day by day", caption, frame, shown=6)]
        if rows
        else []
    )
