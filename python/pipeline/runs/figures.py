"""A run's figures outside its report, and how a notebook shows it."""

from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from pipeline.components.prior_figure import prior_figure
from pipeline.contract import Analysis, Fit
from pipeline.display import svg
from pipeline.display.theme import themed

Supplements = Mapping[str, pd.DataFrame]


@themed()
def plots(
    analysis: Analysis[Any, Any], fit: Fit[Any, Any], supplements: Supplements
) -> dict[str, Any]:
    priors = prior_figure(fit) if fit.problem.settings.mode == "fit" else None
    figures = [*analysis.content(fit, supplements).figures, priors]
    return {figure.name: svg.sized(figure) for figure in figures if figure}


@themed()
def card(
    record: Mapping[str, Any],
    analysis: Analysis[Any, Any],
    fit: Fit[Any, Any],
    supplements: Supplements,
) -> str:
    """The answer and the key figure as HTML, with what must be read beside them."""
    figure = analysis.content(fit, supplements).figure
    misfits = record.get("misfits", [])
    alarms = ["Do not use these numbers: the computation failed its checks."] * (
        not record["converged"]
    )
    alarms += [f"The model does not fit. {text}" for text in misfits]
    warnings = [text for text in record["warnings"] if text not in misfits]
    parts = [
        f"<h3>{escape(record['title'])}</h3>",
        *(f"<p><strong>{escape(text)}</strong></p>" for text in (*alarms, record["label"]) if text),
        f"<p>{escape(record['answer'])}</p>",
        f'<img src="{svg.source(svg.to_svg(figure))}" alt="{escape(figure.alt)}" width="520">',
        f"<p><small>{escape(figure.title)}. {escape(figure.caption)}</small></p>",
        *(f"<p>Warning: {escape(text)}</p>" for text in warnings),
    ]
    return '<div style="max-width: 44em">{}</div>'.format("\n".join(parts))
