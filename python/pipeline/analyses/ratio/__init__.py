"""Hidden cases from the ratio to a reference pathogen (Du et al. 2020, three papers)."""

from collections.abc import Mapping

import pandas as pd

from pipeline.analyses import backcast
from pipeline.analyses.base import Analysis, Curve
from pipeline.analyses.ratio import explore, inputs, model, wording
from pipeline.analyses.ratio.tables import all_tables
from pipeline.report.content import Content


class Ratio(Analysis[inputs.RatioSettings, model.Evidence]):
    name = "ratio"
    question = (
        "How many cases are hidden among patients with flu-like illness, and when did it begin?"
    )
    program = "ratio"
    default_study = "seattle"
    settings = inputs.RatioSettings
    tables = inputs.TABLES

    prepare = staticmethod(model.prepare)
    simulate = staticmethod(model.simulate)
    variants = staticmethod(explore.variants)
    supplements = staticmethod(explore.supplements)
    answer = staticmethod(wording.answer)
    findings = staticmethod(wording.findings)

    def curves(self, fit: explore.RatioFit) -> list[Curve]:
        """A bound on the size gives no date of origin."""
        if fit.problem.context.unbounded or fit.problem.context.only_a_bound:
            return []
        return backcast.curves(
            fit.posterior, wording.counted(fit), fit.problem.settings.window.start
        )

    def content(self, fit: explore.RatioFit, supplements: Mapping[str, pd.DataFrame]) -> Content:
        from pipeline.analyses.ratio import figures
        from pipeline.report.backcast import daily_table

        curves = self.curves(fit)
        return Content(
            figures.all_figures(fit, curves),
            [*all_tables(fit, supplements), *daily_table(curves)],
            wording.predictive_check(fit),
            wording.limits(fit),
            wording.remarks(fit, supplements),
        )


ANALYSIS = Ratio()
