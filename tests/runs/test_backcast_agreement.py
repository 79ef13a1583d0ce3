"""Two analyses' backcasts, side by side."""

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.runs.backcast_agreement import weigh
from references import assert_share
from support import QUICK, generator, read_page

N = 400_000
LONG = {"sampler.draws": 15_000}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    def run(analysis, study=None, data=None, **settings):
        out = tmp_path_factory.mktemp("out")
        return pipeline.fit(
            analysis, study, data=data, settings=settings, out=out, engine="embedded", report=False
        )

    return run


@pytest.fixture(scope="module")
def ratio(fitted):
    return fitted("ratio", "wuhan-adults", **LONG)


def test_a_shared_doubling_time_counts_once(fitted, ratio):
    size = fitted("size", detection=1, **{"visitors.share": 0})
    rng = generator(1)
    z = rng.standard_normal(N) / 1.959964
    g = 2 ** (1 / (7.3 * np.where(z < 0, 7.3 / 6.3, 9.7 / 7.3) ** z))
    # Neither size depends on the doubling time, so any order of the draws will do.
    window = rng.choice(ratio.fit.posterior.draws("cases", "all"), N)
    total = rng.choice(size.fit.posterior.draws("cases"), N)
    first_day, last_day = window * (g - 1) / (g**14 - 1), (total * (g - 1) + 1) / g
    gap = np.log(last_day / first_day) / np.log(g) - 19  # 30 December to 18 January
    times = total / ((first_day * g**20 - 1) / (g - 1))

    found = weigh(ratio, size)
    assert found.paired and found.curves[0].name == "slow"
    # The daily curves come from a pass of 4,000 draws, a third of them independent in the tails.
    for ours, exact, ess in ((found.gap, gap, 4000), (found.ratio, times, 1000)):
        for value, level in zip(ours, (0.5, 0.025, 0.975), strict=True):
            assert_share(exact < value, level, ess)


def test_wuhans_two_origins_differ(fitted, ratio, tmp_path, browser):
    size = fitted("size", **LONG)
    gap = weigh(ratio, size).gap
    # Against 16 (0.8 to 33), as rounded, with a Monte Carlo error of about 0.15 at an end.
    assert tuple(gap) == pytest.approx((16, 0.8, 33), abs=1.4)
    text = read_page(browser, pipeline.compare(ratio, size, out=tmp_path).report)
    assert "origin are not compatible: they differ by" in text
    assert "count different people" in text and "compared at equal values" in text
    assert "symptomatic cases of COVID-19 at ages 30+" in text
    # By 18 January the ratio run has about 2,900 cases, and the size run about 13,000.
    near = pipeline.compare(ratio, size, out=tmp_path, factor=4).sentences[0]
    assert "sizes are compatible" in near and "origin are compatible" in near
    far = pipeline.compare(ratio, size, out=tmp_path, factor=500).sentences[0]
    assert "sizes are not compatible" in far and "origin are not compatible" in far


def test_other_doubling_times_are_not_paired(fitted, ratio):
    other = fitted("size", doubling_time={"median": 7.3, "lower": 4, "upper": 14}, **QUICK)
    days = pd.date_range(end="2020-01-18", periods=21)
    table = pd.DataFrame({"date": days, "cases": np.round(2 ** (np.arange(21) / 7.3))})
    estimated = fitted("size", data=table, **QUICK)  # the study's doubling_time is not used
    assert not weigh(ratio, other).paired and not weigh(ratio, estimated).paired


def test_a_run_without_an_origin_is_refused(fitted, ratio, tmp_path):
    for run in (fitted("detection", **QUICK), fitted("size", doubling_time=None, **QUICK)):
        with pytest.raises(pipeline.InputError, match="no backcast"):
            pipeline.compare(ratio, run, out=tmp_path)
