"""What only a fuller list or study allows: R from the list's own pairs, and the true size."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pipeline
from support import assert_recovered, generator, page_text

START, DAYS = pd.Timestamp("2031-03-03"), 42
R, SERIAL_DAYS, FOUND, FATAL = 1.3, 5, 0.6, 0.4


def chains(rng):
    """Everyone's onset and infector, from chains that began three weeks before the list."""
    onset, infector = list(rng.uniform(-21, -16, 25)), [-1] * 25
    for case, day in enumerate(onset):  # which grows meanwhile
        later = day + rng.gamma(6, SERIAL_DAYS / 6, rng.poisson(R))
        onset += list(later := later[later < DAYS])
        infector += [case] * len(later)
    return np.array(onset), np.array(infector)


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    rng = generator(5)
    onset, infector = chains(rng)
    report, death = onset + rng.gamma(3, 0.5, len(onset)), onset + rng.gamma(4, 2, len(onset))
    columns = {
        "ID": [f"C-{case}" for case in range(len(onset))],
        "Infector": [f"C-{case}" * bool(case >= 0) for case in infector],
        "Date of onset": START + pd.to_timedelta(np.floor(onset), "D"),
        "Date of report": START + pd.to_timedelta(np.floor(report), "D"),
    }
    cases = pd.DataFrame(columns)[(rng.random(len(onset)) < FOUND) & (report < DAYS)]
    # A register holds every death, found or not.
    register = {
        "kind": "deaths",
        "total": int(((rng.random(len(onset)) < FATAL) & (death < DAYS)).sum()),
        "delay": {"mean": 8, "sd": 4},
        "share": FATAL,
    }
    settings = {"skip": "nowcast", "family": "gamma", "streams.register": register}
    done = pipeline.sitrep(cases, settings, out=tmp_path_factory.mktemp("out"), engine="embedded")
    return SimpleNamespace(done=done, size=len(onset))


def test_the_lists_own_serial_interval_gives_r(traced):
    run = traced.done.runs["rt"]
    assert "generation_time" in run.record["origins"]
    assert run.study.settings.generation_time.mean == pytest.approx(SERIAL_DAYS, rel=0.15)
    assert_recovered(run.fit.posterior.draws("rt_now"), R)
    assert np.std(run.fit.posterior.draws("rt_now")) < 0.5
    assert "serial interval stands in" in page_text(traced.done.report)


def test_a_stream_with_a_known_share_gives_the_true_size(traced):
    posterior = traced.done.runs["joint"].fit.posterior
    assert_recovered(posterior.draws("cases"), traced.size)
    assert_recovered(posterior.draws("share", "reported"), FOUND)
    assert np.std(np.log(posterior.draws("cases"))) < 0.25
    assert "All cases, found or not" in page_text(traced.done.report)
