"""Fits to made-up outbreaks whose truth is known.

One data set must hold the truth within four standard deviations, in a posterior narrow enough for
that to mean something. benchmarks/sir_age_recovery.py measures coverage more closely.
"""

from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analyses.sir_age.outbreaks import START, Outbreak, town
from pipeline.analyses.sir_age import luck, numpy_model, predictive, solver, wording
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.inference.posterior import Quantity
from pipeline.study import load
from support import assert_distribution, assert_recovered, fewest_covered, generator

# Whether to fit a turn is a test with false alarms of its own: see test_turns.py.
SHORT = {"peaks": False, "turn": False, "sampler.chains": 2, "sampler.draws": 200}


@pytest.fixture
def fitted(engine, tmp_path):
    def run(outbreak, onsets, data=(), **settings):
        study = load("sir-age", outbreak.write(tmp_path, onsets), data, SHORT | settings)
        return Fitter(study, engines.choose(engine).engine)({})

    return run


def assert_recovers(fit, quantity, truth, width, group="all"):
    """The truth is plausible, and the 95% interval is narrow enough for that to mean something."""
    estimate, draws = fit.posterior.estimate(quantity, group), fit.posterior.draws(quantity, group)
    assert estimate.rhat < 1.1
    assert_recovered(draws, truth)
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


def test_intervals_cover_r0_and_protection(tmp_path):
    # The outbreaks are not drawn from the model, so a little under 95% is allowed for.
    trials, covered, widths = 30, np.zeros(2), []
    for trial in range(trials):
        outbreak = Outbreak(*town(3, 5e7))
        folder = outbreak.write(tmp_path, outbreak.onsets(35, generator(7, trial)))
        study = load("sir-age", folder, changes=SHORT | {"sampler.draws": 150, "seed": trial})
        posterior = Fitter(study, engines.choose("embedded").engine)({}).posterior
        found = posterior.estimate("r0"), posterior.estimate("protection", "0-29")
        covered += [e.lower <= truth <= e.upper for e, truth in zip(found, (2.4, 0.4), strict=True)]
        widths.append([e.upper - e.lower for e in found])
    assert covered.min() >= fewest_covered(trials, level=0.92)
    assert (np.median(widths, axis=0) < [1.3, 0.35]).all()


def test_luck_in_the_mix_of_ages_is_that_of_simulated_outbreaks():
    rng, outbreak, trials = generator(8), Outbreak(*town(3), asymptomatic=0, r0=2.1), 150
    counts = np.array([outbreak.onsets(35, rng)["cases"] for _ in range(trials)]).reshape(-1, 35, 3)
    by_age = counts.sum(axis=1)
    cases, mix = by_age.sum(axis=1), by_age.sum(axis=0) / by_age.sum()
    # The variance of the young's share, as a multiple of a binomial's.
    found = np.mean((by_age[:, 0] / cases - mix[0]) ** 2 * cases) / (mix[0] * (1 - mix[0]))
    data = {"contacts": outbreak.contacts, "population": outbreak.population, "symptomatic": 1}
    data |= {"asymptomatic_infectiousness": 1, "given_incubation_days": 5, "infectious_days": 3}
    shifts = luck.age_shifts(data, mix, counts.mean(axis=0).sum(axis=1))
    ours = 1 + shifts[0] @ shifts[0] * cases.mean() * mix[0] / (1 - mix[0])
    assert abs(np.log(found / ours)) < 4 * np.sqrt(2 / trials)
    assert ours > 2.5


def test_weekly_counts_with_gaps_past_the_peak(fitted):
    outbreak = Outbreak(*town(3, 1e5), r0=3, immune=0, susceptibility=0.6, reported=0.3)
    daily = outbreak.onsets(250, generator(1))
    week = START + pd.to_timedelta((daily["date"] - START).dt.days // 7 * 7, unit="D")
    weekly = daily.groupby([week, "age_group"])["cases"].sum().reset_index()
    gaps = weekly.drop(weekly["cases"].nlargest(4).index)[:50]
    fit = fitted(outbreak, gaps, protection_kind="susceptibility")
    assert_recovers(fit, "r0", 3, 0.3)
    assert_recovers(fit, "protection", 0.4, 0.08, "0-29")
    # The truth is itself known only through a sample of 30%, so its own error is added.
    total, seen = fit.posterior.draws("total_cases", "baseline"), daily["cases"].sum()
    assert abs(total.mean() - seen / 0.3) < 4 * np.hypot(total.std(), np.sqrt(0.7 * seen) / 0.3)
    assert total.std() < 0.04 * total.mean()


def test_an_epidemic_that_ran_its_course_gives_the_share_reported(fitted):
    outbreak = Outbreak(*town(3, 3e4), r0=3, reported=0.05)
    fit = fitted(outbreak, outbreak.onsets(110, generator(9)), reported_share="fit")
    assert_recovers(fit, "reported_share", 0.05, 0.04)
    assert_recovers(fit, "r0", 3, 1.2)
    assert fit.posterior.draws("total_cases").max() <= outbreak.population.sum()
    assert any("survey of antibodies" in text for text in wording.posterior_warnings(fit))


def test_uncertain_inputs_that_early_counts_cannot_tell_carry_over(fitted):
    outbreak = Outbreak(*town(3, 5e9), seeds=2000, reported=0.2)
    onsets = outbreak.onsets(21, generator(10))
    given = {"infectious_days": {"min": 1, "max": 5}, "reported_share": {"min": 0.1, "max": 0.3}}
    # Wide priors on what the counts do fix leave the two inputs as they were given.
    given |= {"priors.r0.log_sd": 10, "priors.initial_infected.log_sd": 30, "chance": False}
    fit = fitted(outbreak, onsets, **given, **{"sampler.draws": 1000})
    run, draws, levels = SimpleNamespace(fit=fit), fit.posterior.draws, np.linspace(0, 1, 10_001)
    assert_distribution(run, "infectious_days", "all", 1 + 4 * levels)
    assert_distribution(run, "reported_share", "all", 0.1 + 0.2 * levels)
    growth = draws("growth_rate")
    euler_lotka = (1 + growth * 5 / 3) ** 3 * (1 + growth * draws("infectious_days"))
    assert draws("eigenvalue") == pytest.approx(euler_lotka, rel=1e-4)
    ill = onsets["cases"].sum() / draws("reported_share", "all")
    assert np.median(draws("cases_to_date") / ill) == pytest.approx(1, abs=0.05)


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
    assert_recovers(fit, "r0", 3, 1.2)
    assert_recovers(fit, "strength", 1.3, 0.4, "lockdown")
    assert_recovers(fit, "incubation_days", 5, 0.9)
    now, before = (fit.posterior.draws(name) for name in ("eigenvalue_now", "eigenvalue"))
    assert now == pytest.approx(before * (1 - fit.posterior.draws("strength", "lockdown") / 2))


def test_a_declining_outbreak_is_a_result(fitted):
    outbreak = Outbreak(*town(3, 5e7), r0=0.8, seeds=20_000, unseen_days=20)
    fit = fitted(outbreak, outbreak.onsets(28, generator(3)))
    assert_recovers(fit, "r0", 0.8, 0.25)
    assert fit.posterior.estimate("r_now").upper < 1
    assert fit.posterior.estimate("halving_time").lower > 0


def test_completeness_corrects_the_last_days_and_widens_the_interval(fitted):
    rng = generator(4)
    outbreak = Outbreak(*town(3, 5e8), seeds=2000, reported=0.2)
    onsets = outbreak.onsets(28, rng)
    share = report_late(onsets, rng)

    def corrected(spread):
        data = completeness(share, share**spread, share ** (1 / spread))
        # Chance in transmission would add to both widths, and blur what completeness adds.
        settings = {"chance": False, "sampler.draws": 1000}
        return fitted(outbreak, onsets, data, **settings)

    naive, sure, unsure = fitted(outbreak, onsets), corrected(1), corrected(1.5)
    assert naive.posterior.estimate("r0").upper < 2.1
    assert_recovers(sure, "r0", 2.4, 0.5)
    assert_recovers(unsure, "r0", 2.4, 0.7)
    # Errors that were independent between dates would average out and add next to nothing.
    assert unsure.posterior.draws("r0").std() > 1.15 * sure.posterior.draws("r0").std()


def test_prior_only_gives_the_priors(fitted):
    outbreak = Outbreak(*town(3))
    onsets = outbreak.onsets(14, generator(5))
    advice = {"multiplier": 0.5, "start": date(2031, 3, 8), "estimate": True}
    priors = {"priors.protection": {"a": 2, "b": 5}, "priors.strength": {"a": 3, "b": 1}}
    priors |= {"turn": True, "infectious_days": {"min": 1, "max": 9}, "sampler.draws": 1000}
    fit = fitted(outbreak, onsets, prior_only=True, **priors, **{"interventions.advice": advice})
    wanted = [(p.quantity, p.distribution.frozen()) for p in fit.problem.priors]
    assert len(wanted) == 6
    wanted += [("turn_day", stats.beta(2, 2, scale=14)), ("infectious_days", stats.uniform(1, 8))]
    for name, prior in wanted:
        # Every fifth draw is as good as independent.
        levels = prior.cdf(fit.posterior.draws(name).ravel()[::5])
        assert stats.kstest(levels, "uniform").pvalue > 1e-4, name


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
    changes |= {"turn": True, "infectious_days": {"min": 1, "max": 3}, "steps_per_day": 2}
    changes |= {"reported_share": {"20-59": {"median": 0.3, "lower": 0.2, "upper": 0.5}}}
    changes |= {"sampler.draws": 10}
    study = load("sir-age", "japan", [("completeness", table)], changes)
    problem = study.prepare()
    quantities = [replace(q, detail=False) for q in problem.quantities]
    quantities += [Quantity(name, reported=False) for name in ("luck", "age_shift", "error")]
    data = {**problem.data, "with_curves": 1}
    sampling = replace(problem.sampling, warmup=30, max_depth=4)
    short = replace(problem, data=data, quantities=quantities, sampling=sampling, detail=None)
    draws = Fitter(study, engines.choose(engine).engine).sample(short).draws
    for i in (0, 19):
        given = numpy_model.Parameters(
            *(draws(name)[[i]] for name in ("r0", "initial_infected", "protection", "strength")),
            6.74,
            draws("infectious_days")[i],
            (draws("turn_day")[i], draws("turn_multiplier")[i]),
        )
        reported = np.array([1, draws("reported_share")[i, 0], 1])
        more = (reported @ data["population"]) / (data["reported_share"] @ data["population"])
        course = numpy_model.run(data, given, data["T"])
        walk = numpy_model.walk(data, given, data["rough_infections"] / more, draws("luck")[i])
        onsets = course.onsets[0] * np.exp(walk[:, None] + draws("age_shift")[i])
        counts = numpy_model.expected_counts(
            {**data, "reported_share": reported}, onsets[None], draws("error")[i, 0]
        )[0]
        assert counts == pytest.approx(draws("expected_cases")[i], rel=3e-3)
        ill = data["seen"] + onsets.sum(axis=0) - counts.reshape(-1, 3).sum(axis=0)
        now = numpy_model.state_now(data, course, ill, walk[-1])
        assert numpy_model.reproduction(data, given, now) == pytest.approx(draws("r_now")[i], 1e-3)
        to_come = draws("total_cases")[i, 0] - draws("cases_to_date")[i]
        assert numpy_model.cases_to_come(data, given, now) == pytest.approx(to_come, rel=5e-3)


def test_slower_growth_does_not_pass_quietly_for_late_reports(fitted):
    rng = generator(6)
    outbreak = Outbreak(*town(3, 5e7), r0=3, seeds=100, reported=0.5, multipliers={24: 0.4})
    onsets = outbreak.onsets(42, rng)
    share = report_late(onsets, rng)
    table = completeness(share, share**1.5, share**0.7)
    steady = fitted(outbreak, onsets, table)
    assert "bend down" in predictive.misfits(steady)[0]
    assert_recovers(fitted(outbreak, onsets, table, turn="auto"), "turn_multiplier", 0.4, 0.5)
