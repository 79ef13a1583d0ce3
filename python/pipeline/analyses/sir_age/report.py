"""The analysis's part of the report: which words, figures and tables go where."""

import pandas as pd

from pipeline.analyses.sir_age import figures, limits, predictive, report_tables, solver, wording
from pipeline.analyses.sir_age.measures import BASELINE
from pipeline.analyses.sir_age.model import SirFit
from pipeline.display.content import Content, Finding, KeyNumber, ReportTable
from pipeline.display.numbers import day, listed, three


def content(fit: SirFit, paper: pd.DataFrame | None) -> Content:
    settings, context = fit.problem.settings, fit.problem.context
    fitted, sound = settings.mode == "fit", not predictive.misfits(fit)
    curves = None
    if settings.peaks and sound and not wording.is_over(fit):
        curves = figures.scenarios(fit, "case_curve", "New cases a day")
    key = figures.onsets(fit) if fitted else curves or figures.totals(fit)

    findings = []
    if sound:
        totals, *peaks = report_tables.scenarios(fit)
        beds = _beds(fit, peaks) if curves and settings.hospital else []
        tables = [totals] if beds else [totals, *peaks]
        outlook = Finding(_outlook(fit), wording.outlook(fit), curves if fitted else None, tables)
        findings += [_transmission(fit), outlook, *beds]
    if fitted and len(context.classes) > 1:
        findings.append(_ages(fit, sound))
    if not sound:
        text = "The model cannot follow the counts, so what it says of the future has no basis."
        findings.insert(0, Finding("There is no projection", [text]))

    details = [Finding("Parameters", tables=[report_tables.parameters(fit)])]
    if fitted:
        details.append(Finding("The infectious period", tables=[report_tables.periods(fit)]))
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
        found.append(KeyNumber.of(posterior.estimate("r_now"), "Infected by each case now (R)"))
    else:
        found.append(
            KeyNumber.of(posterior.estimate("eigenvalue"), "Infected by each case at first (R)")
        )
    pace = solver.pace(posterior)
    if pace in posterior.arrays and "turn_day" not in posterior.arrays:
        label = f"{pace.replace('_', ' ').capitalize()} at first"
        found.append(KeyNumber.of(posterior.estimate(pace), label, "days"))
    elif "r_now" in posterior.arrays:
        found.append(
            KeyNumber.of(posterior.estimate("eigenvalue"), "Infected by each case at first")
        )
    total, ends = _people(fit, "total_cases")
    return [*found, KeyNumber(total, "Ill in all, if nothing changed", ends)]


def _people(fit: SirFit, quantity: str) -> tuple[str, str]:
    """The baseline's best estimate, and its interval."""
    median, _, ends = wording.people(
        fit.posterior.estimate(quantity, BASELINE), wording.seen(fit)
    ).partition(" (")
    return median, ends.replace(")", " million" * median.endswith("million"))


def _transmission(fit: SirFit) -> Finding:
    heading = (
        f"At first, one infection led to {three(fit.posterior.estimate('eigenvalue'))[0]} more"
    )
    if "turn_day" in fit.posterior.arrays:
        turn = wording.turn(fit)
        heading = turn[0].upper() + turn[1:]
    return Finding(heading, wording.transmission(fit))


def _outlook(fit: SirFit) -> str:
    if wording.is_over(fit):
        return "Few more cases are expected"
    return f"If nothing else changed, about {_people(fit, 'total_cases')[0]} would fall ill"


def _beds(fit: SirFit, tables: list[ReportTable]) -> list[Finding]:
    peak = _people(fit, "peak_inpatients")[0]
    text = "This is the need for beds, whether or not there are that many."
    figure = figures.scenarios(fit, "inpatient_curve", "People in hospital")
    return [
        Finding(
            f"If nothing else changed, hospitals would hold about {peak} at the peak",
            [text],
            figure,
            tables,
        )
    ]


def _ages(fit: SirFit, sound: bool) -> Finding:
    context, protected = fit.problem.context, fit.problem.settings.protected
    cases = context.observed.counts.groupby("age")["cases"].sum()
    heading = f"Reported cases are most numerous at ages {context.classes[cases.idxmax()]}"
    texts = [f"Those ages have {cases.max():,} of the {cases.sum():,} cases."]
    if sound and protected:
        heading = f"Ages {listed(protected)} may be partly protected"
        texts = [wording.protection(fit)]
    return Finding(heading, texts, figures.onsets_by_age(fit))
