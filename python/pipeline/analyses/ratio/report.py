"""The ratio report, put together."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.analyses.ratio import figures, report_tables, wording
from pipeline.analyses.ratio.side_fits import RatioFit
from pipeline.components.backcast_display import daily_table
from pipeline.contract import Curve
from pipeline.display.content import Content, Finding, KeyNumber
from pipeline.display.numbers import day, spoken

# One age group has "most" of the cases when it has over half with this chance.
SURE = 0.9


def content(fit: RatioFit, supplements: Mapping[str, pd.DataFrame], curves: list[Curve]) -> Content:
    evidence, swabs = fit.problem.context, figures.swab_results(fit)
    key = (
        swabs
        if evidence.unbounded
        else figures.backcast(fit, curves)
        if curves
        else figures.by_age(fit)
    )
    findings = [*_origin(fit, curves), *_ages(fit, drawn=bool(curves)), *_areas(fit), _basis(fit)]
    if not evidence.unbounded:
        more = supplements.get("more_swabs")
        heading, text = wording.precision(fit, more)
        tables = [] if more is None else [report_tables.more_swabs(fit, more)]
        findings.append(Finding(heading, [text], None, [*tables, report_tables.width(fit)]))
    details = [
        Finding(
            "The swabs against the model",
            [],
            None if key is swabs else swabs,
            [report_tables.ratios(fit)],
        ),
        Finding("The backcast, day by day", tables=daily_table(curves)),
    ]
    if "readings" in supplements:
        readings = report_tables.readings(fit, supplements["readings"])
        details.append(Finding("Other readings of the method", tables=[readings]))
    return Content(
        numbers=list(_numbers(fit, curves)),
        figure=key,
        findings=findings,
        fit_check=wording.predictive_check(fit),
        fit_tested=False,  # each count has a rate of its own
        rests_on=wording.rests_on(fit),
        limits=wording.limits(fit),
        details=details,
    )


def _numbers(fit: RatioFit, curves: list[Curve]) -> Iterator[KeyNumber]:
    settings, evidence, estimate = fit.problem.settings, fit.problem.context, fit.posterior.estimate
    start, end = settings.window.start, settings.window.end
    if not (evidence.unbounded and evidence.only_a_bound):
        label = f"Cases in the {(end - start).days + 1} days to {end.day} {end:%B}"
        yield KeyNumber.of(
            estimate("cases"), label, whole=True, bound=fit.problem.headlines[0].bound
        )
    for name in list(evidence.doubling_times)[: min(len(curves), 1)]:
        yield KeyNumber.day(start, estimate("origin_lead_days", name), "First case")
        label = f"All cases by {day(settings.until)}"
        yield KeyNumber.of(estimate("cumulative_cases", name), label, whole=True)
    swabs, names = evidence.swabs.sum(), settings.pathogens
    found = {names.target: swabs["target_positive"]}
    if not curves:
        found[names.reference] = swabs["reference_positive"]
    for name, count in found.items():
        yield KeyNumber(f"{count:,} of {swabs['tested']:,}", f"Swabs positive for {name}")


def _origin(fit: RatioFit, curves: list[Curve]) -> Iterator[Finding]:
    for name in list(fit.problem.context.doubling_times)[: min(len(curves), 1)]:
        lead = fit.posterior.estimate("origin_lead_days", name)
        first = KeyNumber.day(fit.problem.settings.window.start, lead, "").value
        text = (
            "The cases in the window are traced back at a steady rate of growth. The slower the "
            "growth, the earlier the start."
        )
        yield Finding(
            f"The outbreak began around {first}", [text], None, [report_tables.origins(fit)]
        )


def _ages(fit: RatioFit, drawn: bool) -> Iterator[Finding]:
    evidence, posterior, texts = fit.problem.context, fit.posterior, []
    bands = [group for group in posterior.quantities["cases"].labels if group != "all"]
    heading = f"The count is of {wording.counted(fit)}"
    if evidence.unbounded:
        heading = f"Swabs that find {fit.problem.settings.pathogens.reference} are needed first"
    elif len(bands) > 1 and len(evidence.serving) == 1:
        reference = fit.problem.settings.pathogens.reference
        heading = f"The split by age is that of {reference}"
        texts.append("The swabs are not divided by age, so they cannot say which ages have more.")
    elif len(bands) > 1 and not evidence.only_a_bound:
        total = posterior.draws("cases", "all")
        most = [b for b in bands if np.mean(posterior.draws("cases", b) > total / 2) >= SURE]
        heading = (
            f"Most cases are at ages {most[0]}"
            if most
            else "No age group clearly has most of the cases"
        )
    if fit.problem.settings.asymptomatic_share and not evidence.unbounded:
        infections = spoken(posterior.estimate("infections"), whole=True, unit="infections")
        texts.append(f"Counting those without symptoms, there were {infections}.")
    figure = figures.by_age(fit) if drawn and len(bands) > 1 else None
    tables = [report_tables.cases_by_age(fit)]
    if len(evidence.areas.sizes) == 1:
        tables.append(report_tables.cases_by_area(fit))
    yield Finding(heading, texts, figure, tables)


def _areas(fit: RatioFit) -> Iterator[Finding]:
    evidence, chosen = fit.problem.context, fit.problem.settings.affected_areas
    if len(evidence.areas.sizes) > 1:
        text = (
            f"Every area {'that is taken to be affected ' * bool(chosen)}is given the same risk, "
            "so an area has more cases only because more people at risk live there. This is a "
            "guide to sharing out supplies, and no sign of where the outbreak is."
        )
        figure = None if evidence.unbounded else figures.area_map(fit)
        heading = "The data cannot say which areas are worst hit"
        yield Finding(heading, [text], figure, [report_tables.cases_by_area(fit)])


def _basis(fit: RatioFit) -> Finding:
    names, swabs = fit.problem.settings.pathogens, fit.problem.context.swabs.sum()
    return Finding(
        f"The swabs found {swabs['target_positive']:,} cases of {names.target} beside "
        f"{swabs['reference_positive']:,} of {names.reference}",
        [
            f"Surveillance shows how common {names.reference} was. The swabs show how common "
            f"{names.target} was beside it. The two together give the size."
        ],
        figures.surveillance(fit),
        [report_tables.swabs(fit)],
    )
