"""The figures of the nowcast's report."""

from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.nowcast import backtest, delays
from pipeline.analyses.nowcast.model import NowcastFit
from pipeline.analyses.nowcast.triangle import to_date
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.theme import BLUE, GREY, RED, commas, date_axis, few, in_order, percents

# Curves show this many of the newest dates.
SHOWN_DATES = 56
BANDS = "The truth lies in the dark band with a chance of 50%, and in the pale one with 95%."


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


def _axes(fit: NowcastFit, label: str | None = None, ticks: int = 5) -> list[Any]:
    daily = fit.problem.context.triangle.step == 1
    return [
        date_axis(),
        p9.scale_y_continuous(
            breaks=lambda ends: few(ends, ticks), labels=commas, limits=(0, None)
        ),
        p9.labs(x="", y=label or f"Cases a {'day' if daily else 'week'}"),
    ]


def _key(frame: pd.DataFrame, left: dict[str, str], right: dict[str, str]) -> Any:
    """Names in their colours, above the two ends of a curve."""
    top = max(frame.select_dtypes("number").max(axis=None), 1)
    first, last = frame["x"].min(), frame["x"].max()
    return plots.text(
        [first] * len(left) + [last] * len(right),
        [top * (1.07 - 0.09 * row) for side in (left, right) for row in range(len(side))],
        [*left, *right],
        [*left.values(), *right.values()],
        ["left"] * len(left) + ["right"] * len(right),
    )


def _bars() -> Any:
    return p9.geom_col(p9.aes(y="reported"), fill="#BBBBBB", position="identity")


def nowcast(fit: NowcastFit) -> Figure:
    reported = fit.problem.context.triangle.reported()
    frame = _curve(fit, fit.posterior.draws("cases"), reported=reported)
    undated = " Cases with no date are in the line, but not in the bars."
    key = _key(frame, {"■ Reported so far": GREY}, {"Expected in the end": BLUE})
    return Figure(
        "nowcast",
        "Reported so far, and expected in the end",
        f"The newest bars are low partly because reports are still on their way. {BANDS}"
        + undated * ("undated_cases" in fit.posterior.quantities),
        "Reported cases by date as bars, with the nowcast and its uncertainty above them.",
        plots.chart(p9.ggplot(frame, p9.aes("x")), _bars(), _bands(), key, _axes(fit)),
        3.3,
    )


def weekly_sums(fit: NowcastFit) -> Figure:
    sums = pd.Series(fit.problem.context.triangle.reported()).rolling(7).sum().to_numpy()
    frame = _curve(fit, fit.posterior.draws("cases_7_day"), reported=sums).dropna()
    return Figure(
        "seven_day_sums",
        "Seven-day sums",
        f"Each point adds up seven days, which removes the weekly pattern. {BANDS}",
        "Seven-day sums of cases, as reported and as nowcast.",
        plots.chart(
            p9.ggplot(frame, p9.aes("x")),
            _bands(),
            p9.geom_line(p9.aes(y="reported"), color=GREY, linetype="dashed", size=0.8),
            _key(frame, {"- - Reported so far": GREY}, {"Expected in the end": BLUE}),
            _axes(fit, "Cases in 7 days"),
        ),
    )


def by_age(fit: NowcastFit) -> Figure:
    known, draws = fit.problem.context.triangle, fit.posterior.draws("cases_by_age")
    reported = known.published(known.dates, known.releases[-1:])[:, :, 0]
    frame = pd.concat(
        _curve(fit, draws[:, :, i], reported=reported[i]).assign(age=age)
        for i, age in enumerate(known.ages)
    )
    frame["age"] = in_order("Ages " + frame["age"])
    panels = p9.facet_wrap("age", ncol=1 + (len(known.ages) > 4), scales="free_y")
    rows = len(known.ages) if len(known.ages) <= 4 else (len(known.ages) + 1) // 2
    axes = _axes(fit, ticks=2)
    axes[0] = date_axis(6 if len(known.ages) <= 4 else 3)
    return Figure(
        "nowcast_by_age",
        "By age group",
        "Grey is reported so far and blue is expected in the end. Each has its own scale.",
        "Reported cases and the nowcast by date, one panel for each age group.",
        plots.chart(p9.ggplot(frame, p9.aes("x")), _bars(), _bands(), axes, panels),
        0.6 + 1.1 * rows,
    )


def releases(fit: NowcastFit) -> Figure:
    known = fit.problem.context.triangle
    shown, dates = known.releases[-delays.REGRESSION_RELEASES :], known.dates[-SHOWN_DATES:]
    counts = known.published(dates, shown).sum(axis=0)
    row, column = np.nonzero(dates[:, None] <= shown)
    frame = pd.DataFrame(
        {"x": pd.to_datetime(dates[row], unit="D"), "cases": counts[row, column], "release": column}
    )
    newest = frame["release"] == len(shown) - 1
    first, last = (f"{date.day} {date:%b}" for date in map(to_date, shown[[0, -1]]))
    # Steps of one colour draw faster than a group for each.
    steps = frame[~newest].sort_values(["release", "x"])
    steps[["xend", "yend"]] = steps.groupby("release")[["x", "cases"]].shift(-1)
    key = {f"As known on {last}": BLUE, f"Earlier releases, from {first}": GREY}
    plot = plots.chart(
        p9.ggplot(frame[newest], p9.aes("x", "cases")),
        p9.geom_segment(
            p9.aes(xend="xend", yend="yend"), steps.dropna(), color="#a3a3a3", size=0.5
        ),
        p9.geom_line(color=BLUE, size=1),
        _key(frame[["x", "cases"]], key, {}),
        _axes(fit),
    )
    return Figure(
        "releases",
        "The curve as published at each release",
        f"One line for each of the last {len(shown)} releases. The gaps between the lines are late "
        "reports.",
        "The epidemic curve as it stood at each of the latest releases.",
        plot,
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
        plots.chart(p9.ggplot(frame, p9.aes("x")), _bars(), _bands(), paper, _axes(fit)),
    )


def delay(fit: NowcastFit) -> Figure:
    shares, lag = fit.posterior.draws("reported_by"), fit.problem.context.layout.lag
    frame = _quantiles(shares).assign(x=lag + np.arange(shares.shape[1]))
    half = frame.iloc[np.argmax(frame["median"] >= 0.5)]
    late = half["x"] > frame["x"].mean()
    words = f"{half['median']:.0%} after {half['x']:.0f} day{'s' * bool(half['x'] != 1)}"
    reach = (-0.1 if late else 0.1) * len(frame)
    plot = plots.chart(
        p9.ggplot(frame, p9.aes("x")),
        _bands(),
        p9.annotate("point", x=half["x"], y=half["median"], color=BLUE, size=2),
        p9.annotate(
            "segment",
            x=half["x"],
            xend=half["x"] + reach,
            y=half["median"],
            yend=half["median"],
            size=0.3,
        ),
        plots.text(half["x"] + 1.3 * reach, half["median"], words, ha="right" if late else "left"),
        p9.scale_y_continuous(labels=percents, limits=(0, 1)),
        p9.labs(x="Days after a case's date", y="Share reported by then"),
    )
    return Figure(
        "delay",
        "How fast reports come in",
        f"At today's pace, up to the longest delay that is modelled. {BANDS}",
        "The cumulative distribution of reporting delays, with its uncertainty.",
        plot,
        2.8,
    )


def predictive(fit: NowcastFit) -> Figure:
    data, layout = fit.problem.data, fit.problem.context.layout
    edges = layout.edges + layout.lag
    cells = data["checked"] - 1
    bands = np.unique(data["cell_band"][cells])
    member = data["cell_band"][cells, None] == bands
    spans = zip(edges[bands - 1], edges[bands] - 1, strict=True)
    frame = _quantiles(fit.posterior.draws("replicated") @ member).assign(
        group=[f"Day {a}" if a == b else f"Days {a} to {b}" for a, b in spans],
        observed=data["count"][cells] @ member,
    )
    return Figure(
        "predictive_check",
        "Does the model reproduce the newest reports?",
        "Crosses are the cases in the newest reports, by their delay. Dots and lines are what the "
        "model predicts, with 95% ranges. Several crosses off their lines would mean that it has "
        "the delays wrong.",
        "Observed and predicted cases in the newest reports, by delay.",
        plots.intervals(frame, "Cases"),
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
        + _key(
            frame[["x", "upper", "since"]],
            {"Nowcast then": BLUE, "Reported now": RED},
            {"Reported then": GREY},
        )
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
    )
