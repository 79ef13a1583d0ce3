"""Counts and line lists, as Stan is given them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.study import load

DELAY = {"onset_to_death": {"mean": 8, "sd": 5}}
CASES = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 2, 7]
DEATHS = [0, 0, 0, 1, 0, 0, 2, 0, 1, 3, 0, 1, 2, 1]
DAILY = pd.DataFrame(
    {"date": pd.date_range("2024-03-04", periods=14), "cases": CASES, "deaths": DEATHS}
)


def prepare(frame, settings=DELAY):
    return load("severity", None, [(None, frame)], settings).prepare()


def by_time(problem):
    return problem.data["cohort_cases"] @ problem.data["cohort_times"]


def test_running_totals_and_corrections_give_the_same_cases():
    expected = by_time(prepare(DAILY))
    assert expected.tolist() == [[*CASES[::-1], 0]]
    totals = DAILY.assign(cases=np.cumsum(CASES), deaths=np.cumsum(DEATHS))
    corrected = DAILY.assign(cases=[*CASES[:5], 13, -2, *CASES[7:]])
    named = totals.set_axis(["Date", "Total cases", "Total deaths"], axis=1)
    for problem in (
        prepare(named),
        prepare(totals, DELAY | {"tables.counts.counts": "cumulative"}),
    ):
        np.testing.assert_allclose(by_time(problem), expected)
        assert problem.data["deaths"].tolist() == [11]
    assert by_time(prepare(corrected))[0, 7:9].tolist() == [0, 11]


def test_as_of_is_the_same_as_an_earlier_file():
    assert prepare(DAILY, DELAY | {"as_of": "2024-03-12"}).has_data_of(prepare(DAILY[:9]))
    later = prepare(DAILY, DELAY | {"as_of": "2024-04-30"})
    assert later.as_of == date(2024, 3, 17) and "end on 17 March" in later.warnings[0]


def test_a_growing_weeks_cases_fall_late_in_it():
    daily = 100 * 2 ** (np.arange(35) / 7)
    weeks = pd.date_range("2024-03-04", periods=5, freq="7D")
    frame = pd.DataFrame(
        {"date": weeks, "cases": daily.reshape(5, 7).sum(axis=1).round(), "deaths": 9}
    )
    problem = prepare(frame, DELAY | {"tables.counts.counts": "new"})
    assert problem.as_of == date(2024, 4, 7)
    np.testing.assert_allclose(by_time(problem)[0, :30], daily[::-1][:30], rtol=0.01)


def test_weekly_running_totals_stand_on_their_own_dates():
    dates = pd.date_range("2024-03-04", periods=4, freq="7D")
    frame = pd.DataFrame({"date": dates, "total_cases": [140, 210, 280, 350], "total_deaths": 9})
    problem = prepare(frame)
    assert problem.as_of == date(2024, 3, 25)
    # At 10 a day, the first total took two weeks.
    np.testing.assert_allclose(problem.context.known.cases_by_time(), np.full(35, 10), rtol=0.01)


def test_counts_by_age_keep_those_of_unknown_age():
    frame = pd.concat(DAILY.assign(age=age) for age in ("60+", "0-17", "unknown", "18-59"))
    known = prepare(frame).context.known
    assert known.groups == ["0-17", "18-59", "60+", "unknown"]
    wider = prepare(frame, DELAY | {"age_groups": ["0-59", "60+"]}).context.known
    assert wider.totals["cases"].to_dict() == {"0-59": 122, "60+": 61, "unknown": 61}
    assert prepare(frame, DELAY | {"age_groups": "all"}).data["cases"].tolist() == [244]


@pytest.mark.parametrize(
    ("frame", "settings", "said"),
    [
        (DAILY, {}, "onset_to_death="),
        (DAILY, {"pathogen": "marburg"}, "no onset to death for marburg"),
        (DAILY.assign(cases=DEATHS, deaths=CASES), DELAY, "61 deaths but only 11 cases"),
        (DAILY.assign(cases=0, deaths=0), DELAY, "no cases"),
        (DAILY, DELAY | {"as_of": "2023-03-12"}, "Set a later as_of"),
        (DAILY, DELAY | {"age_groups": ["0-20", "15+"]}, "overlap"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cure(frame, settings, said):
    with pytest.raises(InputError, match=said):
        prepare(frame, settings)


def test_each_kind_of_row_in_a_line_list():
    rows = [
        ("2024-03-01", "died", "2024-03-09"),
        ("2024-03-02", "died", None),
        ("2024-03-10", "died", "2024-03-03"),
        ("2024-03-03", "recovered", "2024-03-20"),
        ("2024-03-15", "alive", "2024-03-16"),
        ("2024-03-05", "transferred", "2024-03-07"),
        (None, "died", "2024-03-11"),
    ]
    problem = prepare(pd.DataFrame(rows, columns=["onset", "outcome", "outcome_date"]), {})
    known = problem.context.known
    assert known.totals.loc["all"].tolist() == [7, 4, 1]
    assert known.cases["kind"].tolist() == [0, 1, 1, 2, 4, 4, 1]
    assert known.cases["days"].tolist()[:6] == [8, 18, 10, 17, 5, 2]
    assert any("row 4: the outcome is dated before" in text for text in problem.warnings)
