"""One run, from a study to a whole folder."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from pipeline.atomic import explained, new_id, slug, whole_folder, write_json
from pipeline.errors import InputError
from pipeline.fitting import sensitivity
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.inference.interface import silent
from pipeline.runs import folder, record
from pipeline.runs.folder import Run
from pipeline.study import Study


def study_folder(study: Study, out: Path) -> Path:
    """Where the study's runs go. Those that fit no data keep out of its history."""
    settings = study.settings
    suffix = "-simulated" if settings.mode == "simulate" else "-prior" * settings.prior_only
    return out / (slug(study.name) + suffix)


def run(fitter: Fitter, parent: Path, report: bool = True) -> Run:
    """Fit the study into a new folder under `parent`, which appears whole or not at all."""
    home = parent.resolve() / new_id()
    return run_in(fitter, home, report, home, {})


def run_in(fitter: Fitter, target: Path, report: bool, home: Path, extra: Mapping[str, Any]) -> Run:
    """Fit the study into `target`, a folder that will live at `home`. `extra` joins run.json."""
    study, started = fitter.study, perf_counter()
    problem = study.prepare()
    timings = {"prepare": perf_counter() - started}
    with whole_folder(target) as partial:
        fit = fitter.fit(problem)
        timings["sample"] = perf_counter() - started - sum(timings.values())
        facts = record.describe(fitter, fit, home) | dict(extra)
        facts["exports"] = folder.save_results(partial, study, fit)
        timings["save"] = perf_counter() - started - sum(timings.values())
        if report:
            del fit  # the report reads the folder, as it does when drawn again
            facts["warnings"] = [*facts["warnings"], *_report(Run(partial, facts), fitter, home)]
            timings["report"] = perf_counter() - started - sum(timings.values())
        timings["total"] = sum(timings.values())
        facts["timings"] = {stage: round(seconds, 3) for stage, seconds in timings.items()}
        write_json(partial / "run.json", facts)
    return Run(target, facts)


def redraw(existing: Run) -> None:
    """Draw a run's report again, making its side fits if it has never had one."""
    wanted = "embedded" if existing.record["engine"] == "embedded" else "auto"
    with explained(existing.path):
        _report(existing, Fitter(existing.study, engines.choose(wanted).engine), existing.path)


def _report(done: Run, fitter: Fitter, home: Path) -> list[str]:
    from pipeline.pages import run_report  # plotnine is slow to import

    supplements = folder.load_supplements(done.path)
    if supplements is None:
        fitter.progress("Trying other assumptions and priors", 0, 0)
        folder.save_supplements(done.path, _supplements(done, fitter))
        supplements = folder.load_supplements(done.path) or {}
    fitter.progress("Drawing the report", 0, 0)
    return run_report.write(done, supplements, _previous(done, home), home)


def _previous(done: Run, home: Path) -> Run | None:
    """The run to compare with. One of a batch names it, by a path from its own folder."""
    if "previous_run" in done.record:
        with suppress(InputError, TypeError):
            return folder.open_run(done.path / done.record["previous_run"])
        return None
    earlier = folder.runs_in(home.parent, before=home.name)
    same = ("analysis", "selection")
    return next((r for r in earlier if all(r.record.get(k) == done.record[k] for k in same)), None)


def _supplements(done: Run, fitter: Fitter) -> dict[str, pd.DataFrame]:
    analysis, fit, settings = done.study.analysis, done.fit, done.study.settings
    refit = replace(fitter, progress=silent)
    has_data = settings.mode == "fit" and not settings.prior_only
    variants = [] if settings.prior_only else analysis.variants(fit.problem)
    return {
        **analysis.supplements(fit, refit),
        "sensitivity": sensitivity.assumptions(fit, [v for v in variants if not v.prior], refit),
        "priors": sensitivity.priors(
            fit, fit.problem.priors if has_data else (), refit, [v for v in variants if v.prior]
        ),
    }
