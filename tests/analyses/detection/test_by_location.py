"""Each location's own detection, and what follows from the cases that it missed."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import pipeline
from references import ERRORS, assert_share
from support import QUICK, assert_mean, assert_recovered, generator, read_page, stan_function

SMALL = pd.DataFrame(
    {
        "location": ["A", "Singapore", "B", "C", "D"],
        "imported_cases": [7, 6, 0, 2, 1],
        "daily_passengers": [40.0, 25, 30, 12, 25],
        "tier": ["high", "", "low", "high", "low"],
        "capacity_score": [90, 60, 20, 70, 45],
    }
)
FORMS = {"tier": ["capacity_score"], "score": ["tier"], "common": ["tier", "capacity_score"]}


def weighted_prior(form, n=600_000):
    """Draws from the prior and their likelihoods, with β, whose log is flat, summed out."""
    rng, rows = generator(1), SMALL.drop(index=1)
    centre = special.logit(rng.random((n, 2)))[:, [0, 1, 0, 1] if form == "tier" else [0] * 4]
    sd = np.abs(rng.standard_normal(n))
    if form == "score":
        centre += rng.standard_normal((n, 1)) * stats.zscore(rows["capacity_score"].to_numpy())
    theta = special.expit(centre + sd[:, None] * rng.standard_normal((n, 4)))
    exposure = 25 + theta @ rows["daily_passengers"].to_numpy()
    weight = np.exp(np.log(theta) @ rows["imported_cases"].to_numpy() - 16 * np.log(exposure / 25))
    return weight / weight.sum(), theta, sd, 16 / exposure


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_pooling_agrees_with_importance_sampling(fit, form):
    settings = {"by_location": None if form == "common" else True}
    run = fit("detection", data=SMALL.drop(columns=FORMS[form]), settings=settings)
    weight, theta, sd, beta = weighted_prior(form)
    expected = {
        **{("location_detection", name): theta[:, at] for at, name in enumerate("ABCD")},
        ("detection", "all"): theta @ [40, 30, 12, 25] / 107,
        ("location_sd", "all"): sd,
        ("missed_cases", "B"): beta * 30 * (1 - theta[:, 1]),
    }
    if form == "tier":
        expected["detection", "low"] = theta @ [0, 30, 0, 25] / 55
    assert run.converged and run.fit.problem.context.centre == form
    for (quantity, group), values in expected.items():
        found = run.fit.posterior.estimate(quantity, group)
        error = run.fit.posterior.draws(quantity, group).std()
        error *= np.sqrt(1 / found.ess_bulk + weight @ weight)
        assert abs(found.mean - weight @ values) < ERRORS * error, (quantity, group)
    assert run.fit.posterior.estimate("location_detection", "Singapore").lower == 1


def test_large_counts_speak_for_themselves(fit):
    shares, passengers = np.array([1, 0.1, 0.3, 0.5, 0.7]), np.full(5, 5000)
    table = SMALL[["location"]].assign(
        imported_cases=generator(2).poisson(0.2 * passengers * shares), daily_passengers=passengers
    )
    run = fit("detection", data=table, settings={"reference": "A"})
    assert run.converged
    for name, share in zip(table["location"][1:], shares[1:], strict=True):
        draws = run.fit.posterior.draws("location_detection", name)
        assert_recovered(draws, share, ERRORS)
        assert draws.std() < 0.05


def test_a_table_without_tiers_may_share_one_detection(fit):
    bare = SMALL.assign(tier="", capacity_score=np.nan)  # as a template's columns may be left
    run = fit("detection", data=bare, settings=QUICK | {"by_location": False})
    assert list(run.fit.posterior.estimates("detection")["group"]) == ["all"]
    assert "location_detection" not in set(run.summary["quantity"])
    theta = np.linspace(0, 1, 2001)
    weight = theta**10 / (25 + 107 * theta) ** 16
    assert_mean(run, "detection", "all", weight @ theta / weight.sum())


def test_the_papers_table_tells_thailand_from_germany(fit, shared):
    table = pd.read_csv(shared / "travellers" / "locations.csv").drop(columns="capacity_score")
    run = fit("detection", data=table, settings=QUICK)
    thailand, germany = (
        run.fit.posterior.draws("location_detection", name) for name in ("Thailand", "Germany")
    )
    assert np.mean(thailand < germany) > 0.75 and run.record["misfits"] == []
    assert "reported. Thailand, " in run.answer and "probably have cases" in run.answer


def lasting(r0, k):
    return 1 - optimize.brentq(lambda q: (1 + r0 * (1 - q) / k) ** -k - q, 0, 1 - 1e-6)


def test_chance_that_one_case_takes_off():
    chance = stan_function("lasting_chance", "branching")
    assert chance(R=1.5, k=0.5) == pytest.approx(0.2324081, abs=1e-7)
    assert chance(R=1.63, k=0.16) == pytest.approx(0.1198705, abs=1e-7)
    assert chance(R=3.0, k=1.0) == pytest.approx(1 - 1 / 3)  # geometric offspring
    for r0, k in ((1.001, 0.1), (15.0, 1e5), (2.0, 0.001)):
        assert chance(R=r0, k=k) == pytest.approx(lasting(r0, k), rel=1e-4)
    assert chance(R=1.0, k=0.5) == chance(R=0.6, k=0.5) == 0
    assert 0 <= chance(R=1 + 1e-13, k=0.5) < 1e-6


@pytest.mark.parametrize("options", [{"by_location": True}, {"overdispersion": True}])
def test_unseen_spread_is_that_of_the_missed_cases(fit, options):
    run = fit("detection", data=SMALL, settings=QUICK | options | {"spread": {"r0": 1.5, "k": 0.5}})
    draws, rng = run.fit.posterior.draws, generator(3)
    chains = rng.binomial(draws("missed_cases").astype(int), 0.2324081)
    for at in (0, 2, 3, 4):  # given the draws of the chance, those of the chains are independent
        assert_share(chains[:, at] > 0, draws("unseen_spread")[:, at].mean(), len(chains))
    assert_share(chains[:, -1] > 0, draws("unseen_spread_anywhere").mean(), len(chains))
    assert not draws("unseen_spread", "Singapore").any() and "lasting chain" in run.answer


def test_spread_needs_both_numbers():
    with pytest.raises(pipeline.InputError, match=r"spread\.k"):
        pipeline.check("detection", settings={"spread.r0": 2})


def test_tier_totals_have_nothing_to_pool():
    warnings = pipeline.check("detection", settings={"by_location": True}).warnings
    assert any("nothing to pool" in text for text in warnings)


def test_counts_far_from_the_model_lead_the_page_and_the_cure_works(fit):
    table = pd.DataFrame(
        {
            "location": ["Singapore", *"ABCDEF"],
            "imported_cases": [100, 5, 80, 10, 60, 2, 45],
            "daily_passengers": 100,
            "tier": "one",
        }
    )
    (misfit,) = fit("detection", data=table, settings=QUICK).record["misfits"]
    assert "by_location=true" in misfit
    settings = QUICK | {"by_location": True, "reference": "Singapore"}
    cured = fit("detection", data=table, settings=settings)
    assert cured.record["warnings"] == []


def test_report_answers_for_each_place(tmp_path, browser):
    table = SMALL[["location", "imported_cases"]].assign(daily_passengers=[40, 25, 200, 12, 0.5])
    table["location"] = ["Aland", "Singapore", "Borland", "Corland", "Dorland"]
    settings = QUICK | {"spread": {"r0": {"min": 0.8, "max": 3}, "k": 0.3}}
    run = pipeline.fit("detection", data=table, settings=settings, out=tmp_path, engine="embedded")
    text = read_page(browser, run.report)
    assert "No case was reported, yet some probably arrived, in Borland" in text
    assert "Dorland" not in run.answer and "lasting chain is highest in Borland" in text
    assert "Chance of a lasting chain" in pd.read_csv(run.path / "tables" / "locations.csv")
    assert ">Borland<" in (run.path / "figures" / "cases_and_travel.svg").read_text("utf-8")
