"""Delay values and `pathogen` in the analyses that take a delay."""

import shutil

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import analyses
from pipeline.study import load

DATED = pd.DataFrame(
    {"date": pd.date_range(end="2020-01-18", periods=6), "cases": [1, 0, 1, 2, 4, 8]}
)


def data(analysis, changes, *tables):
    return load(analysis, None, tables, changes).prepare().data


def same(one, other):
    return all(np.allclose(value, other[name], rtol=1e-4) for name, value in one.items())


def test_size_takes_the_mean_and_the_stages_of_a_delay():
    def dated(**changes):
        return data("size", {"exports": None, **changes}, ("exports", DATED))

    old = dated(days_to_detection=12, delay_stages=9)
    assert same(old, dated(days_to_detection={"mean": 12, "sd": 4}))
    assert same(old, dated(days_to_detection=[2, {"mean": 4, "sd": 2.4}, {"mean": 6, "sd": 3.2}]))
    unsure = {"median": 6, "lower": 4, "upper": 9}
    assert same(
        dated(days_to_detection=[4, {"mean": unsure, "sd": 5}]),
        dated(days_to_detection={"median": 10, "lower": 8, "upper": 13}),
    )


def test_sir_age_takes_the_nearest_stages():
    old = data("sir-age", {"incubation.mean_days": 6, "incubation.stages": 9})
    assert same(old, data("sir-age", {"incubation": {"mean": 6, "sd": 2, "family": "weibull"}}))
    study = load("sir-age", changes={"incubation": {"min": 4, "max": 6}})
    problem = study.prepare()
    assert any("12 stages" in line and "for the 0 given" in line for line in problem.warnings)
    assert any("is held at 5 days" in line for line in problem.warnings)
    rows = [row for row in study.analysis.variants(problem) if row.label.startswith("Incubation")]
    others = [study.changed(row.changes).prepare().data for row in rows]
    assert others[0]["L"] and [d["given_incubation_days"] for d in others[1:]] == [4.05, 5.95]


def test_sir_age_takes_a_pathogens_incubation_unless_it_has_a_table_of_its_own():
    study = load("sir-age", changes={"pathogen": "lassa"})
    problem = study.prepare()
    assert (problem.data["given_incubation_days"], problem.data["K"]) == (12.8, 8)
    assert any("Akhmetzhanov 2019" in line for line in problem.understood)
    assert study.analysis.settings(**study.resolved()) == study.settings
    template = analyses.template(study.analysis)
    assert load("sir-age", template, changes={"pathogen": "lassa"}).prepare().data["L"]


def test_nowcast_takes_the_median_of_a_delay():
    delay = {"mean": 5, "sd": 3.75, "family": "lognormal"}
    problem = load("nowcast", changes={"priors.typical_delay": delay}).prepare()
    assert problem.context.typical_delay == pytest.approx(4, abs=0.05)
    assert any("only the median" in line for line in problem.understood)


def test_a_pathogen_replaces_a_borrowed_delay_and_is_cited():
    checked = pipeline.check("size", settings={"pathogen": "ebola"})
    assert checked.study.settings.days_to_detection.mean == 10.3
    assert any("WHO Ebola Response Team 2015" in line for line in checked.understood)
    assert any("incubation period stands in" in line for line in checked.warnings)


@pytest.mark.parametrize(("analysis", "study"), [("size", "wuhan-exports"), ("nowcast", None)])
def test_a_pathogen_with_nothing_to_fill_is_a_warning(analysis, study):
    checked = pipeline.check(analysis, study, settings={"pathogen": "ebola"})
    assert any("The setting pathogen is not used" in line for line in checked.warnings)


def test_another_pathogen_replaces_what_the_first_filled_in(tmp_path):
    given = {"pathogen": "ebola", "sampler.draws": 500}
    run = pipeline.fit("size", settings=given, out=tmp_path, report=False, engine="embedded")
    again = load("size", run.path, changes={"pathogen": "lassa"})
    assert again.settings.days_to_detection.mean == 12.8


def test_a_fed_delay_outlives_its_run_and_keeps_its_origin(tmp_path):
    options = {"out": tmp_path, "report": False, "engine": "embedded"}
    source = pipeline.fit("delays", settings={"family": "gamma", "made_up": True}, **options)
    mean = source.fit.posterior.estimate("mean_days").median
    given = {"days_to_detection": [{"run": str(source.path)}, 4], "sampler.draws": 500}
    run = pipeline.fit("size", settings=given, **options)
    with pytest.raises(pipeline.InputError, match="is a run of size"):
        load("size", changes={"days_to_detection.run": str(run.path)})
    shutil.rmtree(source.path)
    assert run.fit.posterior.estimate("travel_days").median == pytest.approx(mean + 4, abs=0.1)
    again = pipeline.fit("size", run.path / "inputs", **options)
    assert again.summary.equals(run.summary)
    assert source.path.name in again.record["origins"]["days_to_detection"]["run"]
    assert "The setting days_to_detection comes from the run" in again.record["label"]


def test_list_shows_the_published_delays(cli):
    assert "gamma with mean 8.2 days and sd 6.4 (WHO Ebola" in cli("list").stdout
