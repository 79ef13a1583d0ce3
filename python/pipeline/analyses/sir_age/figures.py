"""The report's figures."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9
from scipy import stats

from pipeline.analyses.sir_age.model import SirFit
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
MOST_POINTS = 1000
# More scenarios than this get a panel each.
MOST_OVERLAID = 6


def draw(fit: SirFit, paper: pd.DataFrame | None) -> list[Figure]:
    settings, figures = fit.problem.settings, []
    if settings.peaks:
        figures.append(_scenarios(fit, "case_curve", "New cases a day"))
        if settings.hospital:
            figures.append(_scenarios(fit, "inpatient_curve", "People in hospital"))
    if settings.mode == "fit":
        figures.append(_onsets(fit))
        if settings.protected:
            figures.append(_joint(fit, paper))
    periods = fit.problem.context.incubation
    if periods is not None and periods["cases"].any():
        figures.append(_incubation(fit, periods))
    return figures


def _band(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(("median", "lower", "upper"), np.quantile(draws, LEVELS, axis=0), strict=True))


def _people(values: Iterable[float]) -> list[str]:
    return [f"{v / 1e6:g} million" if v >= 1e6 else commas([v])[0] for v in values]


def _dates(fit: SirFit, days: Any) -> Any:
    return fit.problem.context.observed.first + pd.to_timedelta(days, unit="D")


def _scenarios(fit: SirFit, quantity: str, axis: str) -> Figure:
    timeline, observed = fit.problem.context.timeline, fit.problem.context.observed
    days = fit.posterior.draws("curve_day")[0]
    frame = pd.concat(
        pd.DataFrame({"day": days, "scenario": label, **_band(fit.posterior.draws(quantity, name))})
        for name, label in zip(timeline.scenarios, timeline.labels, strict=True)
    )
    visible = frame.loc[frame["upper"] >= 0.003 * frame["upper"].max(), "day"]
    frame = frame[frame["day"] <= max(visible.max(), days[5])]
    frame = frame.assign(
        scenario=in_order(frame["scenario"]),
        x=frame["day"] if observed.first is None else _dates(fit, frame["day"]),
    )
    count, fitted = len(timeline.labels), fit.problem.settings.mode == "fit"
    plot = p9.ggplot(frame, p9.aes("x", "median", color="scenario", fill="scenario"))
    if fitted:
        plot += p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), alpha=0.13, color=None)
    plot = (
        plot
        + p9.geom_line(size=0.9)
        + p9.scale_color_manual(values=colours(count), labels=short)
        + p9.scale_fill_manual(values=colours(count), guide=None)
        + p9.scale_y_continuous(labels=_people)
        + p9.guides(color=p9.guide_legend(ncol=2))
        + p9.labs(x="Days from the start" if observed.first is None else "", y=axis, color="")
    )
    if observed.first is not None:
        plot += date_axis()
    height = 3.6 + 0.1 * count
    if count > MOST_OVERLAID:
        plot += p9.facet_wrap("scenario", ncol=2)
        plot += p9.theme(legend_position="none", axis_text_x=p9.element_text(size=7))
        height = 0.8 + 0.7 * count
    caption = "One curve per scenario: a lower, later curve means less strain at any one time."
    if fitted:
        caption += (
            " Lines are medians and bands 95% intervals, day by day. The peak's date is uncertain, "
            "so a line may top out below the peak in the table."
        )
    alt = f"{axis} over the whole epidemic, under {count} scenario{'s' * (count > 1)}."
    return Figure(quantity, f"{axis}, by scenario", caption, alt, plot, height)


def _onsets(fit: SirFit) -> Figure:
    context, posterior = fit.problem.context, fit.posterior
    observed, counts = context.observed, context.observed.counts
    names = [f"Ages {name}" if name != "all" else "All ages" for name in context.classes]
    frame = counts.assign(
        date=_dates(fit, counts["day"]),
        ages=in_order((names[age] for age in counts["age"]), names),
        expected=np.median(posterior.draws("expected_cases"), axis=0),
        **_band(posterior.draws("replicated_cases")),
    )
    columns = 1 if len(names) <= 4 else 2 if len(names) <= 10 else 3
    unit = "day" if observed.span == 1 else "week"
    plot = (
        p9.ggplot(frame, p9.aes("date"))
        + p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=BLUE, alpha=0.18)
        + p9.geom_line(p9.aes(y="expected"), color=BLUE, size=0.9)
        + p9.geom_point(p9.aes(y="cases"), size=1.5 / columns, stroke=0)
        + p9.facet_wrap("ages", ncol=columns, scales="free_y")
        + date_axis()
        + p9.scale_y_continuous(labels=_people)
        + p9.expand_limits(y=0)
        + p9.labs(x=f"{unit.capitalize()} of onset", y=f"Reported cases a {unit}")
    )
    if columns > 1:
        plot += p9.theme(
            axis_text=p9.element_text(size=7), axis_text_x=p9.element_text(rotation=90)
        )
    caption = (
        "Dots are the counts. The line is what the model expects, and about 95% of the dots should "
        "lie in the band. Each panel has its own scale."
    )
    if observed.completeness is not None:
        caption += " The line falls at the end because the latest cases are not yet all reported."
    alt = f"Observed and fitted cases by {unit} of onset in {len(names)} age groups."
    rows = -(-len(names) // columns)
    height = max(3.2, 0.9 + rows * (1.4 if columns == 1 else 1.1))
    return Figure("onsets", "Observed and fitted onsets", caption, alt, plot, height)


def _joint(fit: SirFit, paper: pd.DataFrame | None) -> Figure:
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
        + p9.facet_wrap("ages", ncol=min(len(groups), 3))
        + p9.scale_y_continuous(labels=percents, limits=(0, 1))
        + p9.labs(x="R0", y="Protection")
    )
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
    height = 1.6 + 1.8 * -(-len(groups) // 3)
    return Figure("r0_and_protection", "R0 and protection together", caption, alt, plot, height)


def _incubation(fit: SirFit, periods: pd.DataFrame) -> Figure:
    data = fit.problem.data
    mean = data["given_incubation_days"]
    if data["L"]:
        mean = fit.posterior.estimate("incubation_days").median
    days = np.linspace(0, max(periods["days"].max() + 1, 2 * mean), 120)
    cases = periods["cases"].sum()
    density = stats.gamma.pdf(days, data["K"], scale=mean / data["K"])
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
