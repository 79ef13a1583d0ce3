"""Each table's files: those that the study names, or those given in their place."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any

from pipeline.contract import Analysis
from pipeline.errors import InputError, suggest
from pipeline.settings import overrides
from pipeline.study import frames, inputs
from pipeline.study.document import Location
from pipeline.study.inputs import Source
from pipeline.tables import File, identify
from pipeline.tables.schema import TableSpec

# A replacement for a table, with the table's name where the columns do not identify it.
Replacement = tuple[str | None, Location | frames.InMemory]


def gather(
    analysis: Analysis[Any, Any],
    entries: Mapping[str, Any],
    data: Sequence[Replacement],
    folder: Path,
    where: str,
    download: bool,
) -> tuple[dict[str, Source], dict[str, tuple[File, ...]], list[str]]:
    """The sources and files by table, and the tables that `data` replaced."""
    sources = {}
    for name, entry in entries.items():
        spec_of(analysis, name)
        sources[name] = overrides.validate(Source, entry, where, f"tables.{name}.")
    files, paths = _replacements(analysis, data, sources)
    replaced = list(files)
    for name in replaced:
        old = sources.get(name, Source()).model_dump(exclude_unset=True)
        sources[name] = Source(**{k: v for k, v in old.items() if k not in inputs.OF_THE_FILE})
    for name, source in sources.items():
        if name not in files and (found := _files(analysis, name, source, folder, download)):
            files[name] = found
            paths[name] = [folder / Path(path).expanduser() for path in source.paths]
    for name, found in files.items():
        copied = sources[name].original
        if copied and digests(found) != [copied.kept_sha256]:  # it has been edited or replaced
            sources[name] = sources[name].model_copy(update={"original": None})
    for name, places in paths.items():
        if origin := next(filter(None, map(inputs.origin, places)), None):
            sources[name] = sources[name].model_copy(update={"origin": origin})
    for spec in analysis.tables:
        if spec.required and not spec.family and spec.name not in files:
            raise InputError(
                f"{where}: the table '{spec.name}' is missing. Name its file under "
                f"[tables.{spec.name}], or pass --data {spec.name}=FILE."
            )
    return sources, files, replaced


def digests(files: Sequence[File]) -> list[str]:
    return [sha256(file.content).hexdigest() for file in files]


def spec_of(analysis: Analysis[Any, Any], table: str) -> TableSpec:
    for spec in sorted(analysis.tables, key=lambda spec: spec.family):
        if table == spec.name or (spec.family and table.startswith(f"{spec.name}_")):
            return spec
    names = [spec.name for spec in analysis.tables]
    raise InputError(f"'{analysis.name}' has no table '{table}'. {suggest(table, names)}")


def _replacements(
    analysis: Analysis[Any, Any], data: Sequence[Replacement], sources: Mapping[str, Source]
) -> tuple[dict[str, tuple[File, ...]], dict[str, list[Path]]]:
    """The files by table, and the paths of those that have one."""
    files: dict[str, tuple[File, ...]] = {}
    paths: dict[str, list[Path]] = {}
    for table, given in data:
        path = None
        if not isinstance(given, str | PathLike):
            specs = [spec_of(analysis, table)] if table else analysis.tables
            file = frames.as_file(given, table, specs)
        else:
            path = Path(given).expanduser()
            if table is None and (path / "run.json").is_file():
                offered = inputs.feeds(path)
                table = next((s.name for s in analysis.tables if s.name in offered), None)
                if table is None:
                    raise InputError(
                        f"The run {path} exports no table that '{analysis.name}' reads."
                    )
            file = inputs.read(path, table)
        name = table or identify(file, analysis.tables, sources)
        spec_of(analysis, name)
        files[name] = (*files.get(name, ()), file)
        paths[name] = [*paths.get(name, ()), *filter(None, [path])]
    return files, paths


def _files(
    analysis: Analysis[Any, Any], name: str, source: Source, folder: Path, download: bool
) -> tuple[File, ...]:
    if source.paths or not (source.url and source.sha256):
        return tuple(inputs.read(folder / Path(path).expanduser(), name) for path in source.paths)
    if file := inputs.fetch(source.url, source.sha256, download):
        return (file,)
    # Only a map can be left out without changing a number.
    if spec_of(analysis, name).layout != "geojson":
        raise InputError(f"The table '{name}' is at {source.url}. Pass --download to fetch it.")
    return ()
