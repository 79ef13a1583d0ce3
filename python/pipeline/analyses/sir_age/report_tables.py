"""The report's tables."""

import pandas as pd

from pipeline.analyses.sir_age import wording
from pipeline.analyses.sir_age.measures import BASELINE, label
from pipeline.analyses.sir_age.model import SirFit
from pipeline.display.content import ReportTable
from pipeline.display.numbers import interval

TOTALS = {"total_cases": "Total cases", "relative_cases": "Against the first row"}
PEAKS = {
    "peak_day": "Date",
    "peak_cases": "New cases a day",
    "peak_inpatients": "In hospital",
    "peak_icu": "In intensive care",
}


def scenarios(fit: SirFit) -> list[ReportTable]:
    posterior, timeline = fit.posterior, fit.problem.context.timeline

    def cell(quantity: str, scenario: str) -> str:
        estimate = posterior.estimate(quantity, scenario)
        if quantity == "relative_cases":
            return "–" if scenario == BASELINE else wording.change(estimate)
        if quantity == "peak_day":
            return wording.when(fit, estimate)
        return wording.people(estimate, wording.seen(fit))

    def frame(titles: dict[str, str]) -> pd.DataFrame:
        columns = {
            title: [cell(quantity, scenario) for scenario in timeline.scenarios]
            for quantity, title in titles.items()
            if quantity in posterior.arrays
            and (quantity != "relative_cases" or timeline.labels[1:])
        }
        return pd.DataFrame({"Scenario": timeline.labels, **columns})

    totals = "Everyone who falls ill, to the end of the epidemic. The first row is the baseline."
    peaks = "The highest daily numbers. The date is that of the most new cases."
    if fit.problem.settings.mode == "fit":
        totals += (
            " Best estimates with 95% intervals. The scenarios share their uncertainties, so the "
            "comparison is surer than the totals."
        )
        peaks += " Best estimates with 95% intervals."
    grids = [ReportTable("scenarios", "Cases under each scenario", totals, frame(TOTALS))]
    if fit.problem.settings.peaks and not wording.is_over(fit):
        grids.append(ReportTable("peaks", "Peaks under each scenario", peaks, frame(PEAKS)))
    return grids


def parameters(fit: SirFit) -> ReportTable:
    posterior, settings = fit.posterior, fit.problem.settings
    singles = {
        "r0": "R0 of a case with symptoms, nobody protected",
        "eigenvalue": "Next-generation eigenvalue, without measures",
        "eigenvalue_now": "The same under the last fitted day's interventions and turn",
        "r_now": "R now: that, less the immunity from infections so far",
        "cases_to_date": "Cases to date, reported or not",
        "turn_multiplier": "The turn's multiplier on transmission",
        "infectious_days": "Mean infectious period (days)",
        "growth_rate": "Growth rate at first (per day)",
        "doubling_time": "Doubling time at first (days)",
        "halving_time": "Halving time at first (days)",
        "initial_infected": "People infected on the first day",
        "incubation_days": "Mean incubation (days)",
        "overdispersion": "Overdispersion of the counts (0 is Poisson)",
    }
    rows = [
        (
            title,
            interval(
                posterior.estimate(name), whole=name == "cases_to_date", least=wording.seen(fit)
            ),
        )
        for name, title in singles.items()
        if name in posterior.arrays
    ]
    rows += [
        (
            f"Protection, ages {group}",
            interval(posterior.estimate("protection", group), percent=True),
        )
        for group in settings.protected
    ]
    if "turn_day" in posterior.arrays:
        rows.append(("The middle of the turn", wording.when(fit, posterior.estimate("turn_day"))))
    rows += [
        (f"Share reported, {wording.ages(row.group)}", interval(row, percent=True))
        for row in posterior.estimates("reported_share").itertuples()
    ]
    for name in fit.problem.context.timeline.estimated:
        measure, strength = settings.interventions[name], posterior.estimate("strength", name)
        title = label(name, measure)
        rows.append((f"{title}: strength (0 is no change, 1 is as stated)", interval(strength)))
        if measure.multiplier is not None and not (measure.cells or measure.layers):
            multiplier = wording.mapped(strength, measure.multiplier - 1, 1)
            rows.append((f"{title}: multiplier on all contacts", interval(multiplier)))
    fitted = settings.mode == "fit"
    caption = "Medians with 95% intervals." if fitted else "As given, and what follows from them."
    frame = pd.DataFrame(rows, columns=["Quantity", "Value"])
    return ReportTable("parameters", "Transmission", caption, frame, shown=30)


def methods(fit: SirFit, paper: pd.DataFrame) -> ReportTable:
    rows = [
        (
            f"Protection, ages {row.group}" if (share := row.quantity == "protection") else "R0",
            interval(fit.posterior.estimate(row.quantity, row.group), percent=share),
            interval(row, percent=share),
        )
        for row in paper.itertuples()
    ]
    caption = (
        "Kurita et al. choose the values that make the absolute differences from the counts "
        "smallest. Here that method is applied to the same counts and model, with a 95% interval "
        f"from {fit.problem.settings.bootstrap:,} resamplings of the cases. It follows the median "
        "count, which is zero where cases are few, so its interval leans towards faster growth and "
        "more protection. The rest of this report uses the posterior."
    )
    columns = ["Quantity", "Posterior", "Least absolute deviation"]
    return ReportTable(
        "least_deviation", "Two ways to fit", caption, pd.DataFrame(rows, columns=columns)
    )


def periods(fit: SirFit) -> ReportTable:
    assumed = f"{fit.problem.settings.infectious_days.centre:g}"
    rows = [
        (wording.days(float(row.group)) + " (assumed)" * (row.group == assumed), interval(row))
        for row in fit.posterior.estimates("r0_by_infectious_days").itertuples()
    ]
    caption = (
        "Onsets show how fast an epidemic grows, not how long cases are infectious. Each row is "
        "the R0 that gives the same early growth."
    )
    frame = pd.DataFrame(rows, columns=["Infectious period", "R0"])
    return ReportTable("infectious_periods", "R0 under other infectious periods", caption, frame)
