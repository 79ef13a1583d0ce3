"""The model's equations for SciPy, written from the documentation alone."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp


def solve(state, transmissions, edges, rates):
    """Daily onsets (class, day) and the last state; one transmission between each two edges."""
    classes, stages = len(state), len(rates)

    def slope(_, y, transmission):
        y = y.reshape(classes, -1)
        infections = y[:, stages] * (transmission @ y[:, stages - 1])
        leaving = y[:, :stages] * rates
        entering = np.column_stack([infections, leaving[:, :-1]])
        return np.column_stack([entering - leaving, -infections, leaving[:, -2]]).ravel()

    onsets = []
    for transmission, (begin, end) in zip(transmissions, pairwise(edges), strict=True):
        start = np.column_stack([state, np.zeros(classes)]).ravel()
        days = np.arange(begin, end + 1)
        options = {"t_eval": days, "args": (transmission,), "rtol": 1e-10, "atol": 1e-10}
        path = solve_ivp(slope, (begin, end), start, "DOP853", **options).y
        path = path.reshape(classes, -1, len(days))
        onsets.append(np.diff(path[:, -1]))
        state = path[:, :-1, -1]
    return np.hstack(onsets), state


def seeded(number, at_risk, transmission, rates):
    """A state on the dominant eigenvector of the whole linearised system."""
    classes, stages = len(at_risk), len(rates)
    system = np.kron(np.diag(-rates) + np.diag(rates[:-1], -1), np.eye(classes))
    system[:classes, -classes:] += at_risk[:, None] * transmission
    values, vectors = np.linalg.eig(system)
    vector = np.abs(vectors[:, values.real.argmax()])
    infected = number * vector.reshape(stages, classes).T / vector.sum()
    return np.column_stack([infected, at_risk - infected.sum(axis=1)])
