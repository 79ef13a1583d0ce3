"""ECDC ERVISS: consultation rates and sentinel positivity."""

import pandas as pd

from pipeline.errors import NoDataError, suggest
from pipeline.tables.agencies.agency import REGION_AND_WEEK, Agency
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Column
from pipeline.tables.words import header_key, quoted

# These countries report per so many consultations; the others per 100,000 people.
PER_CONSULTATIONS = {"Cyprus": 100, "Luxembourg": 100, "Malta": 100, "Finland": 100_000}


def _rates(rows: pd.DataFrame, options: TableOptions, found: ReadingLog) -> pd.DataFrame:
    country, syndrome = rows["region"].iloc[0], options.syndrome.upper()
    indicators = rows["indicator"].map(header_key)
    offered = [s for s in ("ili", "ari") if (indicators == f"{s}consultationrate").any()]
    if not offered:
        raise found.fatal(
            f"it holds {quoted(sorted(set(rows['indicator'])))}, not consultation rates. "
            "Download ILIARIRates.csv."
        )
    if options.syndrome not in offered:
        raise NoDataError(
            f"{found.source}: there are no data on {syndrome} for '{country}', only on "
            f"{offered[0].upper()}. To use those, add {found.setting('syndrome', offered[0])}."
        )
    rows = rows[indicators == f"{options.syndrome}consultationrate"]
    if options.syndrome == "ari":
        found.warn("acute respiratory infections (ARI) stand in for influenza-like illness.")
    per = PER_CONSULTATIONS.get(country.title())
    banded = rows["age"] != "all"
    if per and options.age_detail == "bands":
        raise found.fatal(
            f"{country}'s rates are per {per:,} consultations, and the file does not say how "
            f"consultations divide by age. Use {found.setting('age_detail', 'total')}."
        )
    weeks = rows["week_start"][banded].nunique()
    scant = options.age_detail is None and weeks < (~banded).sum() / 2
    if per or scant or not weeks or options.age_detail == "total":
        if options.age_detail != "total":
            extent = "in most weeks " * bool(weeks and not per)
            found.warn(
                f"{extent}ERVISS has no rates per person by age for {country}, so all ages are "
                "taken together."
            )
        rows = rows[~banded]
    else:
        found.note(
            f"The age bands are used ({weeks} weeks), not the rows for all ages "
            f"({(~banded).sum()} weeks); {found.setting('age_detail', 'total')} uses those."
        )
        rows = rows[banded]
    half = rows[["week_start"]].assign(age_group=rows["age"])
    unit = f"{per:,} consultations" if per else "100,000 people"
    found.note(f"The rates are {syndrome} consultations per {unit}.")
    if per:
        return half.assign(ili_visits=rows["value"], total_visits=float(per), basis="rate")
    return half.assign(ili_per_100k=rows["value"])


def _positivity(rows: pd.DataFrame, options: TableOptions, found: ReadingLog) -> pd.DataFrame:
    sentinel = rows["survtype"].map(header_key) == "primarycaresentinel"
    if not sentinel.any():
        raise found.fatal(
            f"it holds {quoted(sorted(set(rows['survtype'])))} data, which are not from the "
            "patients behind the consultation rates. Download "
            "sentinelTestsDetectionsPositivity.csv."
        )
    pathogen, kind, subtype = (
        rows[name].map(header_key) for name in ("pathogen", "pathogentype", "pathogensubtype")
    )
    wanted = header_key(options.pathogen)
    if wanted not in set(pathogen):
        raise NoDataError(
            f"{found.source}: there are no data on '{options.pathogen}' (tables.{found.table}."
            f"pathogen). {suggest(options.pathogen, set(rows['pathogen']))}"
        )
    # Types and subtypes stand beside their total, which alone is counted.
    total = (pathogen == wanted) & (kind == wanted) & subtype.isin(["total", wanted])
    rows = rows[sentinel & total & (rows["age"] == "all")]
    indicator = rows["indicator"].map(header_key)
    published = rows[indicator == "positivity"]
    if (over := published["value"] > 100).any():
        found.warn("the positivity is over 100%, and is left blank.", published.index[over])
    tests = rows[indicator == "tests"].set_index("week_start")["value"]
    found.note(
        f"Positivity is ERVISS's own figure for {options.pathogen} in sentinel primary care."
    )
    return published[["week_start"]].assign(
        percent_positive=published["value"].mask(over),
        specimens=tests.reindex(published["week_start"]).to_numpy(),
    )


def _columns(*labels: str) -> tuple[Column, ...]:
    return (
        *REGION_AND_WEEK,
        *(Column(name, "text") for name in ("survtype", "indicator", *labels)),
        Column("age", "age", blank=True),
        Column("value", "number", blank=True, minimum=0),
    )


_NAMES = {"region": "countryname", "week_start": "yearweek"}
_KEY = ("region", "week_start", "survtype", "indicator", "age")
_PATHOGEN = ("pathogen", "pathogentype", "pathogensubtype")

SENTINEL = Agency(
    "ECDC ERVISS's sentinel tests",
    "positivity",
    _columns(*_PATHOGEN),
    _NAMES,
    "iso",
    _positivity,
    key=(*_KEY, *_PATHOGEN),
    partner="ERVISS's ILIARIRates.csv",
)
RATES = Agency(
    "ECDC ERVISS's consultation rates",
    "visits",
    _columns(),
    _NAMES,
    "iso",
    _rates,
    key=_KEY,
    partner="ERVISS's sentinelTestsDetectionsPositivity.csv",
)
