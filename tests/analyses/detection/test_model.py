import numpy as np
import pandas as pd
import pytest
from scipy import stats

from references import ERRORS, assert_printed_mean, assert_quantiles, stan_draws
from support import QUICK, assert_distribution, assert_mean, generator, stan_function

REFERENCE = {"all": 0.381, "high": 0.397, "medium": 0.371, "low": 0.105}


def assert_reference_values(run):
    assert run.converged
    for group, mean in REFERENCE.items():
        assert_printed_mean(run, "detection", group, mean)
    assert_printed_mean(run, "multiplier", "all", 2.83)
    assert_printed_mean(run, "undetected_per_detected", "all", 1.83)
    overall = run.fit.posterior.estimate("detection")
    assert_quantiles(run, "detection", "all", (overall.median, 0.219, 0.645))
    # The shortest interval's place is loosely fixed, but its width is as sure as the other's.
    errors = run.fit.posterior.errors("detection")
    assert overall.hpd_upper - overall.hpd_lower == pytest.approx(
        0.603 - 0.197, abs=0.001 + ERRORS * np.hypot(errors["lower"], errors["upper"])
    )
    assert overall.hpd_lower < overall.lower and overall.hpd_upper < overall.upper


def test_bundled_study_gives_the_reference_values(fit):
    run = fit("detection")
    assert_reference_values(run)
    assert run.record["as_published"]
    for name in ("visitor_ratio", "visitor_ratio_approximate"):
        assert list(run.fit.posterior.estimates(name)["median"]) == pytest.approx(
            [0.51, 0.81], abs=0.005
        )


def test_full_table_gives_them_too_and_agrees_with_the_authors(fit, shared):
    run = fit("detection", data=shared / "travellers" / "locations.csv")
    assert_reference_values(run)
    assert not run.record["as_published"]
    assert "167 of 194 passenger volumes were blank and were filled with 1.5" in " ".join(
        run.fit.problem.understood
    )
    theirs = pd.read_csv(shared / "travellers" / "authors_posterior_draws.csv")
    for column, group in zip(theirs, REFERENCE, strict=True):
        assert_distribution(run, "detection", group, theirs[column].to_numpy())


def test_tertiles_give_the_values_of_the_papers_code(fit, shared):
    settings = {"tier_quantiles": [1 / 3, 2 / 3], "sampler.draws": 5000}
    run = fit("detection", data=shared / "travellers" / "locations.csv", settings=settings)
    for group, mean in {"high": 0.396, "medium": 0.401, "low": 0.120, "all": 0.380}.items():
        assert_printed_mean(run, "detection", group, mean, rounding=0.0005)


def quadrature(table, tiers):
    """Posterior means of β and of each θ. Given β, each θ is a truncated gamma."""
    totals = table.groupby("tier")[["imported_cases", "daily_passengers"]].sum()
    log_beta = np.linspace(-9, 5, 20_001)
    beta = np.exp(log_beta)
    y, x = totals.loc["reference"]
    weight = stats.norm.logpdf(log_beta, 0, 50) + stats.poisson.logpmf(y, beta * x)
    given_beta = []
    for y, x in totals.loc[tiers].to_numpy():
        mass = stats.gamma.logcdf(beta * x, y + 1)
        weight += mass - np.log(beta * x)
        with np.errstate(invalid="ignore"):
            ratio = np.nan_to_num(np.exp(stats.gamma.logcdf(beta * x, y + 2) - mass))
        given_beta.append((y + 1) / (beta * x) * ratio)
    weight = np.exp(weight - weight.max())
    weight /= weight.sum()
    return weight, beta, np.array(given_beta)


@pytest.mark.parametrize(("seed", "count"), [(1, 1), (2, 2), (3, 4), (4, 6)])
def test_random_tables_agree_with_quadrature(fit, seed, count):
    rng = generator(seed)
    tiers, level = [f"t{k}" for k in range(count)], np.arange(18) % count
    passengers = rng.lognormal(3.5, 1, 19)
    share = np.append(1, rng.uniform(0.1, 0.9, count)[level])
    table = pd.DataFrame(
        {
            "location": ["Home", *(f"place {i}" for i in range(18))],
            "tier": ["reference", *np.array(tiers)[level]],
            "imported_cases": rng.poisson(0.3 * passengers * share) + (share == 1),
            "daily_passengers": passengers,
        }
    )
    run = fit(
        "detection", data=table, settings={"reference": "Home", "sampler.draws": 4000}, seed=seed
    )
    weight, beta, theta = quadrature(table, tiers)
    assert run.converged
    for tier, given_beta in zip(tiers, theta, strict=True):
        assert_mean(run, "detection", tier, weight @ given_beta)
    volumes = np.bincount(level, passengers[1:])
    assert_mean(run, "detection", "all", volumes @ theta @ weight / volumes.sum())
    assert_mean(run, "cases_per_daily_passenger", "all", weight @ beta)
    assert_mean(run, "expected_cases", "place 0", weight @ beta * passengers[1])
    assert_mean(run, "missed_cases", "place 0", weight @ (beta * (1 - theta[0])) * passengers[1])
    assert_mean(run, "missed_cases", "all", weight @ (beta * (volumes @ (1 - theta))))
    assert run.fit.posterior.estimate("missed_cases", "Home").upper == 0


def test_a_reference_that_misses_cases_scales_detection(fit):
    table = pd.DataFrame(
        {
            "location": ["Singapore", "B"],
            "tier": ["reference", "rest"],
            "imported_cases": [18, 30],
            "daily_passengers": [90, 400],
        }
    )
    run = fit(
        "detection",
        data=table,
        settings={"reference_detection": {"a": 8, "b": 2}, "sampler.draws": 4000},
    )
    weight, beta, theta = quadrature(table, ["rest"])
    assert_mean(run, "detection", "all", 0.8 * weight @ theta[0])
    # The mean of 1 / Beta(8, 2) is 9/7.
    assert_mean(run, "missed_cases", "Singapore", weight @ beta * 90 * (9 / 7 - 1))


def test_overdispersion_agrees_with_a_grid(fit):
    rng = generator(5)
    x = np.linspace(200, 30, 25)
    # The same levels of imports in any order, so that the grid below always holds the posterior.
    levels = np.append(1, rng.permutation(stats.gamma.ppf((np.arange(24) + 0.5) / 24, 3) / 3))
    y = np.round(0.3 * x * np.append(1, np.full(24, 0.4)) * levels).astype(int)
    names = ["Singapore", *(f"p{i}" for i in range(24))]
    table = pd.DataFrame(
        {"location": names, "tier": "one", "imported_cases": y, "daily_passengers": x}
    )
    run = fit("detection", data=table, settings={"overdispersion": True})
    log_beta, theta, spread = np.meshgrid(
        np.linspace(-3.5, 3, 130),
        (np.arange(150) + 0.5) / 150,
        np.linspace(0.02, 1.6, 40),
        sparse=True,
    )
    weight = stats.norm.logpdf(log_beta, 0, 50) + stats.norm.logpdf(spread) + 0 * theta
    for at, (count, volume) in enumerate(zip(y, x, strict=True)):
        mean = np.exp(log_beta) * volume * (theta if at else 1)
        weight += stats.nbinom.logpmf(count, spread**-2, 1 / (1 + mean * spread**2))
    weight = np.exp(weight - weight.max())
    assert run.converged
    assert_mean(run, "detection", "all", (weight * theta).sum() / weight.sum())
    assert_mean(run, "dispersion", "all", (weight * spread).sum() / weight.sum())


@pytest.mark.parametrize("overdispersed", [False, True])
def test_log_likelihood_of_each_location(fit, overdispersed):
    cases, passengers = np.array([18, 30, 0, 4, 0]), np.array([90, 400, 20, 35, 0])
    table = pd.DataFrame(
        {
            "location": ["Singapore", *"ABCD"],
            "tier": ["reference", "a", "a", "b", "b"],
            "imported_cases": cases,
            "daily_passengers": passengers,
        }
    )
    settings = QUICK | {"overdispersion": overdispersed, "reference_detection": 0.8}
    run = fit("detection", data=table, settings=settings)
    drawn = stan_draws(run)
    theta = np.column_stack([np.ones(len(drawn["theta"])), drawn["theta"]])[:, [0, 1, 1, 2, 2]]
    mean = np.exp(drawn["log_beta"])[:, None] * passengers * theta
    expected = stats.poisson.logpmf(cases, mean)
    if overdispersed:
        phi = drawn["dispersion"] ** -2
        expected = np.where(
            phi < 1e6, stats.nbinom.logpmf(cases, phi, phi / (phi + mean)), expected
        )
    assert drawn["log_likelihood"] == pytest.approx(expected, abs=1e-3)


def test_prior_only_gives_the_prior(fit):
    run = fit(
        "detection", settings={"prior_only": True, "priors.detection.a": 3, "sampler.draws": 3000}
    )
    assert_distribution(run, "detection", "low", generator(1).beta(3, 1, 200_000))
    assert run.path.parent.name == "wuhan-travellers-prior"


def test_a_misfit_is_named_and_a_sound_table_has_no_warning(fit):
    names = ["Singapore", *"ABCDEFGH"]
    table = pd.DataFrame(
        {
            "location": names,
            "tier": "one",
            "imported_cases": [60, *[20] * 8],
            "daily_passengers": 100,
        }
    )
    settings = QUICK | {"reference": "Singapore"}
    assert fit("detection", data=table, settings=settings).record["warnings"] == []
    table.loc[3, "imported_cases"] = 0
    (warning,) = fit("detection", data=table, settings=settings).record["warnings"]
    assert warning.startswith("The model fits badly at C (0 found") and "D (" not in warning


def test_counts_beyond_stans_integer_generator(fit):
    table = pd.DataFrame(
        {
            "location": ["Singapore", "B"],
            "tier": "one",
            "imported_cases": [10**6, 10**5],
            "daily_passengers": [10.0, 10**5],
        }
    )
    missed = fit("detection", data=table, settings=QUICK).fit.posterior.estimate("missed_cases")
    assert missed.median == pytest.approx(1e10, rel=0.01)


@pytest.mark.parametrize(("stay", "age"), [(3, 10), (7, 200), (20, 10)])
def test_visitor_ratio_is_a_ratio_of_integrals(stay, age):
    # Infections s days ago are rarer by growth, and fewer are still detectable.
    s = np.linspace(0, age, 400_001)
    still = 2 ** (-s / 5) * np.exp(-s / 10)
    exact = stan_function("visitor_ratio_exact", "travel")
    found = exact(doubling_time=5.0, detectable_days=10.0, stay=float(stay), age=float(age))
    assert found == pytest.approx(still[s <= stay].sum() / still.sum(), rel=1e-3)
