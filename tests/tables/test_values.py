"""Numbers, dates, weeks and ages."""

import datetime as dt

import pytest
from pydantic import ValidationError

from pipeline.errors import InputError
from pipeline.tables import TableOptions
from pipeline.tables.ages import AgeBand, parse_age
from pipeline.tables.calendars import week_start

from .helpers import AGES, AREAS, DAILY, LINES, SURVEILLANCE, days, read, refusal, xlsx


def areas(delimiter, *rows):
    lines = [("area", "people", "rate"), *((f"a{n}", *row) for n, row in enumerate(rows))]
    return "\n".join(delimiter.join(f'"{cell}"' for cell in line) for line in lines)


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ("1,234", "1.234"), (1234, 1.234)),
        (",", ("12,000", "2,345"), (12000, 2345)),
        (",", ("7", "1.234"), (7, 1.234)),
        (",", ("7", "12,5"), (7, 12.5)),
        (",", ("12,34,567", "1e-3"), (1234567, 0.001)),
        (",", ("12.0", "−３．５"), (12, -3.5)),
        (";", ("1.234", "2,345"), (1234, 2.345)),
        (";", ("1.000", "1.234,5"), (1000, 1234.5)),
        (";", ("1\xa0234", "0,125"), (1234, 0.125)),
        (";", ("1'234", "2.5"), (1234, 2.5)),
        ("\t", ("1,234", "5"), (1234, 5)),
    ],
)
def test_separators_that_the_file_settles(delimiter, cells, values):
    frame = read(AREAS, areas(delimiter, cells)).frame
    assert (frame["people"].iloc[0], frame["rate"].iloc[0]) == values
    assert frame["people"].dtype == "int64"


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (",", ("7", "1,234")),
        (";", ("7", "1,234")),
        (";", ("7", "1.234")),
        ("\t", ("7", "1.234")),
        (",", ("1.234", "5")),
        (";", ("1,234", "5")),
        (";", ("1.000", "5")),
    ],
)
def test_separators_in_doubt_name_the_setting(delimiter, cells):
    assert "--set tables.areas.decimal=" in refusal(AREAS, areas(delimiter, cells))


def test_the_setting_settles_the_separator():
    text = areas(",", ("7", "1,234"))
    assert read(AREAS, text, decimal=",").frame["rate"].tolist() == [1.234]
    assert read(AREAS, text, decimal="point").frame["rate"].tolist() == [1234]


def test_two_decimal_marks_in_a_column_are_refused():
    assert "row 4" in refusal(AREAS, areas(";", ("1", "1,5"), ("1", "2,5"), ("1", "3.5")))


@pytest.mark.parametrize(
    "cell", ["12¹", "inf", "1e999", "1_000", "12 34", "~5", "#DIV/0!", "-", "5%", "1e30"]
)
def test_what_is_not_quite_a_number(cell):
    assert f"row 2, column 'rate': found '{cell}'" in refusal(AREAS, areas(",", ("1", cell)))


def test_blanks():
    frame = read(AREAS, areas(",", ("1", "NA"), ("1", ""), ("1", "-")), missing="-").frame
    assert frame["rate"].isna().all()
    assert "a value is needed" in refusal(AREAS, areas(",", ("NA", "1")))


def test_suppressed_counts():
    text = areas(",", ("<5", "1"), ("9", "1"))
    assert "tables.areas.suppressed=" in refusal(AREAS, text)
    assert "too large" in refusal(AREAS, text, suppressed=5)
    assert "whole number" in refusal(AREAS, text, suppressed=2.5)
    table = read(AREAS, text, suppressed=2)
    assert table.frame["people"].tolist() == [2, 9]
    assert "row 2" in table.warnings[0]


def positivity(*cells, **options):
    rows = "".join(f"2020-01-{1 + 7 * n:02};1;{cell}\n" for n, cell in enumerate(cells))
    return read(SURVEILLANCE, "week_start;ili_per_100k;percent_positive\n" + rows, **options)


def test_percentages():
    assert positivity("23,275 %", "0,5%").frame["percent_positive"].tolist() == [23.275, 0.5]
    assert positivity("23.275").frame["percent_positive"].tolist() == [23.275]
    assert not positivity("0,5%", "0,7%").warnings
    assert not positivity("0.5", "1.4", "9").warnings
    assert "rows 2, 3" in positivity("0.25", "0.5").warnings[0]
    assert "row 3," in positivity("21", "0.23", "25").warnings[0]
    assert positivity("0.25", percent="fraction").frame["percent_positive"].tolist() == [25]
    with pytest.raises(InputError, match="most allowed is 100"):
        positivity("101")


def daily(*cells, title="date"):
    return f"{title},cases\n" + "".join(f'"{cell}",1\n' for cell in cells)


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-01-14", "2020/1/14", "20200114", "2020-01-14T23:30:00+09:00", "2020年1月14日"),
        *("14/01/2020", "1/14/2020", "14.01.2020", "1/14/20", "1/14/2020 12:00:00 AM"),
        *("14 Jan 2020", "14-Jan-20", "14JAN2020", "Tuesday, January 14th, 2020", "Jan 14, 20"),
        *("14. Januar 2020", "14 de enero de 2020", "14 janv. 2020", "43844", "43844.75"),
    ],
)
def test_forms_of_a_date(cell):
    assert days(read(DAILY, daily(cell))) == ["2020-01-14"]


@pytest.mark.parametrize(
    "cell", ["2020-02-30", "14 Jan", "Jan 14-20", "14-20 Jan", "<14 Jan 2020", "14", "2020"]
)
def test_what_is_not_a_date(cell):
    assert "not a date" in refusal(DAILY, daily(cell))


def test_day_and_month_are_never_guessed():
    text = daily("03/04/2020", "03/05/2020")
    assert "date_order=dmy for 3 April 2020" in refusal(DAILY, text)
    assert days(read(DAILY, text, date_order="mdy")) == ["2020-03-04", "2020-03-05"]
    assert days(read(DAILY, daily("03/04/2020", "13/04/2020"))) == ["2020-04-03", "2020-04-13"]
    assert "row 4" in refusal(DAILY, daily("13/04/2020", "14/04/2020", "04/15/2020"))
    assert "date_order=ymd" in refusal(DAILY, daily("20/01/14", "20/01/15"))


def test_one_date_column_settles_the_other():
    table = read(LINES, "onset,report\n28/02/2020,05/03/2020\n,06/03/2020\n")
    assert days(table, "report") == ["2020-03-05", "2020-03-06"]
    assert table.frame["onset"].isna().tolist() == [False, True]


def test_dates_that_a_spreadsheet_swapped_are_refused():
    rows = [
        ["date", "cases"],
        [dt.date(2020, 11, 3), 1],
        [dt.date(2020, 12, 3), 1],
        ["13/03/2020", 1],
    ]
    assert "swapped" in refusal(DAILY, xlsx(Data=rows))


def test_a_slip_in_the_year():
    usual = ("2020-01-14", "2020-01-15")
    assert "row 4" in refusal(DAILY, daily(*usual, "2202-01-16"))
    assert "row 4" in refusal(DAILY, daily(*usual, "1920-01-16"))
    assert "row 4" in read(DAILY, daily(*usual, "2002-01-16")).warnings[0]


def test_weeks_against_the_standard_library():
    day = dt.date(1995, 1, 2)
    while day.year < 2035:
        year, number, _ = day.isocalendar()
        assert week_start(year, number, "iso") == day
        # An MMWR week belongs to the year of its Wednesday.
        wednesday = day + dt.timedelta(2)
        number = (wednesday.timetuple().tm_yday + 6) // 7
        assert week_start(wednesday.year, number, "mmwr") == day - dt.timedelta(1)
        day += dt.timedelta(7)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (daily("2020-W53", "2021-W01"), {}, ["2020-12-28", "2021-01-04"]),
        (daily("201453", "201501"), {"weeks": "mmwr"}, ["2014-12-28", "2015-01-04"]),
        (daily("Week 1, 2015"), {"weeks": "iso"}, ["2014-12-29"]),
        (daily("2020-01", title="MMWR week"), {}, ["2019-12-29"]),
        ("Year,Week,cases\n2019,52,1\n2020,1,1\n", {"weeks": "mmwr"}, ["2019-12-22", "2019-12-29"]),
        ("year,iso_year,iso_week,cases\n2019,2020,1,1\n", {}, ["2019-12-30"]),
    ],
)
def test_weeks(text, options, expected):
    assert days(read(DAILY, text, **options)) == expected


def test_a_week_given_by_its_last_day():
    table = read(SURVEILLANCE, "Week ending,ili_per_100k,percent_positive\n2020-01-04,1,20\n")
    assert days(table, "week_start") == ["2019-12-29"]


def test_weeks_in_doubt():
    assert "mixes days and weeks" in refusal(DAILY, daily("2020-01-01", "2020-W02"))
    assert "weeks=mmwr" in refusal(DAILY, daily("202001"))
    assert "weeks=mmwr" in read(DAILY, daily("2020-W01")).warnings[0]
    assert "no such ISO week" in refusal(DAILY, daily("2014-W53"))
    assert "columns.date=week" in refusal(DAILY, daily("2020-01-04", title="week"))


@pytest.mark.parametrize(
    ("label", "forms"),
    [
        ("0-17", ["0–17", "0 - 17", "00-17", "0 to 17 years", "<18", "under 18", "≤17", "[0,18)"]),
        ("0-17", ["17 and under", "Age 0-17", "0～17歳", "18歳未満", "0-<18", "0-17y"]),
        ("65+", ["65 +", "65 and over", "≥65", ">=65", ">64", "65 years or older", "65岁及以上"]),
        ("20-29", ["20s", "20代"]),
        ("0", ["<1", "0"]),
        ("all", ["All ages", "Total", "0+"]),
    ],
)
def test_forms_of_an_age_band(label, forms):
    assert [parse_age(form).label for form in forms] == [label] * len(forms)


@pytest.mark.parametrize(
    "text", ["adults", "17-0", "0-6 months", "<0", "1 7", "2.5", "total (18+)", "", "200"]
)
def test_what_is_not_an_age_band(text):
    with pytest.raises(InputError, match="not an age band"):
        parse_age(text)


def test_bands_nest_and_overlap():
    assert AgeBand(30).contains(AgeBand(30, 59))
    assert not AgeBand(30, 59).contains(AgeBand(30))
    assert AgeBand(0, 17).overlaps(AgeBand(17, 24))
    assert not AgeBand(0, 17).overlaps(AgeBand(18))


@pytest.mark.parametrize("cell", ["5-Sep", "Oct-16", "09. Mai", "2020-05-09", "43960", "5/9"])
def test_an_age_band_turned_into_a_date(cell):
    text = f"age_group,cases\n0-4,1\n{cell},2\n"
    message = refusal(AGES, text)
    assert "turned into a date" in message
    assert "tables.ages.ages=" in message
    assert read(AGES, text, ages={cell: "5-9"}).frame["age_group"].tolist() == ["0-4", "5-9"]


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"encoding": "base64"},
        {"delimiter": "ab"},
        {"ages": {"x": "y"}},
        {"age_shares": {"0-17": {"5-24": 0.7}, "18+": {"5-24": 0.4}}},
        {"age_shares": {"0-17": {"65+": 1}}},
    ],
)
def test_impossible_options(options):
    with pytest.raises(ValidationError):
        TableOptions(**options)
