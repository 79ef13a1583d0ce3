"""Hidden cases from the ratio to a reference pathogen (Du et al. 2020, three papers)."""

from collections.abc import Mapping

import pandas as pd

from pipeline.analyses.ratio import model, side_fits, simulation, wording
from pipeline.analyses.ratio.settings import RatioSettings
from pipeline.analyses.ratio.tables import TABLES
from pipeline.components import backcast
from pipeline.contract import Analysis, Curve
from pipeline.display.content import Content


class Ratio(Analysis[RatioSettings, model.Evidence]):
    name = "ratio"
    question = "How many cases are hidden among patients with a common illness, and since when?"
    program = "ratio"
    default_study = "seattle"
    settings = RatioSettings
    tables = TABLES

    prepare = staticmethod(model.prepare)
    draw_dataset = staticmethod(simulation.draw_dataset)
    variants = staticmethod(side_fits.variants)
    supplements = staticmethod(side_fits.supplements)
    answer = staticmethod(wording.answer)
    misfits = staticmethod(wording.misfits)
    posterior_warnings = staticmethod(wording.posterior_warnings)

    def curves(self, fit: side_fits.RatioFit) -> list[Curve]:
        """A bound on the size gives no date of origin."""
        if fit.problem.context.unbounded or fit.problem.context.only_a_bound:
            return []
        start, assumed = fit.problem.settings.window.start, fit.problem.context.doubling_times
        return backcast.curves(fit.posterior, wording.counted(fit), start, assumed)

    def content(self, fit: side_fits.RatioFit, supplements: Mapping[str, pd.DataFrame]) -> Content:
        from pipeline.analyses.ratio import report

        return report.content(fit, supplements, self.curves(fit))


ANALYSIS = Ratio()
