import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline.study import load
from support import generator

BENCHMARKS = Path(__file__).resolve().parents[3] / "benchmarks"


@pytest.fixture(scope="session")
def benchmarks():
    return BENCHMARKS


@pytest.fixture
def script(monkeypatch):
    """Imports a script of benchmarks/."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.fixture(scope="session")
def prepare():
    """A table of reports, made ready for Stan."""

    def prepared(reports, **settings):
        return load("nowcast", None, [("reports", reports)], settings).prepare()

    return prepared


@pytest.fixture(scope="session")
def line_list():
    """Made-up cases from 6 January 2031, a Monday, whose delays are geometric with a known mean."""

    def made(days=35, first=8, growth=0.04, mean_delay=2, seed=1):
        rng = generator(seed)
        day = np.repeat(np.arange(days), rng.poisson(first * np.exp(growth * np.arange(days))))
        delay = rng.geometric(1 / (1 + mean_delay), len(day)) - 1
        start = np.datetime64("2031-01-06")
        return pd.DataFrame({"reference_date": start + day, "report_date": start + day + delay})

    return made
