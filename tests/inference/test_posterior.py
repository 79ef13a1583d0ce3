import arviz
import numpy as np
import pytest
import stanli
from scipy import stats

import pipeline
from pipeline.display.numbers import Spread, interval
from pipeline.inference.convergence import convergence
from pipeline.inference.interface import Draws
from pipeline.inference.posterior import Quantity, label
from support import generator


def summarise(x, **statistics):
    zeros = np.zeros(x.shape[:2])
    draws = Draws({"x": x}, {"lp": zeros, "diverging": zeros, "tree_depth": zeros, **statistics})
    return label([Quantity("x")], ["x"], draws, 10)


def noise(draws=2000):
    return generator(1).normal(size=(4, draws))


def test_summary_agrees_with_arviz_and_a_closed_form():
    x = noise(20_000)
    x[:, 1:] += 0.8 * x[:, :-1]
    found = summarise(np.exp(x / x.std())).estimate("x")
    assert found.rhat == pytest.approx(arviz.rhat(x), abs=1e-4)
    assert found.ess_bulk == pytest.approx(arviz.ess(x), rel=0.02)
    assert found.ess_tail == pytest.approx(arviz.ess(x, method="tail"), rel=0.02)
    assert [found.lower, found.median, found.upper] == pytest.approx(
        stats.lognorm.ppf([0.025, 0.5, 0.975], 1), rel=0.03
    )
    assert [found.hpd_lower, found.hpd_upper] == pytest.approx(
        arviz.hdi(np.exp(x / x.std()).ravel(), 0.95)
    )


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (2, 401), (4, 8000)])
def test_diagnostics_agree_with_arviz_and_with_stan(chains, length):
    rng = generator(length)
    x = rng.normal(size=(chains, length, 7))
    for at in range(1, length):
        x[:, at, :3] += [0.9, -0.6, 0.5] * x[:, at - 1, :3]  # slow, alternating, moderate
    x[0, :, 3] += 0.7  # one chain apart
    x[0, :, 4] *= 3  # one chain wider
    x[..., 5] = rng.poisson(np.exp(1 + x[..., 2] / 2))  # ties
    x[..., 6] = np.exp(5 * x[..., 6])  # a heavy tail
    ours = convergence(x)
    columns = x.transpose(2, 0, 1)
    assert ours[0] == pytest.approx([arviz.rhat(c) for c in columns], abs=1e-6)
    assert ours[1] == pytest.approx([arviz.ess(c) for c in columns], rel=0.01)
    assert ours[2] == pytest.approx([arviz.ess(c, method="tail") for c in columns], rel=0.02)
    stan = stanli.Fit(list("abcdefg"), x, None, 0, 0).summary()
    assert ours[0] == pytest.approx(stan.r_hat, abs=0.002)
    assert ours[1] == pytest.approx(stan.ess_bulk, rel=0.02)
    assert np.isnan(convergence(np.ones((4, 100, 1)))).all()


@pytest.mark.parametrize(
    ("x", "statistics", "words"),
    [
        (noise() + np.array([[0], [0], [0], [1]]), {}, "chains disagree"),
        (noise(50), {}, "Too few independent draws"),
        (np.ones((4, 2000)), {}, "never moved"),
        (noise(), {"diverging": np.arange(8000).reshape(4, -1) < 9}, "diverged"),
        (noise(), {"tree_depth": np.full((4, 2000), 10)}, "tree-depth"),
    ],
)
def test_each_check_can_fail(x, statistics, words):
    assert summarise(noise()).diagnostics.converged
    assert words in " ".join(summarise(x, **statistics).diagnostics.failures)


def test_one_divergence_in_a_thousand_is_let_pass():
    found = summarise(noise(), diverging=np.arange(8000).reshape(4, -1) < 8).diagnostics
    assert found.converged and found.divergences == 8


def test_a_draw_that_is_not_a_number_gives_no_result():
    with pytest.raises(pipeline.EngineError, match="could not compute 'x'"):
        summarise(np.where(noise() > 3, np.nan, 1))


@pytest.mark.parametrize(
    ("values", "options", "text"),
    [
        ((6627, 4079, 10978), {}, "6,600 (4,100 to 11,000)"),
        ((0.1134, 0.0258, 0.3296), {}, "0.11 (0.026 to 0.33)"),
        ((0.932, 0.929, 0.9351), {}, "0.932 (0.929 to 0.935)"),
        ((0.3639, 0.2187, 0.6486), {"percent": True}, "36% (22% to 65%)"),
        ((2.5, 0, 7.2), {"whole": True}, "2 (0 to 7)"),
        ((9.96, 1, 99.7), {}, "10 (1 to 100)"),
        ((-0.0017, -0.131, 0.096), {}, "0.00 (-0.13 to 0.10)"),
    ],
)
def test_digits_follow_the_uncertainty(values, options, text):
    assert interval(Spread(*values), **options) == text
