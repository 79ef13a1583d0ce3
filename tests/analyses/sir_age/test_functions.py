"""The Stan functions alone, against SciPy and published final sizes."""

import json

import numpy as np
import pytest
import stanli
from scipy import stats

from analyses.sir_age import equations
from analyses.sir_age.outbreaks import town
from pipeline import resources
from support import stan_function


def stan(name, **arguments):
    return stan_function(name, "transmission", "epidemic_solvers", "onsets")(**arguments)


@pytest.mark.parametrize(
    "matrix",
    [
        town(18)[2],
        np.array([[0, 3.0], [0.5, 0]]),  # periodic
        np.array([[1, 0.002], [0.001, 0.99]]),  # two nearly separate groups
        np.array([[4.0]]),
    ],
)
def test_dominant_eigenvector(matrix):
    values, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, values.real.argmax()])
    assert stan("dominant_vector", m=matrix) == pytest.approx(vector / vector.sum(), rel=1e-8)
    assert stan("dominant_value", m=matrix) == pytest.approx(values.real.max(), rel=1e-8)


@pytest.mark.parametrize("rates", [[0.6] * 4 + [1], [0.2, 0.2], [3] * 12 + [0.02], [0.05, 4]])
@pytest.mark.parametrize("reproduction", [0.01, 0.7, 1, 2.5, 50])
def test_growth_rate_solves_the_euler_lotka_equation(rates, reproduction):
    rates = np.array(rates, float)
    growth = stan("growth_from_reproduction", log_reproduction=np.log(reproduction), rates=rates)
    assert np.prod(1 + growth / rates) == pytest.approx(reproduction, rel=1e-8)


def test_final_sizes_are_those_of_the_finalsize_package(shared):
    known = json.loads((shared / "contacts" / "final_size_known_answers.json").read_text())
    assert len(known["cases"]) == 3
    for case in known["cases"]:
        # Each age and susceptibility group becomes a class of its own.
        groups = len(case["susceptibility"][0])
        people = (np.array(case["demography"])[:, None] * case["p_susceptibility"]).ravel()
        contacts = np.kron(case["contact_matrix"], np.ones((groups, groups)))
        transmission = case["r0"] * np.ravel(case["susceptibility"])[:, None] * contacts
        state = np.column_stack([people * 1e-12, people * 0, people])
        final = stan("onsets_to_come", state=state, transmission=transmission, rates=[0.5, 1.0])
        assert final / people == pytest.approx(np.ravel(case["p_infected"]), abs=2e-6)


def outbreak(rates, r0=3.0):
    _, people, contacts = town(3)
    transmission = r0 * rates[-1] * contacts / people / np.linalg.eigvals(contacts).real.max()
    return people, transmission, equations.seeded(500, people, transmission, rates)


# An ODE solver can be called only from a whole program.
PROGRAM = """
functions {
  #include functions/epidemic_solvers.stan
}
data {
  int A, n, P, steps;
  matrix[A, n + 1] state;
  array[P] matrix[A, A] transmissions;
  array[P + 1] int edges;
  vector[n] rates;
}
parameters { real x; }
model { x ~ std_normal(); }
generated quantities {
  matrix[A, edges[P + 1] + n + 1] course = epidemic(state, transmissions, edges, rates,
    stage_passage(rates, 1.0 / max(steps, 1)), steps, edges[P + 1]);
}
"""


def follow(state, transmissions, edges, rates, steps):
    data = {"A": len(state), "n": len(rates), "P": len(transmissions), "steps": steps}
    data |= {"state": state, "transmissions": transmissions, "edges": edges, "rates": rates}
    model = stanli.Model(stan_code=PROGRAM, data=data, include_paths=[resources.STAN])
    course = model.sample(chains=1, warmup=1, samples=1, refresh=0)["course"][0]
    return course[:, : edges[-1]], course[:, edges[-1] :]


@pytest.mark.parametrize(
    ("rates", "steps", "tolerance"),
    [
        ([4 / 6.74] * 4 + [1], 0, 1e-5),
        ([4 / 6.74] * 4 + [1], 1, 1e-3),
        ([4 / 6.74] * 4 + [1], 2, 5e-5),
        ([0.5, 0.5], 4, 1e-3),
    ],
)
def test_solvers_agree_with_scipy_through_a_lockdown(rates, steps, tolerance):
    rates = np.array(rates)
    _, transmission, state = outbreak(rates)
    periods, edges = [transmission, 0.3 * transmission, 0.8 * transmission], [0, 20, 41, 150]
    onsets, last = follow(state, periods, edges, rates, steps)
    exact, exact_last = equations.solve(state, periods, edges, rates)
    assert np.abs(onsets - exact).max() < tolerance * exact.max()
    assert last[:, -1] == pytest.approx(exact_last[:, -1], rel=tolerance)


@pytest.mark.parametrize("steps", [0, 1])
def test_population_is_conserved_and_ends_at_the_final_size(steps):
    rates = np.array([0.6, 0.6, 0.6, 0.5])
    people, transmission, state = outbreak(rates)
    for days in (45, 300):
        onsets, last = follow(state, [transmission], [0, days], rates, steps)
        past_onset = state[:, -2] + onsets.sum(axis=1)
        assert last[:, -1] + last[:, :-2].sum(axis=1) + past_onset == pytest.approx(people, 1e-10)
    infected = people - last[:, -1]
    escaped = state[:, -1] * np.exp(-transmission @ infected / rates[-1])
    assert last[:, -1] == pytest.approx(escaped, rel=5e-4)
    to_come = stan("onsets_to_come", state=state, transmission=transmission, rates=rates)
    assert to_come == pytest.approx(onsets.sum(axis=1), rel=5e-4)


@pytest.mark.parametrize("growth", [-0.1, 0.0, 0.4])
def test_closed_form_integrates_each_day(growth):
    fine = np.exp(growth * (np.arange(5000) + 0.5) / 1000).reshape(5, 1000).mean(axis=1)
    onsets = stan("exponential_onsets", onset_rate=[2.0, 3.0], growth=growth, days=5)
    assert onsets == pytest.approx(np.outer([2, 3], fine), rel=1e-7)


@pytest.mark.parametrize("overdispersion", [0.0, 0.01, 0.3, 2.0])
def test_likelihood_is_the_negative_binomial(overdispersion):
    cases, expected = np.array([0, 3, 3, 1, 2500.0]), np.array([0.4, 2, 5, 0.01, 2400])
    found = stan(
        "counts_lpdf",
        cases=cases,
        expected=expected,
        overdispersion=overdispersion,
        distinct_cases=[1.0, 3.0, 2500.0],
        occurrences=[1.0, 2.0, 1.0],
    )
    exact = stats.poisson(expected)
    if overdispersion:
        exact = stats.nbinom(overdispersion**-2, 1 / (1 + expected * overdispersion**2))
    assert found - np.log(cases[1:]).sum() == pytest.approx(exact.logpmf(cases).sum(), abs=1e-4)


@pytest.mark.parametrize("stages", [1, 4])
def test_erlang_survival(stages):
    times = np.array([0, 0.5, 6, 30, 1e4])
    found = stan("erlang_survival", times=times, K=stages, rate=0.7)
    assert found == pytest.approx(stats.gamma.sf(times, stages, scale=1 / 0.7), abs=1e-12)
