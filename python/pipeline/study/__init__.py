"""study.toml, overrides and input files, made into one validated value."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline import analyses, resources
from pipeline.contract import Analysis, Problem
from pipeline.errors import InputError, suggest
from pipeline.settings import Settings, overrides
from pipeline.study import inputs
from pipeline.study.inputs import Source
from pipeline.tables import File, identify, read_table
from pipeline.tables.schema import Table, TableSpec

FORMAT_VERSION = 1
# The keys of study.toml that are not settings of the analysis.
HEADER = ("format_version", "analysis", "name", "title", "tables")

Location = str | PathLike[str]
# A replacement for a table, with the table's name where the columns do not identify it.
Replacement = tuple[str | None, Location | pd.DataFrame]


@dataclass(frozen=True)
class Study:
    """It holds its files' bytes, so it can be sent to another machine."""

    name: str
    title: str
    analysis: Analysis[Any, Any]
    settings: Settings
    # The settings as given, without defaults.
    given: Mapping[str, Any]
    sources: Mapping[str, Source]
    files: Mapping[str, tuple[File, ...]]

    def changed(self, changes: Mapping[str, Any]) -> "Study":
        """The same files under other settings."""
        given = overrides.apply(self.given, changes, self.analysis.settings)
        settings = overrides.validate(self.analysis.settings, given, self.name)
        return replace(self, given=given, settings=settings)

    def spec(self, table: str) -> TableSpec:
        return _spec(self.analysis, table)

    def tables(self) -> dict[str, Table]:
        """Read every table; one error lists the problems of them all."""
        tables, errors = {}, []
        selection = self.settings.selection
        for name, files in self.files.items():
            try:
                tables[name] = read_table(
                    name, self.spec(name), files, self.sources[name], selection
                )
            except InputError as error:
                errors.append(error)
        if errors:
            kinds = {type(error) for error in errors}
            raise (kinds.pop() if len(kinds) == 1 else InputError)("\n".join(map(str, errors)))
        for column in selection:
            if not any(column in table.selected for table in tables.values()):
                raise InputError(
                    f"The study selects {column} = '{selection[column]}', but no table has a "
                    f"column '{column}'. Remove the setting, or add the column."
                )
        return tables

    def prepare(self) -> Problem[Any, Any]:
        """The problem for Stan, with the tables' warnings before the analysis's own."""
        tables = self.tables()
        problem = self.analysis.prepare(self.settings, tables)
        warnings = [text for table in tables.values() for text in table.warnings]
        return replace(problem, warnings=(*warnings, *problem.warnings))

    def label(self) -> str:
        """What must stand above the answer: that the data are made up, or were left out."""
        made_up = [name for name, source in self.sources.items() if source.made_up]
        made_up += ["settings"] * self.settings.made_up
        labels = ["The data were left out: this is the prior alone."] * self.settings.prior_only
        if made_up:
            labels.append(
                f"Made-up data ({', '.join(made_up)}): this describes no real outbreak. Once you "
                "have put in your own, remove the made_up lines from study.toml."
            )
        return " ".join(labels)

    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults included."""
        return self.settings.model_dump(mode="json", exclude_none=True)

    def reading(self) -> dict[str, dict[str, Any]]:
        """The options that each table is read with."""
        return {
            name: source.model_dump(
                mode="json", exclude_defaults=True, exclude=set(inputs.OF_THE_FILE)
            )
            for name, source in self.sources.items()
        }

    def hashes(self) -> dict[str, list[str]]:
        return {
            name: [sha256(file.content).hexdigest() for file in files]
            for name, files in self.files.items()
        }

    def is_bundled(self) -> bool:
        """Whether the data and settings that bear on the estimates are a bundled study's."""
        folder = resources.bundled_studies().get(self.name)
        if folder is None or read_document(folder)["analysis"] != self.analysis.name:
            return False
        return load(None, folder)._substance() == self._substance()

    def heading(self) -> str:
        """The title, unless it would pass other data or settings off as a bundled study's."""
        folder = resources.bundled_studies().get(self.name)
        if folder is None or self.title != read_document(folder)["title"] or self.is_bundled():
            return self.title
        theirs = load(None, folder).hashes()
        # `size` keeps its main inputs in its settings, so a required table must have gone.
        required = any(self.spec(name).required for name in self.files)
        if not required or any(theirs.get(name) == own for name, own in self.hashes().items()):
            return f"{self.title} (with changed inputs)"
        names = ", ".join(file.name for files in self.files.values() for file in files)
        return f"Analysis of {names}"

    def _substance(self) -> tuple[Any, ...]:
        settings = {k: v for k, v in self.resolved().items() if k not in ("seed", "sampler")}
        reading, hashes = self.reading(), self.hashes()
        data = [name for name in self.files if self.spec(name).layout != "geojson"]
        return settings, {name: (hashes[name], reading[name]) for name in data}


def load(
    analysis_name: str | None,
    study: Location | None = None,
    data: Sequence[Replacement] = (),
    changes: Mapping[str, Any] | None = None,
    download: bool = False,
) -> Study:
    """A bundled study or a folder, with tables replaced and settings changed."""
    asked = analyses.find(analysis_name) if analysis_name else None
    folder = locate(study or (asked.default_study if asked else "."))
    where = f"{folder.name}/study.toml"
    document = read_document(folder)
    analysis = analyses.find(str(document.get("analysis", analysis_name)))
    if asked and asked is not analysis:
        raise InputError(
            f"{where} is a study for '{analysis.name}', not '{asked.name}'. Use that analysis, or "
            "choose another --study."
        )
    document = overrides.apply(_spelt_out(document, where), changes or {}, analysis.settings)
    document = _spelt_out(document, where)
    if changes:
        where += " with --set"
    given = {key: value for key, value in document.items() if key not in HEADER}
    settings = overrides.validate(analysis.settings, given, where)
    if settings.mode == "simulate" and not analysis.simulates:
        raise InputError(f"'{analysis.name}' has nothing to simulate. Use `fit {analysis.name}`.")

    sources = {}
    for name, entry in document["tables"].items():
        _spec(analysis, name)
        sources[name] = overrides.validate(Source, entry, where, f"tables.{name}.")
    files = _replacements(analysis, data, sources)
    for name in files:
        old = sources.get(name, Source()).model_dump(exclude_unset=True)
        sources[name] = Source(**{k: v for k, v in old.items() if k not in inputs.OF_THE_FILE})
    for name, source in sources.items():
        if name not in files and (found := _files(analysis, name, source, folder, download)):
            files[name] = found
    for spec in analysis.tables:
        if spec.required and not spec.family and spec.name not in files:
            raise InputError(
                f"{where}: the table '{spec.name}' is missing. Name its file under "
                f"[tables.{spec.name}], or pass --data {spec.name}=FILE."
            )
    name = str(document.get("name", folder.name))
    title = str(document.get("title", name))
    return Study(name, title, analysis, settings, given, sources, dict(sorted(files.items())))


def locate(study: Location) -> Path:
    """The folder of a study given by its folder, its study.toml or its bundled name."""
    path, bundled = Path(study).expanduser(), resources.bundled_studies()
    if path.name == "study.toml":
        path = path.parent
    for folder in (path, path / "inputs"):
        if (folder / "study.toml").is_file():
            return folder.resolve()
    if str(study) in bundled:
        return bundled[str(study)]
    if path.is_dir():
        raise InputError(
            f"{path} has no study.toml. Make a study with `python -m pipeline new ANALYSIS DIR`."
        )
    raise InputError(
        f"'{study}' is neither a study folder nor a bundled study. {suggest(str(study), bundled)}"
    )


def read_document(folder: Path) -> dict[str, Any]:
    path = folder / "study.toml"
    content = inputs.read(path).content
    try:
        utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        document = tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and write paths with /."
        ) from None
    if document.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {document['format_version']}, but this release reads "
            f"{FORMAT_VERSION}. Upgrade the pipeline."
        )
    return document


def _spelt_out(document: Mapping[str, Any], where: str) -> dict[str, Any]:
    """`swabs = "a.csv"` under [tables] is short for `swabs = {file = "a.csv"}`."""
    tables = document.get("tables", {})
    if not isinstance(tables, dict):
        raise InputError(f'{where}: tables is a section. Write [tables], then NAME = "file.csv".')
    spelt = {name: v if isinstance(v, dict) else {"file": v} for name, v in tables.items()}
    return {**document, "tables": spelt}


def _spec(analysis: Analysis[Any, Any], table: str) -> TableSpec:
    for spec in sorted(analysis.tables, key=lambda spec: spec.family):
        if table == spec.name or (spec.family and table.startswith(f"{spec.name}_")):
            return spec
    names = [spec.name for spec in analysis.tables]
    raise InputError(f"'{analysis.name}' has no table '{table}'. {suggest(table, names)}")


def _replacements(
    analysis: Analysis[Any, Any], data: Sequence[Replacement], sources: Mapping[str, Source]
) -> dict[str, tuple[File, ...]]:
    files: dict[str, tuple[File, ...]] = {}
    for table, given in data:
        if isinstance(given, pd.DataFrame):
            file = inputs.from_frame(given, table or "data")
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
        _spec(analysis, name)
        files[name] = (*files.get(name, ()), file)
    return files


def _files(
    analysis: Analysis[Any, Any], name: str, source: Source, folder: Path, download: bool
) -> tuple[File, ...]:
    if source.paths or not (source.url and source.sha256):
        return tuple(inputs.read(folder / Path(path).expanduser(), name) for path in source.paths)
    if file := inputs.fetch(source.url, source.sha256, download):
        return (file,)
    # Only a map can be left out without changing a number.
    if _spec(analysis, name).layout != "geojson":
        raise InputError(f"The table '{name}' is at {source.url}. Pass --download to fetch it.")
    return ()
