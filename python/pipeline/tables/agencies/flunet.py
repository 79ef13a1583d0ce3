"""WHO FluNet, in its older and its newer export: influenza positivity."""

from dataclasses import replace

import pandas as pd

from pipeline.tables.agencies.agency import REGION_AND_WEEK, Agency, counts
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Column
from pipeline.tables.words import header_key


def _positivity(rows: pd.DataFrame, options: TableOptions, found: ReadingLog) -> pd.DataFrame:
    if "origin_source" in rows:
        rows = _sites(rows, options, found)
    positive, tested = rows["positive"], rows["tested"]
    if found.checks and {"inf_a", "inf_b"} & set(rows):
        # The export leaves the sum blank where the types that it adds are zero.
        types = rows.filter(["inf_a", "inf_b"]).sum(axis=1, min_count=1)
        if (filled := positive.isna() & types.notna()).any():
            found.note(f"In {filled.sum():,} rows the blank total of detections is types A plus B.")
            positive = positive.mask(filled, types)
    if "negative" in rows:
        # Only if every specimen was negative does a blank mean no positives. Some countries leave
        # other viruses out of the negatives, so they cannot stand in for the number tested.
        positive = positive.mask(positive.isna() & (rows["negative"] == tested), 0)
    if (impossible := positive > tested).any():
        found.warn(
            "there are more positives than specimens processed, so the positivity is left blank. "
            "If the positives come from more laboratories than the specimens, it is too high in "
            "other weeks as well.",
            rows.index[impossible],
        )
    usable = (tested > 0) & (positive <= tested)
    partial = (tested > 0) & positive.isna() & rows["week_start"].isin(rows["week_start"][usable])
    if partial.any():
        found.warn(
            "specimens were processed but the detections are blank, so the week's positivity is "
            "that of the other sites. If a blank means none, it is too high: type 0 there.",
            rows.index[partial],
        )
    weeks = rows[["week_start"]].assign(
        row=rows.index, positive=positive.where(usable), specimens=tested.where(usable)
    )
    groups = weeks.groupby("week_start")
    sums = groups[["positive", "specimens"]].sum(min_count=1).assign(row=groups["row"].first())
    found.note("Positivity is influenza detections of all types over specimens processed.")
    sums["percent_positive"] = 100 * sums.pop("positive") / sums["specimens"]
    return sums.reset_index().set_index("row")


def _sites(rows: pd.DataFrame, options: TableOptions, found: ReadingLog) -> pd.DataFrame:
    kinds = rows["origin_source"].map(header_key).str.removeprefix("type")
    present = sorted(set(kinds))
    if options.sites == "all" or (options.sites is None and len(present) == 1):
        found.note(f"Specimens from these sites are counted: {', '.join(present)}.")
        return rows
    if options.sites is None:
        raise found.fatal(
            f"the specimens come from several kinds of site ({', '.join(present)}). Choose, as in "
            f"{found.setting('sites', 'sentinel')} (patients with influenza-like illness, the "
            "usual match for visits), or add them up with sites=all.",
        )
    found.note(f"Only specimens from {options.sites} sites are counted.")
    return rows[kinds == options.sites]


_COUNTS = (*counts("tested", "positive"), *counts("negative", "inf_a", "inf_b", required=False))
_PARTNER = "your own table of visits (week_start, and ili_visits, total_visits or ili_per_100k)"

OLDER = Agency(
    "WHO FluNet (older export)",
    "positivity",
    (*REGION_AND_WEEK, *_COUNTS),
    {
        "region": "Country",
        "week_start": "Week",
        "tested": "SPEC_PROCESSED_NB",
        "positive": "ALL_INF",
        "negative": "ALL_INF2",
    },
    "iso",
    _positivity,
    partner=_PARTNER,
)
NEWER = Agency(
    "WHO FluNet",
    "positivity",
    (*REGION_AND_WEEK, Column("origin_source", "text", required=False), *_COUNTS),
    {
        "region": "COUNTRY_AREA_TERRITORY",
        "week_start": "ISO_WEEK",
        "tested": "SPEC_PROCESSED_NB",
        "positive": "INF_ALL",
        "negative": "INF_NEGATIVE",
    },
    "iso",
    _positivity,
    key=("region", "week_start", "origin_source"),
    partner=_PARTNER,
)
# The same data under headers in words.
WORDED = replace(
    NEWER,
    names={
        "region": "Country, area or territory",
        "week_start": "Week",
        "origin_source": "Surveillance site type",
        "tested": "Specimens processed",
        "positive": "Influenza positive specimens",
        "negative": "Influenza negative specimens",
    },
)
