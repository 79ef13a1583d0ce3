"""report.html of one run, drawn from its folder alone."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pipeline.atomic import write_whole
from pipeline.display.content import ReportTable
from pipeline.display.theme import themed
from pipeline.inference.posterior import (
    MAX_DEPTH_SHARE,
    MAX_DIVERGENT_SHARE,
    MAX_RHAT,
    MIN_ESS,
    Diagnostics,
)
from pipeline.pages import checks, differences, published
from pipeline.pages.drawing import draw, save_tables
from pipeline.pages.page import render
from pipeline.runs.diff import compare
from pipeline.runs.folder import Run


@themed()
def write(
    run: Run, supplements: Mapping[str, pd.DataFrame], previous: Run | None, home: Path
) -> list[str]:
    """Write the page, figures/ and tables/, and return the warnings about the prior.

    `home` is where the folder will be once it is whole.
    """
    study, fit, record = run.study, run.fit, run.record
    content = study.analysis.content(fit, supplements)
    estimated = study.settings.mode == "fit"
    changes = compare(previous, run) if previous else None
    prior_warnings = checks.prior_warnings(fit, supplements["priors"])
    grids = {
        "changes": differences.tables(changes) if changes else [],
        "results": [
            *content.tables,
            *checks.sensitivity_table(fit, supplements["sensitivity"]),
            *checks.prior_table(fit, supplements["priors"]),
        ],
        "published": published.table(study.name, fit.posterior) if record["as_published"] else [],
        "diagnostics": [_diagnostics(fit.posterior.diagnostics)] if estimated else [],
    }
    save_tables((grid for group in grids.values() for grid in group), run.path, record["exports"])
    command = ["python", "-m", "pipeline", study.settings.mode, study.analysis.name]
    command += ["--study", str(home / "inputs"), "--engine", record["engine"]]
    page = render(
        "run.html",
        record=record,
        question=study.analysis.question,
        created=differences.when(record),
        estimated=estimated,
        departed=record["title"] != study.title,
        content=content,
        warnings=list(dict.fromkeys([*record["warnings"], *prior_warnings])),
        prior_verdict=checks.prior_verdict(fit, supplements["priors"]),
        previous=differences.when(previous.record) if previous else None,
        changes=differences.sentences(changes) if changes else [],
        images=draw([*content.figures, *(checks.prior_figure(fit) if estimated else [])], run.path),
        grids=grids,
        understood=fit.problem.understood,
        notes=[source.note for source in study.sources.values() if source.note],
        command=subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command),
    )
    write_whole(run.path / "report.html", page)
    return prior_warnings


def _diagnostics(found: Diagnostics) -> ReportTable:
    rows = [
        ("Chains agree (largest R-hat)", f"{found.max_rhat:.4f}", f"below {MAX_RHAT}"),
        (
            "Independent draws, centre (bulk ESS)",
            f"{found.min_ess_bulk:,.0f}",
            f"{MIN_ESS} or more",
        ),
        ("Independent draws, tails (tail ESS)", f"{found.min_ess_tail:,.0f}", f"{MIN_ESS} or more"),
        ("Divergent steps", f"{found.divergences:,}", f"up to {MAX_DIVERGENT_SHARE:.1%}"),
        (
            "Steps at the tree-depth limit",
            f"{found.max_depth_hits:,}",
            f"up to {MAX_DEPTH_SHARE:.0%}",
        ),
    ]
    caption = f"The worst value over all parameters and reported quantities; {found.draws:,} draws."
    frame = pd.DataFrame(rows, columns=["Check", "Found", "Needed"])
    return ReportTable("diagnostics", "Sampler checks", caption, frame)
