"""What is made of a table of reports, before anything is sampled."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.analyses.nowcast import delays, triangle, triangle_cells
from pipeline.errors import InputError, NoDataError
from pipeline.study import load

KEY = ["reference_date", "report_date"]
AS_OF = "2031-02-07"


def increments(cases):
    return cases.value_counts().rename("count").reset_index().sort_values(KEY)


def releases(counts, zeros=False):
    wide = counts.pivot_table("count", *KEY, aggfunc="sum", fill_value=0).cumsum(axis=1)
    long = wide.stack().rename("cumulative_count").reset_index()
    return long if zeros else long[long["cumulative_count"] > 0]


def table(*rows, value="count"):
    """Rows of (reference day, report day, value) in January 2031."""
    days = [(r and f"2031-01-{r:02}", f"2031-01-{p:02}", n) for r, p, n in rows]
    return pd.DataFrame(days, columns=[*KEY, value])


def read(reports, **settings):
    study = load("nowcast", None, [("reports", reports)], settings)
    return triangle.read(study.tables()["reports"], study.settings)


def assert_same_data(a, b):
    assert a.data.keys() == b.data.keys()
    for name in a.data:
        np.testing.assert_array_equal(a.data[name], b.data[name], err_msg=name)


def test_every_form_gives_stan_the_same_data(prepare, line_list):
    cases = line_list()
    counts = increments(cases)
    both = releases(counts, zeros=True).merge(counts, how="left").fillna({"count": 0})
    forms = [counts, releases(counts), releases(counts, zeros=True), both]
    first = prepare(cases, as_of=AS_OF)
    for form in forms:
        assert_same_data(first, prepare(form.sample(frac=1, random_state=1), as_of=AS_OF))


def test_nothing_after_as_of_leaks(prepare, line_list):
    counts = increments(line_list())
    known = counts[counts["report_date"] <= AS_OF]
    # An older first case, a huge correction, an undated case and a report before its date.
    later = pd.DataFrame(
        [
            ("2030-11-01", "2031-02-08", 50),
            ("2031-02-01", "2031-02-09", -900),
            (None, "2031-02-10", 7),
            ("2031-02-20", "2031-02-11", 1),
        ],
        columns=[*KEY, "count"],
    )
    later[KEY] = later[KEY].apply(pd.to_datetime)
    cut, whole = prepare(known), prepare(pd.concat([counts, later]), as_of=AS_OF)
    assert_same_data(cut, whole)
    assert (cut.understood, cut.warnings) == (whole.understood, whole.warnings)


def test_cells_of_a_small_triangle_by_hand():
    known = read(
        table(
            *[(1, 5, 4), (1, 6, 1), (1, 9, 2)],  # old at the first release, then late
            *[(5, 5, 3), (5, 6, 4), (5, 8, -2)],  # a correction, on a day after no release
            *[(8, 8, 1), (8, 9, 5)],
        )
    )
    data = triangle_cells.cut(known, triangle_cells.lay_out(known, max_delay=4, n_releases=56))

    def of(day, name):
        return list(data[name][data["cell_row"] == day])

    assert (of(1, "count"), of(1, "cell_leaves_open")) == ([4], [0])
    assert (of(5, "count"), of(5, "cell_leaves_open")) == ([3, 2, 0], [1, 1, 0])
    assert (of(8, "count"), of(8, "count_before")) == ([1, 5], [0, 1])
    assert of(7, "count") == [0, 0]  # no release on the 7th, so its first cell spans two days
    assert list(data["reported"]) == [7, 0, 0, 0, 5, 0, 0, 6, 0]
    assert list(data["open_row"]) == [6, 7, 8, 9]
    assert delays.cases_later(known, 4) == 3


def test_default_maximum_delay_allows_for_truncation(prepare, line_list):
    """In fast growth most cases seen are recent, so their delays look short."""
    cases = line_list(days=60, first=20, growth=0.1, mean_delay=4)
    known = read(cases, as_of="2031-03-06")
    exact = 1 - 0.8 ** np.arange(1, 21)
    np.testing.assert_allclose(delays.share_reported(known)[:20], exact, atol=0.02)
    assert delays.default_max_delay(known) == 21  # 0.8^21 is the first below 1%
    short = prepare(cases, as_of="2031-03-06", max_delay=7)
    assert short.context.share_later == pytest.approx(0.8**8, abs=0.02)
    assert any("arrive after the maximum delay of 7 days" in text for text in short.warnings)


def test_old_cases_in_a_first_release_do_not_lengthen_the_delays(line_list):
    cases = line_list(days=70, first=200, growth=0)
    cases["report_date"] = cases["report_date"].clip(lower="2031-02-25")
    known = read(cases, as_of="2031-03-16")
    assert delays.default_max_delay(known) == 14
    assert delays.cases_later(known, 40) == 0


def test_undated_cases_are_counted_in_every_form(prepare, line_list):
    cases = line_list()
    blank = pd.DataFrame({"reference_date": pd.NaT, "report_date": [pd.Timestamp(AS_OF)] * 90})
    problem = prepare(pd.concat([cases, blank]), as_of=AS_OF)
    assert list(problem.data["undated_count"]) == [90]
    assert any("90 cases" in text and "no reference date" in text for text in problem.warnings)
    rows = [(1, 2, 1), (1, 3, 2), (2, 3, 1), (None, 2, 4), (None, 3, 6)]
    assert read(table(*rows)).undated == 10
    assert read(table(*rows, value="cumulative_count")).undated == 6


def test_a_date_that_leaves_the_releases_needs_a_decision():
    rows = table((1, 2, 30), (2, 2, 5), (2, 3, 9), (3, 4, 2), (2, 4, 9), value="cumulative_count")
    with pytest.raises(InputError, match=r"row 2.*missing_dates"):
        read(rows)
    assert list(read(rows, missing_dates="unchanged").reported()) == [30, 9, 2, 0]
    assert list(read(rows, missing_dates="zero").reported()) == [0, 9, 2, 0]
    back = table((1, 2, 1), (2, 3, 50), (1, 4, 2), (2, 4, 50), value="cumulative_count")
    known = read(back)
    assert known.published(known.dates, known.releases)[0, 0].tolist() == [1, 0, 2]
    assert "withdrawn" in known.warnings[0]


def test_quiet_days_are_no_release_unless_said_otherwise(prepare, line_list):
    cases = line_list()
    cases = cases[cases["report_date"] <= "2031-02-01"]
    silent, zero = (prepare(cases, as_of=AS_OF, quiet_days=q) for q in ("no-release", "zero"))
    assert triangle.to_date(silent.context.layout.releases[-1]) == date(2031, 2, 1)
    assert triangle.to_date(zero.context.layout.releases[-1]) == date(2031, 2, 7)
    assert any("quiet_days" in text for text in silent.warnings)
    assert not any("quiet_days" in text for text in zero.warnings)


def test_ages_are_kept_apart_in_order(line_list):
    cases = line_list()
    cases["age_group"] = np.resize(["65+", "5-64", "0-4", None], len(cases))
    known = read(cases)
    assert known.ages == ("0-4", "5-64", "65+", "unknown")
    assert known.reported().sum() == len(cases)
    assert read(cases, by_age=False).ages == ("all",)
    many = read(cases.assign(age_group=[f"{20 + i % 40}-{20 + i % 40}" for i in cases.index]))
    assert many.ages == ("all",)
    assert "40 age groups were added together" in many.warnings[0]


SOUND = [(1, 2, 3), (1, 3, 1), (2, 3, 2), (3, 4, 2)]


def with_dates(reference, report):
    return pd.concat(
        [table(*SOUND), pd.DataFrame([(reference, report, 1)], columns=[*KEY, "count"])]
    )


@pytest.mark.parametrize(
    ("reports", "settings", "message"),
    [
        (table(*SOUND, (9, 4, 1)), {}, r"row 6.*before the reference date.*early_reports"),
        (table(*SOUND, (2, 4, -3)), {}, r"row 6.*2 January 2031 add up to -1"),
        (table((1, 5, 3), (2, 5, 1)), {}, "appeared on one day"),
        (table(*SOUND, (1, 2, 4), value="cumulative_count"), {}, r"rows 2, 6.*more than one"),
        (table(*SOUND).assign(cumulative_count=9), {"missing_dates": "zero"}, "disagree"),
        (with_dates("2031-01-02", "2032-01-04"), {}, r"row 6.*2032.*Check its year"),
        (table(*SOUND), {"as_of": "2202-01-04"}, "as_of is 4 January 2202"),
        (table(*SOUND), {"period": "week"}, "another weekday"),
        (table((1, 20, 3), (2, 21, 1)), {"max_delay": 2}, "raise max_delay"),
    ],
)
def test_bad_input_names_its_cause_and_cure(prepare, reports, settings, message):
    with pytest.raises(InputError, match=message):
        prepare(reports, **settings)


def test_rows_older_than_a_nowcast_looks_are_left_out():
    known = read(with_dates("2001-01-02", "2031-01-04"))
    assert known.reported().sum() == 8
    assert "row 6" in known.warnings[0]


@pytest.mark.parametrize("name", ["cases", "N", "New cases", "Total", "AnzahlFall"])
def test_counts_under_another_name_are_not_taken_for_a_line_list(name):
    reports = table(*SOUND, value=name)
    with pytest.raises(InputError, match=rf"column '{name}'.*columns.count=.*line_list=true"):
        read(reports)
    assert read(reports, **{"tables.reports.columns.count": name}).reported().sum() == 8
    assert read(reports, **{"tables.reports.line_list": True}).reported().sum() == 4


def test_a_line_lists_other_numbers_are_let_be(prepare, line_list):
    cases = line_list()
    plain = prepare(cases)
    more = prepare(cases.assign(number=cases.index + 1, county=cases.index % 9, sex=2, cases=1))
    assert_same_data(plain, more)
    assert more.warnings == plain.warnings
    unnamed = prepare(increments(cases).rename(columns={"count": "x"}))
    assert "each row is counted as one case" in unnamed.warnings[0]


def test_no_cases_is_no_data(prepare):
    with pytest.raises(NoDataError, match="nothing was reported by as_of"):
        prepare(table(*SOUND), as_of="2030-12-31")
    with pytest.raises(NoDataError, match="no case"):
        prepare(table((1, 2, 0), (2, 3, 0)))


def test_the_papers_regression_on_the_bundled_releases():
    study = load("nowcast")
    known = triangle.read(study.tables()["reports"], study.settings)
    found = delays.regression(known)
    assert found.observations == 397
    estimate = found.coefficients["estimate"]
    assert list(estimate) == pytest.approx([16.67, 0.80, -23.0, 0.46], rel=0.003, abs=0.005)
    # 13 March had 11 cases on 17 March.
    assert found.corrected(known)[-5] == pytest.approx(11 * (0.46 + 16.67 / 4), abs=0.1)
    assert delays.regression(read(table(*SOUND))) is None


def test_a_delay_that_never_occurs_shifts_the_model(prepare, line_list):
    """Releases that run to the day before yesterday are the same problem two days later."""
    cases = line_list(first=40)
    slower = cases.assign(report_date=cases["report_date"] + pd.Timedelta(days=2))
    prompt = prepare(cases, as_of=AS_OF, max_delay=14).data
    lagged = prepare(slower, as_of="2031-02-09", max_delay=16).data
    assert (prompt["min_delay"], lagged["min_delay"]) == (0, 2)
    for name in ("count", "cell_kind", "piece_delays", "log_hazard_mean"):
        np.testing.assert_allclose(prompt[name], lagged[name])
    assert lagged["n_open"] == prompt["n_open"] + 2  # two dates of which nothing can be known yet
