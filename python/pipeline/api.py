"""The Python API: the operations of the command line, on paths or data frames."""

import logging
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pipeline import analyses, resources
from pipeline.atomic import explained
from pipeline.errors import InputError
from pipeline.inference.interface import Progress, silent
from pipeline.operations import compare as comparing
from pipeline.operations import fit as running
from pipeline.operations.compare import Comparison
from pipeline.pages import index, published
from pipeline.runs.folder import Run, open_run
from pipeline.runs.sitrep import Sitrep
from pipeline.study import Study, frames, inputs, load, provenance
from pipeline.study.document import Location, read_document
from pipeline.study.frames import InMemory
from pipeline.study.table_files import Replacement
from pipeline.tables.schema import Table

if TYPE_CHECKING:
    from pipeline.operations.batch import Batch
    from pipeline.operations.calibrate import Calibration

__all__ = ["Run", "Sitrep", "open_run"]

# Unless logging is configured, Python prints these on standard error.
_log = logging.getLogger("pipeline")

Item: TypeAlias = Location | InMemory
# One table, several that their columns identify, or tables by name.
Data: TypeAlias = Item | Sequence[Item | Replacement] | Mapping[str, Item | Sequence[Item]] | None
Changes = Mapping[str, Any] | None


def fit(
    analysis: str,
    study: Location | None = None,
    *,
    data: Data = None,
    settings: Changes = None,
    out: Location = "outputs",
    engine: str = "auto",
    seed: int | None = None,
    report: bool = True,
    download: bool = False,
    progress: Progress = silent,
) -> Run:
    """Fit a study into a new run folder. `settings` takes the dotted keys of study.toml.

    Bad input raises InputError. A fit that fails its diagnostics is returned: see `converged`.
    If the report cannot be drawn, the fit is kept, and is the `run` of the error.
    """
    loaded = _load(analysis, study, data, settings, download, seed)
    run = running.run(loaded, engine, Path(out), report, progress)
    for text in [*run.warnings, *run.record["diagnostics"]["failures"]]:
        _log.warning("Warning: %s", text)
    return run


def sitrep(
    data: Item,
    settings: Changes = None,
    *,
    study: Location | None = None,
    out: Location = "outputs",
    engine: str = "auto",
    seed: int | None = None,
    progress: Progress = silent,
) -> Sitrep:
    """One situation report from a line list or a table of counts, by all that it allows.

    Bad input raises InputError. A part that cannot run or fails its checks does not: `record`
    says what became of each.
    """
    from pipeline.operations import sitrep as reporting

    if isinstance(data, str | PathLike):
        file = inputs.read(Path(data).expanduser())
    else:
        file = frames.as_file(data, None, ())
    changes = {**(settings or {}), **({} if seed is None else {"seed": seed})}
    done = reporting.run(file, study, changes, Path(out), engine, progress)
    for text in done.warnings:
        _log.warning("Warning: %s", text)
    return done


def simulate(
    analysis: str, study: Location | None = None, *, settings: Changes = None, **options: Any
) -> Run:
    """Run a model at given parameters, with no data. The options are those of `fit`."""
    return fit(analysis, study, settings={**(settings or {}), "mode": "simulate"}, **options)


@dataclass(frozen=True)
class Checked:
    """How a study's inputs were understood."""

    study: Study
    tables: Mapping[str, Table]
    understood: Sequence[str]
    warnings: Sequence[str]


def check(
    analysis: str,
    study: Location | None = None,
    *,
    data: Data = None,
    settings: Changes = None,
    download: bool = False,
) -> Checked:
    """Read and validate the inputs, and fit nothing."""
    loaded = _load(analysis, study, data, settings, download)
    problem = loaded.prepare()
    warnings = (*provenance.review(loaded, problem).warnings, *problem.warnings)
    return Checked(loaded, loaded.tables(), problem.understood, warnings)


def new(analysis: str, folder: Location) -> Path:
    """Write a commented study with made-up data, to edit."""
    template, target = analyses.template(analyses.find(analysis)), Path(folder)
    files = sorted(path for path in template.iterdir() if path.is_file())
    if taken := [path.name for path in files if (target / path.name).exists()]:
        raise InputError(f"{target} already has {', '.join(taken)}. Choose another folder.")
    with explained(target):
        target.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, target / path.name)
    return target


def redraw(run: Run | Location) -> Path:
    """Draw a run's report again from its folder."""
    opened = running.redraw(_opened(run))
    index.refresh(opened.path.parent.parent)
    return opened.path / "report.html"


def compare(
    first: Run | Location,
    second: Run | Location,
    *,
    out: Location = "outputs",
    factor: float | None = None,
) -> Comparison:
    """What changed between two runs of one analysis; or two analyses' backcasts side by side.

    `factor` is then the people whom the second counts, per person whom the first counts.
    """
    return comparing.compare(_opened(first), _opened(second), Path(out), factor)


def calibrate(
    analysis: str,
    study: Location | None = None,
    *,
    simulations: int = 200,
    data: Data = None,
    settings: Changes = None,
    out: Location = "outputs",
    engine: str = "auto",
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    download: bool = False,
    progress: Progress = silent,
) -> "Calibration":
    """Simulation-based calibration at the size of the study. See `passed` on the result."""
    from pipeline.operations import calibrate as calibration

    loaded = _load(analysis, study, data, settings, download, seed)
    return calibration.calibrate(loaded, simulations, Path(out), engine, jobs, scheduler, progress)


def fit_by(
    analysis: str,
    study: Location | None = None,
    *,
    by: str,
    data: Data = None,
    settings: Changes = None,
    out: Location = "outputs",
    seed: int | None = None,
    download: bool = False,
    **options: Any,
) -> "Batch":
    """Fit each value of the column `by`. Options: engine, report, jobs, scheduler, progress."""
    from pipeline.operations import batch

    loaded = _load(analysis, study, data, settings, download, seed)
    done = batch.fit_by(loaded, by, out=Path(out), **options)
    for text in done.warnings:
        _log.warning("Warning: %s", text)
    return done


def fit_all(*, out: Location = "outputs", progress: Progress = silent, **options: Any) -> list[Run]:
    """Fit every bundled study, and compare those that belong together. Options are as for `fit`."""
    runs = {}
    for name, folder in resources.bundled_studies().items():
        progress(f"Fitting {name}", 0, 0)
        runs[name] = fit(read_document(folder)["analysis"], folder, out=out, **options)
    for name, run in runs.items():
        if run.report and (other := published.document(name).get("compare_with")):
            compare(runs[other], run, out=out)
    return list(runs.values())


def _opened(run: Run | Location) -> Run:
    return run if isinstance(run, Run) else open_run(run)


def _load(
    analysis: str,
    study: Location | None,
    data: Data,
    settings: Changes,
    download: bool,
    seed: int | None = None,
) -> Study:
    changes = {**(settings or {}), **({} if seed is None else {"seed": seed})}
    return load(analysis, study, _replacements(data), changes, download)


def _replacements(data: Data) -> list[Replacement]:
    if isinstance(data, Mapping):
        return [(name, item) for name, given in data.items() for item in _items(given)]
    return [item if isinstance(item, tuple) else (None, item) for item in _items(data)]


def _items(given: Any) -> list[Any]:
    if not isinstance(given, list | tuple):
        return [] if given is None else [given] if _is_one(given) else list(given)
    rows = [row for row in given if isinstance(row, list | tuple) and len(row) == len(given)]
    if given and len(rows) == len(given) and all(isinstance(x, Real) for r in rows for x in r):
        return [np.array(given)]
    return list(given)


def _is_one(given: Any) -> bool:
    return isinstance(given, str | bytes | Mapping | InMemory) or not isinstance(given, Iterable)
