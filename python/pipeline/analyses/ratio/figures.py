"""The figures of the ratio report."""

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.analyses.ratio.side_fits import RatioFit
from pipeline.analyses.ratio.swabs import COUNTS
from pipeline.components import backcast_display
from pipeline.contract import Curve
from pipeline.display import plots
from pipeline.display.content import Figure
from pipeline.display.maps import choropleth
from pipeline.display.theme import GREY, colours, commas, date_axis, in_order, short

DOT = "The dot is the median and the line the 95% interval."


def all_figures(fit: RatioFit, curves: list[Curve]) -> list[Figure]:
    window = fit.problem.settings.window
    figures = []
    if curves:
        figures.append(
            Figure(
                "backcast",
                "Back to the first case",
                f"{backcast_display.HOW_TO_READ} The grey block is the window of the swabs; "
                "the rest is projected from it.",
                "Estimated daily cases from the origin onwards, for each doubling time.",
                backcast_display.plot(
                    backcast_display.by_doubling_time(curves), (window.start, window.end)
                ),
                4,
            )
        )
    if not fit.problem.context.unbounded:
        figures += [*area_map(fit), *estimates(fit)]
    return [*figures, surveillance(fit), swab_results(fit)]


def area_map(fit: RatioFit) -> list[Figure]:
    evidence = fit.problem.context
    column = "upper" if evidence.only_a_bound else "median"
    values = fit.posterior.estimates("area_cases").set_index("group")[column].to_dict()
    legend = "Cases,\nat most" if evidence.only_a_bound else "Cases\n(median)"
    drawn = choropleth(evidence.areas.shapes, values, legend)
    if drawn is None:
        return []
    caption = (
        "Darker areas have more cases. The risk is the same in every affected area, so the map "
        "shows where people live, not where the outbreak is centred."
    )
    return [Figure("map", "Cases on the map", caption, "Map of estimated cases by area.", *drawn)]


def estimates(fit: RatioFit) -> list[Figure]:
    ages = fit.posterior.estimates("cases").replace({"group": {"all": "Total"}})
    areas = fit.posterior.estimates("area_cases").sort_values("median", ascending=False)
    note = " With no positive swab, read only the upper ends." * fit.problem.context.only_a_bound
    figures = []
    for kind, frame, least in (("age", ages, 3), ("area", areas, 2)):
        if len(frame) >= least:
            shown = frame.head(plots.MOST_ROWS)
            rest = f" The largest {len(shown)} of {len(frame):,} are shown." * (
                len(frame) > len(shown)
            )
            figures.append(
                Figure(
                    f"cases_by_{kind}",
                    f"Cases by {kind}",
                    DOT + rest + note,
                    f"Interval chart of estimated cases by {kind}.",
                    plots.intervals(shown, "Cases in the window"),
                    plots.rows_height(len(shown)),
                )
            )
    return figures


def surveillance(fit: RatioFit) -> Figure:
    settings, evidence = fit.problem.settings, fit.problem.context
    weekly, reference = evidence.proxy.weekly, settings.pathogens.reference
    if weekly is None:
        rates = np.quantile(1e5 * fit.posterior.draws("proxy"), [0.5, 0.025, 0.975], axis=0)
        frame = pd.DataFrame(rates.T, columns=["median", "lower", "upper"])
        return Figure(
            "evidence",
            f"Admissions for {reference} in the window",
            f"The yearly rates, scaled to the window, by age. {DOT}",
            f"Interval chart of admission rates for {reference} by age.",
            plots.intervals(frame.assign(group=list(evidence.bands)), "Admissions per 100,000"),
            plots.rows_height(len(frame)),
        )
    visits = evidence.proxy.uses_visits
    panels = (
        {"All outpatient visits": weekly["total_visits"]}
        if evidence.proxy.basis == "visits"
        else {}
    )
    (name,) = short([settings.illness])
    illness = f"{name[0].upper()}{name[1:]}, {'% of visits' if visits else 'per 100,000'}"
    panels[illness] = weekly["illness"] * (100 if visits else 1e5)
    panels[f"Specimens positive for {reference}, %"] = weekly["percent_positive"]
    parts = []
    for panel, values in panels.items():
        part = pd.DataFrame(
            {"week": weekly["week_start"], "ages": weekly["age_group"], "value": values}
        )
        if len(evidence.bands) > 1 and (part.groupby("week")["value"].nunique() <= 1).all():
            part = part.drop_duplicates("week").assign(ages="all")
        parts.append(part.assign(panel=panel))
    frame = pd.concat(parts).dropna()
    frame["week"] += pd.Timedelta(days=3)
    frame["panel"] = in_order(frame["panel"])
    frame["ages"] = in_order(frame["ages"], [*evidence.bands, "all"]).remove_unused_categories()
    palette = dict(zip(evidence.bands, colours(len(evidence.bands)), strict=True))
    plot = p9.ggplot(frame, p9.aes("week", "value", color="ages"))
    plot += backcast_display.shade(settings.window.start, settings.window.end)
    if frame["week"].nunique() > 1:
        plot += p9.geom_line()
    plot = (
        plot
        + p9.geom_point()
        + p9.facet_wrap("panel", ncol=1, scales="free_y")
        + p9.expand_limits(y=0)
        + p9.scale_color_manual(values={"all": GREY, **palette})
        + p9.scale_y_continuous(labels=commas)
        + date_axis()
        + p9.labs(x="", y="Per week", color="Ages")
    )
    return Figure(
        "evidence",
        "What surveillance saw",
        "Each point is a week, drawn at its middle. Illness times positivity, inside the grey "
        f"window, measures {reference}; the ratio among the swabs scales that up or down.",
        f"Weekly visits, {settings.illness} and positivity, with the window shaded.",
        plot,
        1.2 + 1.3 * len(panels),
    )


def swab_results(fit: RatioFit) -> Figure:
    swabs, names = fit.problem.context.swabs, fit.problem.settings.pathogens
    shares = 100 * fit.posterior.draws("replicated_positive") / swabs["tested"].to_numpy()
    ranges = np.quantile(shares, [0.5, 0.025, 0.975], axis=0).reshape(3, -1)
    frame = pd.DataFrame(ranges.T, columns=["median", "lower", "upper"])
    frame["group"] = [
        f"{n}, {ages}" for n in (names.target, names.reference) for ages in swabs.index
    ]
    frame["observed"] = (100 * swabs[COUNTS[1:]].div(swabs["tested"], axis=0)).to_numpy().T.ravel()
    return Figure(
        "swabs",
        "What the swabs found",
        "The cross is the share found positive. The dot and line are what the fitted model "
        "predicts for as many swabs again, with a 95% range.",
        "Observed and predicted shares of swabs positive for each pathogen, by age.",
        plots.intervals(frame, "Swabs positive (%)"),
        plots.rows_height(len(frame)),
    )
