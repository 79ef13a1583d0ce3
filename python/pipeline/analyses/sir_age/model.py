"""From a study to the data and quantities of sir_age.stan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analyses.sir_age import (
    groups,
    incubation,
    luck,
    measures,
    onsets,
    outputs,
    reporting,
    solver,
    starting_point,
)
from pipeline.analyses.sir_age.classes import by_class, membership
from pipeline.analyses.sir_age.measures import Timeline
from pipeline.analyses.sir_age.onsets import Observed
from pipeline.analyses.sir_age.settings import SirAgeSettings
from pipeline.contract import Fit, Problem
from pipeline.errors import InputError
from pipeline.inference.interface import Sampling
from pipeline.tables.schema import Table, Tables

PARAMETERS = ("unknowns",)
DEFAULT_INITIAL = 10.0
FITTING = Sampling(warmup=150, draws=400, adapt_delta=0.85)
SIMULATING = Sampling(chains=2, warmup=100, draws=4, adapt_delta=0.95)


@dataclass(frozen=True)
class Context:
    classes: list[str]
    observed: Observed
    timeline: Timeline
    incubation: pd.DataFrame | None


SirProblem = Problem[SirAgeSettings, Context]
SirFit = Fit[SirAgeSettings, Context]


def prepare(settings: SirAgeSettings, tables: Tables) -> SirProblem:
    fitting = settings.mode == "fit"
    staged = incubation.staged(settings, tables)
    ages = groups.read(staged.settings, tables)
    settings, tables, mixing = _own_dates(ages.settings, tables), ages.tables, ages.mixing
    ignored = ages.ignored | staged.ignored | _ignored(settings)
    if settings.fit_until != ages.settings.fit_until:
        ignored["fit_until"] = "it is over two years from any date of the onsets"
    classes, origin = ages.names, ages.origin
    observed = _observed(settings, tables, classes, origin)
    # The first release began every undated scenario on day 0, and its runs are described so.
    released = fitting and not tables["onsets"].checked
    timeline = measures.read(settings, mixing, classes, observed, released)
    table = tables.get("incubation")
    periods = None if table is None else table.frame.sort_values("days")
    context = Context(classes, observed, timeline, periods)

    protected = membership(settings.protected, classes, "protected")
    if fitting and protected.any(axis=1).all():
        raise InputError(
            "The setting 'protected' covers every age group, so protection cannot be told from "
            "R0. Leave out the group that the others are compared with."
        )
    hospital, priors = settings.hospital, settings.priors
    admitted = hospital.admitted_share if hospital else {"all": 0}
    counts = observed.counts
    data: dict[str, Any] = {
        "A": len(classes),
        "population": mixing.population,
        "contacts": mixing.whole,
        "K": settings.incubation.stages,
        **_incubation(settings, table),
        "infectious_days": settings.infectious_days.centre,
        "infectious_spec": np.array(settings.infectious_days.stan, float),
        "uncertain_period": int(fitting and not settings.infectious_days.fixed),
        "symptomatic": 1 - settings.asymptomatic_share,
        "asymptomatic_infectiousness": settings.asymptomatic_infectiousness,
        "G": len(settings.protected),
        "protected_class": protected,
        "immunity": int(settings.protection_kind == "immunity"),
        "M": len(timeline.changes),
        "E": len(timeline.estimated),
        "changes": timeline.changes.T.reshape(len(classes) ** 2, len(timeline.changes)),
        "max_strength": timeline.max_strength,
        "P": len(timeline.period_start) - 1,
        "period_start": timeline.period_start,
        "S": len(timeline.scenarios),
        "in_force": timeline.in_force,
        "turning": int(fitting and settings.turn is True),
        "T": observed.days,
        "N": len(counts),
        "span": observed.span,
        "cell": (counts["day"] * len(classes) + counts["age"] + 1).to_numpy(int),
        **reporting.read(settings.reported_share if fitting else {}, classes, 1 - observed.unknown),
        "incomplete": int(observed.completeness is not None),
        "log_completeness": np.log(
            np.ones((3, observed.days)) if observed.completeness is None else observed.completeness
        ),
        "prior_only": int(settings.prior_only or not fitting),
        "r0_prior": priors.r0.stan,
        "initial_prior": priors.initial_infected.stan,
        "protection_prior": priors.protection.stan,
        "overdispersion_prior": priors.overdispersion.sd,
        "incubation_prior": priors.incubation_days.stan,
        "strength_prior": priors.strength.stan,
        "turn_day_prior": priors.turn_day.stan,
        "turn_multiplier_prior": priors.turn_multiplier.stan,
        "simulation": int(not fitting),
        "given": _given(settings, protected),
        "admitted_share": by_class(admitted, classes, "hospital.admitted_share", None),
        "stay_days": hospital.stay_days if hospital else 1,
        "icu_share": (hospital and hospital.icu_share) or 0.0,
        "Q": len(outputs.other_periods(settings)),
        "other_infectious_days": np.array(outputs.other_periods(settings), float),
        "with_curves": 0,
        "check_solver": 0,
    }
    # Most of a turn takes half a generation.
    data["turn_width"] = max(luck.generation_days(data) / 8, 0.5)
    data["J"] = luck.steps(data) if settings.chance and fitting else 0
    data["in_stretch"] = luck.stretches(data)
    data["B"] = data["in_stretch"].shape[1]
    data |= starting_point.with_cases(data, counts["cases"].to_numpy(float))
    data |= solver.first_plan(settings, data)
    _check_possible(data, context, tables.get("population"))
    return Problem(
        settings,
        context,
        data,
        outputs.quantities(settings, classes, observed, timeline, data),
        PARAMETERS,
        outputs.headlines(settings, timeline, int(data["seen"].sum())),
        FITTING if fitting else SIMULATING,
        detail={"with_curves": 1},
        short_draws=150,
        priors=outputs.priors(settings, data) if fitting else (),
        as_of=observed.date(observed.days - 1).date() if fitting else None,
        ignored=ignored,
        understood=[
            *observed.understood,
            *ages.understood,
            *mixing.understood,
            *timeline.understood,
            *staged.understood,
        ],
        warnings=[*observed.warnings, *mixing.warnings, *timeline.warnings, *staged.warnings],
    )


def _ignored(settings: SirAgeSettings) -> dict[str, str]:
    found: dict[str, str] = {}
    if not settings.protected:
        found |= dict.fromkeys(["protection_kind", "priors.protection"], "no ages are protected")
    if settings.incubation.mean_days:
        found["priors.incubation_days"] = "incubation.mean_days gives the mean"
    if not any(measure.estimate for measure in settings.interventions.values()):
        found["priors.strength"] = "no intervention is estimated"
    if settings.turn is False:
        found |= dict.fromkeys(["priors.turn_day", "priors.turn_multiplier"], "turn is false")
    if not settings.asymptomatic_share:
        found["asymptomatic_infectiousness"] = "asymptomatic_share is 0"
    if not settings.peaks:
        found |= dict.fromkeys(["horizon_days", "hospital"], "peaks is false")
    if settings.solver == "adaptive":
        found["steps_per_day"] = "the solver is adaptive"
    return found


def _own_dates(settings: SirAgeSettings, tables: Tables) -> SirAgeSettings:
    """A fit_until over two years from every onset was meant for another outbreak's."""
    if not (settings.fit_until and "onsets" in tables):
        return settings
    gap = (tables["onsets"].frame["date"] - pd.Timestamp(settings.fit_until)).abs().min()
    return settings.model_copy(update={"fit_until": None}) if gap.days > 731 else settings


def _observed(
    settings: SirAgeSettings, tables: Tables, classes: Sequence[str], origin: str
) -> Observed:
    if settings.mode == "simulate":
        first = settings.start or ("onsets" in tables and tables["onsets"].frame["date"].min())
        return Observed(pd.Timestamp(first) if first else None)
    if "onsets" not in tables:
        raise InputError(
            "The table 'onsets' is missing. Name its file under [tables], pass --data onsets=FILE, "
            "or use `simulate sir-age`, which needs none."
        )
    return onsets.read(tables["onsets"], tables.get("completeness"), classes, origin, settings)


def _incubation(settings: SirAgeSettings, table: Table | None) -> dict[str, Any]:
    """A period of d days is taken to lie within half a day of d."""
    mean, days, cases = settings.incubation.mean_days, np.zeros(0), np.zeros(0)
    upper = days
    if mean is None:
        if table is None:
            raise InputError(
                "The incubation period is not given. Set incubation.mean_days, or a pathogen that "
                "has a published one, or add an incubation table with the columns days and cases."
            )
        seen = table.frame[table.frame["cases"] > 0]
        if not seen["days"].any():
            raise table.error(
                "it has no period above 0 days. Add some, or set incubation.mean_days."
            )
        mean = float(np.average(seen["days"], weights=seen["cases"]))
        if settings.mode == "fit":
            days, cases = seen["days"].to_numpy(float), seen["cases"].to_numpy(float)
            is_open = settings.incubation.last_row_open & (days == table.frame["days"].max())
            upper = np.where(is_open, 1e4, days + 0.5)
    return {
        "given_incubation_days": mean,
        "L": len(days),
        "incubation_from": np.maximum(days - 0.5, 0),
        "incubation_to": upper,
        "incubation_cases": cases,
    }


def _given(settings: SirAgeSettings, protected: np.ndarray) -> np.ndarray:
    """R0, the number first infected and each group's protection, for a simulation."""
    if settings.mode == "fit":
        for key in ("r0", "protection", "initial_infected"):
            if getattr(settings, key) is not None:
                raise InputError(
                    f"The setting '{key}' gives a value to `simulate sir-age`, but a fit estimates "
                    f"it. Remove it, or state what you know in priors.{key}."
                )
        return np.zeros(0)
    if not settings.infectious_days.fixed:
        raise InputError(
            "A simulation needs one infectious period. Give it, as in --set infectious_days=3."
        )
    if settings.r0 is None:
        raise InputError("A simulation needs R0. Give it, as in --set r0=2.5.")
    groups, given = settings.protected, settings.protection
    if not groups and given:
        raise InputError(
            "The setting 'protection' needs ages to apply to. Name them, as in "
            'protected = ["0-19"].'
        )
    values = given if isinstance(given, dict) else dict.fromkeys(groups, given)
    if set(values) != set(groups) or None in values.values():
        raise InputError(
            f"A simulation needs the protection of the ages {', '.join(groups)}. Give one share "
            "for them all, as in --set protection=0.4, or one for each under [protection]."
        )
    protection = np.array([values[group] for group in groups], float)
    if (protected @ protection == 1).all():
        raise InputError(
            "Everyone is fully protected, so nobody can be infected. Lower protection."
        )
    return np.array([settings.r0, settings.initial_infected or DEFAULT_INITIAL, *protection])


def _check_possible(data: dict[str, Any], context: Context, census: Table | None) -> None:
    def error(text: str) -> InputError:
        return census.error(text) if census else InputError(f"The setting 'population': {text}")

    if data["simulation"] and data["given"][1] > 0.1 * data["population"].sum():
        raise error(
            f"initial_infected ({data['given'][1]:,.0f}) is over a tenth of this population. "
            "Lower it, and give the population in people, not in thousands or shares."
        )
    share = solver.infected_shares(data)
    if (share > 1).any():
        age = int(share.argmax())
        raise error(
            f"the onsets at ages {context.classes[age]} imply {share[age]:.3g} times as many "
            "infections as there are people. Give the population in people, not in thousands; "
            "and check reported_share, asymptomatic_share and that the counts are not cumulative."
        )
