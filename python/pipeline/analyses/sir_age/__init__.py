"""Age-structured transmission, protection, and what closures would do (Kurita et al. 2020)."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analyses.sir_age import (
    incubation,
    least_deviation,
    model,
    outputs,
    predictive,
    simulation,
    solver,
    wording,
)
from pipeline.analyses.sir_age.model import Context, SirFit, SirProblem
from pipeline.analyses.sir_age.settings import SirAgeSettings
from pipeline.analyses.sir_age.tables import TABLES
from pipeline.contract import Analysis, Refit, Simulation, Variant
from pipeline.display.content import Content
from pipeline.inference.posterior import Posterior
from pipeline.tables.schema import Tables


class SirAge(Analysis[SirAgeSettings, Context]):
    name = "sir-age"
    question = "How fast does it spread between age groups, and what would closures do?"
    program = "sir_age"
    default_study = "japan"
    settings = SirAgeSettings
    tables = TABLES
    simulates = True

    def prepare(self, settings: SirAgeSettings, tables: Tables) -> SirProblem:
        return model.prepare(settings, tables)

    def fit(self, problem: SirProblem, sample: Callable[[SirProblem], Posterior]) -> Posterior:
        return solver.fit(problem, sample)

    def posterior_warnings(self, fit: SirFit) -> list[str]:
        return wording.posterior_warnings(fit)

    def misfits(self, fit: SirFit) -> list[str]:
        return predictive.misfits(fit)

    def variants(self, problem: SirProblem) -> list[Variant]:
        settings, observed = problem.settings, problem.context.observed
        if settings.mode == "simulate":
            return []
        rows: dict[str, dict[str, Any]] = {}
        period = settings.infectious_days
        days = outputs.period_to_try(settings)
        if period.fixed and days != period.centre:
            rows[f"Infectious for {wording.days(days)}"] = {"infectious_days": days}
        rows |= incubation.alternatives(settings, problem.context.incubation is not None)
        if settings.protected:
            other = "susceptibility" if settings.protection_kind == "immunity" else "immunity"
            rows[f"Protection as {wording.PROTECTION[other]}"] = {"protection_kind": other}
        if settings.protected and not problem.data["H"]:
            given = problem.data["reported_share"] / problem.data["known_age"]
            halved = given / (1 + problem.data["protected_class"].sum(axis=1))
            rows["Cases at protected ages are half as likely to be reported"] = {
                "reported_share": dict(zip(problem.context.classes, halved.tolist(), strict=True))
            }
        if not settings.chance:
            rows["Allowing for chance in transmission"] = {"chance": True}
        if observed.days >= 28:
            until = observed.date(observed.days - 1).date() - timedelta(days=7)
            rows["Without the last week"] = {"fit_until": until}
        # The table shows the baseline's total alone.
        brief = {"peaks": False, "scenarios": None}
        return [Variant(label, changes | brief) for label, changes in rows.items()]

    def supplements(self, fit: SirFit, refit: Refit) -> dict[str, pd.DataFrame]:
        # The paper's method has no turn, and takes the infectious period and reporting as known.
        beyond = {"turn_day", "infectious_days", "reported_share"} & fit.posterior.arrays.keys()
        if fit.problem.data["prior_only"] or not fit.problem.settings.bootstrap or beyond:
            return {}
        return {"least_deviation": least_deviation.estimate(fit)}

    def answer(self, fit: SirFit) -> str:
        return wording.answer(fit)

    def content(self, fit: SirFit, supplements: Mapping[str, pd.DataFrame]) -> Content:
        from pipeline.analyses.sir_age.report import content

        return content(fit, supplements.get("least_deviation"))

    def calibration_settings(self, problem: SirProblem) -> dict[str, Any]:
        return simulation.narrowed(problem)

    def draw_dataset(self, problem: SirProblem, rng: np.random.Generator) -> Simulation:
        return simulation.draw_dataset(problem, rng)


ANALYSIS = SirAge()
