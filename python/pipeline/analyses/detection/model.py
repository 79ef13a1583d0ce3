"""Stan's data and quantities for detection."""

from itertools import product

import numpy as np

from pipeline.analyses.detection.settings import DetectionSettings
from pipeline.components import locations
from pipeline.components.locations import PAPER_QUANTILES, Locations
from pipeline.contract import Headline, Problem, Variant
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import Quantity
from pipeline.settings.priors import HalfNormal, Normal, Prior
from pipeline.tables.schema import Tables

DetectionProblem = Problem[DetectionSettings, Locations]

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
    frame, visitors, priors = found.frame, settings.visitors, settings.priors
    stays = [(visitors.doubling_time, visitors.detectable_days, d) for d in visitors.stay_days]
    data = {
        "L": len(frame),
        "K": len(found.tiers),
        "tier": found.tier_index + 1,
        "cases": frame["cases"].to_numpy(),
        "passengers": frame["passengers"].to_numpy(),
        "theta_prior": priors.detection.stan,
        "log_beta_prior": priors.log_cases_per_passenger.stan,
        "dispersion_prior": priors.dispersion.sd,
        "reference_detection": settings.reference_detection.stan,
        "overdispersed": int(settings.overdispersion),
        "prior_only": int(settings.prior_only),
        "detail": 0,
        "V": len(stays),
        "visits": np.array(stays, dtype=float),
        "G": len(HEAT_MAP),
        "heat_map": np.array(HEAT_MAP, dtype=float),
        "epidemic_age": visitors.epidemic_age,
    }
    places = list(frame["location"])
    stay_labels = [f"{days:g} days" for days in visitors.stay_days]
    # 1 / detection has no mean when the prior lets detection fall to 0 and no case says otherwise.
    seen = 0 if settings.prior_only else found.total("cases")[:-1].sum()
    heavy = ["all"] * int(len(found.tiers) * priors.detection.a + seen <= 1)
    quantities = [
        Quantity("detection", [*found.tiers, "all"]),
        Quantity("multiplier", variable="case_multiplier", no_mean=heavy),
        Quantity("undetected_per_detected", no_mean=heavy),
        Quantity("cases_per_daily_passenger"),
        Quantity("expected_cases", [*places, "all"], detail=True),
        Quantity("missed_cases", [*places, "all"], detail=True),
        Quantity("visitor_ratio", stay_labels, detail=True),
        Quantity("visitor_ratio_approximate", stay_labels, detail=True),
        Quantity("dispersion", ["all"] * settings.overdispersion),
        Quantity("theta", found.tiers, reported=False),
        Quantity("log_beta", reported=False),
        Quantity("replicated_cases", places, reported=False, detail=True),
        Quantity("log_likelihood", places, reported=False, detail=True),
        Quantity("visitor_heat_map", reported=False, detail=True),
    ]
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
    if settings.overdispersion:
        wider = {"wider": HalfNormal(sd=2 * priors.dispersion.sd)}
        checked.append(
            Prior("priors.dispersion", "dispersion", "Dispersion", priors.dispersion, wider)
        )
    return Problem(
        settings,
        found,
        data,
        quantities,
        parameters=("log_total", "theta", "dispersion"),
        headlines=(
            Headline("detection", "Share of cases detected", percent=True),
            Headline("multiplier", "Cases per case detected"),
        ),
        # The per-location likelihood is dearer, so that option draws less.
        sampling=Sampling(
            warmup=500,
            draws=4000,
            most_draws=0 if settings.overdispersion else 10_000,
            metric="dense_e",
        ),
        detail={"detail": 1},
        priors=checked,
        understood=found.understood,
        warnings=locations.cautions(found),
    )


def variants(problem: DetectionProblem) -> list[Variant]:
    found, settings, rows = problem.context, problem.settings, []
    if found.has_scores:
        cuts = {"tertiles": (1 / 3, 2 / 3), "the 20th and 80th percentiles": PAPER_QUANTILES}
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
    if not found.totals_only:
        label = "Poisson counts" if settings.overdispersion else "Extra-Poisson variation"
        rows.append(Variant(label, {"overdispersion": not settings.overdispersion}))
    share = 0.8 if settings.reference_detection.value == 1 else 1
    rows.append(Variant(f"The reference detects {share:.0%}", {"reference_detection": share}))
    return rows
