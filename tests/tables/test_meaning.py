"""Clean tables, spoilt in many ways: the result is the clean one, or a message names the cause."""

import numpy as np
import pandas as pd
import pytest

from pipeline import analyses
from pipeline.errors import InputError
from pipeline.tables import File, TableOptions, read_table
from support import generator

from .helpers import xlsx

KEY = ["reference_date", "report_date"]
START = pd.Timestamp("2031-03-03")
SEEDS = range(3)


def spec(analysis, name):
    return next(table for table in analyses.find(analysis).tables if table.name == name)


REPORTS, EXPORTS = spec("nowcast", "reports"), spec("size", "exports")
ONSETS, PEOPLE = spec("sir-age", "onsets"), spec("ratio", "population")
LOCATIONS, WEEKS = spec("detection", "locations"), spec("ratio", "surveillance")


def read(table, frame, checks=True, **options):
    content = frame if isinstance(frame, bytes) else frame.to_csv(index=False).encode()
    files = [File("t.csv", content)]
    return read_table(table.name, table, files, TableOptions(**options), checks=checks)


def days(numbers):
    return START + pd.to_timedelta(numbers, "D")


def cases(seed, size=600):
    """A line list of a growing outbreak. Its delays are bounded, so none stands alone."""
    rng = generator(12, seed)
    onset = np.floor(35 * rng.beta(1.5, 1, size))
    frame = pd.DataFrame(
        {
            "reference_date": days(onset),
            "report_date": days(onset + rng.binomial(12, 0.25, size)),
            "place": rng.choice(
                ["Aa", "Bb", "Cc", "Dd", "Ee"], size, p=[0.3, 0.25, 0.2, 0.15, 0.1]
            ),
            "sex": rng.choice(["f", "m"], size),
            "age_group": rng.choice(["0-14", "15-64", "65+"], size),
        }
    )
    return frame[frame["report_date"] < days(35)].sort_values(KEY, ignore_index=True)


def counted(lines, *by):
    return lines.groupby(list(by)).size().rename("count").reset_index()


def with_total(counts, column, label, parts=None):
    rows = counts if parts is None else counts[counts[column].isin(parts)]
    by = [name for name in counts if name not in (column, "count")]
    total = rows.groupby(by, as_index=False)["count"].sum().assign(**{column: label})
    return pd.concat([counts, total])


def spoilt_by_totals(lines):
    places, both = counted(lines, *KEY, "place"), counted(lines, *KEY, "place", "sex")
    ages = counted(lines, *KEY, "age_group")
    for label in ("Total", "Insgesamt", "Итого", "전국", "Exampleland", "", "Sous-total"):
        yield with_total(places, "place", label)
    north = with_total(places, "place", "North", ["Aa", "Bb"])
    yield north
    nested = with_total(north, "place", "South", ["Cc", "Dd", "Ee"])
    yield with_total(nested, "place", "XX", ["North", "South"])
    for place, sex in (("Total", "Total"), ("XX", "t")):
        crossed = with_total(with_total(both, "place", place), "sex", sex)
        yield crossed
        yield crossed[(crossed["place"] == place) | (crossed["sex"] == sex)]
    for label, parts in (("00+", None), ("Tous âges", None), ("15+", ["15-64", "65+"])):
        yield with_total(ages, "age_group", label, parts)
        yield with_total(ages, "age_group", label, parts).rename(columns={"age_group": "Alter"})
    # Ages for the nation alone, and places for all ages together.
    nation = with_total(ages, "age_group", "00+").assign(place="DE")
    yield pd.concat([nation, places.assign(age_group="00+")])


@pytest.mark.parametrize("seed", SEEDS)
def test_totals_are_not_added_to_their_parts(seed):
    lines = cases(seed)
    for number, spoilt in enumerate(spoilt_by_totals(lines)):
        table = read(REPORTS, spoilt.sample(frac=1, random_state=seed))
        assert table.frame["count"].sum() == len(lines), number
        assert "eft out" in " ".join(table.understood + table.warnings)
        assert read(REPORTS, spoilt, total_rows="keep").frame["count"].sum() > len(lines)


@pytest.mark.parametrize("seed", SEEDS)
def test_totals_in_the_other_analyses_tables(seed):
    lines = cases(seed).rename(columns={"reference_date": "date"})
    exports = with_total(counted(lines, "date", "place"), "place", "Abroad")
    assert read(EXPORTS, exports).frame["count"].sum() == len(lines)
    onsets = with_total(counted(lines, "date", "age_group"), "age_group", "all")
    assert read(ONSETS, onsets).frame["cases"].sum() == len(lines)
    places = counted(lines, "place").set_axis(["location", "imported_cases"], axis=1)
    places.loc[5] = ["All locations", len(lines)]
    places = places.assign(daily_passengers=10, tier="high")
    assert read(LOCATIONS, places).frame["imported_cases"].sum() == len(lines)


def census(seed):
    """Four regions of twelve states each, and every way of listing them with their totals."""
    people = generator(13, seed).lognormal(15, 0.8, (4, 12)).round().astype(int)
    states = [[(f"S{r}{s}", n) for s, n in enumerate(row)] for r, row in enumerate(people)]
    regions = [(f"R{r}", row.sum()) for r, row in enumerate(people)]
    nation, flat = [("Nation", people.sum())], [state for row in states for state in row]
    above = [row for region, own in zip(regions, states, strict=True) for row in (region, *own)]
    lists = [nation + flat, flat + nation, above, nation + above, (nation + above)[::-1]]
    lists += [nation + regions + flat, sorted(nation + regions + flat, key=lambda row: row[1])]
    return people.sum(), [pd.DataFrame(rows, columns=["area", "population"]) for rows in lists]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_census_gives_its_people_once(seed):
    everyone, lists = census(seed)
    for number, frame in enumerate(lists):
        assert read(PEOPLE, frame).frame["population"].sum() == everyone, number
    island = pd.concat([lists[5], pd.DataFrame({"area": ["Island"], "population": [3_193_694]})])
    assert read(PEOPLE, island).frame["population"].sum() == everyone + 3_193_694
    for number in (0, 3, 5):
        rounded = lists[number].assign(population=lists[number]["population"].round(-3))
        assert len(read(PEOPLE, rounded).frame) == 48, number


def test_a_total_that_does_not_add_up_is_asked_about():
    counts = with_total(counted(cases(0), *KEY, "place"), "place", "Total")
    with pytest.raises(InputError, match=r"looks like a total.*total_rows=drop"):
        read(REPORTS, counts[counts["place"] != "Aa"])
    ages = with_total(counted(cases(0), *KEY, "age_group"), "age_group", "0-64", ["0-14", "15-64"])
    with pytest.raises(InputError, match=r"0-64 and \S+ overlap"):
        read(REPORTS, ages.assign(count=ages["count"] + (ages["age_group"] == "0-64")))


def test_a_band_that_singles_out_some_ages_of_another_is_left_out():
    ages = with_total(counted(cases(0), *KEY, "age_group"), "age_group", "0-64", ["0-14", "15-64"])
    table = read(REPORTS, ages[ages["age_group"] != "0-14"])
    assert table.frame["count"].sum() == len(cases(0))
    assert "'15-64' holds some of the people of 0-64" in table.warnings[0]


def running(counts, by, along):
    """Running totals with a row for every date, from each series' first case on."""
    wide = counts.pivot_table("count", by, along, aggfunc="sum", fill_value=0).cumsum(axis=1)
    long = wide.stack().rename("count").reset_index()
    return long[long["count"] > 0]


@pytest.mark.parametrize("seed", SEEDS)
def test_running_totals_are_not_added_up(seed):
    lines = cases(seed)
    for by in ([], ["place"], ["age_group", "sex"]):
        totals = running(counted(lines, *KEY, *by), ["reference_date", *by], "report_date")
        # Some cases are withdrawn, and stand again the day after.
        slips = (np.arange(len(totals)) % 40 == 20) & (totals["report_date"] < days(34))
        for counts in (totals, totals.assign(count=totals["count"] - slips)):
            table = read(REPORTS, counts)
            assert table.frame["count"].sum() == len(lines), by
            assert "cumulative" in table.warnings[0]
    new = counted(lines, *KEY)
    with pytest.raises(InputError, match="cumulative"):
        read(REPORTS, new.assign(count=new["count"].cumsum()))
    assert read(REPORTS, new.rename(columns={"count": "cumulative_count"})).frame[
        "count"
    ].sum() == len(lines)


@pytest.mark.parametrize("seed", SEEDS)
def test_running_totals_of_one_date_are_asked_about(seed):
    lines = cases(seed, 150).rename(columns={"reference_date": "date"})
    totals = running(counted(lines, "date", "place"), ["place"], "date")
    for counts in (totals, totals.groupby("date", as_index=False)["count"].sum()):
        with pytest.raises(InputError, match="counts=cumulative"):
            read(EXPORTS, counts)
        assert read(EXPORTS, counts, counts="cumulative").frame["count"].sum() == len(lines)
    with pytest.raises(InputError, match=r"columns.cases=cum_cases --set \S+counts=cumulative"):
        read(EXPORTS, totals.rename(columns={"count": "cum_cases"}))


def test_a_short_series_that_never_falls_is_read_with_a_warning():
    counts = pd.DataFrame(
        {"date": days(np.arange(21)), "cases": np.round(2 ** (np.arange(21) / 7.3))}
    )
    table = read(EXPORTS, counts)
    assert table.frame["cases"].sum() == counts["cases"].sum()
    assert "counts=cumulative" in table.warnings[0]


@pytest.mark.parametrize("title", ["id", "Case ID", "EPID No.", "Fallnummer", "uuid", "编号", "x1"])
def test_rows_pasted_twice_are_counted_once(title):
    lines = cases(0)
    lines[title] = [f"K-{number:04}" for number in lines.index]
    for again in (lines, pd.concat([lines] * 4), lines[40:43], lines[100:].assign(sex="?")):
        table = read(REPORTS, pd.concat([lines, again]))
        assert len(table.frame) == len(lines)
        assert f"column '{title}'" in table.warnings[0]


def test_ids_that_repeat_with_other_dates():
    lines = cases(0).assign(id=lambda frame: frame.index + 1)
    later = pd.concat([lines, lines[:9].assign(report_date=days(16))])
    assert "repeated_ids=last" in read(REPORTS, later).warnings[0]
    assert len(read(REPORTS, later, repeated_ids="last").frame) == len(lines)


def test_equal_rows_are_ordinary():
    lines = cases(0).assign(household_id=lambda frame: frame.index // 2, id="NA")
    table = read(REPORTS, pd.concat([lines, lines[:30]]))
    assert (len(table.frame), table.warnings) == (len(lines) + 30, ())
    assert "pasted twice" in read(REPORTS, pd.concat([cases(0)] * 2)).warnings[0]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("columns", "row", "shift"),
    [
        (["report_date"], -5, 10),
        (["report_date"], -5, 31),
        (["report_date"], 3, 365),
        (["reference_date"], 3, -31),
        (["reference_date"], -5, -31),
        (["reference_date"], 200, -3652),
        (KEY, 200, 365),
        (KEY, 200, -365),
    ],
)
def test_one_slipped_date_is_named_and_left_out(seed, columns, row, shift):
    lines = cases(seed)
    row %= len(lines)
    lines.loc[row, columns] += pd.Timedelta(days=shift)
    table = read(REPORTS, lines)
    assert row + 2 not in table.frame.index
    assert [f"row {row + 2}," in text for text in table.warnings] == [True]
    assert len(read(REPORTS, lines, far_dates="keep").frame) == len(lines)


@pytest.mark.parametrize("shift", [-365, -61, 61, 365])
@pytest.mark.parametrize("table", [ONSETS, EXPORTS])
def test_a_slip_in_a_series(table, shift):
    lines = cases(0).rename(columns={"reference_date": "date"})
    counts = counted(lines, "date", "age_group")
    counts.loc[40, "date"] += pd.Timedelta(days=shift)
    found = read(table, counts)
    assert "row 42," in found.warnings[0]
    assert found.frame["date"].between(days(0), days(35)).all()


@pytest.mark.parametrize("title", ["Week ending", "week_end_date", "End of week", "Fin de semaine"])
@pytest.mark.parametrize("table", [REPORTS, EXPORTS, ONSETS, WEEKS])
def test_weeks_by_either_end_are_the_same_weeks(table, title):
    first = days(7 * np.arange(5))
    weeks = pd.DataFrame({"report_date": days(40), "count": [5, 9, 7, 12, 11]})
    weeks = weeks.assign(percent_positive=20, ili_per_100k=30)
    ends = first + pd.Timedelta(days=6)
    for found in (
        read(table, weeks.assign(**{table.time: first})),
        read(table, weeks.assign(**{title: ends})),
        read(table, weeks.assign(**{title: ends}), columns={table.time: title}),
        read(table, weeks.assign(**{table.time: ends}), dates="week_end"),
    ):
        assert (found.period, list(found.frame[table.time])) == ("week", list(first))
        assert not found.warnings


def test_saturdays_and_months_are_named():
    counts = pd.DataFrame({"date": days(5 + 7 * np.arange(5)), "cases": [5, 9, 7, 12, 11]})
    assert "dates=week_end" in read(ONSETS, counts).warnings[0]
    firsts = pd.date_range("2031-01-01", periods=5, freq="MS")
    for dates in (firsts, firsts + pd.offsets.MonthEnd(0), firsts.strftime("%b %Y")):
        with pytest.raises(InputError, match="each row is a month"):
            read(EXPORTS, counts.assign(date=dates))


def test_a_date_written_once_over_blanks():
    counts = counted(cases(0), *KEY)
    sparse = counts.assign(reference_date=counts[KEY[0]].mask(counts[KEY[0]].duplicated()))
    with pytest.raises(InputError, match="blank_dates=above"):
        read(REPORTS, sparse)
    assert read(REPORTS, sparse, blank_dates="above").frame.equals(read(REPORTS, counts).frame)


def test_ages_in_other_units():
    text = "date,age,age_unit\n" + "".join(
        f"2031-03-03,{age}\n" for age in ("36,mois", "34.5,years", "10,days", "-99,", "7,")
    )
    assert list(read(ONSETS, text.encode()).frame["age_group"]) == ["3", "34", "0", "", "7"]


def test_a_setting_with_no_effect_is_a_warning():
    rows = [["area", "population"], ["A", 5]]
    assert not read(PEOPLE, xlsx(One=rows), sheet="One").warnings
    assert "sheet has no effect" in read(PEOPLE, b"area,population\nA,5\n", sheet="One").warnings[0]


def test_without_checks_rows_are_read_as_they_stand():
    counts = with_total(counted(cases(0), *KEY, "place"), "place", "Total")
    table = read(REPORTS, counts, checks=False)
    assert (table.frame["count"].sum(), table.warnings) == (counts["count"].sum(), ())


@pytest.mark.parametrize("seed", SEEDS)
def test_clean_tables_raise_no_alarm(seed):
    lines = cases(seed)
    dated = lines.rename(columns={"reference_date": "date"})
    totals = running(counted(lines, *KEY), ["reference_date"], "report_date")
    for table, frame in (
        (REPORTS, lines.assign(id=lines.index)),
        (REPORTS, counted(lines, *KEY, "place", "sex", "age_group")),
        (REPORTS, totals.rename(columns={"count": "cumulative_count"})),
        (EXPORTS, counted(dated, "date", "place")),
        (ONSETS, counted(dated, "date", "age_group")),
    ):
        found = read(table, frame)
        assert (len(found.frame), found.warnings) == (len(frame), ())


@pytest.mark.parametrize(
    ("table", "text"),
    [
        (
            EXPORTS,
            "date,cases\n" + "".join(f"2031-03-0{d},{n}\n" for d, n in enumerate("112235", 1)),
        ),
        (EXPORTS, "date,place,cases\n2031-03-01,A,1\n2031-03-01,B,2\n2031-03-01,C,3\n"),
        (EXPORTS, "date\n2031-03-01\n2031-03-08\n2031-03-15\n"),
        (PEOPLE, "area,population\nA,100000\nB,200000\nC,300000\n"),
        (PEOPLE, "area,population\nA,120000\nB,230000\nC,350000\nD,90000\n"),
    ],
)
def test_a_few_small_numbers_agree_by_chance(table, text):
    found = read(table, text.encode())
    assert (len(found.frame), found.warnings, found.period) == (text.count("\n") - 1, (), "day")


@pytest.mark.parametrize(
    ("table", "pattern"),
    [
        (REPORTS, "delays/*.csv"),
        (REPORTS, "delays/germany/triangle.csv"),
        (ONSETS, "curves/*.csv"),
        (ONSETS, "fatality/[ce]*_daily.csv"),
        (EXPORTS, "curves/*.csv"),
        (EXPORTS, "ebola-2026/exports.csv"),
        (LOCATIONS, "travellers/locations.csv"),
    ],
)
def test_other_peoples_clean_files_are_read_as_they_stand(shared, table, pattern):
    paths = list(shared.glob(pattern))
    assert paths
    for path in paths:
        content = path.read_bytes()
        if path.name == "mpox_nyc_2022.csv":
            # Its last two reports, months after the rest, would set as_of.
            assert "rows 3085, 3290" in read(table, content).warnings[0]
            content = pd.read_csv(path).query("report_date < '2022-12'")
        checked, plain = (read(table, content, checks) for checks in (True, False))
        assert checked.warnings == plain.warnings, path
        assert checked.frame.equals(plain.frame), path


def test_real_running_totals_and_repeats(shared):
    provinces = (shared / "ebola-2026/provinces.csv").read_bytes()
    table = read(EXPORTS, provinces, columns={"cases": "cumulative_confirmed_cases"})
    frame = pd.read_csv(shared / "ebola-2026/provinces.csv")
    last = frame.groupby("province")["cumulative_confirmed_cases"].last().sum()
    assert table.frame["cases"].sum() == last
    with pytest.raises(InputError, match="look cumulative"):
        read(EXPORTS, provinces.replace(b"cumulative_confirmed_cases", b"cases"))
    measles = (shared / "line-lists/msf_measles_moissala_fr.csv").read_bytes()
    table = read(EXPORTS, measles, columns={"date": "date_consultation"}, line_list=True)
    assert any("column 'id'" in text for text in table.warnings)
