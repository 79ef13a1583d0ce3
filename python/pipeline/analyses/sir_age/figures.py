"""The report's figures."""

import math
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.sir_age import wording
from pipeline.analyses.sir_age.model import SirFit
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.theme import (
    BLUE,
    GREY,
    INK,
    RED,
    colours,
    commas,
    date_axis,
    in_order,
    percents,
    short,
)

LEVELS = (0.5, 0.025, 0.975)
MOST_POINTS = 600
# More scenarios than this are shown by their totals alone.
MOST_OVERLAID = 7


def _band(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(("median", "lower", "upper"), np.quantile(draws, LEVELS, axis=0), strict=True))


def _dates(fit: SirFit, days: Any) -> Any:
    return fit.problem.context.observed.first + pd.to_timedelta(days, unit="D")


def totals(fit: SirFit) -> Figure:
    frame = fit.posterior.estimates("total_cases").assign(group=fit.problem.context.timeline.labels)
    frame["value"] = [wording.people(row, wording.seen(fit)) for row in frame.itertuples()]
    caption = "Everyone who falls ill, to the end of the epidemic."
    plot, height = plots.intervals(frame, "Cases"), plots.rows_height(len(frame), labelled=True)
    return Figure("totals", "Cases by scenario", caption, "Total cases by scenario.", plot, height)


def scenarios(fit: SirFit, quantity: str, axis: str) -> Figure:
    timeline, observed = fit.problem.context.timeline, fit.problem.context.observed
    labels = timeline.labels[:MOST_OVERLAID]
    count, fitted = len(labels), fit.problem.settings.mode == "fit"
    days = fit.posterior.draws("curve_day")[0]
    bands = [_band(fit.posterior.draws(quantity, name)) for name in timeline.scenarios[:count]]
    highest = np.max([band["upper"] for band in bands], axis=0)
    kept = days <= max(days[highest >= 0.01 * highest.max()].max(), days[5])
    x = days[kept] if observed.first is None else _dates(fit, days[kept])
    frames = [pd.DataFrame(band)[kept].assign(x=x, scenario=at) for at, band in enumerate(bands)]
    inks = list(np.repeat(colours(count), kept.sum()))
    plot = plots.chart(
        p9.ggplot(pd.concat(frames, ignore_index=True), p9.aes("x", group="scenario")),
        p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=inks, alpha=0.13)
        if fitted
        else None,
        p9.geom_line(p9.aes(y="median"), color=inks, size=0.9),
    )
    if count > 1:
        peaks = pd.concat([frame.nlargest(1, "median") for frame in frames], ignore_index=True)
        plot += _named(peaks, short(labels, 20), x, highest.max())
    plot += p9.scale_y_continuous(labels=commas)
    plot += p9.labs(x="Days from the start" if observed.first is None else "", y=axis)
    if observed.first is not None:
        plot += date_axis(5)
    caption = "One curve per scenario: a lower, later curve means less strain at any one time."
    if count < len(timeline.labels):
        caption += f" The first {count} are drawn; the tables have them all."
    if fitted:
        caption += (
            " Lines are best estimates and bands 95% intervals, day by day. The peak's date is "
            "uncertain, so a line may top out below the peak in the table."
        )
    alt = f"{axis} over the whole epidemic, under {count} scenario{'s' * (count > 1)}."
    return Figure(quantity, f"{axis}, by scenario", caption, alt, plot)


def _named(peaks: pd.DataFrame, names: list[str], x: Any, top: float) -> list[Any]:
    """Each curve's name, in the margin with more room, and a thin line from there to its peak."""
    span, inks = x[-1] - x[0], colours(len(names))
    room = span * 0.03 * max(map(len, names))
    right = x[-1] - peaks["x"].max() > peaks["x"].min() - x[0]
    step = span * (0.02 if right else -0.02)
    edge = (peaks["x"].max() if right else peaks["x"].min()) + 5 * step
    ends = peaks.assign(xend=edge, yend=plots.apart(list(peaks["median"]), 0.08 * top, 0.08 * top))
    return [
        p9.geom_segment(p9.aes(y="median", xend="xend", yend="yend"), ends, color=inks, size=0.3),
        plots.text(edge + step, ends["yend"], names, inks, "left" if right else "right"),
        p9.expand_limits(x=[edge + room if right else edge - room]),
    ]


def _reading(fit: SirFit) -> str:
    caption = (
        "The line is what the model expects, and about 95% of the dots should lie in the band."
    )
    if fit.problem.context.observed.completeness is not None:
        caption += " The line falls at the end because the latest cases are not yet all reported."
    return caption


def _fitted(frame: pd.DataFrame, size: float) -> Any:
    return plots.chart(
        p9.ggplot(frame, p9.aes("date", group="age")),
        p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=BLUE, alpha=0.18),
        p9.geom_line(p9.aes(y="expected"), color=BLUE, size=0.9),
        p9.geom_point(p9.aes(y="cases", group=1), size=size, stroke=0),
        date_axis(),
    )


def onsets(fit: SirFit) -> Figure:
    """The counts and the fit, all ages added up."""
    observed, posterior = fit.problem.context.observed, fit.posterior
    firsts = np.unique(observed.counts["day"], return_index=True)[1]
    expected, replicated = (
        np.add.reduceat(posterior.draws(name), firsts, axis=1)
        for name in ("expected_cases", "replicated_cases")
    )
    frame = observed.counts.groupby("day", as_index=False)["cases"].sum()
    frame = frame.assign(
        age=0,
        date=_dates(fit, frame["day"]),
        expected=np.median(expected, axis=0),
        **_band(replicated),
    )
    top, unit = frame[["cases", "upper"]].max(axis=None), "day" if observed.span == 1 else "week"
    start, end = frame["date"].min(), frame["date"].max()
    labels = [
        (start, 1.18 * top, "● Reported", INK, "left"),
        (start, 1.08 * top, "— The model", BLUE, "left"),
    ]
    plot, caption = _fitted(frame, 1.6), _reading(fit)
    if "turn_day" in posterior.arrays:
        middle = _dates(fit, posterior.estimate("turn_day").median)
        plot += p9.geom_vline(xintercept=middle, color=RED, linetype="dashed")
        late = middle - start > 0.65 * (end - start)
        beside = max(
            middle + (end - start) * (-0.02 if late else 0.02), start + (end - start) * 0.3
        )
        labels.append((beside, 1.18 * top, "Spread changed", RED, "right" if late else "left"))
        caption += " Onsets follow a change in spread with a delay."
    plot += plots.text(*zip(*labels, strict=True))
    plot += p9.scale_y_continuous(labels=commas, limits=(0, None))
    plot += p9.labs(x="", y=f"Cases by {unit} of onset")
    alt = f"Observed and fitted cases by {unit} of onset."
    name = "all_onsets" if len(fit.problem.context.classes) > 1 else "onsets"
    return Figure(name, "Reported cases, and the model's fit", caption, alt, plot, 3.3)


def onsets_by_age(fit: SirFit) -> Figure:
    """One row for each class, in one panel: facets are slow to draw."""
    context, draws = fit.problem.context, fit.posterior.draws
    frame = context.observed.counts.assign(
        date=_dates(fit, context.observed.counts["day"]),
        expected=np.median(draws("expected_cases"), axis=0),
        **_band(draws("replicated_cases")),
    )
    tops = frame.groupby("age")[["cases", "upper"]].max().max(axis=1).clip(lower=1)
    floors = -1.35 * tops.index.to_series()
    for column in ("cases", "expected", "lower", "upper"):
        frame[column] = frame[column] / frame["age"].map(tops) + frame["age"].map(floors)
    marks = tops.map(lambda top: top // (size := 10 ** math.floor(math.log10(top))) * size)
    names = [f"Ages {context.classes[age]}" for age in tops.index]
    unit = "day" if context.observed.span == 1 else "week"
    plot = plots.chart(
        _fitted(frame, 1.2),
        plots.text(frame["date"].min(), floors + 1.1, names),
        p9.scale_y_continuous(
            breaks=[*floors, *(floors + marks / tops)],
            labels=["0"] * len(tops) + commas(marks),
            expand=(0, 0.12),
        ),
        p9.labs(x="", y=f"Cases by {unit} of onset"),
    )
    caption = f"Dots are the counts, each row on its own scale. {_reading(fit)}"
    alt = f"Observed and fitted cases by {unit} of onset in {len(names)} age groups."
    return Figure("onsets", "Reported cases by age", caption, alt, plot, 0.5 + 0.9 * len(names))


def joint(fit: SirFit, paper: pd.DataFrame | None) -> Figure:
    groups, r0 = fit.problem.settings.protected, fit.posterior.draws("r0")
    kept = slice(None, None, max(1, len(r0) * len(groups) // MOST_POINTS))
    names = [f"Ages {group}" for group in groups]
    frame = pd.concat(
        pd.DataFrame({"r0": r0, "share": fit.posterior.draws("protection", group), "ages": name})[
            kept
        ]
        for group, name in zip(groups, names, strict=True)
    )
    frame["ages"] = in_order(frame["ages"])
    plot = plots.chart(
        p9.ggplot(frame, p9.aes("r0", "share")),
        p9.geom_point(color=BLUE, alpha=0.3, size=1.4, stroke=0),
        p9.scale_y_continuous(labels=percents, limits=(0, 1)),
        p9.labs(x="R0", y="Protection" + f", ages {groups[0]}" * (len(groups) == 1)),
    )
    if len(groups) > 1:
        plot += p9.facet_wrap("ages", ncol=2)
    caption = "Each dot is a pair of values that fits the data; the denser, the likelier."
    if paper is not None:
        first = paper.iloc[0]
        cross = paper.iloc[1:].assign(
            ages=in_order(names), r0=first["median"], left=first["lower"], right=first["upper"]
        )
        across = p9.aes("left", "median", xend="right", yend="median")
        plot += p9.geom_segment(across, cross, color=RED, size=0.9)
        plot += p9.geom_segment(
            p9.aes("r0", "lower", xend="r0", yend="upper"), cross, color=RED, size=0.9
        )
        caption += " The cross is the least-absolute-deviation fit, with its bootstrap intervals."
    alt = "Scatter of posterior draws of R0 against protection."
    height = 1.2 + 1.6 * -(-len(groups) // 2)
    return Figure("r0_and_protection", "R0 and protection together", caption, alt, plot, height)


def incubation(fit: SirFit, periods: pd.DataFrame) -> Figure:
    data = fit.problem.data
    mean = data["given_incubation_days"]
    if data["L"]:
        mean = fit.posterior.estimate("incubation_days").median
    days = np.linspace(0, max(periods["days"].max() + 1, 2 * mean), 120)
    cases = periods["cases"].sum()
    stages, rate = data["K"], data["K"] / mean
    density = rate * (rate * days) ** (stages - 1) * np.exp(-rate * days) / math.gamma(stages)
    plot = (
        p9.ggplot(periods, p9.aes("days", "cases"))
        + p9.geom_col(fill=GREY, alpha=0.5, width=0.9)
        + p9.geom_line(
            data=pd.DataFrame({"days": days, "cases": cases * density}), color=BLUE, size=1
        )
        + p9.labs(x="Days from infection to onset", y="Cases")
    )
    caption = (
        f"Bars are {cases:,} observed periods, with a mean of "
        f"{np.average(periods['days'], weights=periods['cases']):.2f} days. The line is the "
        f"model's distribution, with a {'fitted' if data['L'] else 'given'} mean of {mean:.2f}."
    )
    if fit.problem.settings.incubation.last_row_open:
        caption += " The last bar includes longer periods."
    alt = "Histogram of incubation periods with the model's curve."
    return Figure("incubation", "Incubation period", caption, alt, plot, 2.8)
