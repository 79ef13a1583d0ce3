"""The ratio report's side questions: other assumptions, more swabs, and what makes the width."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analyses.ratio.model import Evidence, RatioProblem, accuracies
from pipeline.analyses.ratio.settings import RatioSettings
from pipeline.contract import Fit, Refit, Variant
from pipeline.display.numbers import listed

RatioFit = Fit[RatioSettings, Evidence]


def variants(problem: RatioProblem) -> list[Variant]:
    """Each option that is off, switched on; each that is on, switched off."""
    settings, evidence = problem.settings, problem.context
    other, proxy, rows = settings.alternatives, evidence.proxy, []
    if all(accuracy.value == 1 for accuracy in accuracies(settings)):
        test = other.target_test
        label = (
            f"The test for {settings.pathogens.target} misses {1 - test.sensitivity.centre:.0%} "
            f"and gives {1 - test.specificity.centre:.1%} false positives"
        )
        rows.append(Variant(label, {"tests.target": test}))
    else:
        rows.append(Variant("Perfect tests", {"tests": None}))
    if proxy.basis != "admissions":
        on = not settings.surveillance_error
        label = f"Surveillance figures {'vary by chance' if on else 'are exact'}"
        rows.append(Variant(label, {"surveillance_error": on}))
    if proxy.uses_visits:
        rate = other.visits_per_person_week if settings.visits_per_person_week.value == 1 else 1
        label = f"{rate:g} outpatient visit{'s' * (rate != 1)} per person per week"
        rows.append(Variant(label, {"visits_per_person_week": rate}))
    if proxy.basis != "admissions":
        share = settings.asymptomatic_share.centre if settings.asymptomatic_share else None
        label = f"All infections, if {share or other.asymptomatic_share:.0%} have no symptoms"
        changes = {} if share else {"asymptomatic_share": other.asymptomatic_share}
        rows.append(Variant(label, changes, instead={"cases": "infections"}))
    sizes = evidence.areas.sizes.sort_values(ascending=False)
    if settings.affected_areas:
        rows.append(Variant("Spread in every area", {"affected_areas": None}))
    elif len(sizes) > 1:
        largest = list(sizes.index[sizes.cumsum() - sizes < sizes.sum() / 2])
        named = [area for area in other.affected_areas or () if area in sizes.index] or largest
        known = [evidence.areas.names[area] for area in named]
        label = f"Spread in only {len(named)} of the {len(sizes)} areas ({listed(known, 3)})"
        rows.append(Variant(label, {"affected_areas": named}))
    if evidence.doubling_times and not evidence.bound(evidence.serving):
        on = not settings.backcast.early_chance
        label = f"Chance in the first generations (R = {settings.backcast.reproduction_number})"
        rows.append(
            Variant(
                label if on else "Steady growth from the first case", {"backcast.early_chance": on}
            )
        )
    return rows


def supplements(fit: RatioFit, refit: Refit) -> dict[str, pd.DataFrame]:
    settings, evidence = fit.problem.settings, fit.problem.context
    frames = {}
    if not settings.prior_only and settings.swab_multiple == 1:
        more = [{"multiple": n, **_cases(refit({"swab_multiple": n}))} for n in (2, 4)]
        frames["more_swabs"] = pd.DataFrame([{"multiple": 1, **_cases(fit)}, *more])
    as_wuhan = settings.denominator == "as_given" or settings.weeks == "mean"
    if as_wuhan and evidence.proxy.basis == "visits" and evidence.areas.two_columns:
        readings = [
            {"denominator": denominator, "weeks": weeks}
            for weeks, denominator in product(("sum", "mean"), ("all_ages", "as_given"))
        ]
        ours = {"denominator": settings.denominator, "weeks": settings.weeks}
        frames["readings"] = pd.DataFrame(
            {**reading, **_cases(fit if reading == ours else refit(reading))}
            for reading in readings
        )
    return frames


def _cases(fit: RatioFit) -> dict[str, Any]:
    found = fit.posterior.estimate("cases")
    values = {"median": found.median, "lower": found.lower, "upper": found.upper}
    return {**values, "converged": fit.posterior.diagnostics.converged}


def sources_of_width(fit: RatioFit) -> pd.DataFrame:
    """The share of the variance of log cases, and of the origin, that each input explains.

    The model is a product of its inputs, so on the log scale a linear fit shares it out.
    """
    names, draws = fit.problem.settings.pathogens, fit.posterior.draws
    inputs = {
        f"Swabs positive for {names.target}": draws("target_seen"),
        f"Swabs positive for {names.reference}": draws("reference_seen"),
        "Accuracy of the tests": draws("accuracy"),
        f"Surveillance of {names.reference}": draws("proxy"),
        "Visits per person": draws("visit_rate"),
    }
    outcomes = {"cases": np.log(draws("cases", "all") + 0.5)}
    for name in list(fit.problem.context.doubling_times)[:1]:
        inputs["Doubling time"] = draws("doubling_time", name)
        outcomes["origin"] = draws("origin_lead_days", name)
    target = np.column_stack(list(outcomes.values()))
    target -= target.mean(axis=0)
    total = np.maximum((target**2).sum(axis=0), 1e-300)
    design, left, shares = np.empty((len(target), 0)), np.ones(len(outcomes)), {}
    for label, values in inputs.items():
        logs = np.log(np.maximum(values.reshape(len(target), -1), 1e-300))
        logs = logs[:, np.ptp(logs, axis=0) > 1e-9]
        if logs.size:
            design = np.column_stack([design, logs - logs.mean(axis=0)])
            residual = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
            remaining = (residual**2).sum(axis=0) / total
            shares[label], left = left - remaining, remaining
    shares["Chance, and inputs acting together"] = left
    return pd.DataFrame(shares, index=list(outcomes)).T.clip(lower=0)
