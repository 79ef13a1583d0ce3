"""What a run reports: its quantities, its headlines and the priors that are checked."""

from collections.abc import Sequence
from typing import Any

from pipeline.analyses.sir_age import reporting, solver
from pipeline.analyses.sir_age.measures import BASELINE, Timeline
from pipeline.analyses.sir_age.onsets import Observed
from pipeline.analyses.sir_age.settings import SirAgeSettings
from pipeline.contract import Headline
from pipeline.inference.posterior import Quantity
from pipeline.settings.priors import Beta, HalfNormal, LogNormal, Prior

# Of the default infectious periods, a side fit tries only one within this factor of the study's.
NEAR = 3


def other_periods(settings: SirAgeSettings) -> list[float]:
    return sorted({settings.infectious_days.centre, *settings.other_infectious_days})


def period_to_try(settings: SirAgeSettings) -> float:
    """The other infectious period that is furthest from the study's, yet still plausible."""
    own, periods = settings.infectious_days.centre, other_periods(settings)
    if (
        settings.other_infectious_days
        == SirAgeSettings.model_fields["other_infectious_days"].default
    ):
        near = [days for days in periods if days != own and 1 / NEAR <= days / own <= NEAR]
        periods = near or [own / 2 if own > 1 else 2 * own]
    return max(periods, key=lambda days: abs(days - own))


def quantities(
    settings: SirAgeSettings,
    classes: Sequence[str],
    observed: Observed,
    timeline: Timeline,
    data: dict[str, Any],
) -> list[Quantity]:
    hospital = settings.hospital
    singles = ["r0", "eigenvalue", "growth_rate", "doubling_time", "initial_infected"]
    singles += ["overdispersion", "r_now", "cases_to_date"] * (settings.mode == "fit")
    singles += ["incubation_days"] * (data["L"] > 0)
    # solver.fit drops those of a turn if the curve has none.
    singles += ["eigenvalue_now", *solver.OF_A_TURN] * (settings.mode == "fit")
    outcomes = ["total_cases", "relative_cases"]
    if settings.peaks:
        outcomes += ["peak_cases", "peak_day"] + ["peak_inpatients"] * (hospital is not None)
        outcomes += ["peak_icu"] * (hospital is not None and hospital.icu_share is not None)
    points = [str(i + 1) for i in range(solver.CURVE_POINTS)]
    counts, bands = observed.counts, reporting.uncertain(settings.reported_share)
    cells = [
        f"{observed.date(day):%Y-%m-%d} {classes[age]}"
        for day, age in zip(counts["day"], counts["age"], strict=True)
    ]
    return [
        *map(Quantity, singles),
        Quantity("halving_time", variable="doubling_time"),
        *[Quantity("infectious_days", variable="infectious_period")] * data["uncertain_period"],
        Quantity("reported_share", bands[: data["H"]], "uncertain_share"),
        Quantity("steady_cases", [str(i + 1) for i in range(data["B"])], reported=False),
        Quantity("age_luck", [str(i + 1) for i in range(data["X"])], reported=False),
        Quantity("protection", settings.protected),
        Quantity("strength", timeline.estimated),
        Quantity("strength_share", timeline.estimated, reported=False),
        Quantity("completeness_error", ["all"] * data["incomplete"], "error", reported=False),
        Quantity("r0_by_infectious_days", [f"{days:g}" for days in other_periods(settings)]),
        *(Quantity(name, timeline.scenarios) for name in outcomes),
        Quantity("cases_after_horizon", timeline.scenarios, reported=False),
        Quantity("curve_day", points, reported=False, detail=True),
        *(
            Quantity(name, timeline.scenarios, reported=False, detail=True, axes={"point": points})
            for name in ("case_curve", "inpatient_curve")
        ),
        Quantity("expected_cases", cells, reported=False, detail=True),
        Quantity("replicated_cases", cells, reported=False, detail=True),
        Quantity("log_likelihood", cells, reported=False, detail=True),
    ]


def headlines(settings: SirAgeSettings, timeline: Timeline, seen: int) -> list[Headline]:
    return [
        *[Headline("r_now", "R now")] * (settings.mode == "fit"),
        Headline("r0", "R0"),
        *(Headline("protection", f"Protection, ages {g}", g, True) for g in settings.protected[:3]),
        Headline(
            "total_cases",
            f"Total cases, {timeline.labels[0].lower()}",
            BASELINE,
            whole=True,
            least=seen,
        ),
    ]


def priors(settings: SirAgeSettings, data: dict[str, Any]) -> list[Prior]:
    given = settings.priors

    def wider(prior: LogNormal) -> dict[str, LogNormal]:
        return {"twice as wide": LogNormal(median=prior.median, log_sd=2 * prior.log_sd)}

    shares = {"favouring the extremes": Beta(a=0.5, b=0.5), "favouring little": Beta(a=1, b=3)}
    modest = {"expecting a low R0": LogNormal(median=1.5, log_sd=0.5)}
    noisier = {"twice as wide": HalfNormal(sd=2 * given.overdispersion.sd)}
    rows: list[tuple[str, str, str, Any]] = [
        ("r0", "r0", "R0", wider(given.r0) | modest),
        ("initial_infected", "initial_infected", "First infected", wider(given.initial_infected)),
        ("overdispersion", "overdispersion", "Overdispersion", noisier),
    ]
    if data["G"]:
        rows.append(("protection", "protection", "Protection", shares))
    if data["L"]:
        days = "incubation_days"
        rows.append((days, days, "Mean incubation (days)", wider(given.incubation_days)))
    if data["E"]:
        rows.append(("strength", "strength_share", "Share of the largest possible effect", shares))
    if data["turning"] or (settings.turn and not data["prior_only"]):
        turn = "turn_multiplier"
        rows.append((turn, turn, "The turn's multiplier", wider(given.turn_multiplier)))
    return [
        Prior(f"priors.{key}", quantity, name, getattr(given, key), alternatives)
        for key, quantity, name, alternatives in rows
    ]
