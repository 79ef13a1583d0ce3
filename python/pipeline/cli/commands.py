"""One function for each command. Each returns the exit status."""

import json
import logging
import os
import platform
import sys
import webbrowser
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pipeline import analyses, api, resources
from pipeline._version import __version__
from pipeline.cli.console import Console, say
from pipeline.components import pathogens
from pipeline.display.numbers import listed
from pipeline.errors import EngineError, InputError
from pipeline.inference import engines
from pipeline.operations.fit import ReportError
from pipeline.runs.folder import Run, runs_in
from pipeline.settings.overrides import parse_assignment
from pipeline.study.document import read_document
from pipeline.study.table_files import Replacement
from pipeline.tables.personal import by_column

FAILED_DIAGNOSTICS = 3

# The commands print the API's warnings themselves, once the progress bar has gone.
logging.getLogger("pipeline").addHandler(logging.NullHandler())


def _inputs(arguments: Namespace) -> dict[str, Any]:
    settings = dict(map(parse_assignment, arguments.set))
    if getattr(arguments, "prior_only", False):
        settings["prior_only"] = True
    data = [_replacement(text) for text in arguments.data]
    return {"data": data, "settings": settings, "download": arguments.download}


def _replacement(text: str) -> Replacement:
    table, equals, path = text.partition("=")
    named = equals and table.isidentifier() and not Path(text).exists()
    return (table, path) if named else (None, text)


def _sampling(arguments: Namespace) -> dict[str, Any]:
    return {"out": arguments.out, "engine": arguments.engine, "seed": arguments.seed}


def _finish(arguments: Namespace, record: Any, lines: list[str], page: Path | None) -> None:
    print(json.dumps(record, indent=1) if getattr(arguments, "json", False) else "\n".join(lines))
    if arguments.open and not page:
        say("Warning: --open is not used: there is no report.")
    elif arguments.open and page:
        webbrowser.open(page.resolve().as_uri())


def _caveats(run: Run) -> list[str]:
    record = run.record
    failures = record["diagnostics"]["failures"]
    return [
        *(f"Note: {note}" for note in record["notes"]),
        *(f"Warning: {text}" for text in run.warnings),
        *(f"The fit FAILED its diagnostics; do not use it. {text}" for text in failures),
    ]


def _answer(run: Run) -> str:
    text = run.answer
    if borrowed := run.record.get("borrowed"):
        names = [*(f"the table {name}" for name in borrowed["tables"]), *borrowed["settings"]]
        text += f" Borrowed from the bundled study {borrowed['study']}: {listed(names, 99)}."
    if not run.converged:
        return f"NOT RELIABLE: {text}"
    return f"THE MODEL DOES NOT FIT: {text}" if run.record.get("misfits") else text


def _tell(arguments: Namespace, run: Run) -> None:
    for line in _caveats(run):
        say(line)
    place = f"Report: {run.report}" if run.report else f"Results: {run.path}"
    _finish(arguments, run.record, [_answer(run), place], run.report)


def _one_run(operation: Callable[..., Run], arguments: Namespace) -> int:
    options = _inputs(arguments) | _sampling(arguments) | {"report": not arguments.no_report}
    try:
        with Console() as progress:
            run = operation(arguments.analysis, arguments.study, progress=progress, **options)
    except ReportError as error:
        _tell(arguments, error.run)
        raise
    _tell(arguments, run)
    return 0 if run.converged else FAILED_DIAGNOSTICS


def run_fit(arguments: Namespace) -> int:
    if arguments.analysis == "all":
        return _fit_all(arguments)
    if arguments.by:
        return _fit_by(arguments)
    if arguments.jobs is not None or arguments.scheduler:
        raise InputError(
            "--jobs and --scheduler share out the fits of --by. Add --by, or drop them."
        )
    return _one_run(api.fit, arguments)


def _fit_by(arguments: Namespace) -> int:
    from pipeline.cli.batch import finish

    with Console() as progress:
        batch = api.fit_by(
            arguments.analysis,
            arguments.study,
            by=arguments.by,
            report=not arguments.no_report,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=progress,
            **_inputs(arguments),
            **_sampling(arguments),
        )
    return finish(arguments, batch)


def _fit_all(arguments: Namespace) -> int:
    own = ("study", "data", "set", "by", "scheduler", "prior_only")
    if given := [f"--{name.replace('_', '-')}" for name in own if getattr(arguments, name)]:
        raise InputError(
            f"`fit all` fits the bundled studies as they are. Drop {', '.join(given)}."
        )
    if arguments.jobs is not None:
        say("Warning: --jobs is not used: `fit all` fits one study at a time.")
    options = {"report": not arguments.no_report, "download": arguments.download}
    with Console() as progress:
        runs = api.fit_all(progress=progress, **options, **_sampling(arguments))
    for run in runs:
        for line in _caveats(run):
            say(f"{run.record['study']}: {line}")
    page = Path(arguments.out).resolve() / "index.html"
    lines = [f"{run.record['study']}: {_answer(run)}" for run in runs]
    _finish(arguments, [run.record for run in runs], [*lines, f"Index: {page}"], page)
    return 0 if all(run.converged for run in runs) else FAILED_DIAGNOSTICS


def run_sitrep(arguments: Namespace) -> int:
    settings = dict(map(parse_assignment, arguments.set))
    with Console() as progress:
        done = api.sitrep(
            arguments.file,
            settings,
            study=arguments.study,
            progress=progress,
            **_sampling(arguments),
        )
    record = done.record
    roles = [f"{role} = '{title}'" for role, title in record["columns"].items()]
    say(f"Columns: {', '.join(roles)}.")
    for change in record["changed_rows"]:
        what = "Left out" if change["left_out"] else "Kept"
        say(f"{what}: rows that {change['reason']} ({change['count']:,}).")
    for name, part in record["parts"].items():
        if "skipped" in part:
            say(f"Not run: {name}. {part['skipped']}")
    for line in [*(f"Warning: {text}" for text in done.warnings), *record["notes"]]:
        say(line)
    lines = [done.answer, *filter(None, [record["change"]]), f"Report: {done.report}"]
    _finish(arguments, record, lines, done.report)
    return 0


def run_compare(arguments: Namespace) -> int:
    found = api.compare(*arguments.runs, out=arguments.out, factor=arguments.factor)
    lines = list(found.sentences)
    for grid in found.tables:
        lines += ["", grid.title, grid.frame.to_string(index=False, max_rows=20)]
    _finish(arguments, None, [*lines, "", f"Report: {found.report}"], found.report)
    return 0


def run_calibrate(arguments: Namespace) -> int:
    with Console() as progress:
        found = api.calibrate(
            arguments.analysis,
            arguments.study,
            simulations=arguments.simulations,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=progress,
            **_inputs(arguments),
            **_sampling(arguments),
        )
    for note in found.record["notes"]:
        say(f"Note: {note}")
    _finish(
        arguments, found.record, [found.record["answer"], f"Report: {found.report}"], found.report
    )
    return 0 if found.passed else FAILED_DIAGNOSTICS


def run_simulate(arguments: Namespace) -> int:
    return _one_run(api.simulate, arguments)


def run_new(arguments: Namespace) -> int:
    folder = api.new(arguments.analysis, arguments.folder)
    print(f"Wrote a study with made-up data to {folder}. Put in your own, then run:")
    for command in ("check", "fit"):
        print(f'  python -m pipeline {command} {arguments.analysis} --study "{folder}"')
    return 0


def run_check(arguments: Namespace) -> int:
    checked = api.check(arguments.analysis, arguments.study, **_inputs(arguments))
    print(f"{checked.study.heading()} ({checked.study.analysis.name})")
    for name, table in checked.tables.items():
        print(f"\n{name}: {table.source}, {len(table.frame):,} rows")
        for line in table.understood:
            print(f"  {line}")
        frame = table.frame.drop(columns="geometry", errors="ignore")
        if table.personal:
            print("  Each row is a person, so none is shown.")
            frame = by_column(table, checked.study.spec(name))
        rows = None if table.personal else 8
        print(frame.to_string(max_rows=rows, max_cols=10, max_colwidth=32, na_rep=""))
    print()
    for line in checked.understood:
        print(line)
    for line in filter(None, [checked.study.label(), *checked.warnings]):
        print(f"Warning: {line}")
        if not _one_stream():
            say(f"Warning: {line}")
    print("The inputs can be fitted.")
    return 0


def _one_stream() -> bool:
    """Whether standard output and standard error go to the same place."""
    with suppress(OSError, ValueError):
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    return False


def run_report(arguments: Namespace) -> int:
    page = api.redraw(arguments.run)
    run = api.open_run(arguments.run)
    for line in [*(f"Warning: {text}" for text in run.reading_warnings), *_caveats(run)]:
        say(line)
    _finish(arguments, None, [f"Report: {page}"], page)
    return 0


def run_list(arguments: Namespace) -> int:
    print("Bundled studies")
    for name, folder in resources.bundled_studies().items():
        document = read_document(folder)
        print(f"  {document['analysis']:10} {name:18} {document['title']}")
    print("\nAnalyses")
    for name in analyses.names():
        print(f"  {name:10} {analyses.find(name).question}")
    print("\nPublished delays, for --set pathogen=NAME")
    for name, rows in pathogens.table().items():
        print(f"  {name}: {next(iter(rows.values())).disease}")
        for row in rows.values():
            print(f"    {row.quantity:18} {row.delay or 'no spread published'} ({row.citation})")
    print(f"  {pathogens.CAVEAT}")
    runs = [run for folder in sorted(Path(arguments.out).glob("*")) for run in runs_in(folder)]
    print(f"\nRuns in {arguments.out}" + ("" if runs else ": none yet"))
    for run in runs:
        place = Path(arguments.out, run.path.parent.name, run.path.name)
        print(f"  {place}" + ("" if run.converged else "  (failed its diagnostics)"))
    return 0


def run_doctor(arguments: Namespace) -> int:
    from pipeline.inference.engines import cmdstan

    if arguments.install_cmdstan:
        cmdstan.install()
    print(f"pipeline {__version__}, Python {platform.python_version()}, {platform.platform()}")
    print(", ".join(map(_installed, ("stanli", "cmdstanpy", "plotnine"))))
    print(f"Cache: {resources.cache()}")
    choice = engines.choose()
    if isinstance(choice.engine, cmdstan.CmdStan):
        say("Compiling a tiny program, to see that CmdStan can...")
        try:
            choice.engine.probe()
        except EngineError as error:
            choice = engines.without_cmdstan(str(error).rstrip("."), fell_back=True)
    print(f"Engine: {choice.engine.name}, because {choice.reason}.")
    if choice.engine.name == "embedded":
        print(
            "Every analysis runs on the embedded engine. To use CmdStan, which needs make and a "
            "C++ compiler, run `python -m pipeline doctor --install-cmdstan`, or set CMDSTAN to "
            "the folder of one that is built."
        )
    return 0


def _installed(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"{package} is not installed"
