"""An outbreak's size at its source, from exported cases (Imai et al.; Niehus et al. 2020)."""

from collections.abc import Mapping

import pandas as pd

from pipeline.analyses import backcast
from pipeline.analyses.base import Analysis, Curve
from pipeline.analyses.size import inputs, model, wording
from pipeline.report.content import Content


class Size(Analysis[inputs.SizeSettings, model.Travel]):
    name = "size"
    question = "How large is the outbreak at its source, given the cases it exported?"
    program = "size"
    default_study = "wuhan-exports"
    settings = inputs.SizeSettings
    tables = inputs.TABLES

    prepare = staticmethod(model.prepare)
    variants = staticmethod(model.variants)
    calibration_settings = staticmethod(model.calibration_settings)
    simulate = staticmethod(model.simulate)
    answer = staticmethod(wording.answer)
    findings = staticmethod(wording.findings)
    exports = staticmethod(wording.exports)

    def curves(self, fit: wording.SizeFit) -> list[Curve]:
        """A bound on the size gives no date of origin."""
        if fit.problem.context.exports.total == 0:
            return []
        return backcast.curves(fit.posterior, wording.COUNTED, fit.problem.settings.as_of)

    def content(self, fit: wording.SizeFit, supplements: Mapping[str, pd.DataFrame]) -> Content:
        from pipeline.analyses.size import figures
        from pipeline.report.backcast import daily_table

        curves = self.curves(fit)
        return Content(
            figures.all_figures(fit, curves),
            [*wording.tables(fit), *daily_table(curves)],
            wording.predictive_check(fit),
            wording.limits(fit),
            wording.remarks(fit),
        )


ANALYSIS = Size()
