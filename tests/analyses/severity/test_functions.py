"""The Stan functions, against convolution and enumeration."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from support import stan_function

PASSED = stats.gamma.cdf(np.arange(30) + 0.5, 2.4, scale=3.33)
COHORTS = {
    "growing": (np.arange(30)[::-1] // 3, PASSED),
    "one case": (np.array([1]), np.array([0.3])),
    "an exact delay": (np.array([100, 100]), np.array([1e-5, 1])),
    "thousands": (np.array([4000, 3000, 9000]), np.array([0.01, 0.5, 1])),
}


def call(name, deaths, cases, q, **others):
    given = {"deaths": float(deaths), "cases": cases.astype(float), "q": q}
    tilt = stan_function("odds_tilt", "fatality")(**given)
    return stan_function(name, "fatality")(**given, tilt=tilt, **others)


@pytest.mark.parametrize("name", COHORTS)
@pytest.mark.parametrize("ratio", [0.001, 0.3, 0.95, 0.9999])
def test_the_chance_of_the_total_is_exact_far_into_the_tails(name, ratio):
    cases, passed = COHORTS[name]
    each = (
        stats.binom.pmf(np.arange(n + 1), n, ratio * f) for n, f in zip(cases, passed, strict=True)
    )
    exact = reduce(np.convolve, each)
    possible = np.flatnonzero(exact > 1e-15)
    for deaths in np.unique(np.quantile(possible, np.linspace(0, 1, 9)).astype(int)):
        found = call("total_deaths_log_chance", deaths, cases, ratio * passed)
        assert found == pytest.approx(np.log(exact[deaths]), abs=1e-5), deaths


@pytest.mark.parametrize(("ratio", "deaths"), [(0.1, 4), (0.5, 30), (0.95, 62)])
def test_the_deaths_to_come_given_only_the_total(ratio, deaths):
    cases, passed = np.array([40, 30, 25, 20]), np.array([0.1, 0.5, 0.9, 1])
    # The joint chance of the deaths so far (rows) and those to come (columns), case by case.
    joint = np.zeros((cases.sum() + 1,) * 2)
    joint[0, 0] = 1
    for f in np.repeat(passed, cases):
        moved = f * np.roll(joint, 1, axis=0) + (1 - f) * np.roll(joint, 1, axis=1)
        joint = (1 - ratio) * joint + ratio * moved
    exact = stats.rv_discrete(values=(np.arange(len(joint)), joint[deaths] / joint[deaths].sum()))
    mean, variance = call("deaths_after_total", deaths, cases, ratio * passed, ratio=ratio)
    assert mean == pytest.approx(exact.mean(), rel=0.01)
    assert variance == pytest.approx(exact.var(), rel=0.03)
