"""Encodings, delimiters, headers, margins and workbooks."""

import datetime as dt
from dataclasses import replace

import pytest

from pipeline.tables import limits

from .helpers import AGES, AREAS, DAILY, LINES, SURVEILLANCE, days, read, refusal, xlsx

CLEAN = "area,people\nNorth,120\nSouth,75\n"


def pairs(table):
    return list(zip(table.frame["area"], table.frame["people"], strict=True))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-8-sig", ["武昌区", "Réunion"]),
        ("utf-16", ["武昌区", "Réunion"]),
        ("utf-16-le", ["武昌区", "Réunion"]),
        ("utf-16-be", ["武昌区", "Réunion"]),
        ("cp1252", ["Côte d’Ivoire", "São Tomé"]),
        ("cp1252", ["Jiang’an", "Wuchang"]),
        ("cp1252", ["Gießen", "Österreich"]),
        ("cp932", ["東京都", "さいたま市"]),
        ("cp932", ["北海道", "愛知県"]),
        ("gb18030", ["武昌区", "硚口区", "江岸区", "东西湖区"]),
        ("gb18030", ["中国", "日本", "新加坡"]),
    ],
)
def test_encoding_is_found(encoding, names):
    text = "area,people\n" + "".join(f"{name},1\n" for name in names)
    assert read(AREAS, text.encode(encoding)).frame["area"].tolist() == names


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp949", "서울"),
        ("cp1251", "Москва"),
        ("big5", "臺北市"),
        ("euc_jp", "北海道"),
        ("cp1250", "Łódź"),
    ],
)
def test_other_encodings_are_asked_for_and_not_guessed(encoding, name):
    content = f"area,people\n{name},1\n".encode(encoding)
    assert "--set tables.areas.encoding=" in refusal(AREAS, content)
    assert pairs(read(AREAS, content, encoding=encoding)) == [(name, 1)]


def test_a_doubtful_encoding_does_not_matter_in_unused_cells():
    content = "Москва\narea,people,note\nNorth,120,Тверь\n".encode("cp1251")
    assert pairs(read(AREAS, content)) == [("North", 120)]


def test_utf8_with_a_stray_byte_is_not_taken_for_windows_1252():
    content = "area,people\nRéunion,1\n".encode() + "Curaçao,2\n".encode("cp1252")
    assert "encoding" in refusal(AREAS, content)
    content = "area,people\n汉南,1\n武昌,1\n江岸,1\n".encode() + "Curaçao,2\n".encode("cp1252")
    assert "row 5: the text is not valid utf-8" in refusal(AREAS, content)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\narea;people\nNorth;120\nSouth;75\n",
        "area|people\rNorth|120\rSouth|75",
        ' AREA , "People (n)"\n North , 120\n\n,\nSouth,75\n,\n',
        "People by area, 2020\nExported; by hand\n\narea,people\nNorth,120\nSouth,75\n",
        "area,people,note\nNorth,120,a;b;c\nSouth,75,d;e;f\n",
        "area,people\n,(count)\nNorth,120\narea,people\nSouth,75\n",
        ",area,people,\n0,North,120,\n1,South,75,\n",
        CLEAN + "Source: Du et al., 2020\n",
        CLEAN + "* provisional\nsee the annex\n",
        CLEAN + "\nFigures are provisional\n",
        CLEAN + "Counts are rounded, so may not add up.\n",
    ],
)
def test_what_surrounds_the_table_is_ignored(text):
    assert pairs(read(AREAS, text)) == [("North", 120), ("South", 75)]


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        (AREAS, CLEAN + "East\n"),
        (AREAS, CLEAN + "*East,n/a\n"),
        (AREAS, CLEAN + "United Kingdom of Great Britain,\n"),
        (AREAS, CLEAN + "East,\nSource: census\n"),
        (AREAS, CLEAN + "* Provisional, 2020\n"),
        (DAILY, "date,cases\n2020-01-13,1\n2020-01-14,1\n2020-01-1"),
        (DAILY, "date,cases\n2020-01-13,1\n2020-01-14,1\nWednesday 15 January 2020"),
        (AGES, "age_group,cases\n0-17,1\n18-64,1\n65 years and over"),
    ],
)
def test_a_damaged_last_row_is_no_footnote(spec, text):
    assert "row 4" in refusal(spec, text)


def test_a_record_that_opens_like_a_footnote_is_kept():
    text = "status,onset,report\nNew,2020-01-01,2020-01-05\nUpdated,2020-01-02,2020-01-05\n"
    assert len(read(LINES, text).frame) == 2


@pytest.mark.parametrize(
    "text", ["area,people\nA,1,234\n", "area,people,rate\nA,1,234,\nB,2,\nC,3,\n"]
)
def test_an_unquoted_thousands_comma_is_refused(text):
    assert "row 2: there are more cells" in refusal(AREAS, text)


def test_a_short_row_is_read_with_a_warning():
    (warning,) = read(AREAS, "area,people,rate\nA,1,2\nB,3\n").warnings
    assert "row 3" in warning


def test_an_open_quotation_mark_does_not_swallow_rows():
    text = 'people,area\n1,A\n2,"B\n3,C\n4,D"\n5,E\n'
    assert "row 3: a quotation mark" in refusal(AREAS, text)


def test_text_is_never_coerced():
    names = ["NA", "007", "1e3", "TRUE", "=SUM(A1)", "<script>", "None"]
    text = "area,people\n" + "".join(f"{name},1\n" for name in names)
    assert read(AREAS, text).frame["area"].tolist() == names


def test_spellings_of_one_name_are_one_area():
    spec = replace(AREAS, key=())
    table = read(spec, "area,people\nHONGSHAN,1\nHongshan,1\nHongshan,1\nＨｏｎｇｓｈａｎ.,1\n")
    assert set(table.frame["area"]) == {"Hongshan"}


def test_names_that_a_spreadsheet_has_damaged():
    assert "spreadsheet's error" in refusal(AREAS, "area,people\n#REF!,1\n")
    assert "formatted as numbers" in read(AREAS, "area,people\n11601.0,1\n").warnings[0]


def test_index_is_the_row_number_in_the_file():
    assert read(AREAS, "Title\n\narea,people\nA,1\n\nB,2\n").frame.index.tolist() == [4, 6]


def test_columns_can_be_mapped_and_a_wrong_mapping_is_refused():
    text = "District,people,adults\nA,10,7\n"
    assert pairs(read(AREAS, text, columns={"area": "district", "people": "Adults"})) == [("A", 7)]
    assert "columns.people=adults" in refusal(
        AREAS, CLEAN.replace("people", "adults"), columns={"people": "adult"}
    )
    assert "no column 'adult'" in refusal(AREAS, CLEAN, columns={"people": "adult"})
    assert "our name first" in refusal(AREAS, text, columns={"adults": "people"})


def test_a_column_in_other_units_is_not_taken_for_ours():
    assert "no column 'people'" in refusal(AREAS, "area,People (thousands)\nA,12\n")


def test_a_near_miss_of_an_optional_column_is_pointed_out():
    (warning,) = read(AREAS, "area,people,rates\nNorth,12,9\n").warnings
    assert "tables.areas.columns.rate=rates" in warning
    # Without its counts a table would pass for a line list, so there it is an error.
    said = refusal(LINES, "onset,report,counts\n2020-01-01,2020-01-02,9\n")
    assert "tables.lines.columns.count=counts" in said


def test_an_age_column_under_another_name_is_pointed_out():
    text = "week_start,Age,ili_per_100k,percent_positive\n2020-01-06,18+,1,20\n"
    assert "columns.age_group=Age" in read(SURVEILLANCE, text).warnings[0]


def test_a_title_that_scales_the_numbers_is_pointed_out():
    assert "in thousands" in read(AREAS, "Residents in thousands\n" + CLEAN).warnings[0]


def test_a_column_twice_is_refused():
    assert "same name" in refusal(AREAS, "area,people,People\nA,1,2\n")


def test_all_problems_are_listed_at_once():
    message = refusal(AREAS, "area,people,rate\nA,-1,x\nB,2.5,1\na,,1\n")
    for part in ("negative", "not a number", "whole number", "blank", "twice"):
        assert part in message
    assert len(message.splitlines()) == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (b"area,people\n", "no rows"),
        (b"\xd0\xcf\x11\xe0\xa1", ".xls"),
        (b"PK\x03\x04broken", "damaged"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
    ],
)
def test_files_that_are_no_table(content, cause):
    assert cause in refusal(AREAS, content)


def test_workbook_cells_are_read_as_shown():
    rows = [
        ["Week start", "% positive", "ILI per 100k"],
        [dt.datetime(2020, 3, 4), 0.07, 1.234],
        [dt.date(2020, 3, 11), 12.5, 2.345],
    ]
    table = read(SURVEILLANCE, xlsx({"B2": "0.0%", "B3": '0.0"%"'}, Data=rows))
    assert days(table, "week_start") == ["2020-03-04", "2020-03-11"]
    assert table.frame["percent_positive"].tolist() == [7, 12.5]
    assert table.frame["ili_per_100k"].tolist() == [1.234, 2.345]


def test_a_code_formatted_with_leading_zeros_keeps_them():
    content = xlsx({"A2": "00000"}, Data=[["area", "people"], [1001, 5], [11601, 6]])
    assert pairs(read(AREAS, content)) == [("01001", 5), ("11601", 6)]


def test_the_sheet_is_found_by_its_columns_or_asked_for():
    old, new = ([["area", "people"], ["A", people]] for people in (1, 2))
    assert pairs(read(AREAS, xlsx(Notes=[["About"]], Empty=[], New=new))) == [("A", 2)]
    both = xlsx(Old=old, New=new)
    assert "tables.areas.sheet=" in refusal(AREAS, both)
    assert pairs(read(AREAS, both, sheet="new")) == [("A", 2)]
    assert "Did you mean 'New'" in refusal(AREAS, both, sheet="Neww")


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_CELLS", "MAX_AREAS"])
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 200)
    text = "area,people\n" + "".join(f"{limit}{n},1\n" for n in range(201))
    assert "limit" in refusal(AREAS, text)
