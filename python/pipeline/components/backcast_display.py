"""The figure and the table of a backcast."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.contract import Curve
from pipeline.display import numbers
from pipeline.display.content import ReportTable
from pipeline.display.theme import GREY, colours, commas, date_axis, in_order

HOW_TO_READ = (
    "The line is the median and the band its 95% interval; each step up the axis is ten times "
    "more. The dot and bar beneath mark the first case, with its 95% interval."
)


def shade(first: date, last: date, bottom: float = -np.inf) -> Any:
    """A grey block behind these days. On a log scale its bottom must be positive."""
    half = pd.Timedelta(hours=12)
    ends = pd.DataFrame({"start": [pd.Timestamp(first) - half], "end": [pd.Timestamp(last) + half]})
    return p9.geom_rect(
        p9.aes(xmin="start", xmax="end"),
        ends,
        ymin=bottom,
        ymax=np.inf,
        fill=GREY,
        alpha=0.15,
        inherit_aes=False,
    )


def plot(curves: Mapping[str, Curve], window: tuple[date, date] | None = None) -> Any:
    """Daily cases on a log scale, one colour per curve, with each origin marked below."""
    parts, origins = [], []
    for row, (name, curve) in enumerate(curves.items()):
        bands = np.quantile(curve.daily, [0.5, 0.025, 0.975], axis=0)
        part = pd.DataFrame(bands.T, columns=["median", "lower", "upper"])
        parts.append(part.assign(date=curve.dates, name=name)[part["upper"] >= 1])
        leads = np.minimum(np.quantile(curve.lead, [0.5, 0.975, 0.025]), 3650)
        marks = pd.Timestamp(curve.anchor) - pd.to_timedelta(leads, unit="D")
        origins.append((name, *marks, 0.6 ** (row + 1)))
    frame = pd.concat(parts)
    frame["name"] = in_order(frame["name"], list(curves))
    # The axis starts at one case a day: below it the outbreak has not begun.
    frame["lower"] = frame["lower"].clip(lower=1)
    marks = pd.DataFrame(origins, columns=["name", "date", "first", "last", "y"])
    marks["name"] = in_order(marks["name"], list(curves))
    top = max([*frame["upper"], 3])
    figure = p9.ggplot(frame, p9.aes("date"))
    if window:
        figure += shade(*window, bottom=0.8 * marks["y"].min())
    if len(frame) > len(curves):
        figure += p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper", fill="name"), alpha=0.2)
    if len(begun := frame[frame["median"] >= 1]) > len(curves):
        figure += p9.geom_line(p9.aes(y="median", color="name"), begun, size=1)
    palette = dict(zip(curves, colours(len(curves)), strict=True))
    decades = 10.0 ** np.arange(0, np.log10(top) + 1e-9, max(1, np.log10(top) // 6))
    return (
        figure
        + p9.geom_segment(p9.aes("first", "y", xend="last", yend="y", color="name"), marks, size=1)
        + p9.geom_point(p9.aes(y="y", color="name"), marks, size=2.6)
        + p9.scale_y_log10(breaks=list(decades), labels=commas)
        + p9.scale_color_manual(values=palette)
        + p9.scale_fill_manual(values=palette, guide=None)
        + p9.guides(color=p9.guide_legend(ncol=1 if max(map(len, curves)) > 28 else 2))
        + date_axis()
        + p9.labs(x="", y="New cases a day", color="")
    )


def by_doubling_time(curves: list[Curve]) -> dict[str, Curve]:
    """The curves under legend labels that give their doubling times."""
    return {
        f"Doubling in {np.median(c.doubling_time):.1f} days" + f" ({c.name})" * (len(curves) > 1): c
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
