"""The figures of the detection report."""

from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.detection.model import HEAT_MAP
from pipeline.analyses.detection.wording import PROBABLY, DetectionFit, by_place, outliers
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.numbers import interval
from pipeline.display.theme import BLUE, GREY, INK, colours, commas, percents, short

MOST_TIERS = 7
MOST_NAMES = 8
MOST_ROWS = 15
# A letter's width and a line's height, as shares of the panel of cases against travel.
LETTER, LINE = 0.018, 0.065
DOT = "A dot is the best estimate and its line the 95% interval."


def _tiers(fit: DetectionFit) -> dict[str, str]:
    """Labels and their groups."""
    pooled = fit.problem.context
    tiers = {f"Tier “{name}”": name for name in pooled.tiers[:MOST_TIERS] if len(pooled.tiers) > 1}
    return {f"All but {pooled.locations.reference}": "all", **tiers}


def _shares(frame: pd.DataFrame) -> Any:
    plot = plots.intervals(frame, "Share of imported cases found", labels=percents)
    return plots.chart(plot, p9.geom_vline(xintercept=1, color=GREY, linetype="dotted"))


def own_detection(fit: DetectionFit) -> Figure:
    pooled = fit.problem.context
    rows = fit.posterior.estimates("location_detection")
    rows["passengers"] = pooled.locations.frame["passengers"].to_numpy()
    shown, rest = _largest(rows[pooled.others], "passengers", "with most passengers")
    return Figure(
        "location_detection",
        "How many of its imported cases each location found",
        f"{DOT} A long line means that the location's own count says little.{rest}",
        "Interval chart of the share of imported cases detected, by location.",
        _shares(shown.sort_values("median", kind="stable")),
        plots.rows_height(len(shown)),
    )


def detection(fit: DetectionFit) -> Figure:
    groups = _tiers(fit)
    rows = fit.posterior.estimates("detection").set_index("group").loc[list(groups.values())]
    rows["value"] = [interval(row, percent=True) for row in rows.itertuples()]
    rows = rows.assign(group=list(groups), colour=[BLUE, *[GREY] * (len(rows) - 1)])
    return Figure(
        "detection",
        "How many of the imported cases were found",
        f"{DOT} At the dotted line every case is found. Locations are weighted by their air "
        f"travel.{' A tier is a group of them, as by strength of surveillance.' * (len(rows) > 1)}",
        "Interval chart of the share of cases detected. "
        + " ".join(f"{row.group}: {row.value}." for row in rows.itertuples()),
        _shares(rows.reset_index(drop=True)),
        min(plots.rows_height(len(rows), labelled=True) + 0.5, 3.6),
    )


def travel(fit: DetectionFit) -> Figure:
    found, frame = fit.problem.context.locations, by_place(fit)
    frame = frame[frame["passengers"] > 0]
    palette = {"": INK, **dict(zip(found.tiers, colours(len(found.tiers)), strict=True))}
    rate = fit.posterior.estimate("cases_per_daily_passenger")
    x = np.geomspace(frame["passengers"].min(), frame["passengers"].max(), 60)
    line = pd.DataFrame({"x": x, **{k: x * getattr(rate, k) for k in ("median", "lower", "upper")}})
    top = max(frame["cases"].max(), line["upper"].max())
    breaks = [0, *(b for b in (1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5, 1e6, 1e7) if b <= top)]
    key = {"Line: cases expected to arrive": GREY}
    if found.tiered and not found.totals_only:
        key |= {f"● Tier “{short([name])[0]}”": palette[name] for name in found.tiers[:4]}
    heights = np.expm1(np.log1p(top) * (1 - LINE * np.arange(len(key))))
    names, fills = _names(fit, frame, top, len(key)), list(frame["tier"].map(palette))
    plot = plots.chart(
        p9.ggplot(frame),
        p9.geom_ribbon(p9.aes("x", ymin="lower", ymax="upper"), line, fill=GREY, alpha=0.2),
        p9.geom_line(p9.aes("x", "median"), line, color=GREY),
        p9.geom_point(p9.aes("passengers", "cases"), color="none", fill=fills, size=3.2, alpha=0.8),
        plots.text(
            [*names["x"], *[x[0]] * len(key)],
            [*names["y"], *heights],
            [*names["name"], *key],
            [*[INK] * len(names), *key.values()],
            ["center"] * len(names) + ["left"] * len(key),
        ),
        p9.scale_x_log10(labels=commas),
        p9.scale_y_continuous(trans="log1p", breaks=breaks, labels=commas),
        p9.labs(x="Passengers a day from the source", y="Imported cases found"),
    )
    return Figure(
        "cases_and_travel",
        "Cases against air travel",
        "The band is the 95% interval of the line. A point far below it found fewer cases than its "
        f"air travel implies. Named are {found.reference}, and those that missed most or fit "
        "worst. Equal steps along an axis are equal multiples.",
        "Scatter plot of imported cases against daily passengers, with the expected line.",
        plot,
        3.4,
    )


def _names(fit: DetectionFit, frame: pd.DataFrame, top: float, lines: int) -> pd.DataFrame:
    """Labels for the notable points, each beside its point where it covers least."""
    logs = np.log(frame["passengers"])
    left, width, height = logs.min(), max(np.ptp(logs), 1e-9), np.log1p(top)
    points = np.column_stack([(logs - left) / width, np.log1p(frame["cases"]) / height])
    reference = frame.index[frame["tier"] == ""]
    silent = frame.index[(frame["cases"] == 0) & (frame["any_missed"] >= PROBABLY)]
    notable = [*reference, *frame.index[:3], *silent[:2], *outliers(fit, 0.95), *frame.index[3:6]]
    boxes = [(x, y, 0.012, 0.02) for x, y in points]  # centres and half sizes
    boxes += [(0.25, 1 - LINE * line, 0.27, LINE / 2) for line in range(lines)]  # the key
    rows = []
    for at in [i for i in dict.fromkeys(notable) if i in frame.index][:MOST_NAMES]:
        (name,), (x, y) = short([frame["location"][at]], 30), points[frame.index.get_loc(at)]
        half = LETTER * len(name) / 2
        inside = np.clip(x, half - 0.03, 1.03 - half)
        places = [
            (x + half + 0.02, y),
            (x - half - 0.02, y),
            (inside, y + LINE),
            (inside, y - LINE),
        ]
        taken = np.array(boxes)
        costs = np.where(np.arange(len(taken)) < len(points), 1, 100)  # words must stay legible
        covered = [
            (np.abs(taken[:, :2] - place) < taken[:, 2:] + [half, LINE / 3]).all(axis=1) @ costs
            + 100 * (abs(place[0] - 0.5) + half > 0.531 or place[1] < 0)
            for place in places
        ]
        if min(covered) >= 100:
            continue
        x, y = places[np.argmin(covered)]
        boxes.append((x, y, half, LINE / 2))
        rows.append((np.exp(left + x * width), np.expm1(y * height), name))
    return pd.DataFrame(rows, columns=["x", "y", "name"])


def _largest(frame: pd.DataFrame, by: str, which: str = "largest") -> tuple[pd.DataFrame, str]:
    shown = frame.sort_values(by, ascending=False, kind="stable").head(MOST_ROWS)
    return shown, f" Of {len(frame)}, the {len(shown)} {which} are shown." * (
        len(frame) > len(shown)
    )


def missed(fit: DetectionFit) -> Figure:
    shown, rest = _largest(fit.posterior.estimates("missed_cases").iloc[:-1], "mean")
    if few := len(shown) <= 6:
        shown["value"] = [interval(row, whole=True) for row in shown.itertuples()]
    return Figure(
        "missed_cases",
        "Cases that arrived and were not found",
        DOT + rest,
        "Interval chart of missed cases by location.",
        plots.intervals(shown, "Missed cases"),
        plots.rows_height(len(shown), few),
    )


def predictive(fit: DetectionFit) -> Figure:
    frame = fit.problem.context.locations.frame
    ranges = np.quantile(fit.posterior.draws("replicated_cases"), [0.5, 0.025, 0.975], axis=0)
    rows = pd.DataFrame(ranges.T, columns=["median", "lower", "upper"])
    rows = rows.assign(group=list(frame["location"]), observed=list(frame["cases"]))
    shown, rest = _largest(rows.assign(size=rows[["median", "observed"]].max(axis=1)), "size")
    return Figure(
        "predictive_check",
        "Does the model fit the counts?",
        "The cross is the count reported; the dot and line are what the fitted model predicts, "
        f"with a 95% range. Most crosses should be on their lines.{rest}",
        "Reported counts against the model's predictive intervals, by location.",
        plots.intervals(shown, "Imported cases found"),
        plots.rows_height(len(shown)),
    )


def visitors(fit: DetectionFit) -> Figure:
    frame = pd.DataFrame(HEAT_MAP, columns=["doubling", "detectable", "stay"])
    frame["v"] = fit.posterior.draws("visitor_heat_map")[0]
    stays, spans, speeds = (np.unique(frame[name]) for name in ("stay", "detectable", "doubling"))
    # One block of cells for each doubling time, down the page.
    tops = -(len(spans) + 2.4) * np.arange(len(speeds))
    frame["x"] = np.searchsorted(stays, frame["stay"])
    frame["y"] = tops[np.searchsorted(speeds, frame["doubling"])] - np.searchsorted(
        spans, frame["detectable"]
    )
    labels = [
        (row.x, row.y, f"{row.v:.2f}", "white" if row.v > 0.6 else INK, "center")
        for row in frame.itertuples()
    ]
    for top, days in zip(tops, speeds, strict=True):
        labels.append((-3, top + 1.9, f"Doubling every {days} days", INK, "left"))
        labels.append((-3, top + 0.95, "Days of stay", GREY, "left"))
        labels += [(x, top + 0.95, str(stay), GREY, "center") for x, stay in enumerate(stays)]
        labels += [(-3, top - y, f"Detectable {n} days", GREY, "left") for y, n in enumerate(spans)]
    plot = plots.chart(
        p9.ggplot(frame, p9.aes("x", "y")),
        p9.geom_tile(p9.aes(fill="v", width=1, height=1), show_legend=False),
        plots.text(*zip(*labels, strict=True)),
        p9.scale_fill_gradient(low="#f2f8fc", high="#004c78", limits=(0, 1)),
        *plots.bare(),
        p9.expand_limits(y=2.3),
    )
    return Figure(
        "visitors",
        "Infection among visitors, by length of stay",
        "Each cell is V: how likely a departing visitor is to be infected, relative to a resident. "
        "At 0.5, taking visitors for residents would halve the estimate of the outbreak's size.",
        "Heat maps of the visitor-to-resident ratio by length of stay and detectable period.",
        plot,
        0.2 * (len(spans) + 2.4) * len(speeds),
    )


def ranks(fit: DetectionFit) -> Figure:
    array, labels = fit.posterior.arrays["detection"], fit.posterior.quantities["detection"].labels
    arrays = {name: array[..., labels.index(group)] for name, group in _tiers(fit).items()}
    return Figure(
        "rank_plots",
        "Do the sampler's chains agree?",
        "Each colour is a chain, which explores the answer on its own. When they agree, all "
        "stay close to 1. The scale ends at 0.5 and 1.5.",
        "Rank plots of each chain for the detection probabilities.",
        plots.ranks(arrays),
        0.8 + 0.6 * len(arrays),
    )
