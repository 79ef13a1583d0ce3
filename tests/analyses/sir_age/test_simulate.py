"""Scenarios at given parameters."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from analyses.sir_age import equations
from analyses.sir_age.outbreaks import Outbreak, town

SCENARIOS = ("baseline", "school_closure", "event_cancellation", "both")
# In millions, from a tight solve made apart from Stan.
REFERENCE = {
    "total_cases": ([76.635, 71.443, 70.766, 63.229], 0.005),
    "peak_cases": ([2.042, 1.682, 1.584, 1.143], 0.02),
    "peak_inpatients": ([11.94, 10.46, 9.63, 7.49], 0.02),
    "peak_icu": ([3.58, 3.14, 2.89, 2.25], 0.02),
}


def test_command_gives_the_reference_table(cli, engine):
    given = ["--set", "r0=2.86", "--set", "protection=0.4", "--engine", engine]
    done = cli("simulate", "sir-age", *given, "--json", "--no-report")
    assert done.returncode == 0, done.stderr
    found = {(e["quantity"], e["group"]): e["median"] for e in json.loads(done.stdout)["estimates"]}
    for quantity, (millions, tolerance) in REFERENCE.items():
        ours = [found[quantity, scenario] / 1e6 for scenario in SCENARIOS]
        assert ours == pytest.approx(millions, rel=tolerance)
    relative = [found["relative_cases", scenario] for scenario in SCENARIOS]
    assert relative == pytest.approx([1, 0.932, 0.923, 0.825], abs=6e-4)


@pytest.mark.parametrize("kind", ["immunity", "susceptibility"])
def test_dated_layers_and_cells_agree_with_scipy(fit, tmp_path, kind):
    bands, people, contacts = town(3)
    school = contacts * [[0.6, 0.1, 0], [0.1, 0, 0], [0, 0, 0]]
    settings = {
        "mode": "simulate",
        "r0": 2.4,
        "protection": 0.3,
        "protection_kind": kind,
        "initial_infected": 50,
        "start": date(2031, 1, 1),
        "contacts.layer_weights.school": 4,
        "hospital": {"admitted_share": {"0-59": 0.01, "60+": 0.2}, "stay_days": 10},
        "interventions.advice": {"multiplier": 0.9, "start": date(2031, 1, 21)},
        "scenarios": {
            "closure": {
                "layers": {"school": 0},
                "start": date(2031, 2, 1),
                "end": date(2031, 4, 30),
            },
            "shield": {"cells": [{"who": "60+", "meets": "0-59", "multiplier": 0.5}]},
            "both": {"combine": ["closure", "shield"], "without": ["advice"]},
        },
    }
    study = Outbreak(bands, people, contacts).write(tmp_path / "study")
    layer = pd.DataFrame(school / 4, bands, bands)
    posterior = fit("sir-age", study, data={"layer_school": layer}, settings=settings).fit.posterior

    rates, unprotected = np.array([0.6, 0.6, 0.6, 1 / 3]), np.array([0.7, 1, 1])
    risk = 2.4 * 0.875 / 3 / np.linalg.eigvals(contacts).real.max() / people
    at_risk = people * unprotected if kind == "immunity" else people
    risk = risk if kind == "immunity" else unprotected[:, None] * risk
    state = equations.seeded(50, at_risk, risk * contacts, rates)
    advice = np.multiply.outer([0, 1, 1, 1], -0.1 * contacts)
    closure = np.multiply.outer([0, 0, 1, 0], -school)
    shield = contacts * [[0, 0, 0], [0, 0, 0], [-0.5, -0.5, 0]]
    changes = {"baseline": advice, "closure": advice + closure, "both": closure + shield}
    for name, change in changes.items():
        periods = risk * (contacts + change)
        onsets = 0.75 * equations.solve(state, periods, [0, 20, 31, 120, 1200], rates)[0]
        beds = np.convolve([0.01, 0.01, 0.2] @ onsets, np.ones(10))
        exact = {
            "total_cases": onsets.sum(),
            "peak_cases": onsets.sum(axis=0).max(),
            "peak_day": onsets.sum(axis=0).argmax(),
            "peak_inpatients": beds.max(),
        }
        assert {q: posterior.estimate(q, name).median for q in exact} == pytest.approx(exact, 1e-3)
    generation = at_risk[:, None] * risk * contacts * 3
    assert posterior.estimate("eigenvalue").median == pytest.approx(
        np.linalg.eigvals(generation).real.max()
    )
    assert "peak_icu" not in posterior.arrays


def single(tmp_path, **settings):
    """One class, nobody protected, no asymptomatic infection."""
    study = Outbreak(["all"], [1e6], [[5.0]], asymptomatic=0).write(tmp_path / "study")
    return {"study": study, "settings": {"mode": "simulate", "protected": [], **settings}}


def test_r0_below_one_is_a_result(fit, tmp_path):
    run = fit("sir-age", **single(tmp_path, r0=0.5, initial_infected=100))
    posterior = run.fit.posterior
    growth = posterior.estimate("growth_rate").median
    # A steady decline from 100 people; those in the last stage fall ill at 0.6 a day.
    stages = np.cumprod([1, *[0.6 / (0.6 + growth)] * 2, 0.6 / (1 / 3 + growth)])
    total = 100 * stages[2] / stages.sum() * 0.6 / -growth
    assert posterior.estimate("total_cases", "baseline").median == pytest.approx(total, rel=2e-3)
    assert posterior.estimate("peak_day", "baseline").median == 0
    assert posterior.estimate("halving_time").median == pytest.approx(np.log(2) / -growth)
    assert "doubling_time" not in posterior.arrays
    assert run.record["warnings"] == []


def test_slow_epidemic_is_followed_to_its_peak_or_flagged(fit, tmp_path):
    run = fit("sir-age", **single(tmp_path, r0=1.1))
    assert run.fit.posterior.estimate("peak_day", "baseline").median > 451
    assert run.record["warnings"] == []
    cut = fit("sir-age", **single(tmp_path, r0=1.1, horizon_days=100))
    assert "still be under way" in cut.record["warnings"][0]
    for posterior in (run.fit.posterior, cut.fit.posterior):
        share = posterior.estimate("total_cases", "baseline").median / 1e6
        assert share == pytest.approx(1 - np.exp(-1.1 * share), rel=1e-3)


def test_short_stages_get_shorter_steps(fit, tmp_path):
    fast = {"infectious_days": 1, "incubation": {"mean_days": 2, "stages": 1}, "r0": 2.5}
    run = fit("sir-age", **single(tmp_path, **fast))
    assert "fixed steps a day" in run.fit.posterior.notes[0]
    rates, people = np.array([0.5, 1]), np.array([1e6])
    transmission = np.array([[2.5e-6]])
    state = equations.seeded(10, people, transmission, rates)
    exact = equations.solve(state, [transmission], [0, 100], rates)[0].max()
    assert run.fit.posterior.estimate("peak_cases", "baseline").median == pytest.approx(exact, 3e-3)


def test_falls_back_to_the_adaptive_solver(fit, tmp_path):
    fast = {"infectious_days": 0.25, "incubation": {"mean_days": 0.25, "stages": 1}, "r0": 12}
    run = fit("sir-age", **single(tmp_path, **fast, horizon_days=30))
    assert run.fit.posterior.notes[0] == "The equations were solved with Stan's adaptive solver."
    total = run.fit.posterior.estimate("total_cases", "baseline").median
    assert total == pytest.approx(1e6, rel=1e-4)
