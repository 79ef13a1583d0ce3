"""From the reports to Stan's data and the names of its results."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.analyses.nowcast import delays, effect_priors, triangle, triangle_cells
from pipeline.analyses.nowcast.settings import NowcastSettings
from pipeline.analyses.nowcast.triangle import Triangle, spelled, to_date
from pipeline.contract import Fit, Headline, Problem, Variant
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import LOG_LIKELIHOOD, Quantity
from pipeline.inference.whitening import Whitening
from pipeline.settings.priors import LogNormal, Prior
from pipeline.tables.schema import Table, Tables

# With fewer releases than this, the pace of reporting is mostly the prior's.
FEW_RELEASES = 5
# With fewer cases than this the posterior is further from normal, and needs smaller steps.
FEW_CASES = 5000
# An alternative prior's median lies this many of the prior's standard deviations away.
ALTERNATIVE_SDS = 0.7
# More cases than this after the maximum delay, or with no date, are worth a warning.
NOTABLE_SHARE = 0.05


@dataclass(frozen=True)
class Reports:
    triangle: Triangle
    layout: triangle_cells.Layout
    # The chain ladder's share of cases that come after the maximum delay.
    share_later: float
    # The median of the delay distribution that the prior is centred on.
    typical_delay: float


NowcastProblem = Problem[NowcastSettings, Reports]
NowcastFit = Fit[NowcastSettings, Reports]


def prepare(settings: NowcastSettings, tables: Tables) -> NowcastProblem:
    known = triangle.read(tables["reports"], settings)
    max_delay = settings.max_delay or delays.default_max_delay(known)
    layout = triangle_cells.lay_out(known, max_delay, settings.releases)
    typical = settings.priors.typical_delay or delays.default_typical_delay(
        known, max_delay, layout.lag
    )
    reports = Reports(known, layout, delays.share_later(known, max_delay), typical)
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
        understood=_understood(settings, reports),
        warnings=[*known.warnings, *_warnings(reports)],
        whitening=whitening,
    )


def _data(settings: NowcastSettings, reports: Reports, table: Table) -> dict[str, Any]:
    known, layout = reports.triangle, reports.layout
    data = triangle_cells.cut(known, layout) if len(layout.dates) > 1 else {}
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
    if len(ages) > 1:
        quantities.append(Quantity("cases_by_age", dates, reported=False, axes={"age_group": ages}))
    return quantities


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
    if reports.share_later > 1 - delays.SHARE_WITHIN:
        longer = min(max_delay + max(7, 7 * round(max_delay / 14)), 365)
        changes = {"max_delay": longer, "priors.typical_delay": typical}
        rows.append(Variant(f"Maximum delay {longer} days", changes))
    return rows


def _understood(settings: NowcastSettings, reports: Reports) -> list[str]:
    known, layout = reports.triangle, reports.layout
    count = known.changes["count"]
    unit = "Daily" if known.step == 1 else "Weekly"
    by_age = f", in {len(known.ages)} age groups" if len(known.ages) > 1 else ""
    lines = [
        f"The reports were read as {known.form}, as known on {spelled(known.as_of)}.",
        f"{unit} counts from {spelled(known.dates[0])} to {spelled(known.dates[-1])} hold "
        f"{count.sum():,} cases{by_age}.",
        f"Delays are learnt from the {len(layout.releases)} releases of "
        f"{spelled(layout.releases[0])} to {spelled(layout.releases[-1])}. Cases in the first of "
        "them count as reported at some time before it.",
    ]
    if quiet := known.as_of - layout.releases[0] + 1 - len(layout.releases):
        lines.append(f"Days on which no count changed ({quiet}) are taken as having no release.")
    if (count < 0).any():
        lines.append(
            f"Corrections withdrew {-count[count < 0].sum():,} of the cases once reported. Each "
            "cancels the latest earlier reports of its date."
        )
    if known.undated:
        lines.append(f"Cases with no reference date ({known.undated:,}) are in no estimate.")
    chosen = "as set" if settings.max_delay else "chosen from the data"
    lines.append(
        f"The maximum delay is {layout.max_delay} days, {chosen}. About "
        f"{reports.share_later:.1%} of cases arrive after it, going by the delays seen so far. "
        f"Those already in ({delays.cases_later(known, layout.max_delay):,}) are counted; those "
        "still to come are not predicted."
    )
    return lines


def _warnings(reports: Reports) -> list[str]:
    known, layout = reports.triangle, reports.layout
    total, warnings = known.changes["count"].sum(), []
    if known.undated > NOTABLE_SHARE * (total + known.undated):
        warnings.append(
            f"{known.undated:,} cases ({known.undated / (total + known.undated):.0%}) have no "
            "reference date and are left out, so the curve is too low by about that share."
        )
    if reports.share_later > NOTABLE_SHARE:
        warnings.append(
            f"About {reports.share_later:.0%} of cases arrive after the maximum delay of "
            f"{layout.max_delay} days and are not predicted. Raise max_delay to include them."
        )
    if len(layout.releases) < FEW_RELEASES:
        warnings.append(
            f"With only {len(layout.releases)} releases, little is known of how fast reports come."
        )
    if (span := layout.releases[-1] - known.dates[0]) < layout.max_delay + 7:
        warnings.append(
            f"The first case was only {span} days before the last release, so long delays have "
            "had no time to show. If they are common, the nowcast is too low."
        )
    silence = known.as_of - layout.releases[-1]
    if silence > max(3, np.diff(layout.releases).max()):
        warnings.append(
            f"No count has changed in the last {silence} days, which is taken to mean that there "
            "was no release: those days are a forecast. If reporting went on and found no cases, "
            'set quiet_days = "zero".'
        )
    return warnings
