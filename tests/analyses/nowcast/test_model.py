"""The Stan program against independent answers."""

import numpy as np
import pandas as pd
import pytest
import stanli
from scipy import stats

import pipeline
from pipeline import resources
from support import generator, stan_function

SHORT = {"sampler.chains": 2, "sampler.draws": 300}


def test_tallied_likelihood_is_the_negative_binomial():
    count, kind = np.array([0.0, 3, 3, 3, 250]), np.array([1, 1, 1, 2, 2])
    mu, phi = np.array([0.4, 2, 5, 1, 300]), np.array([0.7, 40])
    ours = stan_function("tallied_neg_binomial", "reporting")(
        count=count,
        mu=mu,
        kind=kind,
        phi=phi,
        tally_count=[0.0, 3, 3, 250],
        tally_kind=np.array([1, 1, 2, 2]),
        tally=[1.0, 2, 1, 1],
    )
    size = phi[kind - 1]
    exact = stats.nbinom.logpmf(count, size, size / (size + mu)).sum()
    assert ours - sum(np.log(np.arange(1, n + 1)).sum() for n in count) == pytest.approx(exact)


def test_surprise_is_the_gamma_poisson_posterior_mean():
    grid = np.linspace(1e-6, 8, 40_001)
    weights = stats.gamma.pdf(grid, 9, scale=1 / 9) * stats.poisson.pmf(14, 6 * grid)
    found = stan_function("surprise", "reporting")(seen=[14.0], expected=[6.0], weight=9.0)
    assert found[0] == pytest.approx(np.average(grid, weights=weights))


def test_change_of_variables_leaves_the_textbook_posterior(prepare, line_list, benchmarks):
    """The two log densities differ by the Jacobian and a constant, wherever they are taken."""
    cases = line_list(days=21)
    cases["age_group"] = np.resize(["0-17", "18+", "18+"], len(cases))
    cases = cases[cases["report_date"].dt.day % 5 != 0]
    data = dict(prepare(cases, as_of="2031-01-26", max_delay=14).data)
    ours = stanli.Model(stan_file=str(resources.STAN / "nowcast.stan"), data=data)
    textbook = stanli.Model(
        stan_file=str(benchmarks / "baselines" / "nowcast.stan"),
        data=data | {"count": data["count"].astype(int)},
    )
    rng, gaps = generator(1), []
    for _ in range(5):
        point = rng.normal(size=ours.n_unconstrained)
        log_scale = data["scale_centre"] + data["scale_spread"] * point[:11]
        tighter = np.exp(2 * (data["scale_centre"] - log_scale))[:7] - 1
        width = (1 + data["prior_share"] @ tighter) ** -0.5
        shifted = width * point[11:] - width**2 * (data["prior_pull"] @ tighter)
        sd = np.append(np.exp(log_scale), 1)[data["effect_scale"] - 1]
        z = (data["centre"] + data["whitening"] @ shifted) / sd
        plain = textbook.log_prob_grad(np.append(log_scale, z))[0] + np.log(width / sd).sum()
        gaps.append(ours.log_prob_grad(point)[0] - plain)
    assert np.ptp(gaps) < 1e-6


def test_known_growth_delay_and_ages_are_recovered(fit, line_list):
    groups = {"0-64": (150, 1, 1), "65+": (50, 3, 2)}
    cases = pd.concat(
        line_list(first=first, mean_delay=delay, seed=seed).assign(age_group=age)
        for age, (first, delay, seed) in groups.items()
    )
    settings = {**SHORT, "as_of": "2031-02-09", "max_delay": 21, "priors.age_delay_sd": 0.5}
    run = fit("nowcast", data=cases, settings=settings)
    posterior = run.fit.posterior

    def assert_holds(quantity, group, truth, widest):
        found = posterior.estimate(quantity, group)
        assert found.lower <= truth <= found.upper
        assert found.upper - found.lower < widest * truth

    assert_holds("growth_rate", "all", 0.04, 2)
    assert_holds("mean_delay", "all", 1.5, 0.8)
    late = cases[cases["report_date"] > "2031-02-09"]
    for age in groups:
        assert_holds("not_yet_reported", age, (late["age_group"] == age).sum(), 1.2)
    assert_holds("cases_last_week", "all", (cases["reference_date"] >= "2031-02-03").sum(), 0.3)

    daily = posterior.draws("cases")
    np.testing.assert_allclose(posterior.draws("cases_by_age").sum(axis=2), daily)
    np.testing.assert_allclose(posterior.draws("cases_7_day")[:, -3], daily[:, -9:-2].sum(axis=1))
    reported = len(cases) - len(late)
    np.testing.assert_allclose(posterior.draws("not_yet_reported", "all"), daily.sum(1) - reported)

    # On the last day a half of the young and a quarter of the old are in.
    completeness = pd.read_csv(run.path / "tables" / "completeness.csv").set_index("date")
    assert list(completeness) == ["completeness", "lower", "upper"]
    assert (
        completeness.loc["2031-02-09", "lower"] < 0.4375 < completeness.loc["2031-02-09", "upper"]
    )
    assert completeness.loc["2031-01-06"].tolist() == [1, 1, 1]
    assert "doubling every" in run.record["answer"]


def test_the_mean_delay_includes_the_days_before_any_report(fit, line_list):
    cases = line_list(first=100, growth=0)
    cases["report_date"] += pd.Timedelta(days=3)
    run = fit("nowcast", data=cases, settings={**SHORT, "as_of": "2031-02-09"})
    delay = run.fit.posterior.estimate("mean_delay")
    assert 4 < delay.lower < 5 < delay.upper < 6.5


def test_weekly_counts_in_decline(fit, line_list):
    cases = line_list(days=140, first=900, growth=-0.02, mean_delay=6)
    monday = {c: cases[c].dt.to_period("W").dt.start_time for c in cases}
    # Each Monday's release holds what came in during the week before.
    weekly = pd.DataFrame(monday).assign(report_date=monday["report_date"] + pd.Timedelta(days=7))
    run = fit("nowcast", data=weekly, settings={**SHORT, "as_of": "2031-05-26"})
    last = run.fit.posterior.estimates("cases").iloc[-1]
    truth = (weekly["reference_date"] == "2031-05-19").sum()
    assert last["group"] == "2031-05-19"
    assert 0.6 * truth < last["lower"] <= truth <= last["upper"] < 1.6 * truth
    assert run.fit.posterior.estimate("growth_rate").median == pytest.approx(-0.02, abs=0.015)
    assert "the week of 19 May 2031" in run.record["answer"]


def test_prior_only_gives_the_priors_and_exports_nothing(fit):
    run = fit("nowcast", settings={**SHORT, "prior_only": True})
    logs = np.log(run.fit.posterior.draws("drift_sd"))
    assert logs.mean() == pytest.approx(np.log(0.35), abs=4 * 0.7 / np.sqrt(400))
    assert logs.std() == pytest.approx(0.7, rel=0.2)
    assert not (run.path / "tables" / "growth.csv").exists()


def test_the_three_forms_give_the_same_draws(line_list, tmp_path):
    cases = line_list(days=14)
    counts = cases.value_counts().rename("count").reset_index()
    wide = counts.pivot_table("count", *cases.columns, fill_value=0).cumsum(axis=1)
    forms = cases, counts, wide.stack().rename("cumulative_count").reset_index()
    settings = {"as_of": "2031-01-19", "sampler.chains": 2, "sampler.draws": 20}
    runs = [
        pipeline.fit("nowcast", data=form, settings=settings, out=tmp_path, report=False)
        for form in forms
    ]
    assert len({(run.path / "summary.csv").read_text() for run in runs}) == 1


def test_intervals_hold_made_up_outbreaks(script):
    """Five of the hundred in benchmarks/nowcast_coverage.py. Honest 95% intervals miss more than
    one of five 2% of the time."""
    trials = [script("nowcast_coverage").trial(seed) for seed in range(5)]
    assert sum(trial["in_95"] for trial in trials) >= 4
