"""The bundled study, against a posterior and a least-deviation fit found without the pipeline."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pipeline
from pipeline import resources
from pipeline.analyses.sir_age import least_deviation
from support import assert_distribution, generator, read_page

FOLDER = resources.bundled_studies()["japan"]
CASES = pd.read_csv(FOLDER / "onsets.csv").pivot(index="date", columns="age_group")[:"2020-02-28"]
PEOPLE = np.array([21_030_000, 61_726_000, 43_408_000])
SHARES = np.array([[15, 3, 1], [3, 5, 1], [1, 2, 4]]) / np.array([[19], [9], [7]])


def expected(r0, initial, protection):
    """Onsets (set, day, class) of the linearised system; Japan's depletion is 1 in 100,000."""
    rates = np.array([4 / 6.74] * 4 + [1])
    at_risk = PEOPLE * (1 - np.outer(protection, [1, 0, 0]))
    system = np.kron(np.diag(-rates) + np.diag(rates[:-1], -1), np.eye(3)) + np.zeros(
        (len(r0), 1, 1)
    )
    system[:, :3, -3:] += (r0[:, None] * 16 / 18 * at_risk)[:, :, None] * SHARES / PEOPLE
    values, vectors = np.linalg.eig(system)
    growth = values.real.max(axis=1)[:, None]
    state = np.abs(vectors[np.arange(len(r0)), :, values.real.argmax(axis=1)])
    first = 14 / 18 * rates[0] * state[:, 9:12] * (initial / state.sum(axis=1))[:, None]
    return (np.diff(np.exp(growth * np.arange(47))) / growth)[:, :, None] * first[:, None]


@pytest.fixture(scope="module")
def run(engine, tmp_path_factory):
    out = tmp_path_factory.mktemp("japan")
    return pipeline.fit("sir-age", engine=engine, out=out, report=engine == "embedded")


def test_converges_without_a_warning(run):
    diagnostics = run.fit.posterior.diagnostics
    assert run.converged
    assert diagnostics.max_rhat < 1.01
    assert run.record["warnings"] == []
    assert "closed form" in run.fit.posterior.notes[0]


def test_posterior_is_that_of_importance_sampling(run):
    rng, n = generator(1), 20_000
    covariance = np.array([[0.003, -0.011, 0.008], [-0.011, 0.07, 0], [0.008, 0, 0.13]])
    proposal = stats.multivariate_t([1.09, 1.28, 0.2], covariance, df=6, seed=rng)
    x, noise = proposal.rvs(n), np.abs(rng.normal(0, 0.2, n))
    r0, initial, protection = np.exp(x[:, 0]), np.exp(x[:, 1]), 1 / (1 + np.exp(-x[:, 2]))
    shape = noise[:, None, None] ** -2
    chance = shape / (shape + expected(r0, initial, protection))
    log = stats.nbinom.logpmf(CASES.to_numpy(), shape, chance).sum(axis=(1, 2))
    log += stats.norm.logpdf(x[:, :2], np.log([2, 30]), [0.75, 3]).sum(axis=1)
    log += np.log(protection * (1 - protection)) + stats.norm.logpdf(noise, 0, 0.5)
    weights = np.exp(log - log.max() - proposal.logpdf(x) - stats.norm.logpdf(noise, 0, 0.2))
    weights /= weights.sum()
    assert 1 / (weights**2).sum() > 4000
    kept = rng.choice(n, 2000, p=weights)
    assert_distribution(run, "r0", "all", r0[kept])
    assert_distribution(run, "initial_infected", "all", initial[kept])
    assert_distribution(run, "protection", "0-19", protection[kept])
    assert_distribution(run, "overdispersion", "all", noise[kept])


def test_derived_quantities_follow_from_each_draw(run):
    draws = run.fit.posterior.draws
    growth, total = draws("growth_rate"), draws("total_cases")
    assert draws("relative_cases") == pytest.approx(total / total[:, :1], rel=1e-5)
    assert draws("doubling_time") == pytest.approx(np.log(2) / growth, rel=1e-5)
    for days in (1, 3, 5):
        eigenvalue = (1 + growth * 6.74 / 4) ** 4 * (1 + growth * days)
        r0 = eigenvalue * draws("r0") / draws("eigenvalue")
        assert draws("r0_by_infectious_days", str(days)) == pytest.approx(r0, rel=1e-5)


def test_pointwise_log_likelihood_is_the_negative_binomial(run):
    draws = run.fit.posterior.draws
    found, means = draws("log_likelihood"), draws("expected_cases")
    cases = CASES.to_numpy().ravel()
    assert found.shape == (len(means), cases.size)
    # These draws keep no overdispersion, so one value must explain all the counts of each.
    for row, mean in zip(found[::100], means[::100], strict=True):

        def gap(noise, row=row, mean=mean):
            exact = stats.nbinom.logpmf(cases, noise**-2, 1 / (1 + mean * noise**2))
            return np.abs(row - exact).max()

        best = optimize.minimize_scalar(gap, bounds=(1e-4, 1), options={"xatol": 1e-8})
        assert best.fun < 1e-3


def test_least_deviation_is_the_minimum_that_scipy_finds(run):
    def loss(x, cases=CASES.to_numpy()):  # noqa: B008
        return np.abs(cases - expected(*x[:, None])[0]).sum()

    starts = ([2.6, 6, 0.3], [3, 3.5, 0.55], [3.4, 2, 0.8])
    found = [optimize.minimize(loss, start, method="Nelder-Mead") for start in starts]
    best = min(found, key=lambda result: result.fun).x
    ours = least_deviation.estimate(run.fit)
    assert ours["median"].to_numpy() == pytest.approx(best[[0, 2]], abs=0.01)
    # Resampling adds days with no case, which steepens the fit, so the interval of R0 begins at
    # about the best fit and need not hold it. It must hold most of SciPy's own resampled fits.
    total, inside = CASES.to_numpy().sum(), 0
    for counts in generator(2).multinomial(total, CASES.to_numpy().ravel() / total, 12):
        again = optimize.minimize(loss, best, (counts.reshape(CASES.shape),), "Nelder-Mead").x
        inside += ours["lower"][0] < again[0] < ours["upper"][0]
    assert inside >= 7 and ours["lower"][1] < ours["median"][1] < ours["upper"][1]


def test_report_sets_the_fit_beside_the_paper_with_its_caveats(run, engine, browser):
    if engine != "embedded":
        pytest.skip("the report is the same on either engine")
    text = read_page(browser, run.report)
    assert text.index("333 cases") < text.index("scenarios, not forecasts") < text.index("R0")
    # With protection and infections without symptoms, one case does not infect R0 people.
    assert "one case infects" not in run.answer
    for phrase in (
        "2.86 (2.73 to 2.97)",
        "0.4 (0.2 to 0.7)",
        "cannot be told apart from onsets alone",
        "Least absolute deviation",
        "R0 under other infectious periods",
        "Next-generation eigenvalue",
        "Table 2 is garbled",
        "27% of its inpatient peaks",
        "Incubation fitted from its table",
    ):
        assert phrase in text
    assert "failed its diagnostics" not in text
