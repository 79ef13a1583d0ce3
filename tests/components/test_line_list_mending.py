"""A line list's bad dates, repeated ids and spare rows."""

from datetime import date

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.runs.folder import save_inputs
from pipeline.study import load

from .lists import DEATH, changed, day, of, steady, understand


def test_a_death_with_a_bad_date_is_still_a_death(tmp_path):
    deaths = [str(day(n // 2 + 1)) if n % 3 == 0 else "" for n in range(60)]
    deaths[:9:3] = "31/02/2024", "2034-03-09", "oui"
    frame = steady().drop(columns="outcome").assign(date_of_death=deaths)
    found = of(frame)
    assert (found.deaths, found.frame["death"].count()) == (20, 17)
    study = load("severity", data=[(None, frame)], changes=DEATH)
    assert "20 died" in " ".join(study.prepare().understood)
    save_inputs(tmp_path / "inputs", study)


@pytest.mark.parametrize(
    "cell",
    ["Planted", "31/02/2024", "0202-03-10", "1961-05-04", "2034-03-10", "2023-03-10", "2024-10-03"],
)
def test_a_bad_date_is_blanked_and_counted_and_its_case_stays(cell):
    frame = steady()
    frame.loc[20, "onset"] = cell
    found = of(frame)
    assert (found.cases, found.deaths, found.as_of) == (60, 12, day(31))
    assert found.frame.index[found.frame["onset"].isna()].tolist() == [22]
    assert changed(found, "read as blank") == 1 and "row 22" in found.warnings[0]


def test_many_bad_dates_are_an_error_and_marks_for_none_are_not():
    frame = steady()
    frame.loc[:19, "onset"] = ["-", "?", "inconnu", "00/00/0000", "1900-01-01"] * 4
    assert not of(frame).warnings
    frame.loc[:19, "onset"] = "3 March"
    with pytest.raises(InputError, match="'3 March', which is not a date"):
        of(frame)


def test_a_wrong_year_in_all_of_a_cases_dates_is_told_from_a_new_wave():
    frame = steady(400)
    late = frame.iloc[100:106].copy()
    for name in ("onset", "report"):
        late[name] = late[name].str.replace("2024", "2025")
    in_place = pd.concat([frame.iloc[:100], late, frame.iloc[106:]])
    assert of(in_place).as_of == day(201)
    at_the_end = pd.concat([frame.drop(late.index), late])
    assert of(at_the_end).as_of == date(2025, 4, 24)


def test_each_way_of_writing_a_date_may_have_its_own_order():
    forms = ["%m/%d/%Y", "%d.%m.%y", "%Y-%m-%d"]
    frame = steady()
    truth = pd.to_datetime(frame["onset"])
    frame["onset"] = [f"{onset:{forms[n % 3]}}" for n, onset in enumerate(truth)]
    frame.loc[2, "onset"] = str((truth[2] - pd.Timestamp(0)).days)
    assert of(frame).frame["onset"].tolist() == truth.tolist()
    frame["onset"] = [f"{t:{('%m/%d/%Y', '%d/%m/%Y')[n % 2]}}" for n, t in enumerate(truth)]
    with pytest.raises(InputError, match="Write all dates one way"):
        of(frame)


def test_where_onsets_are_mostly_missing_another_date_serves():
    frame = steady()
    frame.loc[20:, "onset"] = ""
    found = of(frame)
    assert found.dated_by == "report" and found.frame["date"].equals(found.frame["report"])
    assert "Only 20 of 60 (33%) cases have a date of onset" in found.warnings[0]


def test_a_later_record_updates_its_case_and_a_reused_or_blank_id_is_no_repeat():
    frame = steady().assign(classification="suspected")
    news = frame.loc[[1, 2, 3, 5, 6]].copy()
    news.loc[1, ["id", "outcome", "report", "age"]] = "c-1", "died", str(day(9)), ""
    news.loc[2, "classification"] = "discarded"
    news.loc[3, ["age", "onset"]] = "70", str(day(0))
    news.loc[5, "outcome"] = "alive"
    frame.loc[[8, 9], "id"] = ""
    both = pd.concat([frame, news])
    found = of(both)
    assert (found.cases, found.deaths) == (60, 13)
    assert found.frame.loc[3, ["status", "report", "age_group"]].tolist() == [
        *("died", pd.Timestamp(day(2)), "6")
    ]
    assert 4 not in found.frame.index and 64 in found.frame.index
    assert [changed(found, w) for w in ("same id", "later records", "someone else")] == [1, 3, 1]
    assert of(both, repeated_ids="keep").cases == 64
    assert of(both, repeated_ids="first").cases == 60


def test_clinics_that_each_count_from_one_lose_no_case():
    frame = steady().drop(columns=["age", "sex"])
    clinics = pd.concat([frame.assign(district=name) for name in ("North", "South", "East")])
    assert of(clinics).cases == 180


def test_a_templates_spare_rows_and_total_are_no_cases():
    text = steady().to_csv(index=False) + "C-60,,,,,,\nC-61,,,,,,\nTotal,,60,,,,\n"
    assert understand(text).cases == 60
