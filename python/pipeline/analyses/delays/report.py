"""The analysis's part of the page."""

import numpy as np

from pipeline.analyses.delays import figures, report_tables, scoring, wording
from pipeline.analyses.delays.model import DelaysFit
from pipeline.components import delay_families
from pipeline.display.content import Content, Finding, KeyNumber
from pipeline.display.numbers import spoken, spread, three


def content(fit: DelaysFit) -> Content:
    posterior, cases = fit.posterior, fit.problem.context
    numbers = [
        KeyNumber.of(posterior.estimate("mean_days"), "On average", "days"),
        KeyNumber.of(posterior.estimate("quantile_days", "0.95"), "For 95% of cases", "days"),
        KeyNumber.of(posterior.estimate("quantile_days", "0.99"), "For 99% of cases", "days"),
    ]
    findings, details = [_length(fit)], [_reuse(fit)]
    if cases.groups:
        findings.append(_groups(fit))
    if (compared := scoring.comparison(fit)) is not None:
        gives, scores = report_tables.families(compared)
        name = delay_families.NAMES[scoring.family(fit)]
        clear = f"A {name} shape predicts these delays clearly better than the others"
        if text := wording.undecided(fit):
            said = [] if wording.family_matters(fit) else [text]  # or a warning has said it
            findings.append(Finding("No one shape is clearly the best", said, tables=[gives]))
        else:
            findings.append(Finding(clear, tables=[gives]))
        details.append(Finding("The families compared", tables=[scores]))
    rests_on = ["The shape of the delay beyond the longest that could yet be seen."]
    return Content(
        numbers,
        figures.curve(fit),
        findings,
        wording.fit_check(fit),
        wording.limits(fit),
        fit_tested=cases.checked.sum() >= wording.FEW_CASES,
        rests_on=rests_on if wording.heavily_cut(fit) else [],
        details=details,
    )


def _length(fit: DelaysFit) -> Finding:
    posterior, cases = fit.posterior, fit.problem.context
    text = wording.quarantine(fit)
    mean, raw = posterior.estimate("mean_days").median, cases.raw_mean()
    if not fit.problem.settings.prior_only:
        if cases.windows.end is not None and mean > 1.02 * raw:
            text.append(
                f"As they stand the delays average {wording.days(raw)}, which is too short: of "
                "the recent cases, only those with a short delay have been seen so far."
            )
        elif cases.wide and abs(mean - raw) > wording.NOTABLE * mean:
            text.append(
                f"As they stand the delays average {wording.days(raw)}. That puts each event in "
                "the middle of its possible dates, which misleads where those span many days."
            )
    if "negative_share" in posterior.quantities:
        share = spoken(posterior.estimate("negative_share"), percent=True)
        text.append(f"The second event comes before the first in {share} of cases.")
    half, most = (three(posterior.estimate("quantile_days", share))[0] for share in ("0.5", "0.95"))
    heading = f"Half of the delays are over within {half} days, and 95% within {most}"
    return Finding(heading, text, tables=[report_tables.estimates(fit)])


def _groups(fit: DelaysFit) -> Finding:
    names, draws = fit.problem.context.groups, fit.posterior.draws("mean_days")[:, 1:]
    order = np.argsort(np.median(draws, axis=0))
    gap = draws[:, order[-1]] - draws[:, order[0]]
    heading, text = "No group clearly has a longer delay than another", []
    # The two ends were picked from all the pairs, so the bar rises with their number.
    if len(names) > 1 and gap.mean() > (1.96 + 0.55 * np.log(len(names) - 1)) * gap.std():
        heading = f"The delay is longest for {names[order[-1]]}, and shortest for {names[order[0]]}"
        text = [f"Their means differ by {spoken(spread(gap), unit='days')}."]
    return Finding(heading, text, figures.groups(fit), [report_tables.groups(fit)])


def _reuse(fit: DelaysFit) -> Finding:
    family = scoring.family(fit)
    own = scoring.families(fit) == family
    mean, sd = (
        float(np.median(fit.posterior.draws(n, "all")[own])) for n in ("mean_days", "sd_days")
    )
    first, second = delay_families.parameters(family, mean, sd)
    names = {"lognormal": ("log mean", "log sd"), "normal": ("mean", "sd")}.get(
        family, ("shape", "scale")
    )
    return Finding(
        "Using this delay elsewhere",
        [
            f"The {delay_families.NAMES[family]}, at its median mean and sd, has {names[0]} "
            f"{first:.3g} and {names[1]} {second:.3g}. To give it with its uncertainty to any "
            'setting that is a delay, write { run = "RUN" } with the path of this run\'s folder.'
        ],
    )
