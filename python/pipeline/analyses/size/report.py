"""The size report, put together."""

from collections.abc import Iterator

from pipeline.analyses.size import figures, report_tables, wording
from pipeline.analyses.size.model import STEPS
from pipeline.analyses.size.wording import SizeFit
from pipeline.components.backcast_display import daily_table
from pipeline.contract import Curve
from pipeline.display.content import Content, Finding, KeyNumber
from pipeline.display.numbers import headline, three


def content(fit: SizeFit, curves: list[Curve]) -> Content:
    undated = fit.problem.context.exports.daily is None
    alone = headline(wording.likelihood_interval(fit), fit.problem.headlines[0])
    likelihood = (
        f"Uncorrected, by likelihood alone: {alone}. That interval uses no prior, and holds the "
        "other inputs at their medians."
    )
    details = [Finding("The likelihood", [likelihood], figures.one_count(fit) if undated else None)]
    return Content(
        numbers=list(_numbers(fit, curves)),
        figure=figures.steps(fit),
        findings=list(_findings(fit, curves)),
        fit_check=wording.predictive_check(fit),
        fit_tested=not undated,
        rests_on=wording.rests_on(fit),
        limits=wording.limits(fit),
        details=[*details, Finding("The backcast, day by day", tables=daily_table(curves))],
    )


def _numbers(fit: SizeFit, curves: list[Curve]) -> Iterator[KeyNumber]:
    settings, estimate = fit.problem.settings, fit.posterior.estimate
    bound = fit.problem.headlines[0].bound
    yield KeyNumber.of(estimate("cases"), "Cases so far", whole=True, bound=bound)
    if settings.reported_cases:
        label = f"As many as the {settings.reported_cases:,} reported"
        yield KeyNumber.of(estimate("reported_multiple"), label, "times", bound=bound)
    if curves:
        yield KeyNumber.day(settings.as_of, estimate("origin_lead_days", "main"), "First case")
    yield KeyNumber(f"{fit.problem.context.exports.total:,}", "Cases detected abroad")


def _findings(fit: SizeFit, curves: list[Curve]) -> Iterator[Finding]:
    settings, estimate = fit.problem.settings, fit.posterior.estimate
    exports, corrected, naive = (
        fit.problem.context.exports,
        estimate("cases"),
        estimate("cases_uncorrected"),
    )
    heading = "Cases found abroad point to many more at the source"
    if not exports.total:
        heading = "With no case found abroad, the size has only an upper bound"
    elif corrected.median > naive.median:
        before, after = (three(size, whole=True)[0] for size in (naive, corrected))
        heading = f"Allowing for what goes unseen raises the size from {before} to {after}"
    text = (
        "Only a small share of people travel, so each case found abroad stands for many at the "
        "source. Cases that were missed abroad, and visitors who had less time to be infected, "
        "each make the true size larger than that suggests."
    )
    yield Finding(heading, [text], tables=[report_tables.corrections(fit)])
    if curves:
        first = KeyNumber.day(settings.as_of, estimate("origin_lead_days", "main"), "").value
        yield Finding(
            f"The outbreak began around {first}", wording.origin(fit), figures.backcast(curves)
        )
    elif why := wording.origin(fit):
        yield Finding("The start of the outbreak cannot be dated", why)
    if exports.daily is not None:
        heading = "The cases abroad show no clear growth"
        if wording.dates_stray(fit):
            heading = "The cases abroad do not follow steady growth"
        elif fit.problem.context.grows:
            heading = "The cases abroad are consistent with steady growth"
        yield Finding(heading, figure=figures.by_date(fit, exports.daily))
    if settings.deaths:
        ratio = estimate("fatality_ratio", STEPS[-1])
        heading = "The deaths give no clear risk of dying"
        if exports.total and ratio.median < 1:
            heading = f"Deaths so far are about {three(ratio, percent=True)[0]} of the cases"
        text = (
            "This ignores deaths still to come among these cases, so in a growing outbreak it "
            "understates the risk of dying."
        )
        yield Finding(heading, [text], tables=[report_tables.fatality(fit)])
