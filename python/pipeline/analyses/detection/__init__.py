"""Detection of imported cases in travellers (Niehus et al. 2020)."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline.analyses.detection import model, simulation, wording
from pipeline.analyses.detection.pooling import Pooling
from pipeline.analyses.detection.settings import DetectionSettings
from pipeline.components import locations
from pipeline.contract import Analysis
from pipeline.display.content import Content


class Detection(Analysis[DetectionSettings, Pooling]):
    name = "detection"
    question = "How many imported cases go undetected?"
    program = "detection"
    default_study = "wuhan-travellers"
    settings = DetectionSettings
    tables = (locations.LOCATIONS,)

    prepare = staticmethod(model.prepare)
    variants = staticmethod(model.variants)
    draw_dataset = staticmethod(simulation.draw_dataset)
    answer = staticmethod(wording.answer)
    misfits = staticmethod(wording.misfits)
    posterior_warnings = staticmethod(wording.posterior_warnings)

    def content(
        self, fit: wording.DetectionFit, supplements: Mapping[str, pd.DataFrame]
    ) -> Content:
        from pipeline.analyses.detection import report

        return report.content(fit)

    def calibration_settings(self, problem: model.DetectionProblem) -> dict[str, Any]:
        return locations.narrow_prior(problem.context.locations)


ANALYSIS = Detection()
