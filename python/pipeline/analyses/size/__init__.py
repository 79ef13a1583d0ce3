"""An outbreak's size at its source, from exported cases (Imai et al.; Niehus et al. 2020)."""

from collections.abc import Mapping

import pandas as pd

from pipeline.analyses.size import model, report_tables, simulation, wording
from pipeline.analyses.size.settings import SizeSettings
from pipeline.analyses.size.tables import TABLES
from pipeline.components import backcast
from pipeline.contract import Analysis, Curve
from pipeline.display.content import Content


class Size(Analysis[SizeSettings, model.Travel]):
    name = "size"
    question = "How large is the outbreak at its source, given the cases it exported?"
    program = "size"
    default_study = "wuhan-exports"
    settings = SizeSettings
    tables = TABLES

    prepare = staticmethod(model.prepare)
    variants = staticmethod(model.variants)
    calibration_settings = staticmethod(simulation.calibration_settings)
    draw_dataset = staticmethod(simulation.draw_dataset)
    answer = staticmethod(wording.answer)
    misfits = staticmethod(wording.misfits)
    posterior_warnings = staticmethod(wording.posterior_warnings)
    feeds = staticmethod(report_tables.feeds)

    def curves(self, fit: wording.SizeFit) -> list[Curve]:
        if not wording.gives_origin(fit):
            return []
        settings = fit.problem.settings
        given = None if fit.problem.context.dated else settings.doubling_time
        assumed = {"main": given} if given else {}
        return backcast.curves(fit.posterior, wording.COUNTED, settings.as_of, assumed)

    def content(self, fit: wording.SizeFit, supplements: Mapping[str, pd.DataFrame]) -> Content:
        from pipeline.analyses.size import report

        return report.content(fit, self.curves(fit))


ANALYSIS = Size()
