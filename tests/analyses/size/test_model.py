import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import pipeline
from references import assert_quantiles, stan_draws
from support import QUICK, assert_distribution, fewest_covered, generator, read_page, stan_function

CHANCE = 3301 / 19e6 * 10


@pytest.mark.parametrize(
    ("exports", "posterior", "likelihood"),
    [(3, (1826, 486, 4608), (1727, 431, 4474)), (7, (4127, 1802, 7911), (4029, 1733, 7788))],
)
def test_uncorrected_size_gives_the_reference_values(fit, exports, posterior, likelihood):
    run = fit("size", settings={"exports": exports})
    assert run.converged
    assert_quantiles(run, "cases_uncorrected", "all", posterior)
    table = pd.read_csv(run.path / "tables" / "likelihood_interval.csv")

    def drop(size):
        most, here = stats.poisson.logpmf(exports, [exports, size * CHANCE])
        return 2 * (most - here) - stats.chi2.ppf(0.95, 1)

    best = exports / CHANCE
    exact = (best, optimize.brentq(drop, 1, best), optimize.brentq(drop, best, 10 * best))
    assert tuple(table.iloc[0]) == pytest.approx(exact, rel=1e-5)
    assert exact == pytest.approx(likelihood, rel=0.005)  # the printed ends are up to 4 cases off


def exact_detection(rng):
    """θ_global by rejection: each rate is a gamma, and no tier's may pass the reference's."""
    cases, passengers = np.array([85, 22, 0]), np.array([1331.3, 380.33, 58.5])
    # Uniform θ and flat log β put 1 / β^4 on the four rates.
    beta = rng.gamma(18 - 3, 1 / 86.27, 400_000)
    theta = rng.gamma(cases + 1, 1 / passengers, (len(beta), 3)) / beta[:, None]
    return theta[(theta < 1).all(axis=1)] @ passengers / passengers.sum()


def test_corrected_size_agrees_with_monte_carlo(fit):
    settings = {
        "daily_passengers": {"min": 2500, "max": 4000},
        "visitors.share": {"a": 5, "b": 5},
        "deaths": 41,
        "sampler.draws": 5000,
    }
    run, rng = fit("size", settings=settings), generator(1)
    detection = exact_detection(rng)
    n = len(detection)
    z = rng.standard_normal(n) / 1.959964
    doubling = 7.3 * np.where(z < 0, 7.3 / 6.3, 9.7 / 7.3) ** z
    visitors = rng.beta(5, 5, n)
    ratio = 1 - visitors + visitors * (1 - np.exp(-(np.log(2) / doubling + 0.1) * 7))
    naive = rng.gamma(7.5, 1, n) / (rng.uniform(2500, 4000, n) / 19e6 * 10)
    cases = naive / detection / ratio
    g = 2 ** (1 / doubling)
    assert_distribution(run, "cases_detection_corrected", "all", naive / detection)
    assert_distribution(run, "cases", "all", cases)
    assert_distribution(run, "fatality_ratio", "corrected for both", 41 / cases)
    assert_distribution(
        run, "origin_lead_days", "main", doubling * np.log2((cases * (g - 1) + 1) / g)
    )


def test_nothing_to_correct_changes_nothing(fit):
    draws = fit("size", settings=QUICK | {"detection": 1, "visitors.share": 0}).fit.posterior.draws
    assert (draws("cases") == draws("cases_uncorrected")).all()


def test_no_export_gives_an_upper_bound(fit):
    run = fit("size", settings={"exports": 0, "sampler.draws": 4000})
    assert run.converged and "only an upper bound" in run.answer
    assert_distribution(
        run, "cases_uncorrected", "all", generator(2).gamma(0.5, 1 / CHANCE, 400_000)
    )


def simulate_outbreak(rng, size, doubling, stop):
    """Case by case: day 0 ends the record, and `size` cases reach detection by then."""
    r = np.log(2) / doubling
    infected = -rng.exponential(1 / r, rng.poisson(size * (1 + r * 10 / 4) ** 4))
    detected = infected + rng.gamma(4, 10 / 4, len(infected))
    leaves = infected + rng.exponential(19e6 / 3301, len(infected))
    exported = (leaves < np.minimum(detected, stop)) & (detected < 0)
    days = pd.to_timedelta(np.floor(detected[exported]) + 1, unit="D")
    return pd.DataFrame({"date": pd.Timestamp("2020-01-18") + days})


def test_size_and_doubling_time_are_recovered_from_dated_exports(fit):
    rng, covered, errors, trials = generator(3), np.zeros(2), [], 24
    for seed in range(trials):
        stopped = seed % 2
        table = simulate_outbreak(rng, 150_000, 5, -8 if stopped else 0)
        settings = {
            "sampler": {"chains": 2, "warmup": 300, "draws": 500},
            "detection": 1,
            "visitors.share": 0,
            "exports": None,
            "travel_stop": "2020-01-11" if stopped else None,
        }
        run = fit("size", data=table, settings=settings, seed=seed)
        found = [
            run.fit.posterior.estimate("cases"),
            run.fit.posterior.estimate("doubling_time", "main"),
        ]
        assert run.fit.posterior.diagnostics.max_rhat < 1.05
        covered += [
            e.lower <= truth <= e.upper for e, truth in zip(found, (150_000, 5), strict=True)
        ]
        errors.append(np.log([found[0].median / 150_000, found[1].median / 5]))
    assert (covered >= fewest_covered(trials, false_alarm=3e-4)).all()
    assert (
        np.abs(np.mean(errors, axis=0)) < stats.t.isf(5e-5, trials - 1) * stats.sem(errors)
    ).all()
    assert (np.std(errors, axis=0) < 0.3).all()


@pytest.mark.parametrize("watched_from", [None, "2020-01-10"])
def test_log_likelihood_of_each_day_and_tier(fit, watched_from):
    counts = np.array([1, 0, 0, 2, 0, 1, 3, 0, 4])
    table = pd.DataFrame({"date": pd.date_range("2020-01-10", "2020-01-18"), "cases": counts})
    drawn = stan_draws(fit("size", data=table, settings=QUICK | {"watched_from": watched_from}))
    # While travel goes on, exports grow as the epidemic does.
    through = 2 ** (np.arange(-9, 1) / drawn["doubling_time"][:, None])
    share = np.column_stack([np.diff(through), *([] if watched_from else [through[:, 0]])])
    rate = drawn["expected_exports"][:, None] * share / share.sum(axis=1, keepdims=True)
    exports = stats.poisson.logpmf(np.append(counts, 0)[: share.shape[1]], rate)
    weight = np.column_stack([drawn["theta"], np.ones(len(rate))]) * [1331.3, 380.33, 58.5, 86.27]
    mean = np.exp(drawn["log_total"]) * weight / weight.sum(axis=1, keepdims=True)
    expected = np.column_stack([exports, stats.poisson.logpmf([85, 22, 0, 18], mean)])
    assert drawn["log_likelihood"] == pytest.approx(expected, abs=1e-3)


def test_log_likelihood_of_one_count(fit):
    drawn = stan_draws(fit("size", settings=QUICK | {"detection": 1}))
    expected = stats.poisson.logpmf(7, drawn["expected_exports"])
    assert drawn["log_likelihood"][:, 0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("stages", [1, 4])
def test_days_at_risk_against_quadrature(stages):
    def tilted(delay):
        return stats.gamma.pdf(delay, stages, scale=10 / stages) * np.exp(-0.1 * delay)

    after = np.array([0, 0.5, 6, 25])
    expected = [integrate.quad(lambda d, a=a: (d - a) * tilted(d), a, 400)[0] for a in after]
    found = stan_function("days_at_risk", "travel")(
        days_after_stop=after, mean_delay=10.0, stages=stages, r=0.1
    )
    assert found == pytest.approx(np.array(expected) / integrate.quad(tilted, 0, 400)[0], rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"catchment": 19}, "more than the catchment"),
        ({"visitors.share": 50}, "between 0 and 1"),
        ({"detection": 0}, "above 0"),
        ({"exports": -1}, "exports"),
        ({"days_to_detection": {"median": 10, "lower": 12, "upper": 14}}, "must rise"),
        ({"travel_stop": "2020-01-10"}, "need the dates"),
    ],
)
def test_impossible_inputs(settings, cause):
    with pytest.raises(pipeline.InputError, match=cause):
        pipeline.check("size", settings=settings)


def test_report_of_dated_exports_with_deaths(tmp_path, browser):
    table = simulate_outbreak(generator(4), 30_000, 6, -4)
    settings = QUICK | {"deaths": 41, "travel_stop": "2020-01-15"}
    run = pipeline.fit("size", data=table, settings=settings, out=tmp_path, engine="embedded")
    text = read_page(browser, run.report)
    for words in (
        "ignores deaths still to come",
        "an assumption, not a measurement",
        "estimated doubling time",
        "not the setting exports = 7",
    ):
        assert words in text
