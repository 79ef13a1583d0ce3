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
    frame["value"] = [wording.people(row) for row in frame.itertuples()]
    caption = "Everyone who falls ill, to the end of the epidemic."
    plot, height = plots.intervals(frame, "Cases"), plots.rows_height(len(frame), labelled=True)
    return Figure("totals", "Cases by scenario", caption, "Total cases by scenario.", plot, height)


def scenarios(fit: SirFit, quantity: str, axis: str) -> Figure:
    timeline, observed = fit.problem.context.timeline, fit.problem.context.observed
    labels = timeline.labels[:MOST_OVERLAID]
    count, fitted = len(labels), fit.problem.settings.mode == "fit"
    days = fit.posterior.draws("curve_day")[0]
    frame = pd.concat(
        pd.DataFrame({"day": days, "scenario": label, **_band(fit.posterior.draws(quantity, name))})
        for name, label in zip(timeline.scenarios[:count], labels, strict=True)
    )
    visible = frame.loc[frame["upper"] >= 0.003 * frame["upper"].max(), "day"]
    frame = frame[frame["day"] <= max(visible.max(), days[5])]
    frame = frame.assign(
        scenario=in_order(frame["scenario"]),
        x=frame["day"] if observed.first is None else _dates(fit, frame["day"]),
    )
    top = frame["upper" if fitted else "median"].max()
    early = frame["day"].iloc[frame["median"].to_numpy().argmax()] < frame["day"].max() / 2
    plot = p9.ggplot(frame, p9.aes("x", "median", color="scenario", fill="scenario"))
    if fitted:
        plot += p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), alpha=0.13, color=None)
    plot = (
        plot
        + p9.geom_line(size=0.9)
        + p9.scale_color_manual(values=colours(count), guide=None)
        + p9.scale_fill_manual(values=colours(count), guide=None)
        + p9.scale_y_continuous(labels=commas)
        + p9.labs(x="Days from the start" if observed.first is None else "", y=axis)
    )
    if observed.first is not None:
        plot += date_axis()
    if count > 1:  # in the corner away from the peak
        corner = (frame["x"].max(), "right") if early else (frame["x"].min(), "left")
        heights = top * (1 - 0.08 * np.arange(count))
        plot += plots.text(corner[0], heights, short(labels, 24), colours(count), corner[1])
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


def onsets(fit: SirFit, by_age: bool) -> Figure:
    """The counts and the fit, for each class or added up."""
    context, posterior = fit.problem.context, fit.posterior
    observed, counts = context.observed, context.observed.counts
    expected, replicated = posterior.draws("expected_cases"), posterior.draws("replicated_cases")
    names = [f"Ages {name}" for name in context.classes] if by_age else ["All ages"]
    if not by_age:
        firsts = np.unique(counts["day"], return_index=True)[1]
        expected, replicated = (np.add.reduceat(x, firsts, axis=1) for x in (expected, replicated))
        counts = counts.groupby("day", as_index=False)["cases"].sum().assign(age=0)
    frame = counts.assign(
        date=_dates(fit, counts["day"]),
        ages=in_order((names[age] for age in counts["age"]), names),
        expected=np.median(expected, axis=0),
        **_band(replicated),
    )
    columns = 1 if len(names) <= 4 else 2
    unit = "day" if observed.span == 1 else "week"
    plot = (
        p9.ggplot(frame, p9.aes("date"))
        + p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=BLUE, alpha=0.18)
        + p9.geom_line(p9.aes(y="expected"), color=BLUE, size=0.9)
        + p9.geom_point(p9.aes(y="cases"), size=1.5 / columns, stroke=0)
        + date_axis()
        + p9.scale_y_continuous(labels=commas, limits=(0, None))
        + p9.labs(x=f"{unit.capitalize()} of onset", y=f"Reported cases a {unit}")
    )
    caption = (
        "Dots are the counts. The line is what the model expects, and about 95% of the dots should "
        "lie in the band."
    )
    if len(names) > 1:
        plot += p9.facet_wrap("ages", ncol=columns, scales="free_y")
        caption += " Each panel has its own scale."
    if columns > 1:
        plot += p9.theme(axis_text_x=p9.element_text(rotation=90))
    if "turn_day" in posterior.arrays:
        middle = _dates(fit, posterior.estimate("turn_day").median)
        plot += p9.geom_vline(xintercept=middle, color=RED, linetype="dashed")
        caption += " The dashed line is when transmission changed; onsets follow it with a delay."
    if observed.completeness is not None:
        caption += " The line falls at the end because the latest cases are not yet all reported."
    alt = f"Observed and fitted cases by {unit} of onset"
    alt += f" in {len(names)} age groups." if len(names) > 1 else "."
    name = "onsets" if by_age else "all_onsets"
    height = max(3, 0.6 + -(-len(names) // columns))
    return Figure(name, "Reported cases, and the model's fit", caption, alt, plot, height)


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
    plot = (
        p9.ggplot(frame, p9.aes("r0", "share"))
        + p9.geom_point(color=BLUE, alpha=0.3, size=1.4, stroke=0)
        + p9.scale_y_continuous(labels=percents, limits=(0, 1))
        + p9.labs(x="R0", y="Protection" + f", ages {groups[0]}" * (len(groups) == 1))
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
