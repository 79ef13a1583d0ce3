"""The table of locations: its tiers, its reference and its blank passenger volumes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from pipeline.display.numbers import listed, number
from pipeline.errors import suggest
from pipeline.settings import Section, Settings
from pipeline.settings.priors import Beta, Normal, Prior
from pipeline.settings.uncertain import PositiveShare
from pipeline.tables.schema import Column, Table, TableSpec

LOCATIONS = TableSpec(
    "locations",
    (
        Column("location", "text", parts=True),
        Column("imported_cases", "count", maximum=1e8),
        Column("daily_passengers", "number", blank=True, minimum=0, maximum=1e8),
        Column("tier", "text", required=False, blank=True),
        Column("capacity_score", "number", required=False, blank=True),
    ),
    key=("location",),
)
PAPER_QUANTILES = (0.2, 0.8)
# The one tier of a table that has none.
OTHERS = "others"


class LocationPriors(Section):
    detection: Beta = Beta(a=1, b=1)
    log_cases_per_passenger: Normal = Normal(mean=0, sd=50)


class LocationSettings(Settings):
    """The settings of any analysis that reads a table of locations."""

    reference: str | None = None
    tier_quantiles: list[Annotated[float, Field(gt=0, lt=1)]] | None = Field(None, min_length=1)
    # Passengers a day where the table is blank; by default half the smallest volume given.
    blank_passengers: float | None = Field(None, gt=0)
    # The share of its imported cases that the reference itself detects.
    reference_detection: PositiveShare = PositiveShare(value=1)

    @field_validator("tier_quantiles")
    @classmethod
    def _rising(cls, quantiles: list[float] | None) -> list[float] | None:
        if quantiles and quantiles != sorted(set(quantiles)):
            raise ValueError("the quantiles must rise, as in [0.2, 0.8]")
        return quantiles


@dataclass(frozen=True)
class Locations:
    # Columns location, cases, passengers, filled, score, and tier ("" for the reference).
    frame: pd.DataFrame
    reference: str
    tiers: Sequence[str]
    # Where the scores were cut, if the tiers come from scores.
    quantiles: Sequence[float] | None
    has_scores: bool
    # False when the table has neither tiers nor scores.
    tiered: bool
    fill: float | None
    understood: Sequence[str]

    @property
    def totals_only(self) -> bool:
        """One row per tier, which leaves no variation between locations to see."""
        return len(self.frame) == len(self.tiers) + 1

    @property
    def tier_index(self) -> np.ndarray:
        """From 0; the reference comes after the last tier."""
        return pd.Index([*self.tiers, ""]).get_indexer(self.frame["tier"])

    def total(self, column: str) -> np.ndarray:
        """A column summed by tier, the reference last."""
        return np.bincount(self.tier_index, self.frame[column], len(self.tiers) + 1)


def understand(table: Table, settings: LocationSettings) -> Locations:
    is_reference = _reference(table, settings.reference)
    # A column that is blank throughout, as a template's may be left, says nothing.
    others = table.frame[~is_reference]
    blank = [c for c in ("tier", "capacity_score") if c in others and _blank(others[c]).all()]
    table = replace(table, frame=table.frame.drop(columns=blank))
    rows = table.frame
    reference = rows["location"][is_reference].iloc[0]
    given, cases = rows["daily_passengers"], rows["imported_cases"]
    table.refuse(
        rows["location"] == "all",
        "'all' names the total in the results. Remove the row if it is one, or rename it.",
        "location",
    )
    table.refuse(
        (given == 0) & (cases > 0),
        "found imported cases but 0 passengers, which the model cannot explain. Give the volume, "
        "or leave the cell blank if it is unknown.",
        "daily_passengers",
    )
    table.refuse(
        is_reference & ~(given > 0),
        f"the reference, {reference}, has no passenger volume, and every estimate rests on it. "
        "Give its volume, or choose another with --set reference=NAME.",
        "daily_passengers",
    )
    if not (given.fillna(1)[~is_reference] > 0).any():
        raise table.error("no location but the reference has passengers. Add the others.")
    if cases.sum() == 0:
        raise table.error(
            "no location has a case, so detection cannot be compared. Check the column, or wait "
            "for cases.",
            column="imported_cases",
        )

    tier, tiers, quantiles = _tiers(table, settings, is_reference)
    sizes = [f"{name} ({(tier == name).sum()})" for name in tiers]
    basis = "the tier column"
    if quantiles:
        basis = f"capacity_score, cut at the quantiles {listed([f'{q:.3g}' for q in quantiles])}"
    understood = [
        f"The reference is {reference}, with {cases[is_reference].iloc[0]:,} cases from "
        f"{given[is_reference].iloc[0]:,.4g} passengers a day.",
    ]
    if tiered := "tier" in rows or "capacity_score" in rows:
        understood.append(f"Tiers come from {basis}; rows in each: {listed(sizes, 12)}.")
    else:
        understood.append("The table gives no tier and no capacity_score.")
    fill = None
    if blanks := int(given.isna().sum()):
        fill = settings.blank_passengers or float(f"{given[given > 0].min() / 2:.2g}")
        rule = "blank_passengers" if settings.blank_passengers else "half the smallest volume given"
        understood.append(
            f"{blanks} of {len(rows)} passenger volumes were blank and were filled with "
            f"{number(fill)} a day ({rule})."
        )
    frame = pd.DataFrame(
        {
            "location": rows["location"],
            "cases": cases,
            "passengers": given.fillna(fill or 0),
            "filled": given.isna(),
            "score": rows.get("capacity_score", np.nan),
            "tier": tier,
        }
    )
    has_scores = bool(frame["score"][~is_reference].notna().all())
    return Locations(frame, reference, tiers, quantiles, has_scores, tiered, fill, understood)


def _blank(column: pd.Series) -> pd.Series:
    return column.isna() | (column == "")


def _reference(table: Table, name: str | None) -> pd.Series:
    names = table.frame["location"]
    if name is None:
        raise table.error(
            "the study names no reference. Choose the location that you trust to find its imported "
            "cases, with --set reference=NAME."
        )
    found = names == name
    if not found.any():
        found = names.str.casefold() == name.strip().casefold()
    if found.sum() != 1:
        raise table.error(
            f"the reference '{name}' is not among the locations. {suggest(name, names)} "
            "Name it with --set reference=NAME.",
            column="location",
        )
    return found


def _tiers(
    table: Table, settings: LocationSettings, is_reference: pd.Series
) -> tuple[pd.Series, list[str], Sequence[float] | None]:
    rows = table.frame
    if settings.tier_quantiles and "capacity_score" not in rows:
        raise table.error(
            "tier_quantiles is set, but there is no capacity_score column to cut. Add the column, "
            "or remove the setting (--set tier_quantiles=none)."
        )
    if "tier" not in rows and "capacity_score" not in rows:
        return pd.Series(OTHERS, rows.index).mask(is_reference, ""), [OTHERS], None
    if "tier" in rows and not settings.tier_quantiles:
        tier = rows["tier"].mask(is_reference, "")
        table.refuse(
            (tier == "") & ~is_reference, "found no tier. Give one, or none at all.", "tier"
        )
        table.refuse(
            tier == "all", "'all' names the total in the results. Rename the tier.", "tier"
        )
        return tier, list(tier[~is_reference].unique()), None
    score, quantiles = rows["capacity_score"], settings.tier_quantiles or PAPER_QUANTILES
    table.refuse(
        score.isna() & ~is_reference, "found no score. Give one, or none at all.", "capacity_score"
    )
    names = {1: ["low", "high"], 2: ["low", "medium", "high"]}.get(len(quantiles)) or [
        f"tier {i}" for i in range(1, len(quantiles) + 2)
    ]
    # A score at a cut belongs to the tier below it.
    level = np.searchsorted(score.quantile(list(quantiles)), score, side="left")
    tier = pd.Series(np.array(names)[level], rows.index).mask(is_reference, "")
    return tier, [name for name in reversed(names) if (tier == name).any()], quantiles


def ignored(locations: Locations) -> dict[str, str]:
    return {} if locations.fill else {"blank_passengers": "no passenger volume is blank"}


def detection_prior(priors: LocationPriors) -> Prior:
    alternatives = {"Jeffreys'": Beta(a=0.5, b=0.5), "away from the extremes": Beta(a=2, b=2)}
    return Prior("priors.detection", "theta", "Detection", priors.detection, alternatives)


def narrow_prior(locations: Locations) -> dict[str, Any]:
    """For calibration: log β's usual prior would give counts of e^50."""
    rate = locations.frame["cases"].sum() / locations.frame["passengers"].sum()
    return {"priors.log_cases_per_passenger": {"mean": round(np.log(2 * rate), 1), "sd": 0.5}}


def draw_detection(
    locations: Locations, priors: LocationPriors, rng: np.random.Generator
) -> tuple[np.ndarray, float, float, np.ndarray]:
    """From the prior: θ by tier, β, θ over all tiers, and each location's expected count."""
    theta = rng.beta(priors.detection.a, priors.detection.b, len(locations.tiers))
    beta = rng.lognormal(priors.log_cases_per_passenger.mean, priors.log_cases_per_passenger.sd)
    overall = float(np.average(theta, weights=locations.total("passengers")[:-1]))
    passengers = locations.frame["passengers"].to_numpy()
    return theta, beta, overall, beta * passengers * np.append(theta, 1)[locations.tier_index]


def cautions(locations: Locations) -> list[str]:
    """What the table shows to be at odds with the model, before any fit."""
    frame, reference = locations.frame, locations.reference
    cases, passengers = locations.total("cases"), locations.total("passengers")
    if cases[-1] == 0:
        return [
            f"The reference, {reference}, has no cases, so it cannot show what the others missed: "
            "detection is pushed towards 100%. Choose a reference with cases."
        ]
    warnings = []
    labels = [f"the {t} tier" for t in locations.tiers] if locations.tiered else ["the others"]
    groups = list(zip(labels, cases, passengers, strict=False))
    rows = list(frame[["location", "cases", "passengers"]].itertuples(False, None))
    ahead = [
        f"{name} ({n / x / (cases[-1] / passengers[-1]):.1f} times)"
        for name, n, x in (rows if locations.totals_only else [*groups, *rows])
        if _clearly_more(n, x, cases[-1], passengers[-1])
    ]
    if ahead:
        warnings.append(
            f"The reference, {reference}, is out-detected: clearly more cases per passenger were "
            f"found by {listed(ahead)}. The model takes the reference to be the best, so detection "
            "may be overstated. Check the volumes, or choose another reference."
        )
    # Even at perfect detection, such a tier would not expect one case.
    blind = (passengers * cases[-1] / passengers[-1] < 1) & (cases == 0)
    if names := [name for name, empty in zip(locations.tiers, blind, strict=False) if empty]:
        where = f"in the tier {listed(names)}" if locations.tiered else "outside the reference"
        warnings.append(
            f"Detection {where} is informed by its prior alone: with so few "
            "passengers, not one case would be expected however good its surveillance."
        )
    return warnings


def _clearly_more(cases: float, passengers: float, against: float, its_passengers: float) -> bool:
    """The exact one-sided test of two Poisson rates, at 5%."""
    if cases * its_passengers <= against * passengers:
        return False
    from scipy.special import betainc  # slow to import, and seldom reached

    return betainc(cases, against + 1, passengers / (passengers + its_passengers)) < 0.05
