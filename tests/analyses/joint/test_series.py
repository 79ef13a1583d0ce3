"""Changing growth, on outbreaks whose every case is known."""

import numpy as np
import pytest

import pipeline
from analyses.joint.studies import DEATHS, counts, series, study
from pipeline import resources
from pipeline.inference import engines
from pipeline.study import load
from support import assert_recovered, generator, page_text, read_page

DAYS, AHEAD, FALL = 70, 14, -0.04
BRIEF = {"sampler.chains": 2, "sampler.draws": 400}
CASES = {"kind": "cases", "column": "cases", "delay": 2}


def outbreak(rng):
    """It grows for six weeks and then declines. Returns onsets, reports and deaths by day."""
    days = np.arange(DAYS + AHEAD)
    ill = rng.poisson(np.exp(np.minimum(0.13 * days, 0.13 * 42 + FALL * (days - 42))))
    onset = np.repeat(days, ill) + rng.random(ill.sum())

    def seen(share, delay):
        when = (onset + delay)[rng.random(len(onset)) < share].astype(int)
        return np.bincount(when, minlength=300)

    wait = rng.gamma((11.37 / 5.41) ** 2, 5.41**2 / 11.37, len(onset))
    return ill, seen(0.4, 2), seen(0.2, wait)


def test_an_outbreak_that_has_turned(fit):
    """With a backlog: a tenth of the reports of days 20 to 39 come on day 50."""
    rng = generator(1)
    ill, cases, deaths = outbreak(rng)
    held = rng.binomial(cases[20:40], 0.1)
    published = cases.copy()
    published[20:40] -= held
    published[50] += held.sum()
    table = counts(cases=published[:DAYS], deaths=deaths[:DAYS])
    backlog = table["counts"]["date"][50].date()
    settings = study(
        5, cases=CASES | {"backlogs": [backlog]}, deaths=series(DEATHS, "deaths", share=0.2)
    )
    run = fit("joint", data=table, settings=settings | BRIEF | {"generation_time": 5})
    draws = run.fit.posterior.draws
    assert not run.record["misfits"]
    # After so sharp a turn the curve may turn again, so what lies ahead is wide.
    for found, truth, widest in (
        (draws("cases"), ill[:DAYS].sum(), 0.07),
        (draws("share", "cases"), 0.4, 0.07),
        (draws("forecast_total", "cases, 7"), cases[DAYS : DAYS + 7].sum(), 0.9),
        (draws("forecast_total", "deaths, 14"), deaths[DAYS : DAYS + 14].sum(), 0.45),
        (draws("rt_now"), np.exp(5 * FALL), 0.45),
    ):
        assert_recovered(found, truth)
        assert found.std() < widest * truth
    half = np.interp(ill[:DAYS].sum() / 2, ill.cumsum(), np.arange(len(ill)))
    assert np.median(draws("doubling_time")) == pytest.approx(DAYS - 1 - half, abs=1.5)
    # Steady growth at the early pace would have made the deaths' size several times as large.
    assert draws("cases_alone", "deaths").mean() == pytest.approx(ill[:DAYS].sum(), rel=0.2)


def test_a_vanishing_scatter_is_poisson_and_no_trap_for_a_chain():
    """Rounding there can make false modes, far higher than the true one."""
    table = counts(cases=generator(4).poisson(50, 40))
    settings = study(cases=CASES, deaths=DEATHS) | {"growth": "changing"}
    data = load("joint", "none", [*table.items()], settings).prepare().data
    scores = np.array([-12.0, -16, -20, -24, -28])
    points = np.zeros((len(scores), len(data["centre"])))
    points[:, -1] = scores
    density = engines.choose("embedded").engine.density(resources.STAN / "joint.stan", data)
    values, gradients = density(points)
    assert np.ptp(values + scores**2 / 2) < 0.01
    np.testing.assert_allclose(gradients[:, -1], -scores, atol=0.01)


def test_series_of_different_shapes_do_not_fit(fit):
    """The share of cases reported grows tenfold, while deaths show that the outbreak is level."""
    rng, days = generator(2), np.arange(60)
    table = counts(cases=rng.poisson(20 * 10 ** (days / 59)), deaths=rng.poisson(100, 60))
    start = {"start": table["counts"]["date"][0].date()}
    settings = study(cases=CASES | start, deaths=series(DEATHS, "deaths", share=0.2, **start))
    run = fit("joint", data=table, settings=settings | BRIEF)
    assert any("does not follow the model's curve" in text for text in run.record["misfits"])


def test_a_rerun_says_what_changed_and_runs_compare(tmp_path, browser):
    def run(total, **more):
        settings = study(**{"<i>deaths</i>": DEATHS | {"total": total}}, **more)
        return pipeline.fit(
            "joint",
            study="none",
            settings=settings,
            out=tmp_path,
            engine="embedded",
            report=bool(more),
        )

    first = run(90)
    second = run(131, cases={"kind": "cases", "total": 3000})
    text = read_page(browser, second.report)
    assert "Do not rely on it" in text and "Forced together" in text and "'<i>deaths</i>'" in text
    assert "Since the run of" in text and "times the official count" not in text
    assert "streams.<i>deaths</i>.total" in page_text(
        pipeline.compare(first, second, out=tmp_path).report
    )
