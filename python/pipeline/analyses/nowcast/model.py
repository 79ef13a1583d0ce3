"""From the reports to Stan's data and the names of its results."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.analyses.nowcast import (
    delays,
    effect_priors,
    reading,
    triangle,
    triangle_cells,
    undated,
)
from pipeline.analyses.nowcast.reading import NOTABLE_SHARE, Reports
from pipeline.analyses.nowcast.settings import NowcastSettings
from pipeline.analyses.nowcast.triangle import Triangle, to_date
from pipeline.contract import Fit, Headline, Problem, Variant
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import LOG_LIKELIHOOD, Quantity
from pipeline.inference.whitening import Whitening
from pipeline.settings.priors import LogNormal, Prior
from pipeline.tables.schema import Table, Tables

# With fewer cases than this the posterior is further from normal, and needs smaller steps.
FEW_CASES = 5000
# With fewer counts than this, as in the first weeks, it is further still, and steps cost little.
FEW_CELLS = 150
# An alternative prior's median lies this many of the prior's standard deviations away.
ALTERNATIVE_SDS = 0.7

NowcastProblem = Problem[NowcastSettings, Reports]
NowcastFit = Fit[NowcastSettings, Reports]


def prepare(settings: NowcastSettings, tables: Tables) -> NowcastProblem:
    reports = reading.gather(triangle.read(tables["reports"], settings), settings)
    known = reports.triangle
    data = _data(settings, reports, tables["reports"])
    whitening = effect_priors.whitening(data)
    last_week = "last 7 days" if known.step == 1 else "last week"
    return Problem(
        settings,
        reports,
        data,
        _quantities(reports, data),
        ("z",),
        (
            Headline("cases_last_week", f"Cases in the {last_week}", whole=True),
            Headline("not_yet_reported", "Cases not yet reported", whole=True),
            Headline("growth_rate", "Growth rate per day", signed=True),
            Headline("mean_delay", "Mean delay in days"),
        ),
        _sampling(data, whitening),
        priors=_priors(settings),
        understood=reading.understood(settings, reports),
        warnings=[*known.warnings, *reading.warnings(reports)],
        as_of=to_date(known.as_of),
        ignored=_ignored(known, tables["reports"]),
        whitening=whitening,
    )


def _data(settings: NowcastSettings, reports: Reports, table: Table) -> dict[str, Any]:
    known, layout = reports.triangle, reports.layout
    held = {b.release: b.held[-len(layout.dates) :] for b in reports.backlogs}
    data = triangle_cells.cut(known, layout, held) if len(layout.dates) > 1 else {}
    usable = data.get("n_pieces") and data["n_open"] and data["count"].any()
    if not usable or reports.share_later > 1 - NOTABLE_SHARE:
        raise table.error(
            f"the latest releases hold almost no case reported within the maximum delay of "
            f"{layout.max_delay} days, so there is nothing to correct. If reports take longer "
            "than that, raise max_delay."
        )
    n_ages, n_dates = len(known.ages), len(layout.dates)
    growth_dates = int(np.clip(round(settings.growth_days / known.step), 1, n_dates - 1))
    return {
        **data,
        **effect_priors.build(layout, known.step, n_ages, reports.typical_delay, settings.priors),
        **undated.placing(reports.undated, reports.ordinary, layout),
        "cell_visible": undated.visible(reports.undated, reports.ordinary, layout, data),
        "row_later": np.tile(reports.later, n_ages),
        "prior_only": int(settings.prior_only),
        "n_dates": n_dates,
        "n_days": len(layout.days),
        "n_delays": layout.n_delays,
        "min_delay": layout.lag,
        "n_bands": len(layout.edges) - 1,
        "dates_per_week": 7 // known.step,
        "growth_dates": growth_dates,
        "growth_days": float(growth_dates * known.step),
        "row_weekday": np.tile(layout.dates % 7 + 1, n_ages),
        "day_weekday": layout.days % 7 + 1,
        "day_release": layout.releases.searchsorted(layout.days) + 1,
        "band_start": layout.edges + 1,
        "band_kind": layout.band_kinds,
        "level_mean": np.log(data["reported"] + 0.5).reshape(n_ages, n_dates).mean(axis=1),
    }


def _sampling(data: dict[str, Any], whitening: Whitening) -> Sampling:
    """With fewer draws, the worst of some 200 R-hats would often pass its limit by chance."""
    adapt_delta = 0.95 if data["count"].sum() < FEW_CASES else 0.9
    if data["n_cells"] < FEW_CELLS:
        adapt_delta = 0.98
    return replace(whitening.sampling(), draws=800, adapt_delta=adapt_delta)


def _quantities(reports: Reports, data: dict[str, Any]) -> list[Quantity]:
    dates = [to_date(number).isoformat() for number in reports.layout.dates]
    ages = reports.triangle.ages
    groups = [*ages, "all"] if len(ages) > 1 else ["all"]
    days = [str(day) for day in range(reports.layout.lag, reports.layout.max_delay + 1)]
    quantities = [
        Quantity("cases", dates),
        Quantity("cases_7_day", dates),
        Quantity("cases_last_week", groups),
        Quantity("not_yet_reported", groups),
        *map(Quantity, ("growth_rate", "mean_delay")),
        *map(Quantity, ("growth_sd", "drift_sd", "release_sd")),
        Quantity("expected_cases", dates, reported=False),
        Quantity("completeness", dates, reported=False),
        Quantity("reported_by", days, reported=False),
        Quantity("replicated", [str(cell) for cell in data["checked"]], reported=False),
        Quantity(LOG_LIKELIHOOD, dates[: data["n_observed"]], reported=False),
    ]
    if data["n_undated"]:
        quantities.append(Quantity("undated_cases", dates, reported=False))
    if reports.later.any():
        quantities.append(Quantity("beyond_max_delay", reported=False))
    if len(ages) > 1:
        quantities.append(Quantity("cases_by_age", dates, reported=False, axes={"age_group": ages}))
    return quantities


def _ignored(known: Triangle, table: Table) -> dict[str, str]:
    ignored: dict[str, str] = {}
    if len(known.ages) == 1:
        names = ("priors.age_trend_sd", "priors.age_delay_sd")
        ignored |= dict.fromkeys(names, "there is one age group")
    if known.step > 1:
        names = ("priors.weekday_sd", "priors.early_weekday_sd")
        ignored |= dict.fromkeys(names, "the counts are weekly")
    if "cumulative_count" not in table.frame:
        ignored["missing_dates"] = "the counts are not cumulative"
    return ignored


def _priors(settings: NowcastSettings) -> list[Prior]:
    named = {
        "growth_sd": ("Spread of the daily growth rate", "a smoother curve", "sharper turns"),
        "drift_sd": ("Drift in the pace of reporting", "steadier delays", "faster drift"),
        "release_sd": ("Variation between releases", "even releases", "uneven releases"),
    }
    priors = []
    for name, (label, less, more) in named.items():
        prior: LogNormal = getattr(settings.priors, name)
        factor = np.exp(ALTERNATIVE_SDS * prior.log_sd)
        alternatives = {
            words: LogNormal(median=float(f"{median:.2g}"), log_sd=prior.log_sd)
            for words, median in ((less, prior.median / factor), (more, prior.median * factor))
        }
        priors.append(Prior(f"priors.{name}", name, label, prior, alternatives))
    return priors


def variants(problem: NowcastProblem) -> list[Variant]:
    reports = problem.context
    typical, lag, max_delay = reports.typical_delay, reports.layout.lag, reports.layout.max_delay
    rows = [
        Variant(
            f"Typical delay: {words} as long", {"priors.typical_delay": min(days, 365)}, prior=True
        )
        for words, days in (("half", (typical + lag) / 2), ("twice", 2 * typical - lag))
    ]
    if reports.share_later - reports.later[-1] > 1 - delays.SHARE_WITHIN:
        longer = min(max_delay + max(7, 7 * round(max_delay / 14)), 365)
        changes = {"max_delay": longer, "priors.typical_delay": typical}
        rows.append(Variant(f"Maximum delay {longer} days", changes))
    return rows
