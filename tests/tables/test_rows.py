"""Totals, keys, selection, identification and writing."""

import csv

import pandas as pd
import pytest

from pipeline.errors import InputError, NoDataError
from pipeline.tables import TableOptions, column_values, identify
from pipeline.tables.schema import Column, TableSpec
from pipeline.tables.write import write_csv

from .helpers import AGES, AREAS, DAILY, MAP, MATRIX, SURVEILLANCE, days, file, read, refusal

DISTRICTS = "area,people\nA,100\nB,250\nC,75\n"
REGIONS = "Region,date,cases\nNorth,2020-01-01,1\nSouth,2020-01-01,-2\nNA,2020-01-01,\n"


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "All areas", "合计", "Wuhan"])
def test_a_total_among_the_areas(label):
    text = f"{DISTRICTS}{label},425\n"
    if label != "Wuhan":
        assert read(AREAS, text).frame["people"].sum() == 425
    # A name without the numbers, or so few small numbers without a name, leave it in doubt.
    doubtful = text if label == "Wuhan" else f"{DISTRICTS}{label},600\n"
    assert "row 5" in refusal(AREAS, doubtful)
    assert "tables.areas.total_rows=drop" in refusal(AREAS, doubtful)
    assert read(AREAS, text, total_rows="drop").frame["people"].sum() == 425
    assert read(AREAS, text, total_rows="keep").frame["people"].sum() == 850


def test_what_is_no_total():
    assert len(read(AREAS, f"{DISTRICTS}Totalán,400\n").frame) == 4
    assert len(read(AREAS, "area,people\nTotal,400\n").frame) == 1
    assert len(read(AGES, "age_group,cases\nall,400\n", total_rows="drop").frame) == 1


def test_a_total_among_ages_must_add_up_and_one_under_dates_is_dropped():
    assert len(read(AGES, "age_group,cases\n0-17,1\n18+,2\nTotal,3\n").frame) == 2
    assert "total_rows=drop" in refusal(AGES, "age_group,cases\n0-17,1\n18+,2\nTotal,5\n")
    assert read(DAILY, "date,cases\n2020-01-01,4\nTotal,4\n").frame["cases"].tolist() == [4]


def test_a_key_repeats_however_it_is_spelt():
    assert "rows 2, 3" in refusal(AGES, "age_group,cases\n0-17,1\n<18,2\n")


def test_selection_comes_before_validation():
    table = read(DAILY, REGIONS, {"region": "north", "sex": "f"})
    assert table.frame["cases"].tolist() == [1]
    assert table.selected == ("region",)
    assert "negative" in refusal(DAILY, REGIONS, {"region": "South"})
    assert "Did you mean 'North'?" in refusal(DAILY, REGIONS, {"region": "Nort"})
    with pytest.raises(NoDataError, match="no data for 'NA'"):
        read(DAILY, REGIONS, {"region": "NA"})


def test_other_regions_settle_the_order_of_dates():
    text = "region,date,cases\nA,03/04/2020,1\nB,13/04/2020,1\n"
    assert days(read(DAILY, text, {"region": "A"})) == ["2020-04-03"]


def test_rows_without_a_region_are_not_dropped_in_silence():
    text = "region,date,cases\nA,2020-01-01,1\n,2020-01-02,1\n"
    assert "row 3" in read(DAILY, text, {"region": "A"}).warnings[0]


def test_repeats_from_an_unselected_region_say_how_to_select():
    assert '--set "region=North", or fit each with --by region' in refusal(DAILY, REGIONS)


def values(text, column, spec=DAILY, **options):
    return column_values(spec.name, spec, [file(text)], TableOptions(**options), column)


def test_column_values():
    assert values(REGIONS + "north,2020-01-02,1\nSource: us\n", "region") == [
        "North",
        "South",
        "NA",
    ]
    assert values(REGIONS, "county") is None
    assert values("age_group,cases\n<18,1\n18 and over,1\n", "age_group", AGES) == ["0-17", "18+"]
    summed = REGIONS + "Total,2020-01-01,1\n"
    assert values(summed, "region", total_rows="drop") == ["North", "South", "NA"]
    with pytest.raises(InputError, match="total_rows=drop"):
        values(summed, "region")


BY_AGE = TableSpec("by_age", (*DAILY.columns, Column("age_group", "age")))
SPECS = (AREAS, DAILY, AGES, BY_AGE, SURVEILLANCE, MATRIX, MAP)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Title\nPeople;Area\n1;A\n", "areas"),
        ("date,cases\n2020-01-01,1\n", "daily"),
        ("date,age_group,cases\n2020-01-01,all,1\n", "by_age"),
        ("week_start,ili_per_100k\n2020-01-06,1\n", "surveillance"),
        ("age_group,0-19,20+\n0-19,1,2\n20+,3,4\n", "contacts"),
        ("1,2\n3,4\n", "contacts"),
        ('\ufeff{"type": "FeatureCollection"}', "boundaries"),
    ],
)
def test_identify(text, name):
    assert identify(file(text), SPECS, {}) == name


def test_identify_uses_the_study_s_own_names():
    options = {"areas": TableOptions(columns={"area": "Kreis", "people": "Einwohner"})}
    assert identify(file("Kreis;Einwohner\nA;1\n"), SPECS, options) == "areas"


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("area,peeple\nA,1\n", "tables.areas.columns.people=peeple"),
        ("x,y\n1,2\n3,4\n", "--data TABLE=t.csv"),
        ("area,people,date,cases\nA,1,2020-01-01,1\n", "'areas' and 'daily'"),
    ],
)
def test_identify_refuses(text, cure):
    with pytest.raises(InputError, match=cure):
        identify(file(text), SPECS, {})


def test_written_text_stays_text(tmp_path):
    names = ["=SUM(A1)", "+x", "-x", "@x", " =x", "a\r=x", "-1.5", "武昌区", "0-17"]
    write_csv(pd.DataFrame({"=name": names, "value": -2.5}), tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as text:
        header, *rows = csv.reader(text)
    assert header == ["'=name", "value"]
    assert [row[0] for row in rows] == [f"'{name}" for name in names[:5]] + names[5:]
    assert {row[1] for row in rows} == {"-2.5"}
