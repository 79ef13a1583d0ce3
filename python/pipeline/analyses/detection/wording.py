"""What the detection report says."""

import numpy as np

from pipeline.analyses.detection.settings import DetectionSettings
from pipeline.components.locations import Locations
from pipeline.contract import Fit
from pipeline.display.numbers import listed, number, spoken

DetectionFit = Fit[DetectionSettings, Locations]


def answer(fit: DetectionFit) -> str:
    reference, own = fit.problem.context.reference, fit.problem.settings.reference_detection
    share = spoken(fit.posterior.estimate("detection"), percent=True)
    times = spoken(fit.posterior.estimate("multiplier"), unit="times")
    premise = f"If {reference} found all its imported cases"
    if own.value != 1:
        premise = (
            f"If {reference} found {'' if own.fixed else 'about '}{own.centre:.0%} of its "
            "imported cases"
        )
    return (
        f"{premise}, the other locations found {share} of theirs. "
        f"They received {times} as many cases as they reported."
    )


def misfits(fit: DetectionFit, level: float = 0.99) -> list[str]:
    """The locations whose count is outside the model's central range, the worst first."""
    frame, replicates = fit.problem.context.frame, fit.posterior.draws("replicated_cases")
    cases = frame["cases"].to_numpy()
    tail = np.minimum((replicates <= cases).mean(axis=0), (replicates >= cases).mean(axis=0))
    return [
        f"{frame['location'].iloc[i]} ({cases[i]:,} found, {number(replicates[:, i].mean())} "
        "predicted)"
        for i in np.argsort(tail, kind="stable")
        if tail[i] < (1 - level) / 2
    ]


def posterior_warnings(fit: DetectionFit) -> list[str]:
    settings = fit.problem.settings
    if settings.prior_only or not (names := misfits(fit)):
        return []
    advice = "Check their passenger volumes and tiers."
    if not settings.overdispersion and not fit.problem.context.totals_only:
        advice = "The intervals may be too narrow: compare with --set overdispersion=true."
    return [f"The model fits badly at {listed(names, 12)}. {advice}"]


def predictive_check(fit: DetectionFit) -> str:
    found, outside = fit.problem.context, misfits(fit, 0.95)
    rows = len(found.frame)
    text = (
        f"Predictive check: {rows - len(outside)} of the {rows} counts lie inside the model's 95% "
        "range."
    )
    if outside:
        text += (
            f" It fits worst at {listed(outside)}; up to one in twenty may fall outside by chance."
        )
    if found.totals_only:
        text += " With one row per tier this check is weak: it cannot see single locations."
    return text


def limits(fit: DetectionFit) -> list[str]:
    found, settings = fit.problem.context, fit.problem.settings
    first = (
        f"Detection is measured against {found.reference}. If it missed cases too, everywhere "
        "missed more than is shown here; set reference_detection to allow for that."
    )
    if settings.reference_detection.value != 1:
        first = (
            f"The share that {found.reference} detects is assumed, not estimated: "
            f"{settings.reference_detection}."
        )
    texts = [
        first,
        "Imported cases are taken to be proportional to air travel from the source, with "
        "travellers to every location equally likely to be infected.",
        "Locations in one tier share one detection probability, which does not change over time.",
        "Only cases infected at the source belong in the table, not those infected after arrival.",
        "V describes a separate bias and does not enter the detection estimates.",
    ]
    if not settings.overdispersion:
        texts.append(
            "Counts vary as Poisson counts do. Families who travel together, and errors in the "
            "passenger volumes, would widen the intervals."
        )
    if found.totals_only:
        texts.append(
            "The table has one row per tier, so other ways of cutting tiers or filling blank "
            "volumes cannot be tried. A table with one row per location allows both."
        )
    return texts
