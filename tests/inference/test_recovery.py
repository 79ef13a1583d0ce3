"""The sampler's remedies, each on a small Stan program whose posterior is known."""

from dataclasses import replace

import numpy as np
import pytest

import pipeline
from pipeline.contract import Headline
from pipeline.fitting.fitter import Fitter, shortfall
from pipeline.inference import engines
from pipeline.inference.engines.source import parameters
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import Quantity, label
from pipeline.inference.recovery import Sampler, frozen_chains
from pipeline.study import load
from support import QUICK, generator

# A normal with two correlated axes. Beyond x[1] = 50 lies a plateau of negligible mass, so rough
# that a chain which starts there cannot leave: what lost precision does to a real model.
PROGRAM = """
data { real rho; }
parameters {
  vector[2] x; // the normal
  vector<lower=0, upper=1>[0] unused;
}
model {
  if (x[1] > 90) reject("too far");
  target += x[1] > 50 ? -1e4 + 1e3 * sin(1e7 * x[1])
            : -0.5 * (dot_self(x) - 2 * rho * x[1] * x[2]) / (1 - square(rho));
}
"""
NEAR, TRAPPED = ({"x": [at, 0.0], "unused": []} for at in (0.5, 60.0))


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("stan") / "trap.stan"
    path.write_text(PROGRAM)
    return path


@pytest.fixture
def sample(engine, program):
    """The posterior, and the settings of each call to the engine."""

    def sampled(sampling, rho=0.0):
        chosen, calls = engines.choose(engine).engine, []

        def run(these, seed):
            calls.append(these)
            return chosen.sample(program, {"rho": rho}, these, seed)

        sampler = Sampler(run, lambda d: label([Quantity("x", ["a", "b"])], ["x"], d, 10))
        return *sampler.sample(sampling, int(generator(1).integers(2**31))), calls

    return sampled


def assert_standard_normal(posterior):
    assert posterior.diagnostics.converged
    for row in posterior.summary.itertuples():
        assert abs(row.mean) < 4.5 / np.sqrt(row.ess_bulk)
        assert abs(row.upper - 1.96) < 4.5 * 2.67 / np.sqrt(row.ess_tail)


def test_a_frozen_chain_alone_is_started_again(sample):
    sampling = Sampling(warmup=200, draws=500, inits=[NEAR, NEAR, TRAPPED, NEAR])
    left, draws, _ = sample(replace(sampling, retry=False))
    assert frozen_chains(draws) == [2] and not left.diagnostics.converged
    mended, _, calls = sample(sampling)
    assert_standard_normal(mended)
    assert calls[1].chains == 1 and "Chain 3 froze" in mended.notes[0]
    kept = [0, 1, 3]
    np.testing.assert_array_equal(mended.arrays["x"][kept, :500], left.arrays["x"][kept])


def test_short_chains_are_taken_on_and_not_begun_again(sample):
    sampling = Sampling(warmup=300, draws=60, inits=[NEAR])
    short, _, calls = sample(replace(sampling, fixed_length=True))
    assert len(calls) == 1 and not short.diagnostics.converged
    longer, _, calls = sample(sampling)
    np.testing.assert_array_equal(longer.arrays["x"][:, :60], short.arrays["x"])
    assert len(calls) > 1 and all(call.warmup == 0 for call in calls[1:])
    assert 60 < longer.arrays["x"].shape[1] <= 240


def test_more_draws_cure_too_few_effective_ones(sample):
    # With so strong a correlation, about one draw in eight is effective.
    sampling = Sampling(chains=2, warmup=300, draws=1000, inits=[NEAR])
    posterior, _, _ = sample(sampling, rho=0.995)
    assert posterior.diagnostics.draws > 2000
    assert min(posterior.diagnostics.min_ess_bulk, posterior.diagnostics.min_ess_tail) >= 400


def test_divergences_get_smaller_steps(fit):
    run = fit("detection", settings=QUICK | {"sampler.adapt_delta": 0.1})
    assert "divergent" in run.record["notes"][0] and "adapt_delta 0.95" in run.record["notes"][0]
    assert run.converged


def test_draws_follow_the_digits_shown(fit):
    run = fit("detection")
    assert run.record["diagnostics"]["draws"] == 4 * run.record["sampler"]["draws"] <= 40_000
    for headline, digit in zip(run.record["headlines"], (0.01, 0.1), strict=True):
        assert headline["median_error"] < digit / 2
        assert max(headline["lower_error"], headline["upper_error"]) < digit


def test_too_few_draws_for_the_digits_are_added_to(engine):
    study = load("detection")
    problem, fitter = study.prepare(), Fitter(study, engines.choose(engine).engine)
    # The upper end of 65% has a standard error of about 1.5 points at this length.
    brief = replace(problem.sampling, draws=300)
    capped, free = (
        fitter.sample(replace(problem, sampling=replace(brief, most_draws=most), detail=None))
        for most in (0, 50_000)
    )
    share = [Headline("detection", "", percent=True)]
    assert shortfall(free, share) < 1 and free.diagnostics.draws > capped.diagnostics.draws


def test_a_misspelt_parameter_is_an_error(engine):
    study = load("detection", changes=QUICK)
    problem = replace(study.prepare(), parameters=("log_total", "thetta"))
    with pytest.raises(pipeline.EngineError, match=r"no parameter 'thetta'.*'theta'"):
        Fitter(study, engines.choose(engine).engine).sample(problem)


def test_the_parameters_block_is_read(tmp_path):
    path = tmp_path / "a.stan"
    path.write_text(
        "data { int n; } // parameters { real no; }\n"
        "parameters {\n real<lower=0, upper=n> a, b; /* c; */\n array[n, 2] vector[n]d;\n}\n"
        "transformed parameters { real e = a; }"
    )
    assert parameters(path) == ("a", "b", "d")


def test_the_density_and_its_gradient(engine, program):
    points = np.array([[1.0, 2.0], [95.0, 0.0], [-0.5, 0.25], [0.0, 0.0]])
    density = engines.choose(engine).engine.density(program, {"rho": 0.0})
    values, gradients = density(points)
    assert np.isnan(values[1]) and np.isnan(gradients[1]).all()
    np.testing.assert_allclose(values[[0, 2]] - values[3], [-2.5, -0.15625])
    np.testing.assert_allclose(gradients[[0, 2, 3]], -points[[0, 2, 3]])
    np.testing.assert_allclose(density(points[:1])[1], -points[:1])
