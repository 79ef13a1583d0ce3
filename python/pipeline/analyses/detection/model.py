"""Stan's data and quantities for detection."""

from itertools import product
from typing import Any

import numpy as np

from pipeline.analyses.detection import pooling
from pipeline.analyses.detection.pooling import Pooling
from pipeline.analyses.detection.settings import DetectionSettings
from pipeline.components import locations
from pipeline.components.locations import PAPER_QUANTILES
from pipeline.contract import Headline, Problem, Variant
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import Quantity
from pipeline.settings.priors import HalfNormal, Normal, Prior
from pipeline.settings.uncertain import Positive
from pipeline.tables.schema import Tables

DetectionProblem = Problem[DetectionSettings, Pooling]

# The heat maps of V: doubling time, detectable days and days of stay.
HEAT_MAP = list(product((5, 7), (2, 4, 7, 10, 14), (1, 2, 3, 5, 7, 14)))


def prepare(settings: DetectionSettings, tables: Tables) -> DetectionProblem:
    table = tables["locations"]
    found = locations.understand(table, settings)
    if settings.overdispersion and found.totals_only:
        raise table.error(
            "overdispersion needs one row per location, but this table has one row per tier, which "
            "hides the variation between locations. Pass the full table with --data, or set "
            "overdispersion=false."
        )
    pooled, warnings = pooling.choose(found, settings), locations.cautions(found)
    if pooled.by_location and pooled.centre == "tier" and found.totals_only:
        warnings.append(
            "by_location has nothing to pool, since each tier has one row. If the rows are totals, "
            "pass the table of single locations with --data."
        )
    # A likelihood by location is dearer than one by tier, so those fits start with fewer draws.
    sampling = Sampling(warmup=500, draws=4000, most_draws=10_000, metric="dense_e")
    if pooled.by_location:
        sampling = Sampling(warmup=500, draws=1000, most_draws=4000, adapt_delta=0.9)
    elif settings.overdispersion:
        sampling = Sampling(warmup=500, draws=4000, metric="dense_e")
    return Problem(
        settings,
        pooled,
        _data(settings, pooled),
        _quantities(settings, pooled),
        parameters=(
            "log_total",
            "theta",
            "location_sd",
            "score_effect",
            "location_z",
            "dispersion",
        ),
        headlines=(
            Headline("detection", "Share of cases detected", percent=True),
            Headline("multiplier", "Cases per case detected"),
        ),
        sampling=sampling,
        detail={"detail": 1},
        priors=_priors(settings, pooled),
        as_of=settings.as_of,
        ignored=_ignored(settings, pooled),
        understood=[*found.understood, pooled.description],
        warnings=warnings,
    )


def _ignored(settings: DetectionSettings, pooled: Pooling) -> dict[str, str]:
    ignored = locations.ignored(pooled.locations)
    if not pooled.by_location:
        ignored["priors.location_sd"] = "by_location is off"
    if pooled.centre != "score":
        ignored["priors.score_effect"] = "detection is not pooled around a capacity score"
    if not settings.overdispersion:
        ignored["priors.dispersion"] = "overdispersion is off"
    return ignored


def _data(settings: DetectionSettings, pooled: Pooling) -> dict[str, Any]:
    frame, visitors, priors = pooled.locations.frame, settings.visitors, settings.priors
    stays = [(visitors.doubling_time, visitors.detectable_days, d) for d in visitors.stay_days]
    spread, unused = settings.spread, Positive(value=1)
    return {
        "L": len(frame),
        **pooled.stan_data(),
        "cases": frame["cases"].to_numpy(),
        "passengers": frame["passengers"].to_numpy(),
        "theta_prior": priors.detection.stan,
        "log_beta_prior": priors.log_cases_per_passenger.stan,
        "location_sd_prior": priors.location_sd.sd,
        "score_effect_prior": priors.score_effect.stan,
        "dispersion_prior": priors.dispersion.sd,
        "reference_detection": settings.reference_detection.stan,
        "overdispersed": int(settings.overdispersion),
        "prior_only": int(settings.prior_only),
        "detail": 0,
        "spreads": int(spread is not None),
        "reproduction_number": (spread.r0 if spread else unused).stan,
        "offspring_dispersion": (spread.k if spread else unused).stan,
        "V": len(stays),
        "visits": np.array(stays, dtype=float),
        "G": len(HEAT_MAP),
        "heat_map": np.array(HEAT_MAP, dtype=float),
        "epidemic_age": visitors.epidemic_age,
    }


def _quantities(settings: DetectionSettings, pooled: Pooling) -> list[Quantity]:
    found, spreads = pooled.locations, settings.spread is not None
    places = list(found.frame["location"])
    stays = [f"{days:g} days" for days in settings.visitors.stay_days]
    # 1 / detection has no mean when the prior lets detection fall to 0 and no case says otherwise.
    seen = 0 if settings.prior_only else found.total("cases")[:-1].sum()
    heavy = ["all"] * int(len(pooled.pools) * settings.priors.detection.a + seen <= 1)
    return [
        Quantity("detection", [*pooled.tiers, "all"]),
        Quantity("multiplier", variable="case_multiplier", no_mean=heavy),
        Quantity("undetected_per_detected", no_mean=heavy),
        Quantity("cases_per_daily_passenger"),
        Quantity("location_detection", places * pooled.by_location, detail=True),
        Quantity("expected_cases", [*places, "all"], detail=True),
        Quantity("missed_cases", [*places, "all"], detail=True),
        Quantity("unseen_spread", places * spreads, detail=True),
        Quantity("unseen_spread_anywhere", ["all"] * spreads, detail=True),
        Quantity("visitor_ratio", stays, detail=True),
        Quantity("visitor_ratio_approximate", stays, detail=True),
        Quantity("location_sd", ["all"] * pooled.by_location),
        Quantity("score_effect", ["all"] * (pooled.centre == "score")),
        Quantity("dispersion", ["all"] * settings.overdispersion),
        Quantity("theta", pooled.pools, reported=False),
        Quantity("log_beta", reported=False),
        Quantity("replicated_cases", places, reported=False, detail=True),
        Quantity("log_likelihood", places, reported=False, detail=True),
        Quantity("visitor_heat_map", reported=False, detail=True),
    ]


def _priors(settings: DetectionSettings, pooled: Pooling) -> list[Prior]:
    priors = settings.priors
    checked = [
        locations.detection_prior(priors),
        Prior(
            "priors.log_cases_per_passenger",
            "log_beta",
            "Log cases per passenger",
            priors.log_cases_per_passenger,
            {"narrower": Normal(mean=0, sd=5)},
        ),
    ]
    scales: list[tuple[str, str, HalfNormal | Normal, bool]] = [
        ("location_sd", "Differences between locations", priors.location_sd, pooled.by_location),
        ("score_effect", "Effect of the score", priors.score_effect, pooled.centre == "score"),
        ("dispersion", "Dispersion", priors.dispersion, settings.overdispersion),
    ]
    return checked + [
        Prior(
            f"priors.{name}",
            name,
            label,
            ours,
            {"wider": ours.model_copy(update={"sd": 2 * ours.sd})},
        )
        for name, label, ours, used in scales
        if used
    ]


def variants(problem: DetectionProblem) -> list[Variant]:
    pooled, settings, rows = problem.context, problem.settings, []
    found = pooled.locations
    if pooled.by_location:
        label = "One detection for each tier" if found.tiered else "One detection for all"
        rows.append(Variant(label, {"by_location": False}))
    elif found.has_scores:
        cuts = {"thirds": (1 / 3, 2 / 3), "the top and bottom fifth": PAPER_QUANTILES}
        rows += [
            Variant(f"Tiers cut at {name}", {"tier_quantiles": list(quantiles)})
            for name, quantiles in cuts.items()
            if not found.quantiles
            or np.round(found.quantiles, 2).tolist() != np.round(quantiles, 2).tolist()
        ]
    if found.fill:
        rows += [
            Variant(f"Blank volumes filled with {value:.2g} a day", {"blank_passengers": value})
            for value in (found.fill / 10, found.fill * 2)
        ]
    # With a detection for each location, adding extra variation makes a slow fit.
    if settings.overdispersion or not (found.totals_only or pooled.by_location):
        label = f"Counts vary {'only' if settings.overdispersion else 'more than'} by chance"
        rows.append(Variant(label, {"overdispersion": not settings.overdispersion}))
    share = 0.8 if settings.reference_detection.value == 1 else 1
    rows.append(Variant(f"{found.reference} detects {share:.0%}", {"reference_detection": share}))
    return rows
