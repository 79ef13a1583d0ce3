"""The detection report, put together."""

from scipy.special import pdtr

from pipeline.analyses.detection import figures, report_tables, wording
from pipeline.analyses.detection.wording import DetectionFit
from pipeline.display.content import Content, Finding, KeyNumber


def content(fit: DetectionFit) -> Content:
    pooled = fit.problem.context
    overall = figures.detection(fit)
    heading, texts = wording.contrast(fit)
    beside = overall if pooled.by_location and len(pooled.tiers) > 1 else None
    return Content(
        numbers=_numbers(fit),
        figure=figures.own_detection(fit) if pooled.by_location else overall,
        findings=[
            Finding(heading, texts, beside, [report_tables.tiers(fit)]),
            _missed(fit),
            _travel(fit),
        ],
        fit_check=wording.predictive_check(fit),
        fit_tested=not (pooled.by_location or pooled.locations.totals_only),
        rests_on=wording.rests_on(fit),
        limits=wording.limits(fit),
        details=[
            Finding(
                "Short visits hide cases too",
                ["V describes a separate bias and does not enter the detection estimates."],
                figures.visitors(fit),
                [report_tables.visitors(fit)],
            ),
            Finding("Predictive check", figure=figures.predictive(fit)),
            Finding("Rank plots of the chains", figure=figures.ranks(fit)),
        ],
    )


def _numbers(fit: DetectionFit) -> list[KeyNumber]:
    estimate = fit.posterior.estimate
    keys = [
        KeyNumber.of(estimate("detection"), "Share of cases found", percent=True),
        KeyNumber.of(estimate("multiplier"), "As many as reported", "times"),
        KeyNumber.of(estimate("missed_cases"), "Cases missed in all", whole=True),
    ]
    if fit.problem.settings.spread:
        chance = wording.chance(estimate("unseen_spread_anywhere").mean)
        keys.append(KeyNumber(chance, "Chance of unseen, lasting spread"))
    return keys


def _missed(fit: DetectionFit) -> Finding:
    total = KeyNumber.of(fit.posterior.estimate("missed_cases"), "", whole=True).value
    heading = f"About {total} imported cases were missed"
    if total in ("0", "1"):
        heading = "Few imported cases were missed, if any"
    texts = [
        "These are infected travellers who arrived and were not found. They may have passed the "
        "infection on unseen.",
        *wording.unreported(fit),
        *wording.chains(fit),
    ]
    return Finding(heading, texts, figures.missed(fit), [report_tables.places(fit)])


def _travel(fit: DetectionFit) -> Finding:
    pooled = fit.problem.context
    found = pooled.locations
    # The chance of so few cases, had every one been found.
    expected = fit.posterior.draws("expected_cases")[::20, :-1]
    chances = pdtr(found.frame["cases"].to_numpy(), expected).mean(axis=0)
    short = int((chances < 0.025)[pooled.others].sum())
    kind = "groups of locations" if found.totals_only else "locations"
    rows = pooled.others.sum()
    which = f"All {rows}" if short == rows > 1 else f"{short or 'None'} of the {rows}"
    return Finding(
        f"{which} {kind} found clearly fewer cases than air travel implies",
        [
            f"The more passengers arrive, the more cases should. {found.reference} sets the "
            "standard: its cases per passenger say how many to expect elsewhere."
        ],
        figures.travel(fit),
    )
