"""The analysis's part of the report: which words, figures and tables go where."""

import pandas as pd

from pipeline.analyses.sir_age import figures, limits, predictive, report_tables, wording
from pipeline.analyses.sir_age.measures import BASELINE
from pipeline.analyses.sir_age.model import SirFit
from pipeline.display.content import Content, Finding, KeyNumber
from pipeline.display.numbers import day, interval

# More classes than this are too many panels for the first screen.
MOST_PANELS = 3


def content(fit: SirFit, paper: pd.DataFrame | None) -> Content:
    settings, context = fit.problem.settings, fit.problem.context
    fitted, sound = settings.mode == "fit", not predictive.misfits(fit)
    curves = None
    if settings.peaks and sound and not wording.is_over(fit):
        curves = figures.scenarios(fit, "case_curve", "New cases a day")
    by_age = len(context.classes) <= MOST_PANELS
    key = figures.onsets(fit, by_age) if fitted else curves or figures.totals(fit)

    findings = [_transmission(fit)] if sound else []
    if sound:
        tables = report_tables.scenarios(fit)
        findings.append(
            Finding(_outlook(fit), wording.outlook(fit), curves if fitted else None, tables)
        )
    if curves and settings.hospital:
        peak = wording.people(fit.posterior.estimate("peak_inpatients", BASELINE))
        beds = figures.scenarios(fit, "inpatient_curve", "People in hospital")
        findings.append(Finding(f"At the peak, {peak} would be in hospital", figure=beds))
    if sound and fitted and settings.protected:
        findings.append(Finding("Some ages may be protected", [wording.protection(fit)]))
    if not sound:
        text = "The model cannot follow the counts, so what it says of the future has no basis."
        findings.append(Finding("There is no projection", [text]))

    details = [Finding("Parameters", tables=[report_tables.parameters(fit)])]
    if fitted:
        details.append(Finding("The infectious period", tables=[report_tables.periods(fit)]))
    if fitted and not by_age:
        details.append(Finding("The fit by age", figure=figures.onsets(fit, True)))
    if fitted and (settings.protected or paper is not None):
        joint = figures.joint(fit, paper) if settings.protected else None
        methods = [] if paper is None else [report_tables.methods(fit, paper)]
        details.append(Finding("R0" + " and protection" * bool(joint), (), joint, methods))
    if context.incubation is not None and context.incubation["cases"].any():
        details.append(Finding("Incubation", figure=figures.incubation(fit, context.incubation)))
    return Content(
        _numbers(fit, sound),
        key,
        findings,
        predictive.sentence(fit),
        limits.limits(fit),
        fit_tested=predictive.testable(fit),
        rests_on=limits.rests_on(fit) if sound else (),
        details=details,
    )


def _numbers(fit: SirFit, sound: bool) -> list[KeyNumber]:
    posterior, observed, found = fit.posterior, fit.problem.context.observed, []
    if not fit.problem.data["prior_only"]:
        cases, last = observed.counts["cases"], observed.date(observed.days - 1)
        found.append(KeyNumber(f"{cases.sum():,}", "Cases reported", f"By {day(last)}"))
        if not sound:
            first = observed.date(observed.counts["day"][cases > 0].iloc[0])
            return [*found, KeyNumber(f"{observed.days:,}", "Days", f"First case on {day(first)}")]
    if "r_now" in posterior.arrays:
        found.append(KeyNumber.of(posterior.estimate("r_now"), "R now"))
    found.append(KeyNumber.of(posterior.estimate("eigenvalue"), "R with no measures, at first"))
    total = wording.people(posterior.estimate("total_cases", BASELINE))
    median, _, ends = total.removesuffix(")").partition(" (")
    return [*found, KeyNumber(median, "Ill in all, if nothing changed", ends)]


def _transmission(fit: SirFit) -> Finding:
    heading = (
        f"At first, one infection led to {interval(fit.posterior.estimate('eigenvalue'))} more"
    )
    if "turn_day" in fit.posterior.arrays:
        turn = wording.turn(fit)
        heading = turn[0].upper() + turn[1:]
    return Finding(heading, wording.transmission(fit))


def _outlook(fit: SirFit) -> str:
    if wording.is_over(fit):
        return "Few more cases are expected"
    total = wording.people(fit.posterior.estimate("total_cases", BASELINE))
    return f"If nothing else changed, {total} would fall ill"
