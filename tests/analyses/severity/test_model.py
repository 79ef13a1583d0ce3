"""Posteriors against quadrature and simulated truth, and what is said when the model is wrong."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipeline
from pipeline.analyses.severity import wording
from support import QUICK, assert_distribution, assert_recovered, generator, page_text

EBOLA = {"onset_to_death": {"mean": 8, "sd": 5.16}}
START = pd.Timestamp("2031-03-03")
GRID = (np.arange(400) + 0.5) / 400


def passed(days, mean=8, sd=5.16):
    """By the end of a day, for an onset at any time of its own."""
    within = (np.arange(50) + 0.5) / 50
    return stats.gamma.cdf(np.add.outer(days, within), (mean / sd) ** 2, scale=sd**2 / mean).mean(
        -1
    )


def from_grid(density):
    return np.interp(
        generator(1).random(100_000),
        np.cumsum([0, *density]) / sum(density),
        np.linspace(0, 1, 401),
    )


def outbreak(seed, ratios, size, mean=8, doubling=7):
    """Five weeks of cases. A fifth of recoveries go unrecorded, and a tenth of outcomes undated."""
    rng = generator(seed)
    onset = doubling * np.log2(1 + rng.random(size) * (2 ** (35 / doubling) - 1))
    ages = rng.choice(list(ratios), size)
    fatal = rng.random(size) < pd.Series(ratios)[ages].to_numpy()
    end = onset + np.where(fatal, rng.gamma(2.4, mean / 2.4, size), rng.gamma(9, 1.6, size))
    ended = (end < 35) & (fatal | (rng.random(size) < 0.8))
    dated = np.where(ended & (rng.random(size) < 0.9), np.floor(end), np.nan)
    cases = {
        "name": [f"Planted{chr(65 + n % 26)}" for n in range(size)],
        "age": ages,
        "onset": START + pd.to_timedelta(np.floor(onset), "D"),
        "outcome": np.where(ended, np.where(fatal, "died", "recovered"), "alive"),
        "outcome_date": START + pd.to_timedelta(dated, "D"),
    }
    counts = {
        "date": pd.date_range(START, periods=35),
        "cases": np.bincount(onset.astype(int), minlength=35),
        "deaths": np.bincount(end[fatal].astype(int), minlength=35)[:35],
    }
    return pd.DataFrame(cases), pd.DataFrame(counts), (fatal & ~ended).sum()


def test_ebola_in_its_first_month_has_the_exact_posterior(fit, shared):
    path = shared / "fatality/ebola1976_daily.csv"
    run = fit("severity", data=path, settings=EBOLA | {"as_of": "1976-09-23"})
    cases, deaths = pd.read_csv(path)[:30][["cases", "deaths"]].to_numpy().T
    chances = np.repeat(passed(np.arange(30)[::-1]), cases)
    density = [reduce(np.convolve, ([1 - q, q] for q in p * chances))[deaths.sum()] for p in GRID]
    assert GRID[np.argmax(density)] == pytest.approx(0.941, abs=0.005)
    assert_distribution(run, "fatality_ratio", "all", from_grid(density))
    assert run.fit.posterior.estimate("naive_ratio").median == pytest.approx(0.474, abs=5e-4)
    assert run.converged and not run.record["misfits"]


def test_open_cases_have_the_exact_posterior(fit):
    cases = outbreak(2, {"all": 0.4}, 120)[0].replace("recovered", "alive").drop(columns="age")
    run = fit("severity", data=cases, settings=EBOLA | {"as_of": "2031-04-06"})
    waited = passed(34 - (cases["onset"] - START).dt.days[cases["outcome"] == "alive"].to_numpy())
    density = GRID ** (len(cases) - len(waited)) * (1 - np.outer(GRID, waited)).prod(axis=1)
    assert_distribution(run, "fatality_ratio", "all", exact := from_grid(density))
    ratio = exact[:20_000, None]
    later = generator(3).random((20_000, len(waited))) < ratio * (1 - waited) / (1 - ratio * waited)
    assert_distribution(run, "deaths_to_come", "all", later.sum(axis=1))


def test_a_finished_list_gives_the_plain_answer(fit, shared):
    path = shared / "fatality/ebola1976_linelist.csv"
    run = fit("severity", data=path, settings={"age_groups": "all"})
    assert_distribution(run, "fatality_ratio", "all", generator(4).beta(252, 12, 100_000))
    assert not run.fit.posterior.draws("deaths_to_come").any()


def test_ratios_by_age_and_the_delay_are_recovered(fit):
    ratios = {"0-14": 0.05, "15-64": 0.3, "65+": 0.8}
    cases, _, later = outbreak(5, ratios, 3000)
    run = fit("severity", data=cases, settings=QUICK)
    draws = run.fit.posterior.draws
    for age, ratio in ratios.items():
        assert_recovered(draws("fatality_ratio", age), ratio)
        assert draws("fatality_ratio", age).std() < 0.04
    assert_recovered(draws("delay_mean_days"), 8)
    assert_recovered(draws("deaths_to_come", "all"), later)
    assert run.converged and draws("delay_mean_days").std() < 0.6


def test_the_uk_ratio_among_all_cases(fit, shared):
    delay = {"mean": 14.5, "sd": 6.7, "family": "lognormal"}
    settings = {"onset_to_death": delay, "reported_share": 0.0678} | QUICK
    run = fit("severity", data=shared / "fatality/covid_uk_2020_daily.csv", settings=settings)
    found = run.fit.posterior.estimate("fatality_ratio_all_cases").median
    assert run.converged and found == pytest.approx(0.014, rel=0.005)
    assert any("the ratio has fallen" in text for text in run.warnings)


def test_more_deaths_than_the_delay_allows_are_a_misfit_and_no_failure(fit):
    counts = outbreak(6, {"all": 0.9}, 500, mean=3)[1]
    run = fit(
        "severity",
        data=counts,
        settings={"onset_to_death": 12, "tables.counts.counts": "new"} | QUICK,
    )
    assert "even if every case were fatal" in run.record["misfits"][0]


def test_a_wrong_delay_is_seen_in_a_lists_dated_deaths(fit):
    cases = outbreak(7, {"all": 0.3}, 1500, mean=4)[0].drop(columns="age")
    run = fit("severity", data=cases, settings=EBOLA | QUICK)
    assert "came sooner after onset" in run.record["misfits"][0]


def test_no_deaths_give_a_bound(fit):
    counts = pd.DataFrame(
        {"date": pd.date_range(START, periods=3), "cases": [40, 0, 9], "deaths": 0}
    )
    run = fit("severity", data=counts, settings={"onset_to_death": 2} | QUICK)
    assert_distribution(run, "fatality_ratio", "all", generator(8).beta(1, 41, 100_000))
    assert "at most" in run.record["answer"]


def test_a_size_run_gives_the_share_reported(fit):
    size = fit("size", settings=QUICK)
    dates = pd.date_range(end=size.record["as_of"], periods=10) + pd.Timedelta(days=2)
    counts = pd.DataFrame({"date": dates, "cases": [9, 3] * 5, "deaths": [0, 1] * 5})
    run = fit("severity", data=[counts, size.path], settings={"onset_to_death": 1} | QUICK)
    cases, share = (
        size.fit.posterior.estimate("cases"),
        run.fit.posterior.estimate("reported_share"),
    )
    # Eight of the ten days come before the size's date.
    assert share.median == pytest.approx(48 / cases.median, rel=0.1)
    assert share.upper == pytest.approx(48 / cases.lower, rel=0.2)
    assert run.record["origins"]["outbreak_size"]["analysis"] == "size"


def test_the_report_has_the_history_and_no_name(tmp_path):
    cases = outbreak(9, {"0-14": 0.2, "15+": 0.5}, 200)[0]
    first = pipeline.fit("severity", data=cases[:-5], settings=EBOLA, out=tmp_path, report=False)
    run = pipeline.fit("severity", data=cases, settings=EBOLA, out=tmp_path)
    text = page_text(run.path / "report.html")
    assert first.path.parent == run.path.parent and "5 added in line_list" in text
    assert "Among resolved cases" in text and "Planted" not in text
    history = pd.read_csv(run.path / "tables/history.csv")
    assert len(history) >= 4
    for day, said in zip(pd.to_datetime(history["Known by"]), history["Had died"], strict=True):
        assert said.endswith(f" of {(cases['onset'] <= day).sum()}")


@pytest.mark.parametrize(("as_of", "rests"), [("1976-09-23", True), ("1976-11-05", False)])
def test_a_published_delay_is_owned_up_to_while_deaths_are_to_come(shared, tmp_path, as_of, rests):
    run = pipeline.fit(
        "severity",
        data=shared / "fatality/ebola1976_daily.csv",
        settings={"pathogen": "ebola", "as_of": as_of},
        **{"out": tmp_path, "engine": "embedded", "report": False},
    )
    assert ("another outbreak" in " ".join(wording.rests_on(run.fit))) == rests
