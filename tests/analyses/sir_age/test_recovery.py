"""Fits to made-up outbreaks whose truth is known.

With the seeds fixed, each check is of one data set, so it asks for the truth to lie within the
99.8% interval. The coverage of 95% intervals over 20 sets is in benchmarks/sir_age_recovery.py.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analyses.sir_age.outbreaks import START, Outbreak, town
from pipeline.analyses.sir_age import numpy_model, solver, wording
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load
from support import generator

SHORT = {"peaks": False, "sampler.chains": 2, "sampler.draws": 400}


@pytest.fixture
def fitted(engine, tmp_path):
    def run(outbreak, onsets, data=(), **settings):
        study = load("sir-age", outbreak.write(tmp_path, onsets), data, SHORT | settings)
        return Fitter(study, engines.choose(engine).engine)({})

    return run


def assert_recovers(fit, quantity, truth, width, group="all"):
    """The truth is plausible, and the 95% interval is narrow enough for that to mean something."""
    estimate, draws = fit.posterior.estimate(quantity, group), fit.posterior.draws(quantity, group)
    assert estimate.rhat < 1.03
    assert abs(draws.mean() - truth) < 3.1 * draws.std(), estimate
    assert estimate.upper - estimate.lower < width


def report_late(onsets, rng):
    """Thins the onsets in place to those in by the last day, and gives each date's share."""
    dates = onsets["date"].unique()
    share = pd.Series(1 - np.exp(-np.arange(len(dates), 0, -1) / 6), dates)
    onsets["cases"] = rng.binomial(onsets["cases"], share[onsets["date"]])
    return share


def completeness(share, lower, upper):
    table = {"completeness": share, "lower": lower, "upper": upper}
    return [("completeness", pd.DataFrame(table).reset_index(names="date"))]


@pytest.mark.parametrize("classes", [3, 9])
def test_intervals_cover_r0(fitted, classes):
    # Of three honest 95% intervals, two or more cover 99.3% of the time.
    outbreak, covered = Outbreak(*town(classes)), 0
    for seed in range(3):
        fit = fitted(outbreak, outbreak.onsets(42, generator(classes, seed)))
        r0 = fit.posterior.estimate("r0")
        covered += r0.lower <= 2.4 <= r0.upper
        assert r0.upper - r0.lower < 1
        assert_recovers(fit, "protection", 0.4, 0.2, "0-29")
    assert covered >= 2


def test_weekly_counts_with_gaps_past_the_peak(fitted):
    outbreak = Outbreak(*town(3, 1e5), r0=3, immune=0, susceptibility=0.6, reported=0.3)
    daily = outbreak.onsets(250, generator(1))
    week = START + pd.to_timedelta((daily["date"] - START).dt.days // 7 * 7, unit="D")
    weekly = daily.groupby([week, "age_group"])["cases"].sum().reset_index()
    gaps = weekly.drop(weekly["cases"].nlargest(4).index)[:50]
    fit = fitted(outbreak, gaps, protection_kind="susceptibility")
    assert_recovers(fit, "r0", 3, 0.3)
    assert_recovers(fit, "protection", 0.4, 0.08, "0-29")
    total = fit.posterior.estimate("total_cases", "baseline").median
    assert total == pytest.approx(daily["cases"].sum() / 0.3, rel=0.04)


def test_strength_of_an_intervention_and_the_incubation_period(fitted):
    rng = generator(2)
    outbreak = Outbreak(*town(3), r0=3, seeds=150, multipliers={21: 0.35}, reported=0.5)
    days, cases = np.unique(rng.gamma(3, 5 / 3, 300).round(), return_counts=True)
    lockdown = {"multiplier": 0.5, "start": date(2031, 3, 24), "estimate": True}
    fit = fitted(
        outbreak,
        outbreak.onsets(49, rng),
        [("incubation", pd.DataFrame({"days": days, "cases": cases}))],
        **{"interventions.lockdown": lockdown, "incubation.mean_days": None},
    )
    assert_recovers(fit, "r0", 3, 0.8)
    assert_recovers(fit, "strength", 1.3, 0.4, "lockdown")
    assert_recovers(fit, "incubation_days", 5, 0.8)
    now, before = (fit.posterior.draws(name) for name in ("eigenvalue_now", "eigenvalue"))
    assert now == pytest.approx(before * (1 - fit.posterior.draws("strength", "lockdown") / 2))


def test_a_declining_outbreak_is_a_result(fitted):
    outbreak = Outbreak(*town(3, 5e7), r0=0.8, seeds=20_000, unseen_days=20)
    fit = fitted(outbreak, outbreak.onsets(28, generator(3)))
    assert_recovers(fit, "r0", 0.8, 0.25)
    assert fit.posterior.estimate("r0").upper < 1
    assert fit.posterior.estimate("halving_time").lower > 0


def test_completeness_corrects_the_last_days_and_widens_the_interval(fitted):
    rng = generator(4)
    outbreak = Outbreak(*town(3, 5e8), seeds=2000, reported=0.2)
    onsets = outbreak.onsets(28, rng)
    share = report_late(onsets, rng)

    def corrected(spread):
        data = completeness(share, share**spread, share ** (1 / spread))
        # Chance in transmission would add to both widths, and blur what completeness adds.
        settings = {"chance": False, "sampler.draws": 3000}
        return fitted(outbreak, onsets, data, **settings)

    naive, sure, unsure = fitted(outbreak, onsets), corrected(1), corrected(1.5)
    assert naive.posterior.estimate("r0").upper < 2.1
    assert_recovers(sure, "r0", 2.4, 0.3)
    assert_recovers(unsure, "r0", 2.4, 0.6)
    # Errors that were independent between dates would average out and add next to nothing.
    assert unsure.posterior.draws("r0").std() > 1.3 * sure.posterior.draws("r0").std()


def test_prior_only_gives_the_priors(fitted):
    outbreak = Outbreak(*town(3))
    onsets = outbreak.onsets(14, generator(5))
    advice = {"multiplier": 0.5, "start": date(2031, 3, 8), "estimate": True}
    priors = {"priors.protection": {"a": 2, "b": 5}, "priors.strength": {"a": 3, "b": 1}}
    fit = fitted(outbreak, onsets, prior_only=True, **priors, **{"interventions.advice": advice})
    for prior in fit.problem.priors:
        levels = prior.distribution.frozen().cdf(fit.posterior.draws(prior.quantity).ravel()[::3])
        assert stats.kstest(levels, "uniform").pvalue > 0.001, prior.label
    assert len(fit.problem.priors) == 5


def test_closed_form_is_dropped_when_susceptibles_run_out(engine, tmp_path):
    outbreak = Outbreak(*town(3, 5e4), r0=3)
    folder = outbreak.write(tmp_path, outbreak.onsets(42, generator(6)))
    study = load("sir-age", folder, changes=SHORT | {"chance": False})
    problem = study.prepare()
    assert not problem.data["closed_form"]
    forced = replace(problem, data={**problem.data, "closed_form": 1}, detail=None)
    posterior = solver.fit(forced, Fitter(study, engines.choose(engine).engine).sample)
    assert "closed form" not in posterior.notes[0]


def test_calibration_simulator_computes_what_stan_does(engine):
    advice = {"multiplier": 0.7, "start": date(2020, 2, 10), "estimate": True}
    dates = pd.date_range("2020-03-01", "2020-03-17")
    share = np.linspace(0.97, 0.1, len(dates))
    table = pd.DataFrame(
        {"date": dates, "completeness": share, "lower": share**1.4, "upper": share**0.9}
    )
    changes = SHORT | {"chance": True, "fit_until": None, "interventions.advice": advice}
    study = load("sir-age", "japan", [("completeness", table)], changes | {"sampler.draws": 10})
    problem = study.prepare()
    wanted = ("r0", "initial_infected", "protection", "strength", "total_cases", "expected_cases")
    quantities = [replace(q, detail=False) for q in problem.quantities if q.name in wanted]
    quantities += [replace(quantities[0], name=name, reported=False) for name in ("luck", "error")]
    data = {**problem.data, "with_curves": 1}
    sampling = replace(problem.sampling, warmup=30, max_depth=4)
    short = replace(problem, data=data, quantities=quantities, sampling=sampling, detail=None)
    draws = Fitter(study, engines.choose(engine).engine).sample(short).draws
    for i in (0, 19):
        given = numpy_model.Parameters(*(draws(name)[i : i + 1] for name in wanted[:4]), 6.74)
        course = numpy_model.run(data, given, data["horizon"])
        onsets = numpy_model.with_luck(data, given, course.onsets[0], draws("luck")[i])
        counts = numpy_model.expected_counts(data, onsets[None], draws("error")[i, 0])[0]
        assert counts == pytest.approx(draws("expected_cases")[i], rel=1e-3)
        total = numpy_model.total_cases(data, given, course)
        assert total == pytest.approx(draws("total_cases")[i, 0], rel=1e-3)


@pytest.mark.parametrize("chance", [False, True])
def test_a_misfit_is_reported(fit, chance):
    # Fitted to the last day, Japan's curve falls, which steady growth cannot follow.
    run = fit("sir-age", settings=SHORT | {"fit_until": None, "chance": chance})
    warnings = " ".join(run.record["warnings"])
    assert "still being reported" in warnings
    assert "does not reproduce the cases" in warnings


@pytest.mark.parametrize("slowed", [False, True])
def test_slower_growth_does_not_pass_quietly_for_late_reports(fitted, slowed):
    rng = generator(6)
    change = {24: 0.4} if slowed else {}
    outbreak = Outbreak(*town(3, 5e7), r0=3, seeds=100, reported=0.5, multipliers=change)
    onsets = outbreak.onsets(42, rng)
    share = report_late(onsets, rng)
    fit = fitted(outbreak, onsets, completeness(share, share**1.5, share**0.7))
    assert any("much less complete" in found for found in wording.posterior_warnings(fit)) == slowed
