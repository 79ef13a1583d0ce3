"""Agencies' downloads, held against pandas' plain reading of the same files."""

import csv
import tomllib

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import NoDataError
from pipeline.tables import File, TableOptions, column_values, identify

from .helpers import AREAS, SURVEILLANCE, days, file, read, refusal

SHARES = tomllib.loads(
    '"0-17" = {"0-4" = 1, "5-24" = 0.6475}\n'
    '"18+" = {"5-24" = 0.3525, "25-49" = 1, "50-64" = 1, "65+" = 1}'
)
REGION_10 = {"region": "Region 10"}
VISITS = "week_start,ili_per_100k\n2019-12-15,10\n2019-12-22,20\n2019-12-29,30\n"


@pytest.fixture
def download(shared):
    return lambda pattern: [File(p.name, p.read_bytes()) for p in sorted(shared.glob(pattern))]


def week(table, start):
    return table.frame[table.frame["week_start"] == start].set_index("age_group")


def test_downloads_are_identified(download):
    files = download("fluview/*/*.csv") + download("erviss/*.csv") + download("flunet/FluNet*")
    assert [identify(f, (AREAS, SURVEILLANCE), {}) for f in files] == ["surveillance"] * 7


def test_region_10_is_the_seattle_paper_s_table(download):
    table = read(SURVEILLANCE, download("fluview/hhs/*.csv"), REGION_10, age_shares=SHARES)
    columns = ["ili_visits", "total_visits", "percent_positive"]
    assert week(table, "2020-03-01")[columns].to_numpy().tolist() == [
        [1389, 72812, 17.5661],
        [2436, 72812, 17.5661],
    ]
    assert table.selected == ("region",)
    assert not table.warnings


def test_regrouping_keeps_every_visit_in_all_years(download, shared):
    files = download("fluview/hhs/*.csv")
    frame = read(SURVEILLANCE, files, REGION_10, age_shares=SHARES).frame
    raw = pd.read_csv(shared / "fluview/hhs/ILINet.csv", skiprows=1).query("REGION == 'Region 10'")
    ours = frame.groupby("week_start")["ili_visits"].sum(min_count=2)
    np.testing.assert_allclose(ours, raw["ILITOTAL"].where(raw["TOTAL PATIENTS"] > 0), atol=1)
    # Weeks 53 included, the weeks follow one another.
    assert set(ours.index.diff()[1:].days) == {7}


def test_fluview_s_own_bands_and_incomplete_shares(download):
    files = download("fluview/hhs/*.csv")
    bands = week(read(SURVEILLANCE, files, REGION_10), "2020-03-01")
    assert list(bands.index) == ["0-4", "5-24", "25-49", "50-64", "65+"]
    assert bands["ili_visits"].sum() == 1389 + 2436
    shares = {"18+": {"5-24": 0.35, "25-49": 1, "50-64": 1}}
    assert "no share of FluView's band 65+" in refusal(
        SURVEILLANCE, files, REGION_10, age_shares=shares
    )


def test_states_have_no_ages_and_florida_no_data(download):
    files = download("fluview/states/*.csv")
    table = read(SURVEILLANCE, files, {"region": "Alabama"}, age_shares=SHARES)
    assert week(table, "2019-09-29").loc["all", ["ili_visits", "total_visits"]].tolist() == [
        937,
        47411,
    ]
    assert "no ages" in table.warnings[0]
    assert "Florida" in column_values("surveillance", SURVEILLANCE, files, TableOptions(), "region")
    with pytest.raises(NoDataError, match="no data for 'Florida'"):
        read(SURVEILLANCE, files, {"region": "Florida"})
    assert "--by region" in refusal(SURVEILLANCE, files)


def test_one_file_is_not_enough_and_two_of_a_kind_are_too_many(download):
    visits, _ = download("fluview/hhs/*.csv")
    assert "Add ICL_NREVSS_Clinical_Labs.csv (formerly WHO_NREVSS_Clinical_Labs.csv)" in refusal(
        SURVEILLANCE, [visits], REGION_10
    )
    assert "Keep one" in refusal(SURVEILLANCE, [visits, visits], REGION_10)


# Made up, in FluView's layout.
NATIONAL = (
    "REGION TYPE,REGION,YEAR,WEEK,AGE 0-4,AGE 25-49,AGE 25-64,AGE 5-24,AGE 50-64,AGE 65,ILITOTAL,"
    "TOTAL PATIENTS\nNational,X,2020,53,1,3,X,2,4,5,15,900\nNational,X,2021,1,1,3,X,2,4,5,15,900\n"
)
LABS = "REGION TYPE,REGION,YEAR,WEEK,TOTAL SPECIMENS,PERCENT POSITIVE\n"


@pytest.mark.parametrize("select", [{}, {"region": "National"}])
def test_national_files_and_a_week_without_specimens(select):
    labs = LABS + "National,X,2020,53,200,0.5\nNational,X,2021,1,0,0\n"
    table = read(SURVEILLANCE, [labs, NATIONAL], select, age_detail="total")
    assert days(table, "week_start") == ["2020-12-27", "2021-01-03"]
    np.testing.assert_array_equal(table.frame["percent_positive"], [0.5, np.nan])


def test_files_for_different_places_are_refused():
    assert "same place" in refusal(SURVEILLANCE, [NATIONAL, LABS + "States,Ohio,2020,53,200,5\n"])


def test_agency_visits_with_own_positivity():
    own = "Week start;% positive\n27.12.2020;12,5\n"
    table = read(SURVEILLANCE, [NATIONAL, own], delimiter=";", decimal="comma")
    assert set(week(table, "2020-12-27")["percent_positive"]) == {12.5}


def test_age_shares_are_harmless_on_an_ordinary_file():
    text = "week_start,age_group,ili_per_100k,percent_positive\n2020-01-06,5-24,10,20\n"
    assert read(SURVEILLANCE, text, age_shares=SHARES).frame.equals(read(SURVEILLANCE, text).frame)


def test_flunet_s_older_export_beside_weeks_from_sunday(download, shared):
    (flunet,) = download("flunet/FluNet*")
    raw = pd.read_csv(shared / "flunet" / flunet.name, skiprows=3).set_index("SDATE")
    expected = (100 * raw["ALL_INF"] / raw["SPEC_PROCESSED_NB"]).reindex(
        ["2019-12-16", "2019-12-23", "2019-12-30"]
    )
    table = read(SURVEILLANCE, [flunet, VISITS])
    np.testing.assert_allclose(table.frame["percent_positive"], expected)
    assert "more positives than specimens" in table.warnings[0]
    assert "six of its seven days" in table.warnings[1]
    saturdays = "week_start,ili_per_100k\n2019-12-21,10\n"
    assert "Saturday" in refusal(SURVEILLANCE, [flunet, saturdays])


def test_flunet_s_newer_export_with_the_fields_that_who_lists(shared):
    listed = pd.read_csv(shared / "flunet/VIW_FLU_METADATA.csv").query("TableName == 'VIW_FNT'")
    fields = listed["FieldName"].tolist()
    rows = [
        {"ORIGIN_SOURCE": site, "SPEC_PROCESSED_NB": tested, "INF_ALL": positive}
        | {"COUNTRY_AREA_TERRITORY": country, "ISO_YEAR": 2020, "ISO_WEEK": 1}
        | {"MMWR_YEAR": 2019, "MMWR_WEEK": 9}
        for country, site, tested, positive in [
            ("Namibia", "SENTINEL", 40, 10),
            ("Namibia", "NONSENTINEL", 160, 8),
            ("Chad", "NOTDEFINED", 10, 1),
        ]
    ]
    export = pd.DataFrame(rows).reindex(columns=fields).to_csv(index=False, quoting=csv.QUOTE_ALL)
    files, namibia = [export, VISITS], {"region": "Namibia"}

    def last(select, **options):
        frame = read(SURVEILLANCE, files, select, **options).frame
        return frame.iloc[-1][["percent_positive", "specimens"]].tolist()

    assert "sites=sentinel" in refusal(SURVEILLANCE, files, namibia)
    assert last(namibia, sites="sentinel") == [25, 40]
    assert last(namibia, sites="all") == [9, 200]
    assert last({"country": "Chad"}) == [10, 10]


def test_flunet_with_headers_in_words():
    export = (
        '"Country, area or territory",Surveillance site type,Year,Week,Specimens processed,'
        "Influenza positive specimens,Influenza negative specimens\n"
        "Chad,Type not defined,2019,51,50,,50\nChad,Type not defined,2019,52,50,,\n"
        "Chad,Type not defined,2020,1,50,5,30\n"
    )
    frame = read(SURVEILLANCE, [file(export), VISITS], sites="notdefined").frame
    np.testing.assert_array_equal(frame["percent_positive"], [0, np.nan, 10])


def test_erviss_counts_each_total_once(download, shared):
    rates, tests = (pd.read_csv(path) for path in sorted(shared.glob("erviss/*.csv")))
    chosen = "countryname == 'Belgium' and yearweek == '2023-W05'"
    rates = rates.query(f"{chosen} and indicator == 'ILIconsultationrate'").set_index("age")[
        "value"
    ]
    files, belgium = download("erviss/*.csv"), {"region": "Belgium"}
    for pathogen in ("Influenza", "RSV"):
        ours = week(read(SURVEILLANCE, files, belgium, pathogen=pathogen), "2023-01-30")
        theirs = tests.query(f"{chosen} and pathogentype == @pathogen").set_index("indicator")[
            "value"
        ]
        assert ours["ili_per_100k"].to_dict() == pytest.approx(rates.drop("total").to_dict())
        share = 100 * theirs["detections"] / theirs["tests"]
        np.testing.assert_allclose(ours["percent_positive"], share, atol=0.051)
        assert set(ours["specimens"]) == {theirs["tests"]}
    total = week(read(SURVEILLANCE, files, belgium, age_detail="total"), "2023-01-30")
    assert total["ili_per_100k"].to_dict() == pytest.approx({"all": rates["total"]})


@pytest.mark.parametrize(
    ("country", "per"), [("Malta", 100), ("Luxembourg", 100), ("Finland", 100_000)]
)
def test_erviss_countries_that_report_per_consultation(download, country, per):
    frame = read(SURVEILLANCE, download("erviss/*.csv"), {"region": country}).frame
    assert "ili_per_100k" not in frame
    assert frame[["age_group", "total_visits", "basis"]].drop_duplicates().to_numpy().tolist() == [
        ["all", per, "rate"]
    ]


def test_erviss_uses_ari_only_when_asked(download):
    files, germany = download("erviss/*.csv"), {"region": "Germany"}
    assert "syndrome=ari" in refusal(SURVEILLANCE, files, germany)
    assert "ARI" in read(SURVEILLANCE, files, germany, syndrome="ari").warnings[0]
