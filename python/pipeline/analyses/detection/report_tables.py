"""The tables of the detection report."""

import pandas as pd

from pipeline.analyses.detection.wording import (
    DetectionFit,
)
from pipeline.display.content import ReportTable
from pipeline.display.numbers import interval


def all_tables(fit: DetectionFit) -> list[ReportTable]:
    found, posterior = fit.problem.context, fit.posterior
    cases, passengers = (found.total(column)[:-1] for column in ("cases", "passengers"))
    tiers = pd.DataFrame(
        {
            "Tier": [*found.tiers, "All but the reference"],
            "Cases found": [f"{n:,.0f}" for n in (*cases, cases.sum())],
            "Passengers a day": [f"{x:,.1f}" for x in (*passengers, passengers.sum())],
            "Share detected": [
                interval(row, percent=True) for row in posterior.estimates("detection").itertuples()
            ],
        }
    )
    expected, missed = (
        posterior.estimates(q).iloc[:-1] for q in ("expected_cases", "missed_cases")
    )
    frame = found.frame.reset_index(drop=True)
    places = pd.DataFrame(
        {
            "Location": frame["location"],
            "Tier": frame["tier"].replace("", "reference"),
            "Passengers a day": [
                f"{x:,.1f}" + " (filled)" * filled
                for x, filled in zip(frame["passengers"], frame["filled"], strict=True)
            ],
            "Cases found": frame["cases"],
            "Expected to arrive": [interval(row) for row in expected.itertuples()],
            "Missed": [interval(row, whole=True) for row in missed.itertuples()],
        }
    ).loc[missed["mean"].sort_values(ascending=False, kind="stable").index]
    exact, rough = (posterior.estimates(q) for q in ("visitor_ratio", "visitor_ratio_approximate"))
    visitors = pd.DataFrame(
        {
            "Length of stay": exact["group"],
            "V, exact": exact["median"].map("{:.3f}".format),
            "V, approximate": rough["median"].map("{:.3f}".format),
        }
    )
    given = fit.problem.settings.visitors
    total = interval(posterior.estimate("missed_cases"), whole=True)
    return [
        ReportTable("tiers", "Detection by tier", "Median (95% interval).", tiers),
        ReportTable(
            "locations",
            "Expected and missed cases by location",
            f"Median (95% interval), most missed first. In all, {total} were missed.",
            places,
        ),
        ReportTable(
            "visitors",
            "Infection among visitors, relative to residents",
            f"For a doubling time of {given.doubling_time:g} days, cases detectable for "
            f"{given.detectable_days:g} days and an epidemic {given.epidemic_age:g} days old. The "
            "approximation takes the epidemic to be old.",
            visitors,
        ),
    ]
