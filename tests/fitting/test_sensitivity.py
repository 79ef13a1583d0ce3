from dataclasses import replace

import arviz
import numpy as np
import pytest

from pipeline import analyses
from pipeline.fitting import sensitivity
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.settings.priors import Beta, Gamma, HalfNormal, LogNormal, Normal
from pipeline.study import load
from support import generator


def test_other_priors_are_reweighted_or_refitted_to_the_exact_answer(engine):
    study = load("ratio", "wuhan-adults", changes={"sampler.draws": 3000})
    fitter, rng = Fitter(study, engines.choose(engine).engine), generator(2)
    fit = fitter.fit(study.prepare())
    others = {"near": Beta(a=2, b=3), "far": Beta(a=60, b=20)}
    table = sensitivity.priors(fit, [replace(fit.problem.priors[0], alternatives=others)], fitter)
    rows = table[table["headline"] == "Ratio, ages 30+"]
    assert list(rows["method"]) == ["reweighted", "refitted"]
    for row, prior in zip(rows.itertuples(), others.values(), strict=True):
        exact = rng.beta(4 + prior.a, 22 + prior.b, 400_000) / rng.beta(8, 20, 400_000)
        levels = [np.mean(exact < value) for value in (row.lower, row.median, row.upper)]
        # The weights here keep over 80% of the draws' worth.
        ess = 0.8 * min(fit.posterior.estimate("ratio", "30+").ess_tail, 12_000)
        for found, level in zip(levels, (0.025, 0.5, 0.975), strict=True):
            assert found == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / ess))


@pytest.mark.parametrize("analysis", analyses.names())
def test_every_analysis_names_alternative_priors(analysis):
    study = load(analysis)
    checked = [prior for prior in study.prepare().priors if prior.alternatives]
    assert checked
    for prior in checked:
        for other in prior.alternatives.values():
            changed = study.changed({prior.setting: other}).prepare()
            assert other in [p.distribution for p in changed.priors]


def test_weights_are_pareto_smoothed():
    """Held to ArviZ's older and separate implementation."""
    logs = 1.5 * generator(1).normal(size=4000)
    weights, k = sensitivity.smoothed(logs)
    theirs, their_k = arviz.psislw(logs.copy())
    assert k == pytest.approx(float(their_k), abs=0.02)
    np.testing.assert_allclose(weights / weights.sum(), np.exp(theirs), rtol=0.05)
    raw = np.exp(logs) / np.exp(logs).sum()
    assert not np.allclose(weights / weights.sum(), raw, rtol=0.01, atol=0)


def test_the_tail_of_the_weights_is_measured():
    # Pareto weights with shape k; its estimate has a standard error of (1 + k) / sqrt(tail).
    for k in (0.3, 1.0):
        found = sensitivity.smoothed(k * generator(2).exponential(size=250_000))[1]
        assert found == pytest.approx(k, abs=4 * (1 + k) / np.sqrt(1500))


@pytest.mark.parametrize(
    "prior",
    [
        *(Beta(a=1, b=1), Beta(a=0.5, b=3), Normal(mean=-1, sd=2), HalfNormal(sd=0.3)),
        *(LogNormal(median=7, log_sd=0.7), Gamma(shape=0.5, rate=0), Gamma(shape=4, rate=2)),
    ],
    ids=str,
)
def test_densities_are_scipys(prior):
    x = np.array([0.001, 0.3, 0.97])
    np.testing.assert_allclose(prior.log_density(x), prior.frozen().logpdf(x), atol=1e-12)
    assert prior.support == prior.frozen().support()


def test_a_warning_that_rests_on_one_heavy_draw_is_checked_by_a_refit(monkeypatch):
    study = load("detection", changes={"sampler.draws": 1000})
    fitter = Fitter(study, engines.choose("embedded").engine)
    fit = fitter.fit(study.prepare())
    draws = fit.posterior.draws("detection", "all")
    weights = np.where(np.arange(len(draws)) == draws.argmax(), 150.0, 1.0)
    monkeypatch.setattr(sensitivity, "_weights", lambda *_: weights)
    table = sensitivity.priors(fit, fit.problem.priors[1:2], fitter)
    assert set(table["method"]) == {"refitted"}
