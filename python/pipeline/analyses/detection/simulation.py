"""Data drawn from the prior, without Stan, for calibration."""

import numpy as np

from pipeline.analyses.detection.model import DetectionProblem
from pipeline.components import locations
from pipeline.contract import Simulation


def draw_dataset(problem: DetectionProblem, rng: np.random.Generator) -> Simulation:
    found, priors = problem.context, problem.settings.priors
    theta, beta, overall, mean = locations.draw_detection(found, priors, rng)
    sensitivity = problem.settings.reference_detection.draw(rng)
    truth = {
        "detection": sensitivity * np.append(theta, overall),
        "cases_per_daily_passenger": beta / sensitivity,
    }
    if problem.settings.overdispersion:
        truth["dispersion"] = spread = abs(rng.normal(0, priors.dispersion.sd))
        mean *= rng.gamma(spread**-2, spread**2, len(mean))
    return Simulation({"cases": rng.poisson(mean)}, truth)
