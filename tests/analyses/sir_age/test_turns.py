"""Curves that turn, stay flat or come in waves: the answer is right, or says that it is not."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import pipeline
from analyses.sir_age.outbreaks import START, chain, chain_settings
from pipeline.analyses.sir_age import luck, wording
from pipeline.display.numbers import Spread
from pipeline.errors import InputError
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.study import load
from support import FAULTS, assert_recovered, fewest_covered, generator

SHORT = {"peaks": False, "sampler.chains": 2, "sampler.draws": 250}
FINISHED = FAULTS / "finished-outbreak-passes"


def test_a_finished_outbreak_has_its_turn_found(fit):
    # It was made with an R of 1.7 for 60 days, then 0.5. Its 266 cases are over.
    scenarios = {"halved": {"multiplier": 0.5}}
    run = fit("sir-age", FINISHED, settings=SHORT | {"scenarios": scenarios})
    draws = run.fit.posterior.draws
    for name, truth, most in (("r0", 1.7, 0.3), ("r_now", 0.5, 0.15), ("turn_day", 60, 4)):
        assert_recovered(draws(name), truth)
        assert draws(name).std() < most
    assert (draws("cases_to_date") == 266).all()
    assert draws("total_cases").min() >= 266
    assert run.fit.posterior.estimate("total_cases", "baseline").upper < 290
    assert run.record["misfits"] == []
    assert run.answer.startswith("266 cases were reported")
    for phrase in ("dying down", "transmission fell by", "the number of people one case infects"):
        assert phrase in run.answer


@pytest.mark.parametrize("chance", [False, True])
def test_without_its_turn_the_misfit_leads_and_nothing_is_projected(tmp_path, chance):
    settings = SHORT | {"turn": False, "chance": chance}
    run = pipeline.fit("sir-age", FINISHED, settings=settings, out=tmp_path, report=False)
    assert "Set turn = true" in run.record["misfits"][0]
    assert run.answer.startswith("The model does not fit")
    assert "fall ill" not in run.answer


def test_a_fall_at_the_very_end_may_be_late_reports(fit):
    run = fit("sir-age", settings=SHORT | {"fit_until": None, "scenarios": None})
    assert "not all reported yet" in run.record["misfits"][0]
    assert "turn_day" not in run.fit.posterior.arrays


def test_two_waves_are_more_than_one_turn_explains(tmp_path):
    days = np.arange(70)
    waves = sum(60 * np.exp(-0.5 * ((days - peak) / 6) ** 2) for peak in (15, 53))
    cases = generator(1).poisson(waves)
    onsets = pd.DataFrame({"date": pd.date_range(START, periods=70), "cases": cases})
    settings = chain_settings(onsets) | SHORT | {"sampler.draws": 100}
    run = pipeline.fit(
        "sir-age", "none", data=onsets, settings=settings, out=tmp_path, report=False
    )
    assert run.record["misfits"]
    assert run.answer.startswith("The model does not fit")


def test_flat_onsets_give_the_chance_of_growth(fit):
    run = fit("sir-age", data={"onsets": FAULTS / "flat-onsets" / "onsets.csv"}, settings=SHORT)
    assert "the chance that cases were growing at first is" in run.answer
    assert not {"doubling_time", "halving_time"} & set(run.summary["quantity"])


@pytest.mark.parametrize("turn", [np.inf, 45])
def test_the_walk_tells_outbreaks_that_turned_from_those_that_did_not(turn):
    # Either kind is misjudged about one time in twenty, or less.
    trials, right = 30, 0
    for trial in range(trials):
        days = 55 if turn == np.inf else 70
        onsets = chain(generator(2, trial), 1.9, days, turn, 0.5, cases=(150, 1000))
        settings = chain_settings(onsets) | SHORT | {"turn": False, "chance": False}
        study = load("sir-age", "none", [("onsets", onsets)], settings | {"sampler.draws": 50})
        problem = study.prepare()
        posterior = Fitter(study, engines.choose("embedded").engine)({}).posterior
        right += luck.strain(problem.data, posterior).turned == (turn < days)
    assert right >= fewest_covered(trials, level=0.92)


@pytest.mark.parametrize(
    ("ratio", "words"),
    [
        ((0.83, 0.78, 0.86), "17% (14% to 22%) fewer"),
        ((1.3, 1.2, 1.5), "30% (20% to 50%) more"),
        ((461, 90, 700), "460 (90 to 700) times as many"),
        ((0.999, 0.998, 1), "about as many"),
    ],
)
def test_a_change_is_never_thousands_of_percent(ratio, words):
    assert wording.change(Spread(*ratio)) == words


def test_a_scenario_starts_after_the_counts_unless_it_says_otherwise():
    cut = {"multiplier": 0.5}
    scenarios = {"next": cut, "had": cut | {"start": "first"}}
    data = load("sir-age", FINISHED, changes={"scenarios": scenarios}).prepare().data
    assert list(data["period_start"][:2]) == [0, 126]
    assert data["in_force"].sum(axis=2).tolist() == [[0, 0], [0, 1], [1, 1]]
    with pytest.raises(InputError, match="already ended"):
        load(
            "sir-age", FINISHED, changes={"scenarios.x": cut | {"end": date(2031, 4, 1)}}
        ).prepare()


def test_dates_and_cases_need_a_population_and_two_periods():
    data = [("onsets", FAULTS / "no-ages" / "onsets.csv")]
    periods = {"infectious_days": 3, "incubation.mean_days": 5}
    with pytest.raises(InputError, match="--set population="):
        load("sir-age", "none", data, periods).prepare()
    alone = load("sir-age", "none", data, periods | {"population": 5e4}).prepare()
    assert (alone.data["A"], list(alone.data["population"])) == (1, [5e4])
    assert "population" not in load("sir-age", None, data, {"population": 5e4}).prepare().ignored
    # What the bundled study says of ages is left out, and named.
    lent = load("sir-age", None, data).prepare()
    assert (lent.data["A"], lent.data["G"], lent.data["S"]) == (1, 0, 1)
    assert {"protected", "hospital", "scenarios.both", "contacts"} <= lent.ignored.keys()


@pytest.mark.parametrize(
    ("study", "files"),
    [
        (None, {"onsets": "line-list-onsets/cases.csv"}),
        ("town", {"onsets": "unknown-age-onsets/onsets.csv"}),
        ("town", {"population": "closed-top-age/population.csv"}),
        ("town", {"contacts": "closed-top-age/contacts.csv"}),
    ],
)
def test_ordinary_files_reach_the_model_by_age(study, files):
    data = [(table, FAULTS / file) for table, file in files.items()]
    problem = load("sir-age", study and FAULTS / study, data).prepare()
    assert problem.data["A"] == 3
    given = np.array([0.5, 0.5, 0.7] if study else [1, 1, 1])
    unknown = problem.context.observed.unknown
    assert (unknown > 0) == ("unknown" in str(files))
    assert problem.data["reported_share"] == pytest.approx(given * (1 - unknown))


@pytest.mark.parametrize(
    ("own", "listed", "tried"), [(1, None, 3), (5.6, None, 3), (30, None, 15), (5.6, [1, 7], 1)]
)
def test_the_other_infectious_period_is_plausible_or_the_studys_own(own, listed, tried):
    study = load("sir-age", changes={"infectious_days": own, "other_infectious_days": listed})
    assert study.analysis.variants(study.prepare())[0].changes["infectious_days"] == tried
