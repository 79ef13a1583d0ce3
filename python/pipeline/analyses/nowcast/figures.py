"""The figures of the nowcast's report."""

from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.nowcast import backtest, delays, wording
from pipeline.analyses.nowcast.model import NowcastFit
from pipeline.analyses.nowcast.triangle import to_date
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.theme import BLUE, GREY, RED, commas, date_axis, in_order, percents

# Curves show this many of the newest dates.
SHOWN_DATES = 56
BANDS = "The dark band holds the truth with 50% probability, the pale band with 95%."


def all_figures(fit: NowcastFit, results: pd.DataFrame | None) -> list[Figure]:
    known = fit.problem.context.triangle
    figures = [nowcast(fit)]
    if known.step == 1 and len(known.dates) > 7:
        figures.append(weekly_sums(fit))
    if len(known.ages) > 1:
        figures.append(by_age(fit))
    figures.append(releases(fit))
    if regression := delays.regression(known):
        figures.append(correction(fit, regression))
    figures.append(delay(fit))
    if wording.checked_counts(fit) is not None:
        figures.append(predictive(fit))
    if results is not None and results["median"].notna().any():
        figures.append(earlier(results))
    return figures


def _quantiles(draws: np.ndarray) -> pd.DataFrame:
    levels = {"lower": 0.025, "low": 0.25, "median": 0.5, "high": 0.75, "upper": 0.975}
    return pd.DataFrame(np.quantile(draws, list(levels.values()), axis=0).T, columns=list(levels))


def _curve(fit: NowcastFit, draws: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """Quantiles by date, beside columns that end on the same date."""
    dates = fit.problem.context.layout.dates
    ends = {name: values[-len(dates) :] for name, values in columns.items()}
    return _quantiles(draws).assign(x=pd.to_datetime(dates, unit="D"), **ends).tail(SHOWN_DATES)


def _bands() -> list[Any]:
    return [
        p9.geom_ribbon(p9.aes(ymin="lower", ymax="upper"), fill=BLUE, alpha=0.18),
        p9.geom_ribbon(p9.aes(ymin="low", ymax="high"), fill=BLUE, alpha=0.3),
        p9.geom_line(p9.aes(y="median"), color=BLUE, size=0.8),
    ]


def _axes(fit: NowcastFit, label: str | None = None) -> list[Any]:
    daily = fit.problem.context.triangle.step == 1
    return [
        date_axis(),
        p9.scale_y_continuous(labels=commas),
        p9.expand_limits(y=0),
        p9.labs(x="Reference date", y=label or f"Cases a {'day' if daily else 'week'}"),
    ]


def _bars() -> Any:
    return p9.geom_col(p9.aes(y="reported"), fill="#BBBBBB", position="identity")


def nowcast(fit: NowcastFit) -> Figure:
    reported = fit.problem.context.triangle.reported()
    frame = _curve(fit, fit.posterior.draws("cases"), reported=reported)
    return Figure(
        "nowcast",
        "Reported so far, and expected in the end",
        "Grey bars are the cases reported so far. They fall at the end partly because reports "
        f"are still on their way. The blue line is the count expected once they are in. {BANDS}",
        "Reported cases by date as bars, with the nowcast and its uncertainty above them.",
        p9.ggplot(frame, p9.aes("x")) + _bars() + _bands() + _axes(fit),
    )


def weekly_sums(fit: NowcastFit) -> Figure:
    sums = pd.Series(fit.problem.context.triangle.reported()).rolling(7).sum().to_numpy()
    frame = _curve(fit, fit.posterior.draws("cases_7_day"), reported=sums).dropna()
    reported = p9.geom_line(p9.aes(y="reported"), color=GREY, linetype="dashed", size=0.8)
    return Figure(
        "seven_day_sums",
        "Seven-day sums",
        "Each point adds up a date and the six before it, which removes the weekly pattern. The "
        f"dashed line is as reported and the blue line is the nowcast. {BANDS}",
        "Seven-day sums of cases, as reported and as nowcast.",
        p9.ggplot(frame, p9.aes("x")) + _bands() + reported + _axes(fit, "Cases in 7 days"),
        3.2,
    )


def by_age(fit: NowcastFit) -> Figure:
    known, draws = fit.problem.context.triangle, fit.posterior.draws("cases_by_age")
    reported = known.published(known.dates, known.releases[-1:])[:, :, 0]
    frame = pd.concat(
        _curve(fit, draws[:, :, i], reported=reported[i]).assign(age=age)
        for i, age in enumerate(known.ages)
    )
    frame["age"] = in_order(frame["age"])
    panels = p9.facet_wrap("age", ncol=1 + (len(known.ages) > 4), scales="free_y")
    rows = len(known.ages) if len(known.ages) <= 4 else (len(known.ages) + 1) // 2
    return Figure(
        "nowcast_by_age",
        "By age group",
        "As the first figure, for each age group on its own scale.",
        "Reported cases and the nowcast by date, one panel for each age group.",
        p9.ggplot(frame, p9.aes("x")) + _bars() + _bands() + _axes(fit) + panels,
        0.9 + 1.4 * rows,
    )


def releases(fit: NowcastFit) -> Figure:
    known = fit.problem.context.triangle
    shown, dates = known.releases[-delays.REGRESSION_RELEASES :], known.dates[-SHOWN_DATES:]
    counts = known.published(dates, shown).sum(axis=0)
    row, column = np.nonzero(dates[:, None] <= shown)
    names = [f"{date.day} {date:%b}" for date in map(to_date, shown)]
    frame = pd.DataFrame(
        {
            "x": pd.to_datetime(dates[row], unit="D"),
            "cases": counts[row, column],
            "release": pd.Categorical.from_codes(column, [to_date(x).isoformat() for x in shown]),
        }
    )
    plot = (
        p9.ggplot(frame, p9.aes("x", "cases", color="release"))
        + p9.geom_line(size=0.7)
        + p9.scale_color_cmap_d("viridis_r", labels=names, drop=False)
        + p9.guides(color=p9.guide_legend(ncol=5, byrow=True))
        + p9.labs(color="Release")
        + _axes(fit)
    )
    return Figure(
        "releases",
        "The curve as published at each release",
        f"One line for each of the last {len(shown)} releases, the newest darkest, as in Figure 2 "
        "of Kurita et al. The gaps between the lines are late reports: a fall at the end of one "
        "release is filled in by the next.",
        "The epidemic curve as it stood at each of the latest releases.",
        plot,
        4.2,
    )


def correction(fit: NowcastFit, regression: delays.Regression) -> Figure:
    known = fit.problem.context.triangle
    draws = fit.posterior.draws("cases")
    frame = _curve(fit, draws, reported=known.reported(), paper=regression.corrected(known)).tail(
        28
    )
    paper = p9.geom_point(
        p9.aes(y="paper"), frame.dropna(), color=RED, shape="x", size=2.5, stroke=1
    )
    return Figure(
        "paper_correction",
        "The paper's correction, for comparison",
        "Orange crosses are the reported counts (grey) multiplied by the factor of Kurita et al., "
        "fitted to these data. The nowcast is in blue. The factor leaves a count of zero at zero, "
        "and moves old counts that are already complete.",
        "The regression's corrected counts beside the nowcast and the reported counts.",
        p9.ggplot(frame, p9.aes("x")) + _bars() + _bands() + paper + _axes(fit),
        3.2,
    )


def delay(fit: NowcastFit) -> Figure:
    shares, lag = fit.posterior.draws("reported_by"), fit.problem.context.layout.lag
    plot = (
        p9.ggplot(_quantiles(shares).assign(x=lag + np.arange(shares.shape[1])), p9.aes("x"))
        + _bands()
        + p9.scale_y_continuous(labels=percents, limits=(0, 1))
        + p9.labs(x="Days from reference date to report", y="Share reported by then")
    )
    return Figure(
        "delay",
        "The delay distribution",
        "The share of a date's cases that are in after so many days, if reporting kept today's "
        f"pace. The curve ends at the maximum delay. {BANDS}",
        "The cumulative distribution of reporting delays, with its uncertainty.",
        plot,
        3.2,
    )


def predictive(fit: NowcastFit) -> Figure:
    data, layout = fit.problem.data, fit.problem.context.layout
    edges = layout.edges + layout.lag
    cells = data["checked"] - 1
    bands = np.unique(data["cell_band"][cells])
    member = data["cell_band"][cells, None] == bands
    spans = zip(edges[bands - 1], edges[bands] - 1, strict=True)
    frame = _quantiles(fit.posterior.draws("replicated") @ member).assign(
        group=[f"{a}" if a == b else f"{a} to {b}" for a, b in spans],
        observed=data["count"][cells] @ member,
    )
    return Figure(
        "predictive_check",
        "Does the model reproduce the newest reports?",
        "Crosses are the cases in the newest reports, by their delay. Dots and lines are what the "
        "model predicts, with 95% ranges. Several crosses off their lines would mean that it has "
        "the delays wrong.",
        "Observed and predicted cases in the newest reports, by delay.",
        plots.intervals(frame, "Cases") + p9.labs(y="Delay in days"),
        plots.rows_height(len(frame)),
    )


def earlier(results: pd.DataFrame) -> Figure:
    frame = results.dropna(subset="median")
    frame = frame.assign(x=pd.to_datetime(frame["as_of"]))
    settled = frame["complete"] >= backtest.SETTLED
    plot = (
        p9.ggplot(frame, p9.aes("x"))
        + p9.geom_pointrange(p9.aes(y="median", ymin="lower", ymax="upper"), color=BLUE, size=0.7)
        + p9.geom_point(p9.aes(y="then"), color=GREY, size=2.4)
        + p9.geom_point(
            p9.aes(y="since", shape="mark"),
            frame.assign(mark=np.where(settled, "x", "^")),
            color=RED,
            size=3,
            stroke=1,
        )
        + p9.scale_shape_identity()
        + date_axis()
        + p9.scale_y_continuous(labels=commas)
        + p9.expand_limits(y=0)
        + p9.labs(x="Date of the nowcast", y="Cases in its last week")
    )
    return Figure(
        "backtest",
        "How earlier nowcasts turned out",
        "Blue is the nowcast made with what was known on each date, with its 95% interval; grey "
        "is the count reported then. Orange is the count now: a cross if it is nearly final, a "
        "triangle if it is still rising.",
        "Earlier nowcasts of the last week's total against the counts reported since.",
        plot,
        3.2,
    )
