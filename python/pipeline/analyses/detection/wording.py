"""What the detection report says."""

import numpy as np
import pandas as pd

from pipeline.analyses.detection.pooling import Pooling
from pipeline.analyses.detection.settings import DetectionSettings
from pipeline.components.predictive import strays
from pipeline.contract import Fit
from pipeline.display.numbers import interval, listed, number, spoken, three

DetectionFit = Fit[DetectionSettings, Pooling]

# A location "probably" has cases that it has not found at this chance or more.
PROBABLY = 0.8


def chance(share: float) -> str:
    """A probability, which is never rounded to a certainty."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def by_place(fit: DetectionFit) -> pd.DataFrame:
    """The table's rows with `missed` (the mean), `any_missed` and perhaps `spread` (chances).

    Those that missed most come first, and the index is the place among the groups of a quantity.
    """
    missed = fit.posterior.draws("missed_cases")[:, :-1]
    frame = fit.problem.context.locations.frame.reset_index(drop=True)
    frame = frame.assign(missed=missed.mean(axis=0), any_missed=(missed > 0).mean(axis=0))
    if fit.problem.settings.spread:
        frame["spread"] = fit.posterior.estimates("unseen_spread")["mean"]
    return frame.sort_values("missed", ascending=False, kind="stable")


def answer(fit: DetectionFit) -> str:
    pooled, own = fit.problem.context, fit.problem.settings.reference_detection
    reference = pooled.locations.reference
    share = spoken(fit.posterior.estimate("detection"), percent=True)
    times = spoken(fit.posterior.estimate("multiplier"), unit="times")
    premise = f"If {reference} found all its imported cases"
    if own.value != 1:
        premise = (
            f"If {reference} found {'' if own.fixed else 'about '}{own.centre:.0%} of its "
            "imported cases"
        )
    texts = [
        f"{premise}, the other locations found {share} of theirs.",
        f"They received {times} as many cases as they reported.",
    ]
    if pooled.by_location or not pooled.locations.totals_only:  # else the rows may be no places
        texts.append(_unfound(fit))
    if fit.problem.settings.spread:
        anywhere = chance(fit.posterior.estimate("unseen_spread_anywhere").mean)
        texts.append(
            f"The chance that a missed case has started a lasting chain somewhere is {anywhere}."
        )
    return " ".join(texts)


def _unfound(fit: DetectionFit) -> str:
    places = by_place(fit)
    likely = places[places["any_missed"] >= PROBABLY]
    if likely.empty:
        top = places.loc[places["any_missed"].idxmax()]
        return (
            "No single location clearly missed a case; the likeliest is "
            f"{top['location']}, with a chance of {chance(top['any_missed'])}."
        )
    verb = "has cases that it has" if len(likely) == 1 else "have cases that they have"
    return f"{listed(list(likely['location']), 5)} probably {verb} not found."


def unreported(fit: DetectionFit) -> list[str]:
    places = by_place(fit)
    silent = places[(places["cases"] == 0) & (places["any_missed"] >= PROBABLY)]
    if silent.empty or fit.problem.context.locations.totals_only:
        return []
    names = [f"{row.location} ({chance(row.any_missed)})" for row in silent.itertuples()]
    return [f"No case was reported, yet some probably arrived, in {listed(names)}."]


def chains(fit: DetectionFit) -> list[str]:
    if not (spread := fit.problem.settings.spread):
        return []
    top = by_place(fit).sort_values("spread", ascending=False, kind="stable").head(5)
    names = [f"{row.location} ({chance(row.spread)})" for row in top.itertuples() if row.spread]
    outcome = "every chain dies out, though it may infect some people first"
    if names:
        outcome = f"the chance of a lasting chain is highest in {listed(names)}"
    return [
        f"If a missed case infects {spread.r0} people on average, with a dispersion of "
        f"{spread.k}, {outcome}."
    ]


def contrast(fit: DetectionFit) -> tuple[str, list[str]]:
    """Whether the locations, or else the tiers, differ: a heading, and sentences."""
    pooled, texts = fit.problem.context, []
    kind, rows = "tiers", fit.posterior.estimates("detection")[:-1]
    if pooled.by_location:
        kind, rows = "locations", fit.posterior.estimates("location_detection")[pooled.others]
    if pooled.centre == "score":
        rises = chance(float(np.mean(fit.posterior.draws("score_effect") > 0)))
        texts.append(f"The chance that detection rises with the capacity score is {rises}.")
    if len(rows) < 2:
        share = three(fit.posterior.estimate("detection"), percent=True)[0]
        return f"Outside {pooled.locations.reference}, about {share} of cases were found", texts
    own = list(rows.itertuples())
    low, high = min(own, key=lambda row: row.upper), max(own, key=lambda row: row.lower)
    if not (low.upper < high.median and low.median < high.lower):
        texts.append(f"The intervals of the {kind} overlap too much to rank them.")
        return f"The data do not show that the {kind} differ", texts
    less, more = (
        row.group if pooled.by_location else f"the tier “{row.group}”" for row in (low, high)
    )
    shares = [interval(row, percent=True) for row in (low, high)]
    texts.append(
        f"{kind.title()} differ: {less} found {shares[0]} of its cases, and {more} {shares[1]}."
    )
    return f"Detection is lower in {less} than in {more}", texts


def outliers(fit: DetectionFit, level: float) -> list[int]:
    """The locations whose count is outside the model's central range, the worst first."""
    replicates = fit.posterior.draws("replicated_cases")
    cases = fit.problem.context.locations.frame["cases"].to_numpy()
    tail = np.minimum((replicates <= cases).mean(axis=0), (replicates >= cases).mean(axis=0))
    return [int(i) for i in np.argsort(tail, kind="stable") if tail[i] < (1 - level) / 2]


def _described(fit: DetectionFit, rows: list[int]) -> list[str]:
    frame = fit.problem.context.locations.frame
    predicted = fit.posterior.draws("replicated_cases").mean(axis=0)
    return [
        f"{frame['location'].iloc[i]} ({frame['cases'].iloc[i]:,} found, {number(predicted[i])} "
        "predicted)"
        for i in rows
    ]


def _strays(fit: DetectionFit) -> bool:
    seen = fit.problem.context.locations.frame["cases"].to_numpy()
    return strays(seen, fit.posterior.draws("replicated_cases"))


def _bad_fit(fit: DetectionFit) -> str:
    pooled, names = fit.problem.context, _described(fit, outliers(fit, 0.99))
    advice = "Check the passenger volumes, and that the reference finds the most per passenger."
    if not (pooled.by_location or pooled.locations.totals_only):
        advice = "Locations differ more than it allows: use --set by_location=true."
        if not fit.problem.settings.overdispersion:
            advice += " If the passenger volumes are rough, add --set overdispersion=true."
    return f"The model fits badly{f' at {listed(names, 12)}' * bool(names)}. {advice}"


def misfits(fit: DetectionFit) -> list[str]:
    return [_bad_fit(fit)] if _strays(fit) else []


def posterior_warnings(fit: DetectionFit) -> list[str]:
    if fit.problem.settings.prior_only or _strays(fit) or not outliers(fit, 0.99):
        return []
    return [_bad_fit(fit)]


def predictive_check(fit: DetectionFit) -> str:
    pooled, outside = fit.problem.context, _described(fit, outliers(fit, 0.95))
    rows = len(pooled.locations.frame)
    text = f"{rows - len(outside)} of the {rows} counts lie in the range that the model expects."
    if outside:
        text += (
            f" It fits worst at {listed(outside)}; up to one in twenty may fall outside by chance."
        )
    if pooled.by_location:
        text += " Each location has its own detection, so this check is easy to pass."
    elif pooled.locations.totals_only:
        text += " They are totals by tier, which hide any misfit at single locations."
    return text


def rests_on(fit: DetectionFit) -> list[str]:
    reference, own = (
        fit.problem.context.locations.reference,
        fit.problem.settings.reference_detection,
    )
    if own.value != 1:
        return [f"The share that {reference} detects is assumed, not estimated: {own}."]
    return [
        f"Detection is measured against {reference}. If it missed cases too, everywhere missed "
        "more than is shown here. Set reference_detection to allow for that."
    ]


def limits(fit: DetectionFit) -> list[str]:
    pooled, settings = fit.problem.context, fit.problem.settings
    found = pooled.locations
    texts = [
        "Imported cases are taken to be proportional to air travel from the source, with "
        "travellers to every location equally likely to be infected.",
        f"{pooled.description} It does not change over time, and is never above that of "
        f"{found.reference}.",
        "Only cases infected at the source belong in the table, not those infected after arrival.",
    ]
    if pooled.by_location:
        texts.append(
            "A location with few passengers says little about itself, so its figure is mostly that "
            "of the others. One whose passengers are overcounted looks as if it missed cases."
            + " The setting overdispersion=true allows for that."
            * (not settings.overdispersion)
        )
    if settings.spread:
        texts.append(
            "The chance of a lasting chain takes spread to be the same everywhere and unchecked, "
            "and detected cases to infect nobody. It ignores whether local cases have been seen."
        )
    if not settings.overdispersion:
        texts.append(
            "Counts are taken to vary by chance alone. Families who travel together, and errors in "
            "the passenger volumes, would widen the intervals."
        )
    if found.totals_only and found.tiered:
        texts.append(
            "The table has one row per tier, so other ways of cutting tiers or filling blank "
            "volumes cannot be tried. A table with one row per location allows both."
        )
    return texts
