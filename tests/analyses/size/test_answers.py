"""What size says, and what it declines to say, on outbreaks other than the paper's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipeline
from pipeline.analyses.size import growth
from pipeline.fitting import sensitivity
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from support import FAULTS, QUICK, assert_distribution, assert_mean, generator, page_text

PLAIN = QUICK | {"detection": 1, "visitors.share": 0}
CHANCE = 3301 / 19e6 * 10


def dated(counts):
    return pd.DataFrame(
        {"date": pd.date_range(end="2020-01-18", periods=len(counts)), "cases": counts}
    )


def test_the_answer_names_the_place_and_the_multiple_of_its_reports(fit):
    run = fit("size", settings=PLAIN | {"place": "Ituri", "reported_cases": 62})
    assert "18 January 2020 Ituri had about" in run.answer and "the 62 reported" in run.answer
    exact = generator(1).gamma(7.5, 1 / CHANCE / 62, 400_000)
    assert_distribution(run, "reported_multiple", "all", exact)
    assert run.record["misfits"] == []


def test_no_doubling_time_gives_the_size_and_no_origin(tmp_path):
    settings = QUICK | {"doubling_time": None, "detection": 1}
    run = pipeline.fit("size", settings=settings, out=tmp_path, engine="embedded")
    rng, n = generator(2), 400_000
    # Half are visitors, whose correction takes its growth from the prior.
    seen = 1 - 0.5 * np.exp(-7 * (0.1 + np.log(2) / rng.lognormal(np.log(7), 0.7, n)))
    assert_distribution(run, "cases", "all", rng.gamma(7.5, 1 / CHANCE, n) / seen)
    assert not {"origin_lead_days", "doubling_time"} & set(run.summary["quantity"])
    text = page_text(run.report)
    assert "Set doubling_time to date the first case" in text and "Back to the first" not in text


def test_one_export_a_month_has_a_total_and_no_origin(tmp_path):
    study = FAULTS / "flat-exports-dated"
    run = pipeline.fit("size", study, settings=QUICK, out=tmp_path, engine="embedded")
    assert not {"origin_lead_days", "doubling_time"} & set(run.summary["quantity"])
    assert "no clear growth" in run.answer and "first case was" not in page_text(run.report)
    assert run.converged and run.record["misfits"] == []
    # The model's slowest growth is not quite none, which leaves the total up to 3% higher.
    steady = stats.gamma.median(12.5) / (4000 / 30e6 * 10)
    error = 4 * run.fit.posterior.errors("cases")["median"]
    assert steady - error < run.fit.posterior.estimate("cases").median < 1.03 * steady + error


def test_a_steady_stream_is_not_inflated_by_its_sudden_start(fit):
    run = fit("size", data=dated([5] * 40), settings=PLAIN)
    assert run.fit.posterior.estimate("travel_days").lower > 9.5
    assert "no clear growth" in run.answer and run.record["misfits"] == []


def test_weekly_exports_run_from_the_first_weeks_start_to_the_last_weeks_end():
    table = pd.DataFrame({"date": pd.date_range("2019-11-17", periods=8, freq="7D"), "cases": 1})
    table["cases"] += [1, 0, 2, 0, 1, 0, 0, 0]
    understood = " ".join(pipeline.check("size", data={"exports": table}).understood)
    assert "12 exported cases were detected from 2019-11-17 to 2020-01-11" in understood


def test_a_side_fit_that_shows_no_growth_keeps_its_other_rows(fit, engine):
    run = fit("size", data=dated([1] * 14 + [2, 3, 4, 6, 8]), settings=PLAIN)
    steady = run.study.changed({"as_of": "2020-01-13"})
    parts = sensitivity.side_fits(run.fit, Fitter(steady, engines.choose(engine).engine))
    rows = sensitivity.gathered([part() for part in parts])["sensitivity"]
    assert "Doubling time (days)" in [headline.label for headline in run.fit.problem.headlines]
    assert set(rows["headline"]) == {"Cases, corrected", "Cases, uncorrected"}


@pytest.mark.parametrize(
    "counts", [np.repeat([12, 6, 3, 1, 0], 7), np.repeat([0.2, 1, 4, 16, 30, 4], 7).round()]
)
def test_exports_that_have_turned_lead_with_the_misfit(fit, counts):
    run = fit("size", data=dated(counts), settings=PLAIN)
    assert "do not follow steady growth" in run.record["warnings"][0]
    assert run.record["misfits"] and run.study.analysis.curves(run.fit) == []


@pytest.mark.parametrize("days_stopped", [0, 12])
def test_steady_exports_seldom_pass_for_growing_and_growing_ones_do(days_stopped):
    rng, trials, shown = generator(3), 400, {}
    after = np.maximum(np.arange(60) - (60 - days_stopped) + 0.5, 0)
    delays = stats.gamma.ppf((np.arange(500) + 0.5) / 500, 4, scale=2.5)
    for doubling in (np.inf, 7):
        tilt = 2 ** (-delays / doubling)
        rate = 2 ** (np.arange(60) / doubling) * (np.maximum(delays - after[:, None], 0) @ tilt)
        tables = rng.multinomial(30, rate / rate.sum(), trials)
        shown[doubling] = sum(growth.is_shown(counts, after, 10, 4) for counts in tables)
    assert shown[np.inf] <= stats.binom.isf(1e-4, trials, growth.LEVEL)
    assert shown[7] > 0.9 * trials


def test_a_fatality_ratio_is_never_above_one(tmp_path):
    settings = PLAIN | {"exports": 1, "deaths": 900}
    run = pipeline.fit("size", settings=settings, out=tmp_path, engine="embedded")
    exact = np.minimum(900 / generator(4).gamma(1.5, 1 / CHANCE, 400_000), 1)
    assert_distribution(run, "fatality_ratio", "uncorrected", exact)
    assert run.fit.posterior.draws("fatality_ratio").max() == 1
    assert any("fewer cases than the 900 deaths" in text for text in run.record["warnings"])
    assert "none: this size is below the deaths" in page_text(run.report)


def test_a_size_below_the_reported_cases_is_a_misfit(fit):
    (misfit,) = fit("size", settings=PLAIN | {"reported_cases": 20_000}).record["misfits"]
    assert "fewer cases than the 20,000 reported" in misfit


def test_locations_need_no_tiers(fit):
    table = pd.DataFrame(
        {
            "location": ["Singapore", "A", "B"],
            "imported_cases": [18, 25, 5],
            "daily_passengers": [90, 150, 250],
        }
    )
    theta = np.linspace(1e-6, 1, 2001)
    weight = stats.binom.pmf(30, 48, 400 * theta / (90 + 400 * theta))
    run = fit("size", data=table, settings=QUICK)
    assert_mean(run, "detection", "all", weight @ theta / weight.sum())
