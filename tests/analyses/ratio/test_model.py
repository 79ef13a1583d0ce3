from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load
from references import assert_quantiles, assert_share, stan_draws
from support import QUICK, assert_distribution, assert_mean, fewest_covered, generator

N = 400_000
# Median and 95% interval; an origin is in days before the window.
REFERENCE = {
    "seattle": {
        ("ratio", "0-17"): (0.113, 0.026, 0.326),
        ("ratio", "18+"): (0.139, 0.089, 0.207),
        ("cases", "0-17"): (2158, 486, 6194),
        ("cases", "18+"): (4322, 2764, 6441),
        ("cases", "all"): (6627, 4079, 10978),
        ("origin_lead_days", "main"): (46, 34, 69),
        ("cumulative_cases", "main"): (8212, 4991, 13819),
    },
    "wuhan-adults": {
        ("ratio", "30+"): (0.612, "0.200", 1.63),
        ("cases", "all"): (1224, 400, 3269),
        ("origin_lead_days", "slow"): (41, 27, 60),
        ("origin_lead_days", "fast"): (26, 17, 36),
        ("cumulative_cases", "slow"): (4272, 1383, 11465),
        ("cumulative_cases", "fast"): (5466, 1768, 14764),
    },
    "wuhan-adults-3wk": {
        ("ratio", "30+"): (1.26, 0.54, 3.08),
        ("cases", "all"): (3901, 1665, 9536),
        ("origin_lead_days", "slow"): (44,),
        ("origin_lead_days", "fast"): (27,),
    },
    "wuhan-children": {
        ("ratio", "0-16"): (0.152, 0.062, 0.315),
        ("cases", "all"): (302, 121, 626),
        ("origin_lead_days", "slow"): (33,),
        ("cumulative_cases", "slow"): (1016, 402, 2119),
    },
}
# Wuhan's adults as a new study would have them, and their influenza risk over the two weeks.
PLAIN = {"denominator": "all_ages", "weeks": "sum", "sampler.draws": 3000}
PEOPLE = load("ratio", "wuhan-adults").tables()["population"].frame.set_index("area")
EVERYONE = PEOPLE["population_all_ages"].sum()
ILLNESS, POSITIVITY = np.array([61 / 42274, 47 / 38702]), np.array([0.25, 0.286])


def wuhan_ratio(rng):
    return rng.beta(5, 23, N) / rng.beta(8, 20, N)


def swabs(*rows):
    return pd.DataFrame(
        rows, columns=["age_group", "tested", "target_positive", "reference_positive"]
    )


@pytest.mark.parametrize("study", REFERENCE)
def test_bundled_studies_give_the_reference_values(fit, study):
    run = fit("ratio", study)
    assert run.converged and run.record["as_published"]
    for (quantity, group), values in REFERENCE[study].items():
        # An origin was printed as a date, which is good to a day.
        assert_quantiles(run, quantity, group, values, int(quantity == "origin_lead_days"))
    assert sum(f.stat().st_size for f in run.path.rglob("*")) < 18e6


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_random_inputs_agree_with_exact_beta_draws(fit, seed):
    rng = generator(seed)
    tested = rng.integers(30, 600, 2)
    target, reference = rng.binomial(tested, 0.06), rng.binomial(tested, 0.25)
    bands, group = ["0-29", "30-59", "60+"], [0, 1, 1]
    ili, total, percent = (
        rng.integers(50, 400, (3, 3)),
        rng.integers(2e4, 4e4, 3),
        rng.uniform(5, 40, 3),
    )
    weeks = pd.date_range("2021-01-04", periods=3, freq="7D")
    people = rng.integers(2e4, 4e5, 4)
    data = {
        "swabs": swabs(*zip(["0-29", "30+"], tested, target, reference, strict=True)),
        "surveillance": pd.DataFrame(
            [
                (weeks[w], bands[b], ili[w, b], total[w], percent[w])
                for w in range(3)
                for b in range(3)
            ],
            columns=["week_start", "age_group", "ili_visits", "total_visits", "percent_positive"],
        ),
        "population": pd.DataFrame({"area": list("abcd"), "population": people}),
    }
    settings = {
        "window": {"start": "2021-01-08", "end": "2021-01-19"},
        "backcast.until": "2021-01-25",
        "backcast.doubling_times": {"five": 5},
        "sampler.draws": 3000,
    }
    run = fit("ratio", data=data, settings=settings, seed=seed)

    ratio = rng.beta(target + 1, tested - target + 1, (N, 2)) / rng.beta(
        reference + 1, tested - reference + 1, (N, 2)
    )
    risk = ratio[:, group] * (np.array([3, 7, 2]) / 7 * percent / 100 / total @ ili)
    cases = rng.binomial(people.sum(), risk)
    g = 2 ** (1 / 5)
    first_day = cases.sum(axis=1) * (g - 1) / (g**12 - 1)
    assert_distribution(run, "ratio", "30+", ratio[:, 1])
    assert_distribution(run, "cases", "60+", cases[:, 2])
    assert_distribution(run, "cases", "all", cases.sum(axis=1))
    assert_distribution(run, "area_cases", "c", rng.binomial(people[2], risk).sum(axis=1))
    assert_distribution(run, "origin_lead_days", "five", 5 * np.log2(first_day))
    assert_distribution(run, "cumulative_cases", "five", (first_day * g**18 - 1) / (g - 1))


def test_options_that_scale_the_cases(fit):
    rng = generator(4)
    options = {
        "visits_per_person_week": {"min": 0.1, "max": 0.3},
        "asymptomatic_share": {"a": 6, "b": 14},
        "affected_areas": ["Wuchang", "Hannan"],
        "surveillance_error": True,
    }
    run = fit("ratio", "wuhan-adults", settings=PLAIN | options)
    ill = rng.beta([61.5, 47.5], [42274 - 60.5, 38702 - 46.5], (N, 2))
    positive = rng.beta(80 * POSITIVITY + 0.5, 80 * (1 - POSITIVITY) + 0.5, (N, 2))
    risk = wuhan_ratio(rng) * rng.uniform(0.1, 0.3, N) * (ill * positive).sum(axis=1)
    cases = rng.binomial(1375062 + 130192, risk)
    assert_distribution(run, "cases", "all", cases)
    assert_distribution(run, "infections", "all", cases / rng.beta(14, 6, N))
    assert run.fit.posterior.estimate("area_cases", "Hongshan").upper == 0


def test_test_errors_agree_with_rejection_sampling(fit):
    rng = generator(5)
    tests = {
        "target": {"sensitivity": {"a": 71, "b": 29}, "specificity": 0.992},
        "reference": {"sensitivity": 0.9, "specificity": {"a": 490, "b": 10}},
    }
    run = fit("ratio", "wuhan-adults", settings=PLAIN | {"tests": tests})

    def posterior(positives, sensitivity, specificity):
        rate = rng.random(len(specificity))
        kept = rng.binomial(26, sensitivity * rate + (1 - specificity) * (1 - rate)) == positives
        return rate[kept][:100_000], specificity[kept][:100_000]

    many = 3_000_000
    target, _ = posterior(4, rng.beta(71, 29, many), np.full(many, 0.992))
    reference, specificity = posterior(7, 0.9, rng.beta(490, 10, many))
    true_positivity = (POSITIVITY - (1 - specificity[:, None])) / (0.9 + specificity[:, None] - 1)
    risk = np.minimum(target / reference * (true_positivity @ ILLNESS), 1)
    assert_distribution(run, "ratio", "30+", target / reference)
    assert_distribution(run, "cases", "all", rng.binomial(EVERYONE, risk))
    assert np.isnan(run.fit.posterior.estimate("ratio", "30+").mean)


def test_interval_covers_the_true_ratio_with_test_error(engine):
    """Ignoring the test's errors would cover under 80%."""
    errors = {"tests.target": {"sensitivity": {"a": 71, "b": 29}, "specificity": 0.992}}
    study = load(
        "ratio",
        "wuhan-adults",
        changes=errors | {"sampler": {"chains": 2, "warmup": 300, "draws": 400}},
    )
    problem, rng, covered, widths = study.prepare(), generator(6), 0, []
    fitter = Fitter(study, engines.choose(engine).engine)
    for seed in range(120):
        target, reference = rng.uniform(0.03, 0.15), rng.uniform(0.1, 0.3)
        seen = rng.beta(71, 29) * target + 0.008 * (1 - target)
        data = {
            "tested": [500],
            "target_positive": [rng.binomial(500, seen)],
            "reference_positive": [rng.binomial(500, reference)],
        }
        settings = study.settings.model_copy(update={"seed": seed})
        found = fitter.sample(
            replace(problem, settings=settings, data=problem.data | data, detail=None)
        ).estimate("ratio", "30+")
        covered += found.lower <= target / reference <= found.upper
        widths.append(np.log(found.upper / max(found.lower, 1e-9)))
    assert covered >= fewest_covered(120, wrong=0.8)
    assert np.median(widths) < 1.5


def test_early_chance_matches_a_simulated_branching_process(fit):
    """Surviving birth-death processes, each run until a week holds 300 cases."""
    rng, number, doubling, runs = generator(7), 2.0, 6.0, 6000
    r, step = np.log(2) / doubling, 0.05
    birth, death = r * number / (number - 1), r / (number - 1)
    alive, born = np.ones(runs, dtype=int), [np.zeros(runs)]
    for _ in range(int(130 / step)):
        new = rng.poisson(birth * step * alive * (1 + r * step / 2))
        alive += new - rng.binomial(alive, death * step * (1 + r * step / 2))
        born.append(born[-1] + new)
    born = np.array(born)[:, alive > 0]
    week = born[int(7 / step) :] - born[: -int(7 / step)]
    simulated = (week >= 300).argmax(axis=0) * step

    # So many swabs and people that the window's cases are close to 300.
    data = {
        "swabs": swabs(("all", 10**6, 10**5, 10**5)),
        "surveillance": pd.DataFrame(
            {"week_start": ["2020-02-24"], "ili_per_100k": [300], "percent_positive": [10]}
        ),
        "population": pd.DataFrame({"area": ["a"], "population": [10**6]}),
    }
    backcast = {
        "doubling_times": {"t": doubling},
        "early_chance": True,
        "reproduction_number": number,
    }
    run = fit(
        "ratio",
        data=data,
        settings={"window.end": "2020-03-01", "backcast": backcast, "sampler.draws": 3000},
    )
    assert_distribution(run, "origin_lead_days", "t", simulated)
    assert "medically attended" in run.answer


def test_no_target_positive_gives_an_upper_bound(fit):
    run = fit("ratio", "wuhan-adults", data=swabs(("30+", 54, 0, 30)), settings=PLAIN)
    rng = generator(8)
    assert_distribution(run, "ratio", "30+", rng.beta(1, 55, N) / rng.beta(31, 25, N))
    assert "only an upper bound" in run.answer and "first was" not in run.answer
    assert any("there was no case in the window" in text for text in run.record["warnings"])
    assert run.converged and run.summary["median"].notna().all()
    assert run.fit.posterior.draws("cumulative_cases").min() == 0


def test_no_reference_positive_gives_no_mean(fit):
    run = fit("ratio", "wuhan-adults", data=swabs(("30+", 26, 4, 0)), settings=PLAIN)
    assert "unbounded" in run.answer and "at least" in run.answer
    assert run.summary["mean"].isna().all() and run.summary["lower"].notna().all()


def test_a_risk_above_one_is_held_and_reported(fit):
    run = fit("ratio", "wuhan-adults", settings=PLAIN | {"visits_per_person_week": 1500})
    expected = np.mean(wuhan_ratio(generator(9)) * 1500 * (ILLNESS @ POSITIVITY) > 1)
    ess = run.fit.posterior.estimate("ratio", "30+").ess_tail
    assert_share(run.fit.posterior.draws("out_of_range", "above 1"), expected, ess)
    assert run.fit.posterior.estimate("cases").upper == EVERYONE
    assert any("above 1 and was held at 1" in text for text in run.record["warnings"])


def test_populations_beyond_stans_integers(fit):
    people = pd.DataFrame({"area": ["a", "b", "c"], "population": [1_400_000_000] * 3})
    run = fit("ratio", "wuhan-adults", data=people, settings=PLAIN)
    mean_ratio = 5 / 28 * 27 / 7
    assert_mean(run, "cases", "all", 4.2e9 * mean_ratio * (ILLNESS @ POSITIVITY))
    assert_mean(run, "area_cases", "a", 1.4e9 * mean_ratio * (ILLNESS @ POSITIVITY))


def test_doubling_time_from_growth_rates(fit):
    rates = pd.DataFrame(
        {"growth_rate": stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000), 0.1, 0.02)}
    )
    run = fit("ratio", data={"growth": rates}, settings=QUICK)
    drawn = run.fit.posterior.draws("doubling_time", "nowcast")  # independent draws
    for level in (0.025, 0.5, 0.975):
        assert_share(
            drawn < np.log(2) / rates["growth_rate"].quantile(1 - level), level, len(drawn)
        )


def test_log_likelihood_of_each_swab_count(fit):
    test = {"tests.target": {"sensitivity": 0.7, "specificity": 0.99}}
    drawn = stan_draws(
        fit("ratio", data=swabs(("0-17", 90, 3, 20), ("18+", 400, 30, 70)), settings=QUICK | test)
    )
    chance = np.hstack([0.01 + 0.69 * drawn["target_rate"], drawn["reference_rate"]])
    expected = stats.binom.logpmf([3, 30, 20, 70], [90, 400, 90, 400], chance)
    assert drawn["log_likelihood"] == pytest.approx(expected, abs=1e-3)
