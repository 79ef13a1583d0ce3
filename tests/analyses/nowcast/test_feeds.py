"""One made-up outbreak, from a line list through the nowcast into the analyses that it feeds."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import pipeline
from analyses.sir_age.outbreaks import Outbreak, town
from support import QUICK, assert_recovered, generator

OUTBREAK = Outbreak(*town(3, 5e7), r0=3.5, seeds=40, reported=0.5)


@pytest.fixture(scope="module")
def cases():
    """Those reported by the last day, after delays of about five days."""
    rng = generator(1)
    onsets = OUTBREAK.onsets(42, rng)
    rows = onsets.loc[onsets.index.repeat(onsets["cases"]), ["date", "age_group"]]
    delays = pd.to_timedelta(rng.gamma(2, 2.5, len(rows)).round(), unit="D")
    rows["report_date"] = rows["date"] + delays
    return rows[rows["report_date"] <= onsets["date"].max()]


@pytest.fixture(scope="module")
def nowcast(cases, tmp_path_factory):
    reports = cases.rename(columns={"date": "reference_date"}).drop(columns="age_group")
    out = tmp_path_factory.mktemp("out")
    # Growth is steady, so three weeks measure it better than one.
    options = {"settings": {"growth_days": 21}, "engine": "embedded", "report": False}
    return pipeline.fit("nowcast", data=reports, out=out, **options)


def test_completeness_lets_sir_age_fit_to_the_last_day(fit, cases, nowcast, tmp_path):
    onsets = cases.groupby(["date", "age_group"]).size().reset_index(name="cases")
    study = OUTBREAK.write(tmp_path / "study", onsets)
    settings = {"peaks": False, "missing_days": "zero"}
    naive = fit("sir-age", study, settings=settings)
    fed = fit("sir-age", study, data={"completeness": nowcast.path}, settings=settings)
    r0 = fed.fit.posterior.draws("r0")
    assert_recovered(r0, OUTBREAK.r0)
    assert naive.fit.posterior.estimate("r0").median < np.quantile(r0, 0.025)
    assert (fed.path / "inputs" / "completeness.csv").is_file()


def test_growth_gives_ratio_its_doubling_time(fit, nowcast):
    run = fit("ratio", data={"growth": nowcast.path}, settings=QUICK)
    found = run.fit.posterior.draws("doubling_time", "nowcast")
    given = pd.read_csv(nowcast.path / "tables" / "growth.csv")["growth_rate"]
    # ratio takes the median and the interval's ends, and makes independent draws through them.
    for level in (0.025, 0.5, 0.975):
        below = np.mean(found < np.log(2) / given.quantile(1 - level))
        assert below == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / len(found)))

    # The true growth rate, from the Euler-Lotka equation.
    contacts, at_risk = OUTBREAK.contacts, np.array([0.6, 1, 1])
    radius = [np.linalg.eigvals(m).real.max() for m in (at_risk[:, None] * contacts, contacts)]
    reproduction = OUTBREAK.r0 * 0.875 * radius[0] / radius[1]
    truth = optimize.brentq(lambda r: (1 + 5 * r / 3) ** 3 * (1 + 3 * r) - reproduction, 0, 1)
    growth = nowcast.fit.posterior.draws("growth_rate")
    assert_recovered(growth, truth)
    assert growth.std() < truth / 4


def test_ratio_refuses_growth_that_is_not_clearly_positive():
    rates = pd.DataFrame({"growth_rate": np.linspace(-0.01, 0.1, 100)})
    with pytest.raises(pipeline.InputError, match="not clearly positive"):
        pipeline.check("ratio", data={"growth": rates})
