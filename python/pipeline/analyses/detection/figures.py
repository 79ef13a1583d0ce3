"""The figures of the detection report."""

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.detection.model import HEAT_MAP
from pipeline.analyses.detection.wording import PROBABLY, DetectionFit, by_place, outliers
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.theme import GREY, colours, commas, in_order, percents, short

MOST_TIERS = 7
MOST_NAMES = 10
# A letter's width and a line's height, as shares of the panel of cases against travel.
LETTER, LINE = 0.0135, 0.055


def all_figures(fit: DetectionFit) -> list[Figure]:
    own = [own_detection] * fit.problem.context.by_location
    return [f(fit) for f in (*own, detection, travel, missed, predictive, visitors, ranks)]


def _tiers(fit: DetectionFit) -> dict[str, str]:
    """Legend labels and their groups."""
    tiers = fit.problem.context.tiers[:MOST_TIERS]
    together = "all tiers together" if tiers else "all but the reference"
    return {together: "all", **{name: name for name in tiers}}


def own_detection(fit: DetectionFit) -> Figure:
    pooled = fit.problem.context
    rows = fit.posterior.estimates("location_detection")
    rows["passengers"] = pooled.locations.frame["passengers"].to_numpy()
    shown, rest = _largest(rows[pooled.others], "passengers", "with most passengers")
    shown = shown.sort_values("median", kind="stable")
    shown[["median", "lower", "upper"]] *= 100
    return Figure(
        "location_detection",
        "How much each location detects",
        "The dot is the median and the line the 95% interval. A long line means that the "
        f"location's own count says little.{rest}",
        "Interval chart of the share of imported cases detected, by location.",
        plots.intervals(shown, "Imported cases detected (%)") + p9.expand_limits(x=100),
        plots.rows_height(len(shown)),
    )


def detection(fit: DetectionFit) -> Figure:
    draws = {name: fit.posterior.draws("detection", group) for name, group in _tiers(fit).items()}
    plot = (
        plots.densities(draws, 0, 1)
        + p9.scale_x_continuous(labels=percents)
        + p9.labs(x="Share of imported cases detected")
    )
    tiered = len(draws) > 1
    return Figure(
        "detection",
        "How much each tier detects" if tiered else "How much is detected overall",
        "The higher a curve, the more plausible that share. A wide curve means that the data say "
        "little. Locations are weighted by their air travel.",
        f"Posterior density of the share of cases detected, overall{' and by tier' * tiered}.",
        plot,
    )


def travel(fit: DetectionFit) -> Figure:
    found, frame = fit.problem.context.locations, by_place(fit)
    frame = frame[frame["passengers"] > 0].copy()
    reference = f"{found.reference} (reference)"
    frame["tier"] = in_order(frame["tier"].replace("", reference), [reference, *found.tiers])
    rate = fit.posterior.estimate("cases_per_daily_passenger")
    x = np.geomspace(frame["passengers"].min(), frame["passengers"].max(), 60)
    line = pd.DataFrame({"x": x, **{k: x * getattr(rate, k) for k in ("median", "lower", "upper")}})
    top = max(frame["cases"].max(), line["upper"].max())
    breaks = [0, *(b for b in (1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5, 1e6, 1e7) if b <= top)]
    plot = (
        p9.ggplot(frame)
        + p9.geom_ribbon(p9.aes("x", ymin="lower", ymax="upper"), line, fill=GREY, alpha=0.2)
        + p9.geom_line(p9.aes("x", "median"), line, color=GREY)
        + p9.geom_point(p9.aes("passengers", "cases", color="tier"), size=2.8, alpha=0.8)
        + p9.geom_text(p9.aes("x", "y", label="name"), _names(fit, frame, top), size=8.5)
        + p9.scale_x_log10(labels=commas)
        + p9.scale_y_continuous(trans="log1p", breaks=breaks, labels=commas)
        + p9.scale_color_manual(values=colours(len(found.tiers) + 1), labels=short)
        + p9.guides(color=p9.guide_legend(ncol=4))
        + p9.labs(x="Passengers a day from the source", y="Imported cases found", color="")
    )
    return Figure(
        "cases_and_travel",
        "Cases against air travel",
        "The line is the number of cases expected to arrive, with its 95% interval. A point far "
        "below it found fewer than its air travel implies. Named are the reference, and those "
        "that missed most or fit worst. Both axes are logarithmic.",
        "Scatter plot of imported cases against daily passengers, with the expected line.",
        plot,
        4,
    )


def _names(fit: DetectionFit, frame: pd.DataFrame, top: float) -> pd.DataFrame:
    """Labels for the notable points, each beside its point where it covers least."""
    logs = np.log(frame["passengers"])
    left, width, height = logs.min(), max(np.ptp(logs), 1e-9), np.log1p(top)
    points = np.column_stack([(logs - left) / width, np.log1p(frame["cases"]) / height])
    reference = frame.index[frame["tier"].cat.codes == 0]
    silent = frame.index[(frame["cases"] == 0) & (frame["any_missed"] >= PROBABLY)]
    notable = [*reference, *frame.index[:3], *silent[:2], *outliers(fit, 0.95), *frame.index[3:6]]
    boxes = [(x, y, 0.012, 0.02) for x, y in points]  # centres and half sizes
    rows = []
    for at in [i for i in dict.fromkeys(notable) if i in frame.index][:MOST_NAMES]:
        (name,), (x, y) = short([frame["location"][at]]), points[frame.index.get_loc(at)]
        half = LETTER * len(name) / 2
        inside = np.clip(x, half - 0.03, 1.03 - half)
        places = [
            (x + half + 0.02, y),
            (x - half - 0.02, y),
            (inside, y + LINE),
            (inside, y - LINE),
        ]
        taken = np.array(boxes)
        covered = [
            (np.abs(taken[:, :2] - place) < taken[:, 2:] + [half, LINE / 3]).all(axis=1).sum()
            + 100 * (abs(place[0] - 0.5) + half > 0.531 or place[1] < 0)
            for place in places
        ]
        x, y = places[np.argmin(covered)]
        boxes.append((x, y, half, LINE / 2))
        rows.append((np.exp(left + x * width), np.expm1(y * height), name))
    return pd.DataFrame(rows, columns=["x", "y", "name"])


def _largest(frame: pd.DataFrame, by: str, which: str = "largest") -> tuple[pd.DataFrame, str]:
    shown = frame.sort_values(by, ascending=False, kind="stable").head(20)
    return shown, f" Of {len(frame)}, the 20 {which} are shown." * (len(frame) > len(shown))


def missed(fit: DetectionFit) -> Figure:
    shown, rest = _largest(fit.posterior.estimates("missed_cases").iloc[:-1], "mean")
    return Figure(
        "missed_cases",
        "Missed cases by location",
        "Cases that arrived and were not found: the dot is the median and the line the 95% "
        f"interval.{rest}",
        "Interval chart of missed cases by location.",
        plots.intervals(shown, "Missed cases"),
        plots.rows_height(len(shown)),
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
    frame["label"] = frame["v"].map("{:.2f}".format)
    frame["ink"] = np.where(frame["v"] > 0.6, "white", "black")
    frame["doubling"] = frame["doubling"].map("Doubling every {} days".format)
    plot = (
        p9.ggplot(frame, p9.aes("factor(stay)", "factor(detectable)"))
        + p9.geom_tile(p9.aes(fill="v"), show_legend=False)
        + p9.geom_text(p9.aes(label="label", color="ink"), size=9)
        + p9.scale_color_identity()
        + p9.scale_fill_gradient(low="#f2f8fc", high="#004c78", limits=(0, 1))
        + p9.facet_wrap("doubling")
        + p9.labs(x="Length of stay (days)", y="Detectable for (days)")
        + p9.theme(panel_grid_major=p9.element_blank())
    )
    return Figure(
        "visitors",
        "Short visits hide cases too",
        "Each cell is V: how likely a departing visitor is to be infected, relative to a resident. "
        "At 0.5, taking visitors for residents would halve the estimate of the outbreak's size.",
        "Heat maps of the visitor-to-resident ratio by length of stay and detectable period.",
        plot,
        3.2,
    )


def ranks(fit: DetectionFit) -> Figure:
    array, labels = fit.posterior.arrays["detection"], fit.posterior.quantities["detection"].labels
    arrays = {name: array[..., labels.index(group)] for name, group in _tiers(fit).items()}
    return Figure(
        "rank_plots",
        "Do the sampler's chains agree?",
        "Each chain explores the answer on its own. When they agree, every line stays close to 1.",
        "Rank plots of each chain for the detection probabilities.",
        plots.ranks(arrays),
        1.2 + 1.2 * ((len(arrays) + 1) // 2),
    )
