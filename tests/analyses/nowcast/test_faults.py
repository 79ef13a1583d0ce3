"""Reports that break the plain model: backlogs, blank dates, and hardly any cases."""

import re

import numpy as np
import pandas as pd
import pytest

from pipeline.analyses.nowcast import delays
from support import FAULTS, assert_recovered, generator

SHORT = {"sampler.chains": 2, "sampler.draws": 400}
AS_OF = pd.Timestamp("2031-03-02")
DAY = pd.Timedelta(days=1)


def assert_flat_with_133(run):
    """Both files have 20 cases a day, and 133 in their last week."""
    week = run.fit.posterior.estimate("cases_last_week")
    assert 95 < week.lower < 133 < week.upper < 200
    assert_recovered(run.fit.posterior.draws("growth_rate"), 0, sds=2)


def test_a_backlog_is_named_and_is_no_surge(fit):
    settings = {**SHORT, "as_of": "2024-02-29"}
    run = fit("nowcast", data=FAULTS / "backlog" / "reports.csv", settings=settings)
    assert_flat_with_133(run)
    assert any("release of 27 February 2024 looks like a backlog" in w for w in run.warnings)
    assert run.fit.posterior.estimate("mean_delay").median < 5


def test_recent_cases_with_no_onset_are_placed(fit):
    path = FAULTS / "recent-missing-onset" / "reports.csv"
    run = fit("nowcast", data=path, settings=SHORT)
    assert_flat_with_133(run)
    posterior = run.fit.posterior
    known = posterior.draws("cases").sum(axis=1) - posterior.draws("not_yet_reported", "all")
    assert set(known) == {len(pd.read_csv(path))}
    assert "with a date, and about" in run.record["answer"]
    assert any("44% of the last week's reports" in text for text in run.warnings)
    # What sir-age is told: only about half of a recent date's cases come with their date.
    completeness = pd.read_csv(run.path / "tables" / "completeness.csv").set_index("date")
    assert completeness.loc["2024-02-16", "completeness"] == pytest.approx(0.5, abs=0.1)


def test_sparse_reports_get_plain_english_and_a_pointer(fit):
    settings = {**SHORT, "as_of": "2024-04-29"}
    run = fit("nowcast", data=FAULTS / "sparse-wording" / "reports.csv", settings=settings)
    text = " ".join([run.record["answer"], *run.warnings, *run.fit.problem.understood])
    assert re.search(r"expect (1 case|[02] cases) \(", text) and "against none reported" in text
    assert " 1 cases" not in text and "about 0%" not in text and "About 0" not in text
    assert any("With only 13 cases" in w for w in run.warnings)
    assert any("86 of the last 98" in w and 'quiet_days = "zero"' in w for w in run.warnings)


def held_back(cases, share, first, last, seed=2):
    """A share of the reports due from `first` on comes on `last`."""
    held = cases["report_date"].between(first, last) & (generator(seed).random(len(cases)) < share)
    return cases.assign(report_date=cases["report_date"].mask(held, last))


@pytest.mark.parametrize("days_ago", [0, 9])
def test_a_laboratory_that_held_most_of_a_growing_outbreak(fit, line_list, days_ago):
    cases, sent = line_list(days=56, first=30, growth=0.03), AS_OF - days_ago * DAY
    data = held_back(cases, 0.7, sent - 24 * DAY, sent)
    run = fit("nowcast", data=data, settings={**SHORT, "as_of": AS_OF.date()})
    (backlog,) = run.fit.problem.context.backlogs
    assert pd.Timestamp(backlog.release, unit="D") == sent
    truth, week = (cases["reference_date"] > AS_OF - 7 * DAY).sum(), "cases_last_week"
    assert_recovered(run.fit.posterior.draws(week, "all"), truth)
    assert run.fit.posterior.draws(week, "all").std() < 0.12 * truth
    assert_recovered(run.fit.posterior.draws("growth_rate"), 0.03)
    assert run.fit.posterior.estimate("mean_delay").median == pytest.approx(2, abs=0.8)


def test_days_off_and_regular_batches_are_no_backlog(prepare, line_list):
    cases = line_list(days=70, first=100, growth=0)
    closed = held_back(cases, 1, AS_OF - 14 * DAY, AS_OF - 4 * DAY)
    batched = cases
    for weeks in range(0, 6, 2):
        sent = AS_OF - 7 * weeks * DAY
        batched = held_back(batched, 0.5, sent - 13 * DAY, sent)
    for data in (cases, closed, batched):
        assert not prepare(data, as_of=AS_OF.date()).context.backlogs


def test_undated_cases_keep_their_age_group_and_their_weeks(fit, line_list):
    cases = line_list(days=56, first=40, growth=0, mean_delay=5)
    cases = cases[cases["report_date"] <= AS_OF]
    cases["reference_date"] = cases["reference_date"].dt.to_period("W").dt.start_time
    cases["age_group"] = np.resize(["0-17", "18+"], len(cases))
    weeks = cases["reference_date"].value_counts().sort_index()
    blank = (cases["age_group"] == "18+") & (generator(3).random(len(cases)) < 0.6)
    data = cases.assign(reference_date=cases["reference_date"].mask(blank))
    posterior = fit("nowcast", data=data, settings=SHORT).fit.posterior
    known = posterior.draws("cases_by_age").sum(axis=1) - posterior.draws("not_yet_reported")[:, :2]
    assert np.all(known == cases["age_group"].value_counts().sort_index().to_numpy())
    for i in range(5):
        assert_recovered(posterior.draws("cases")[:, i], weeks.iloc[i], sds=4.5)
        assert posterior.draws("cases")[:, i].std() < 15


def test_undated_cases_that_get_their_dates_later_are_not_counted_twice(prepare, line_list):
    """Each case is listed without a date for two days before it is dated."""
    cases = line_list(first=30).assign(count=1)
    dated = cases.assign(report_date=cases["report_date"] + 2 * DAY)
    blanks = [x.assign(reference_date=pd.NaT, count=n) for x, n in ((cases, 1), (dated, -1))]
    counts = pd.concat([dated, *blanks]).groupby([*cases.columns[:2]], dropna=False).sum()
    problem = prepare(counts.reset_index(), as_of="2031-02-07")
    assert problem.context.triangle.undated > 100 and problem.data["n_undated"] == 0
    assert any("predicted as late reports" in line for line in problem.understood)


def test_cases_beyond_a_chosen_maximum_delay_are_predicted(fit, prepare, line_list):
    cases = line_list(days=120, first=3000, growth=0, mean_delay=2.6)
    cases = cases[cases["report_date"] <= "2031-05-05"].value_counts().reset_index()
    run = fit("nowcast", data=cases, settings=SHORT)
    assert run.fit.problem.context.layout.max_delay == 14
    # A geometric tail: 15 dates have all of theirs to come, and older ones ever less.
    keep = 2.6 / 3.6
    exact = 3000 * keep**15 * (14 + 1 / (1 - keep))
    assert run.fit.posterior.draws("beyond_max_delay").mean() == pytest.approx(exact, rel=0.12)
    assert not prepare(cases, max_delay=14).data["row_later"].any()


def test_one_stray_row_adds_no_late_cases(prepare, line_list):
    first = pd.DataFrame(
        {"reference_date": pd.Timestamp("2030-12-31"), "report_date": ["2031-01-03", "2031-02-06"]}
    ).astype("datetime64[ns]")
    settings = {"as_of": "2031-02-07", "tables.reports.far_dates": "keep"}
    reports = prepare(pd.concat([first, line_list()]), **settings).context
    assert delays.share_later(reports.triangle, 35) == pytest.approx(0.5)
    assert reports.later.max() < 0.02
