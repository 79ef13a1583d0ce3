"""CDC FluView: ILINet's outpatient visits and the clinical laboratories' positivity."""

import pandas as pd

from pipeline.tables.agencies.agency import REGION_AND_WEEK, Agency, counts
from pipeline.tables.ages import parse_age
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Column

BANDS = ("0-4", "5-24", "25-49", "50-64", "65+")
LABS_FILE = "ICL_NREVSS_Clinical_Labs.csv (formerly WHO_NREVSS_Clinical_Labs.csv)"
# Until the 2009-10 season these two were reported as one.
_SPLIT, _UNSPLIT = ["25-49", "50-64"], "25-64"


def _visits(rows: pd.DataFrame, options: TableOptions, found: ReadingLog) -> pd.DataFrame:
    # A week in which no provider reported is printed as zeros.
    reported = rows["total_patients"] > 0
    ages = rows[[*BANDS, _UNSPLIT]].where(reported, axis=0)
    if options.age_detail == "total" or ages.isna().all(axis=None):
        if options.age_detail != "total" and reported.any():
            found.warn("FluView gives no ages for this region, so all ages are taken together.")
        groups = {"all": rows["ilitotal"].where(reported)}
    elif options.age_shares:
        groups = {
            group: _regroup(ages, group, shares, found)
            for group, shares in options.age_shares.items()
        }
    elif ages[_SPLIT].isna().all(axis=None):
        groups = {band: ages[band] for band in ("0-4", "5-24", _UNSPLIT, "65+")}
    else:
        groups = {band: ages[band] for band in BANDS}
        if (ages[_UNSPLIT].notna() & ages[_SPLIT[0]].isna()).any():
            found.note(
                "Weeks that have only 25-64 are blank for 25-49 and 50-64; to use them, join the "
                "two bands with age_shares."
            )
    total = rows["total_patients"].where(reported)
    parts = [
        rows[["week_start"]].assign(age_group=group, ili_visits=visits, total_visits=total)
        for group, visits in groups.items()
    ]
    return pd.concat(parts)


def _regroup(
    ages: pd.DataFrame, group: str, shares: dict[str, float], found: ReadingLog
) -> pd.Series:
    """The group's visits, rounded to whole ones."""
    where = f"tables.{found.table}.age_shares"
    if unknown := [band for band in shares if band not in BANDS]:
        raise found.fatal(
            f"{where} names the band {unknown[0]}, but FluView's are {', '.join(BANDS)}. Use those."
        )
    for band in BANDS:
        if band not in shares and parse_age(group).overlaps(parse_age(band)):
            raise found.fatal(
                f"{where} gives the group {group} no share of FluView's band {band}, which it "
                "overlaps. Add the share of that band's visits that belongs to the group."
            )
    if shares.get(_SPLIT[0]) == shares.get(_SPLIT[1]):
        unsplit = ages[_SPLIT].isna().all(axis=1)
        ages = ages.copy()
        ages.loc[unsplit, _SPLIT[0]], ages.loc[unsplit, _SPLIT[1]] = ages[_UNSPLIT][unsplit], 0
    terms = [band if share == 1 else f"{share:g} of {band}" for band, share in shares.items()]
    found.note(f"Visits at ages {group} are {' + '.join(terms)}, rounded.")
    used = {band: share for band, share in shares.items() if share}
    return (ages[list(used)] * pd.Series(used)).sum(axis=1, skipna=False).round()


def _positivity(rows: pd.DataFrame, options: TableOptions, found: ReadingLog) -> pd.DataFrame:
    # With no specimens the percentage is printed as 0.
    tested = rows["total_specimens"] > 0
    return rows[["week_start"]].assign(
        percent_positive=rows["percent_positive"].where(tested),
        specimens=rows["total_specimens"].where(tested),
    )


_COMMON = (Column("region_type", "text"), *REGION_AND_WEEK)

ILINET = Agency(
    "CDC FluView's ILINet visits",
    "visits",
    (*_COMMON, *counts("ilitotal", "total_patients", *BANDS, _UNSPLIT)),
    {"week_start": "WEEK"} | {band: f"AGE {band.rstrip('+')}" for band in (*BANDS, _UNSPLIT)},
    "mmwr",
    _visits,
    missing=("X",),
    partner=f"{LABS_FILE} from the same download",
)
CLINICAL_LABS = Agency(
    "CDC FluView's clinical laboratories",
    "positivity",
    (*_COMMON, *counts("total_specimens"), Column("percent_positive", "percent", blank=True)),
    {"week_start": "WEEK"},
    "mmwr",
    _positivity,
    missing=("X",),
    partner="ILINet.csv from the same download",
)
