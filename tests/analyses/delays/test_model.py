"""The likelihood against quadrature, published data, and simulated outbreaks."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import pipeline
from analyses.delays.outbreaks import dates, growing
from pipeline import resources
from pipeline.analyses.delays import scoring
from pipeline.components import delay_families
from pipeline.inference import engines
from pipeline.study import load
from support import assert_distribution, assert_recovered, generator, stan_function

ENDS = ["first_start", "first_end", "second_start", "second_end"]
# Days, overlapping and wide windows, instants on either side or both, and the far tail.
ROWS = [
    *([0, 1, 3, 4], [0, 1, 0, 1], [2, 30, 20, 33], [70, 78, 77, 78], [5, 5, 7, 8.5]),
    *([5, 9.25, 11, 11], [3.5, 3.5, 9, 9], [0, 1, 75, 76], [78, 80, 79, 80]),
]


def exact_log_likelihood(delay, row, end, rate):
    """Integrated over the first event. An instant is a thousandth of a day."""
    start, stop, opens, closes = row
    first = np.linspace(start, max(stop, start + 0.001), 4001)
    a, b = opens - first, max(closes, opens + 0.001) - first
    within = np.where(a > delay.median(), delay.sf(a) - delay.sf(b), delay.cdf(b) - delay.cdf(a))
    weight = np.exp(rate * (first - start))
    seen, by_end = (integrate.simpson(weight * y) for y in (within, delay.cdf(end - first)))
    return np.log(seen / by_end)


@pytest.mark.parametrize("family", delay_families.CODES)
@pytest.mark.parametrize(("rate", "end"), [(0, None), (0, 80), (0.2, 80), (-0.05, 80)])
def test_the_likelihood_matches_quadrature(family, rate, end):
    # While first events dwindle, a delay's chance is resolved down to 1e-12 only.
    rows = [row for row in ROWS if rate >= 0 or row[2] != 75]
    changes = {"family": family, "growth_rate": rate, "as_of": end}
    problem = load("delays", None, [(None, pd.DataFrame(rows, columns=ENDS))], changes).prepare()
    engine, program = engines.choose("embedded").engine, resources.STAN / "delays.stan"
    moments = np.array([(6, 3), (3, 4.5), (14, 4.5)])
    variation = moments[:, 1] / moments[:, 0]
    points = np.log([moments[:, 0] - 0.05, (variation - 0.05) / (5 - variation)]).T
    with_data, without = (
        engine.density(program, {**problem.data, "prior_only": flag})(points)[0] for flag in (0, 1)
    )
    for found, (mean, sd) in zip(with_data - without, moments, strict=True):
        delay = delay_families.frozen(family, mean, sd)
        expected = sum(exact_log_likelihood(delay, row, end or np.inf, rate) for row in rows)
        assert found == pytest.approx(expected, rel=1e-4, abs=2e-3)


@pytest.mark.parametrize("family", delay_families.CODES)
@pytest.mark.parametrize("variation", [0.05, 0.5, 1.5, 5])
def test_quantiles(family, variation):
    p = np.array(delay_families.parameters(family, 6, 6 * variation))
    exact = delay_families.frozen(family, 6, 6 * variation)
    assert (exact.mean(), exact.std()) == pytest.approx((6, 6 * variation))
    quantile = stan_function("family_quantile", "delay_families")
    for share in (0.025, 0.5, 0.95, 0.99):
        found = quantile(family=float(delay_families.CODES[family]), p=p, share=share)
        assert found == pytest.approx(exact.ppf(share), rel=1e-4)
        assert delay_families.below(family, 6, 6 * variation, found) == pytest.approx(
            share, abs=1e-4
        )


def test_nishiuras_serial_interval_has_the_posterior_of_the_closed_form(fit, shared):
    path = shared / "intervals" / "nishiura2020_serial.csv"
    run = fit("delays", data=path, settings={"family": "lognormal", "as_of": 73})
    rng, rows = generator(1), pd.read_csv(path)
    mean, variation = rng.lognormal(np.log([7, 0.5]), [1, 0.75], (60_000, 2)).T
    near = (mean > 2) & (mean < 14) & (variation > 0.2) & (variation < 2.5)
    mean, sigma = mean[near, None], np.log1p(variation[near, None] ** 2) ** 0.5

    def integral(x):
        x = np.maximum(np.asarray(x), 1e-300)
        z = np.log(x / mean) / sigma + sigma / 2
        return x * stats.norm.cdf(z) - mean * stats.norm.cdf(z - sigma)

    def by(time):
        return integral(time - rows["EL"]) - integral(time - rows["ER"])

    each = np.maximum(by(rows["SR"]) - by(rows["SL"]), 1e-300) / by(73)
    weights = each.prod(axis=1) / each.prod(axis=1).sum()
    exact = rng.choice(mean[:, 0], int(1 / (weights**2).sum() / 2), p=weights)
    assert_distribution(run, "mean_days", "all", exact)
    assert mean[weights.argmax(), 0] == pytest.approx(4.71, rel=0.03)
    ours = run.fit.posterior.draws("log_likelihood").mean(axis=0)
    assert ours == pytest.approx(weights @ np.log(each), abs=0.1)


def test_lauers_incubation_period(fit, shared):
    run = fit(
        "delays",
        data=shared / "intervals/lauer2020_incubation.csv",
        settings={"family": "lognormal"},
    )
    median = run.fit.posterior.estimate("quantile_days", "0.5").median
    assert median == pytest.approx(5.06, rel=0.03)
    assert run.converged and not run.record["misfits"]


def test_dus_serial_interval_may_be_negative(fit, shared):
    columns = {"first_start": "infector_onset_day", "second_start": "infectee_onset_day"}
    given = {"tables.intervals.columns": columns}
    path = shared / "intervals" / "du2020_serial.csv"
    posterior = fit("delays", data=path, settings=given).fit.posterior
    assert posterior.estimate("mean_days").median == pytest.approx(3.957, rel=0.03)
    assert posterior.estimate("sd_days").median == pytest.approx(4.723, rel=0.03)
    with pytest.raises(pipeline.InputError, match=r"59 of 468.*family=normal"):
        fit("delays", data=path, settings={**given, "family": "gamma"})


def test_sierra_leone_as_it_stood_in_september(fit, shared):
    end = date(2014, 9, 14)
    given = {"family": "lognormal", "as_of": end, "since": end - timedelta(59)}
    run = fit("delays", data=shared / "line-lists" / "ebola_sierraleone2014.csv", settings=given)
    assert run.fit.posterior.estimate("mean_days").median == pytest.approx(6.14, rel=0.03)
    assert "from onset to sample" in run.answer and run.record["as_of"] == "2014-09-14"


def test_a_growing_outbreak_known_by_the_week(fit):
    frame, as_of = growing(generator(2), 20_000, width=7)
    given = {"as_of": as_of, "growth_rate": 0.1, "sampler.draws": 500}
    run = fit("delays", data=frame, settings=given)
    draws = run.fit.posterior.draws("mean_days", "all")
    assert_recovered(draws, 7)
    assert draws.std() < 0.08 and run.fit.problem.context.raw_mean() < 6.2
    assert scoring.comparison(run.fit)["plausible"].to_dict()["lognormal"] is False
    assert run.converged and not run.record["misfits"]


def test_few_cases_cannot_choose_a_family(fit):
    frame = pd.DataFrame(
        {"first_start": dates(np.zeros(8)), "second_start": dates([3, 4, 4, 5, 6, 6, 7, 9])}
    )
    run = fit("delays", data=frame)
    compared, families = scoring.comparison(run.fit), pd.Series(scoring.families(run.fit))
    assert compared["plausible"].all() and run.converged
    shares = families.value_counts(normalize=True).to_dict()
    assert shares == pytest.approx(compared["weight"].to_dict(), abs=0.01)
    # Each draw's quantile is that of its own family.
    for at in range(0, len(families), 97):
        mean, sd = (run.fit.posterior.draws(name, "all")[at] for name in ("mean_days", "sd_days"))
        expected = delay_families.frozen(families[at], mean, sd).ppf(0.99)
        assert run.fit.posterior.draws("quantile_days", "0.99")[at] == pytest.approx(
            expected, rel=1e-4
        )


def test_two_kinds_of_case_are_a_misfit_and_groups_tell_them_apart(fit):
    rng = generator(3)
    frame = pd.concat(
        growing(rng, 1500, mean=mean, sd=1.5)[0].assign(Setting=name)
        for name, mean in (("home", 3), ("work", 12))
    )
    given = {
        "as_of": date(2031, 2, 11),
        "group": "setting",
        "family": "gamma",
        "sampler.draws": 500,
    }
    run = fit("delays", data=frame, settings=given)
    assert "the gamma shape" in run.record["misfits"][0]
    for name, mean in (("home", 3), ("work", 12)):
        draws = run.fit.posterior.draws("mean_days", name)
        assert_recovered(draws, mean)
        assert draws.std() < 0.1


def test_delays_that_are_all_alike(fit):
    frame = pd.DataFrame(
        {"first_start": dates(np.arange(40)), "second_start": dates(np.arange(40) + 5)}
    )
    run = fit("delays", data=frame, settings={"family": "gamma"})
    assert run.converged
    assert run.fit.posterior.estimate("mean_days").median == pytest.approx(5, abs=0.1)
