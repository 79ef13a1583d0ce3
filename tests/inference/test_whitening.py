"""Whitening alone, on a normal regression whose posterior is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pipeline import resources
from pipeline.inference import engines
from pipeline.inference.convergence import convergence
from pipeline.inference.whitening import FIXED, Whitening, unwhiten, whiten
from support import generator

PROGRAM = """
data {
  matrix[60, 38] design;
  vector[60] y;
  vector[40] centre;
  vector[2] spread;
  matrix[38, 38] directions;
  matrix[38, 2] prior_share, prior_pull;
}
parameters {
  vector[40] z;
}
transformed parameters {
  vector[41] x = unwhiten(z, centre, spread, directions, prior_share, prior_pull);
}
model {
  target += x[41];
  x[1:2] ~ lognormal(-1, 0.7);
  x[3:32] ~ normal(0, x[1]);
  x[33:39] ~ normal(0, x[2]);
  x[40] ~ std_normal();
  y ~ normal(design * x[3:40], 0.5);
}
"""
DECLARED = Whitening(np.full(2, -1.0), np.full(2, 0.7), np.repeat([0, 1, FIXED], [30, 7, 1]))
# A walk in the slope, weekdays and a level: the walk's steps are all but collinear.
DAY = np.arange(60)[:, None]
DESIGN = np.hstack([(DAY - 2 * np.arange(30)).clip(0) / 5, np.arange(7) == DAY % 7, DAY >= 0])


@pytest.fixture(scope="module")
def regression(tmp_path_factory):
    """Its data, its density in any coordinates, and its sampler."""
    program = tmp_path_factory.mktemp("stan") / "regression.stan"
    functions = (resources.STAN / "functions" / "whitening.stan").read_text()
    program.write_text(f"functions {{\n{functions}}}{PROGRAM}")
    rng, engine = generator(1), engines.choose("embedded").engine
    y = rng.normal(DESIGN @ rng.normal(0, DECLARED.prior_sd(DECLARED.log_median)), 0.5)
    data = {"design": DESIGN, "y": y}
    return (
        y,
        lambda coordinates: engine.density(program, data | coordinates),
        lambda coordinates, sampling: engine.sample(
            program, data | coordinates, sampling, int(rng.integers(2**31))
        ),
    )


@pytest.fixture(scope="module")
def coordinates(regression):
    _, density, sample = regression
    return whiten(DECLARED, density(DECLARED.unchanged()), sample)


def exact_means(y):
    """Of the log scales and the effects, and of their squares. Given the scales all is normal."""
    grid = np.linspace(-4.5, 2.5, 57)
    logs, moments = [], []
    for log_scales in np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2):
        sd = DECLARED.prior_sd(log_scales)
        covariance = np.linalg.inv(DESIGN.T @ DESIGN / 0.25 + np.diag(sd**-2))
        mean = covariance @ DESIGN.T @ y / 0.25
        evidence = np.linalg.slogdet(covariance)[1] + mean @ DESIGN.T @ y / 0.25
        logs.append(evidence / 2 - np.log(sd).sum() + stats.norm.logpdf(log_scales, -1, 0.7).sum())
        moments.append([*log_scales, *mean, *log_scales**2, *(mean**2 + np.diag(covariance))])
    return np.average(moments, axis=0, weights=np.exp(logs - np.max(logs)))


def test_the_posterior_is_exact_and_costs_few_steps(regression, coordinates):
    y, _, sample = regression
    draws = sample(coordinates, replace(DECLARED.sampling(), draws=2000, adapt_delta=0.9))
    x = draws.variables["x"][..., :40].copy()
    x[..., :2] = np.log(x[..., :2])
    np.testing.assert_allclose(unwhiten(coordinates, draws.variables["z"][0]), x[0], atol=1e-9)

    moments = np.dstack([x, x**2])
    ess = convergence(moments)[1]
    errors = moments.std(axis=(0, 1)) / np.sqrt(np.minimum(ess, 4000))
    assert np.all(np.abs(moments.mean(axis=(0, 1)) - exact_means(y)) < 5 * errors)
    # Without whitening this takes hundreds of steps for each draw.
    assert draws.statistics["n_steps"].mean() < 35
    assert ess.min() > 1000


def test_the_jacobian_is_the_determinant(regression, coordinates):
    _, density, _ = regression
    z = generator(2).normal(0, 1.5, (5, 40))
    slopes = [
        unwhiten(coordinates, row + 1e-7 * np.eye(40)) - unwhiten(coordinates, row[None])
        for row in z
    ]
    plain = density(DECLARED.unchanged())(unwhiten(coordinates, z))[0]
    jacobian = np.linalg.slogdet(slopes)[1]
    assert np.ptp(jacobian) > 0.1
    assert np.ptp(density(coordinates)(z)[0] - plain - jacobian) < 1e-3


def test_a_program_that_rejects_every_point_gets_the_priors_coordinates(regression):
    """The sampler then gives Stan's own reason, or finds its way."""

    def rejected(points):
        return np.full(len(points), np.nan), np.full(points.shape, np.nan)

    found = whiten(DECLARED, rejected, regression[2])
    sd = DECLARED.prior_sd(found["centre"][:2])
    np.testing.assert_allclose(
        found["directions"] @ found["directions"].T, np.diag(sd**2), atol=1e-12
    )


def test_a_pilot_chain_that_sticks_far_out_does_not_spoil_the_coordinates(regression):
    _, density, sample = regression

    def stuck(coordinates, sampling):
        draws = sample(coordinates, sampling)
        draws.variables["z"][0], draws.statistics["lp"][0] = -20, 0
        return draws

    coordinates = whiten(DECLARED, density(DECLARED.unchanged()), stuck)
    draws = sample(coordinates, replace(DECLARED.sampling(), draws=200, max_depth=7))
    assert draws.statistics["n_steps"].mean() < 35
    assert np.abs(draws.variables["z"].mean(axis=(0, 1))).max() < 4
