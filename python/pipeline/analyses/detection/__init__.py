"""Detection of imported cases in travellers (Niehus et al. 2020)."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline.analyses.base import Analysis
from pipeline.analyses.detection import locations, model, wording
from pipeline.analyses.detection.inputs import DetectionSettings
from pipeline.report.content import Content


class Detection(Analysis[DetectionSettings, locations.Locations]):
    name = "detection"
    question = "How many imported cases go undetected?"
    program = "detection"
    default_study = "wuhan-travellers"
    settings = DetectionSettings
    tables = (locations.LOCATIONS,)

    prepare = staticmethod(model.prepare)
    variants = staticmethod(model.variants)
    simulate = staticmethod(model.simulate)
    answer = staticmethod(wording.answer)
    findings = staticmethod(wording.findings)

    def content(
        self, fit: wording.DetectionFit, supplements: Mapping[str, pd.DataFrame]
    ) -> Content:
        from pipeline.analyses.detection import figures

        return Content(
            figures.all_figures(fit),
            wording.tables(fit),
            wording.predictive_check(fit),
            wording.limits(fit),
        )

    def calibration_settings(self, problem: model.DetectionProblem) -> dict[str, Any]:
        return locations.narrow_prior(problem.context)


ANALYSIS = Detection()
