"""The tables of the detection report."""

import pandas as pd

from pipeline.analyses.detection.wording import DetectionFit, by_place, chance
from pipeline.display.content import ReportTable
from pipeline.display.numbers import interval


def tiers(fit: DetectionFit) -> ReportTable:
    pooled = fit.problem.context
    cases, passengers = (
        pooled.members @ pooled.locations.frame[column].to_numpy()
        for column in ("cases", "passengers")
    )
    shares = fit.posterior.estimates("detection").itertuples()
    frame = pd.DataFrame(
        {
            "Tier" if pooled.tiers else "Locations": [
                *pooled.tiers,
                f"All but {pooled.locations.reference}",
            ],
            "Cases found": [f"{n:,.0f}" for n in cases],
            "Passengers a day": [f"{x:,.1f}" for x in passengers],
            "Share detected": [interval(row, percent=True) for row in shares],
        }
    )
    title = "Detection by tier" if pooled.tiers else "Detection overall"
    return ReportTable("tiers", title, "Best estimate (95% interval).", frame)


def places(fit: DetectionFit) -> ReportTable:
    pooled, rows = fit.problem.context, by_place(fit)

    def intervals(quantity: str, **form: bool) -> list[str]:
        found = fit.posterior.estimates(quantity).loc[rows.index]
        return [interval(row, **form) for row in found.itertuples()]

    frame = pd.DataFrame({"Location": rows["location"]})
    if pooled.tiers:
        frame["Tier"] = rows["tier"].replace("", "reference")
    frame["Passengers a day"] = [
        f"{row.passengers:,.1f}" + " (filled)" * row.filled for row in rows.itertuples()
    ]
    frame["Cases found"] = rows["cases"]
    if pooled.by_location:
        frame["Share detected"] = intervals("location_detection", percent=True)
    frame["Expected to arrive"] = intervals("expected_cases")
    frame["Missed"] = intervals("missed_cases", whole=True)
    frame["Chance that any was missed"] = rows["any_missed"].map(chance)
    if "spread" in rows:
        frame["Chance of a lasting chain"] = rows["spread"].map(chance)
    total = interval(fit.posterior.estimate("missed_cases"), whole=True)
    caption = f"Best estimate (95% interval), most missed first. In all, {total} were missed."
    return ReportTable("locations", "Expected and missed cases by location", caption, frame)


def visitors(fit: DetectionFit) -> ReportTable:
    exact, rough = map(fit.posterior.estimates, ("visitor_ratio", "visitor_ratio_approximate"))
    frame = pd.DataFrame(
        {
            "Length of stay": exact["group"],
            "V, exact": exact["median"].map("{:.3f}".format),
            "V, approximate": rough["median"].map("{:.3f}".format),
        }
    )
    given = fit.problem.settings.visitors
    return ReportTable(
        "visitors",
        "Infection among visitors, relative to residents",
        f"For a doubling time of {given.doubling_time:g} days, cases detectable for "
        f"{given.detectable_days:g} days and an epidemic {given.epidemic_age:g} days old. The "
        "approximation takes the epidemic to be old.",
        frame,
    )
