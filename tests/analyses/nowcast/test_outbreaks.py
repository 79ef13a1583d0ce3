"""Real outbreaks against what was reported later, the hub's scorer, and the report."""

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.analyses.nowcast import backtest, delays
from support import page_text, read_page


def test_japan_converges_and_beats_the_papers_correction(fit, shared):
    run = fit("nowcast")
    assert run.converged
    later = pd.read_csv(shared / "delays" / "japan_snapshots_to_30_march.csv")
    later = later[later["report_date"] == "2020-03-30"].set_index("reference_date")
    days = run.fit.posterior.estimates("cases").tail(14)
    truth = later.loc[days["group"], "cumulative_count"].to_numpy()
    week = run.fit.posterior.estimate("cases_last_week")
    assert week.lower < truth[-7:].sum() < week.upper

    known = run.fit.problem.context.triangle
    paper = np.nan_to_num(delays.regression(known).corrected(known)[-14:])
    ours, theirs, none = (
        np.abs(x - truth).mean() for x in (days["median"], paper, known.reported()[-14:])
    )
    assert ours < min(theirs, none)
    assert len(pd.read_csv(run.path / "tables" / "growth.csv")) >= 1000
    assert sum(path.stat().st_size for path in run.path.rglob("*")) < 20e6


@pytest.mark.parametrize("as_of", ["2011-05-30", "2011-06-05"])
def test_stec_converges_and_holds_the_final_count(fit, shared, as_of):
    path = shared / "delays" / "hus_2011_linelist.csv"
    run = fit("nowcast", data=path, settings={"as_of": as_of})
    assert run.converged
    ago = (pd.Timestamp(as_of) - pd.to_datetime(pd.read_csv(path)["reference_date"])).dt.days
    week = run.fit.posterior.estimate("cases_last_week")
    assert week.lower <= ago.between(0, 6).sum() <= week.upper


@pytest.mark.parametrize(("truth", "wis"), [("truth_2022_08_08", 1572.72), ("truth_40d", 1167.15)])
def test_the_scorer_gives_the_hubs_uncorrected_scores(script, shared, truth, wis):
    hub, folder = script("nowcast_hub"), shared / "delays" / "germany"
    truths, excluded = hub.truths(folder, "hub"), hub.read(folder, "excluded_targets")
    found = hub.score(hub.uncorrected(folder, "hub"), truths[truth], excluded)
    assert (found["targets"], round(found["wis"], 2)) == (4591, wis)


def test_the_scorer_agrees_with_the_interval_form_of_the_score(script):
    hub, day = script("nowcast_hub"), pd.Timestamp("2031-01-31")
    forecasts = hub.targets(day, np.tile([70.0, 80, 90, 100, 110, 120, 130], (29, 1)))
    truth = pd.Series(125.0, forecasts["target_end_date"])
    found = hub.score(forecasts, truth, forecasts.head(2))
    # Half the median's error, and for each interval α/2 of its width plus the miss, over 3.5.
    by_hand = (25 / 2 + (0.25 * 20 + 15) + (0.1 * 40 + 5) + 0.025 * 60) / 3.5
    assert found["wis"] == pytest.approx(by_hand)
    assert (found["targets"], found["coverage_50"], found["coverage_95"]) == (27, 0, 1)


def test_backtest_verdicts():
    results = pd.DataFrame(
        {
            "since": [15, 25, 5, 5, 15],
            "complete": [1, 0.5, 1, 0.5, np.nan],
            "lower": 10,
            "upper": 20,
        }
    ).assign(median=[15, 15, 15, 15, np.nan])
    assert list(backtest.verdicts(results)) == [
        *("inside the interval", "nowcast too low", "nowcast too high"),
        *("too early to tell", "not fitted"),
    ]


def test_the_template_with_a_backtest_gives_a_report(browser, tmp_path):
    study = pipeline.new("nowcast", tmp_path / "study")
    settings = {"backtest": 2, "sampler.chains": 2, "sampler.draws": 300}
    run = pipeline.fit("nowcast", study, settings=settings, out=tmp_path / "out")
    text = read_page(browser, run.path / "report.html")
    for words in ("as published at each release", "their Table 1", "Predictive check", "Backtest"):
        assert words in text

    reports = pd.read_csv(study / "reports.csv", parse_dates=[0, 1])
    shown = pd.read_csv(run.path / "tables" / "backtest.csv", parse_dates=["As of"])
    assert len(shown) == 2
    for as_of, then, now in shown[["As of", "Reported then", "Reported now"]].to_numpy():
        week = reports[(as_of - reports["reference_date"]).dt.days.between(0, 6)]
        assert then == week.loc[week["report_date"] <= as_of, "count"].sum()
        assert now == week["count"].sum()


def test_the_prior_on_delays_counts_in_the_verdict_on_priors(tmp_path):
    # Japan's releases span 12 days, too few to tell slower reports from fewer cases.
    run = pipeline.fit("nowcast", settings={"sampler.chains": 2}, out=tmp_path, engine="embedded")
    text = page_text(run.path / "report.html")
    assert "“Cases in the last 7 days” rests partly on its prior" in text
    assert "None of the alternative priors" not in text
