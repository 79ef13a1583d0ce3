"""Stan's data and quantities for size."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pipeline.analyses.size.settings import SizeSettings
from pipeline.analyses.size.tables import Exports, read_exports
from pipeline.components import backcast, locations
from pipeline.contract import Headline, Problem, Variant
from pipeline.errors import InputError
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import Quantity
from pipeline.settings.priors import Gamma, LogNormal, Prior
from pipeline.settings.uncertain import Positive
from pipeline.tables.schema import Tables

STEPS = ("uncorrected", "corrected for detection", "corrected for both")
# Jeffreys' prior has no total, so it cannot be sampled alone.
PROPER_PRIOR = Gamma(shape=0.5, rate=0.01)


@dataclass(frozen=True)
class Travel:
    exports: Exports
    locations: locations.Locations | None


SizeProblem = Problem[SizeSettings, Travel]


def prepare(settings: SizeSettings, tables: Tables) -> SizeProblem:
    passengers, people, days = (
        settings.daily_passengers,
        settings.catchment,
        settings.days_to_detection,
    )
    if passengers.centre * days.centre > people.centre:
        raise InputError(
            f"daily_passengers of {passengers} over days_to_detection of {days} makes "
            f"{passengers.centre * days.centre:,.0f} passengers, more than the catchment of "
            f"{people} people. Give passengers a day, and the catchment in people (19000000, not "
            "19)."
        )
    exports = read_exports(tables.get("exports"), settings)
    understood, warnings = list(exports.understood), list(exports.warnings)
    found = None
    if settings.detection is not None:
        understood.append(
            f"Detection abroad is the setting detection, {settings.detection}, not a table."
        )
    elif "locations" in tables:
        found = locations.understand(tables["locations"], settings)
        understood += found.understood
        warnings += locations.cautions(found)
    else:
        warnings.append(
            "Nothing corrects for cases missed abroad, so the size is too low. Add a locations "
            "table, or set detection."
        )
    if found is None and settings.reference_detection.value != 1:
        raise InputError(
            "reference_detection needs a locations table in use. Set detection instead."
        )
    prior = settings.priors.expected_exports
    if settings.prior_only and prior.rate == 0:
        prior = PROPER_PRIOR
        warnings.append(f"Jeffreys' prior cannot be sampled alone, so {prior} stands in for it.")

    dated = exports.daily is not None
    doubling = (
        settings.doubling_time if not dated and settings.doubling_time else Positive(value=10)
    )
    rough = 4 * (exports.total + 1) * people.centre / passengers.centre / days.centre
    dates = pd.date_range(
        end=settings.as_of, periods=backcast.curve_days(rough, doubling.centre) + 1
    )
    data = {
        "exports": exports.total,
        "exports_prior": prior.stan,
        **_dated_data(exports.daily, settings),
        "K": len(found.tiers) if found else 0,
        "tier_cases": found.total("cases") if found else [0.0],
        "tier_passengers": found.total("passengers") if found else [0.0],
        "theta_prior": settings.priors.detection.stan,
        "log_beta_prior": settings.priors.log_cases_per_passenger.stan,
        "sensitivity": (settings.detection or settings.reference_detection).stan,
        "daily_passengers": passengers.stan,
        "catchment": people.stan,
        "days_to_detection": days.stan,
        "visitor_share": settings.visitors.share.stan,
        "stay_days": settings.visitors.stay_days.stan,
        "detectable_days": settings.visitors.detectable_days.stan,
        "given_doubling_time": doubling.stan,
        "deaths": (settings.deaths or Positive(value=1)).stan,
        "days": len(dates),
        "prior_only": int(settings.prior_only),
        "detail": 0,
    }
    # A mean of 1 / x does not exist when x may be as near 0 as it likes.
    unseen = found is not None and (settings.prior_only or not found.total("cases")[:-1].any())
    few = exports.total + prior.shape <= 1 or settings.prior_only
    quantities = [
        Quantity("cases_uncorrected"),
        Quantity("cases_detection_corrected", no_mean=["all"] * unseen),
        Quantity("cases", no_mean=["all"] * unseen),
        *map(Quantity, ("detection", "visitor_ratio", "expected_exports", "travel_days")),
        Quantity("doubling_time", ["main"], variable="doubling_times"),
        Quantity("origin_lead_days", ["main"]),
        Quantity("fatality_ratio", STEPS if settings.deaths else [], no_mean=STEPS * few),
        Quantity("export_chance", reported=False),
        Quantity("theta", found.tiers if found else [], reported=False),
        Quantity("replicated_exports", reported=False, detail=True),
        Quantity(
            "log_likelihood", _observed(exports, found, settings), reported=False, detail=True
        ),
        *backcast.daily_quantities(["main"], dates),
    ]
    bound: Literal["", "upper"] = "" if exports.total else "upper"
    headlines = [
        Headline("cases", "Cases, corrected", whole=True, bound=bound),
        Headline("cases_uncorrected", "Cases, uncorrected", whole=True, bound=bound),
    ]
    if exports.total:
        headlines.append(
            Headline(
                "origin_lead_days", "Days since the first case", "main", whole=True, signed=True
            )
        )
    flat = {"flat": Gamma(shape=1, rate=0)}
    priors = [Prior("priors.expected_exports", "expected_exports", "Exports expected", prior, flat)]
    if found:
        priors.append(locations.detection_prior(settings.priors))
    if dated:
        headlines.insert(2, Headline("doubling_time", "Doubling time (days)", "main"))
        ours = settings.priors.doubling_time
        others = {
            "faster": LogNormal(median=ours.median / 2, log_sd=ours.log_sd),
            "slower": LogNormal(median=ours.median * 2, log_sd=ours.log_sd),
        }
        priors.append(Prior("priors.doubling_time", "doubling_time", "Doubling time", ours, others))
    return Problem(
        settings,
        Travel(exports, found),
        data,
        quantities,
        parameters=("expected_exports", "estimated_doubling_time", "delay_z", "log_total", "theta"),
        headlines=headlines,
        # Without a tier table one parameter is left, and its draws are less independent.
        sampling=Sampling(
            warmup=500,
            draws=4000,
            most_draws=10_000,
            metric="dense_e",
            adapt_delta=0.8 if exports.total else 0.95,
        ),
        detail={"detail": 1},
        priors=priors,
        understood=understood,
        warnings=warnings,
    )


def _observed(
    exports: Exports, found: locations.Locations | None, settings: SizeSettings
) -> list[str]:
    """The counts in the likelihood."""
    names = ["exports"]
    if exports.daily is not None:
        names = [f"exports, {day:%Y-%m-%d}" for day in exports.daily.index]
        names += ["exports, earlier"] * (settings.watched_from is None)
    if found:
        names += [*(f"imports, {tier} tier" for tier in found.tiers), "imports, the reference"]
    return names


def _dated_data(daily: pd.Series | None, settings: SizeSettings) -> dict[str, Any]:
    after = np.zeros(0 if daily is None else len(daily))
    if daily is not None and settings.travel_stop:
        # A case is taken to be detected at noon, and travel to end as travel_stop begins.
        after = np.maximum((daily.index - pd.Timestamp(settings.travel_stop)).days + 0.5, 0)
    return {
        "N": len(after),
        "exports_by_day": [] if daily is None else daily.to_numpy(float),
        "days_after_stop": np.asarray(after),
        "watched_before": int(settings.watched_from is None),
        "delay_stages": settings.delay_stages,
        "doubling_prior": settings.priors.doubling_time.stan,
    }


def variants(problem: SizeProblem) -> list[Variant]:
    settings, rows = problem.settings, []
    for label, share in (("All travellers are residents", 0), ("All travellers are visitors", 1)):
        if settings.visitors.share.value != share:
            rows.append(Variant(label, {"visitors.share": share}))
    if settings.visitors.share.value != 0:
        stay = round(settings.visitors.stay_days.centre / 2, 1)
        rows.append(Variant(f"Visitors stay {stay:g} days", {"visitors.stay_days": stay}))
    days = round(settings.days_to_detection.centre * 0.8, 1)
    rows.append(Variant(f"{days:g} days to detection", {"days_to_detection": days}))
    if problem.context.locations and settings.reference_detection.value == 1:
        rows.append(Variant("The reference detects 80%", {"reference_detection": 0.8}))
    return rows
