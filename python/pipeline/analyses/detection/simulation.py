"""Data drawn from the prior, without Stan, for calibration."""

from typing import Any

import numpy as np

from pipeline.analyses.detection.model import DetectionProblem
from pipeline.contract import Simulation

# Each location that is ranked is one more test, which weakens them all.
RANKED_LOCATIONS = 4


def draw_dataset(problem: DetectionProblem, rng: np.random.Generator) -> Simulation:
    pooled, priors, data = problem.context, problem.settings.priors, problem.data
    passengers, truth = data["passengers"], dict[str, Any]()
    theta = rng.beta(priors.detection.a, priors.detection.b, data["K"])
    beta = rng.lognormal(priors.log_cases_per_passenger.mean, priors.log_cases_per_passenger.sd)
    relative = np.append(theta, 1)[data["pool"] - 1]
    sensitivity = problem.settings.reference_detection.draw(rng)
    if pooled.by_location:
        truth["location_sd"] = sd = abs(rng.normal(0, priors.location_sd.sd))
        shift = rng.normal(0, sd, data["J"])
        if pooled.centre == "score":
            truth["score_effect"] = rng.normal(priors.score_effect.mean, priors.score_effect.sd)
            shift += truth["score_effect"] * data["score"]
        typical = relative[pooled.others]
        relative[pooled.others] = typical / (typical + (1 - typical) * np.exp(-shift))
        # From the busiest location to the quietest.
        order = np.flatnonzero(pooled.others)[np.argsort(-passengers[pooled.others])]
        ranked = order[np.geomspace(1, len(order), RANKED_LOCATIONS).round().astype(int) - 1]
        truth["location_detection"] = np.full(len(relative), np.nan)
        truth["location_detection"][ranked] = sensitivity * relative[ranked]
    truth["detection"] = sensitivity * data["travel_share"] @ relative
    truth["cases_per_daily_passenger"] = beta / sensitivity
    mean = beta * passengers * relative
    if problem.settings.overdispersion:
        truth["dispersion"] = spread = abs(rng.normal(0, priors.dispersion.sd))
        mean *= rng.gamma(spread**-2, spread**2, len(mean))
    return Simulation({"cases": rng.poisson(mean)}, truth)
