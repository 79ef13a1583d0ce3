"""Stan's data and quantities for delays."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.analyses.delays import layout, screening
from pipeline.analyses.delays.settings import DelaysSettings
from pipeline.analyses.delays.tables import INTERVALS, Windows, read
from pipeline.components import delay_families
from pipeline.contract import Fit, Headline, Problem, Variant
from pipeline.display.numbers import day, listed
from pipeline.errors import InputError
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import Quantity
from pipeline.settings.priors import LogNormal, Prior
from pipeline.tables.schema import Tables

SHARES = ("0.025", "0.05", "0.5", "0.95", "0.975", "0.99")
MOST_GROUPS, LEAST_IN_GROUP = 20, 5
# Growth within a first window of more days than this can matter.
WIDE_DAYS = 2


@dataclass(frozen=True)
class Cases:
    windows: Windows
    layout: layout.Layout
    # The families to compare, or the one that is fitted.
    families: tuple[str, ...]
    groups: list[str]

    @property
    def counts(self) -> np.ndarray:
        return self.windows.frame["count"].to_numpy(float)

    @property
    def wide(self) -> float:
        """The share of cases with a wide first window."""
        frame = self.windows.frame
        return np.average(
            frame["first_end"] - frame["first_start"] > WIDE_DAYS, weights=self.counts
        )

    @property
    def checked(self) -> np.ndarray:
        """The counts of the cases that the check of fit uses, and 0 for the rest. Wide windows
        of differing widths are often drawn with the second event in mind, and would fail it."""
        width = (self.windows.frame["first_end"] - self.windows.frame["first_start"]).to_numpy()
        return self.counts * ((width <= WIDE_DAYS) | (np.ptp(width) < 0.01))

    def raw_mean(self) -> float:
        return np.average(self.windows.raw, weights=self.counts)

    def raw_quantile(self, share: float) -> float:
        return float(
            np.quantile(self.windows.raw, share, weights=self.counts, method="inverted_cdf")
        )


DelaysProblem = Problem[DelaysSettings, Cases]
DelaysFit = Fit[DelaysSettings, Cases]


def prepare(settings: DelaysSettings, tables: Tables) -> DelaysProblem:
    found = read(settings, tables)
    families = screening.screen(found, settings)
    groups = _groups(found, settings)
    laid = layout.arrange(
        found.frame, found.end, groups, "normal" in families, settings.growth_rate
    )
    reach = np.abs([*laid.data["mark_after"], *laid.data["edges"]]).max()
    if abs(settings.growth_rate) * reach > 300:
        raise InputError(
            f"A growth_rate of {settings.growth_rate:g} a day cannot have held over the "
            f"{reach:,.0f} days of these data. Set since to a later date, or lower the rate."
        )
    cases, priors = Cases(found, laid, families, groups), settings.priors
    names = ["all", *groups]
    data = {
        **laid.data,
        "family": float(delay_families.CODES[families[0]]),
        "growth_rate": settings.growth_rate,
        "mean_prior": priors.mean_days.stan,
        "variation_prior": priors.variation.stan,
        "least_mean": layout.LEAST_MEAN,
        "variation_range": list(layout.VARIATION_RANGE),
        "Q": len(SHARES),
        "shares": list(map(float, SHARES)),
        "prior_only": int(settings.prior_only),
        "detail": 0,
    }
    # Far from the data, every case has a chance of 0 and the sampler has no slope to follow.
    centre = max(cases.raw_quantile(0.5), 0.3)
    starts = [
        {"mean_days": [centre * factor] * len(names), "variation": [variation] * len(names)}
        for factor, variation in ((0.7, 0.7), (1.4, 1.2), (1.4, 0.7), (0.7, 1.2))
    ]
    return Problem(
        settings,
        cases,
        data,
        [
            Quantity("mean_days", names),
            Quantity("sd_days", names),
            Quantity("quantile_days", SHARES),
            Quantity("days_for_95", names if groups else []),
            *[Quantity("negative_share")] * ("normal" in families),
            Quantity("variation", names, reported=False),
            Quantity("chance_by_mark", reported=False, detail=True),
            Quantity("chance_of_window", reported=False, detail=True),
        ],
        parameters=("mean_days", "variation"),
        headlines=[
            Headline("mean_days", "Mean delay (days)"),
            Headline("quantile_days", "Days within which 95% happen", "0.95"),
            Headline("quantile_days", "Days within which 99% happen", "0.99"),
        ],
        sampling=Sampling(warmup=300, draws=2000, metric="dense_e", inits=starts),
        detail={"detail": 1},
        short_draws=250,
        priors=_priors(settings),
        as_of=found.as_of,
        ignored=_ignored(cases),
        understood=[*found.understood, *_understood(cases)],
        warnings=found.warnings,
    )


def _groups(found: Windows, settings: DelaysSettings) -> list[str]:
    if settings.group is None:
        return []
    sizes = found.frame.groupby("group")["count"].sum().drop(["", "all"], errors="ignore")
    groups = [str(name) for name in sizes.index[sizes >= LEAST_IN_GROUP]]
    if not 0 < len(groups) <= MOST_GROUPS:
        raise found.table.error(
            f"{len(groups)} of its values have {LEAST_IN_GROUP} cases or more, and from 1 to "
            f"{MOST_GROUPS} must. Set group to a column of fewer, larger groups.",
            column=settings.group,
        )
    if (rest := ~found.frame["group"].isin(groups)).any():
        found.understood.append(
            f"In no group of {LEAST_IN_GROUP} or more, so only in the whole: {found.share(rest)}."
        )
    return groups


def _understood(cases: Cases) -> list[str]:
    found, step = cases.windows, cases.layout.step
    names = listed([delay_families.NAMES[family] for family in cases.families])
    lines = [f"{found.cases:,} cases are fitted, as {names}."]
    if found.end is None:
        lines.append("There is no as_of, so every delay is taken to have had time to end.")
    else:
        when = f"with {day(found.as_of)}" if found.as_of else f"at {found.end:g}"
        lines.append(f"The data end {when}, and delays still running then are allowed for.")
    if step:
        lines.append(
            f"So many times differ that they are rounded outwards to steps of {step:g} days."
        )
    return lines


def _priors(settings: DelaysSettings) -> list[Prior]:
    priors = []
    for name, label, ways in (
        ("mean_days", "Mean delay", ("shorter", "longer")),
        ("variation", "Spread of the delay over its mean", ("narrower", "wider")),
    ):
        ours = getattr(settings.priors, name)
        others = {
            way: LogNormal(median=ours.median * factor, log_sd=ours.log_sd)
            for way, factor in zip(ways, (0.5, 2), strict=True)
        }
        priors.append(Prior(f"priors.{name}", name, label, ours, others))
    return priors


def _ignored(cases: Cases) -> dict[str, str]:
    found, ignored = cases.windows, {}
    if found.table.name == INTERVALS.name or not {found.first, found.second} & set(
        screening.ENDINGS
    ):
        ignored["outcome_codes"] = "no outcomes are read"
    if (found.frame["first_end"] == found.frame["first_start"]).all():
        ignored["growth_rate"] = "each first event is known exactly"
    return ignored


def variants(problem: DelaysProblem) -> list[Variant]:
    cases, rows = problem.context, []
    if cases.wide > 0.1:
        rate = 0 if problem.settings.growth_rate else round(math.log(2) / 7, 3)
        pace = "doubled every week" if rate else "came at a steady rate"
        rows.append(Variant(f"First events {pace}", {"growth_rate": rate, "group": None}))
    return rows
