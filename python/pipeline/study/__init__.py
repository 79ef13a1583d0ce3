"""study.toml, overrides and input files, made into one validated value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from pipeline import analyses, resources
from pipeline.components.delay import delays_in
from pipeline.components.pathogens import PathogenSettings
from pipeline.contract import Analysis, Problem
from pipeline.errors import InputError
from pipeline.settings import Section, Settings, overrides
from pipeline.settings.origin import Origin
from pipeline.study import fed_delays, inputs, templates
from pipeline.study.document import HEADER, NO_STUDY, Location, locate, read_document, spelt_out
from pipeline.study.inputs import Source
from pipeline.study.table_files import Replacement, digests, gather, spec_of
from pipeline.tables import File, read_table
from pipeline.tables.schema import Table, TableSpec

# These change no estimate: a study that differs only in them is the same study.
_INCIDENTAL = ("seed", "sampler", "place")


class Lender(Section):
    """The bundled study that fills a study's gaps. A run's inputs/ records it as `borrows`."""

    study: str
    # The dotted keys that the user gave, and so owns even where they equal the lender's.
    own: list[str] = []  # noqa: RUF012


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
    lender: Lender | None = None
    # The draws of the runs that its delays come from.
    draws: tuple[File, ...] = ()
    # Whether what the rows mean is checked. Not for a run that was made before those checks,
    # whose tables must read as they did then to match its draws.
    checked: bool = True
    # The same, for a run made before a line list's columns, codes and repeats were recognised.
    recognised: bool = True

    def changed(self, changes: Mapping[str, Any]) -> "Study":
        """The same files under other settings."""
        given = overrides.apply(self.given, changes, self.analysis.settings)
        settings = overrides.validate(self.analysis.settings, given, self.name)
        return replace(self, given=given, settings=settings)

    def spec(self, table: str) -> TableSpec:
        spec = self.analysis.spec_under(spec_of(self.analysis, table), self.settings)
        return spec if self.recognised else replace(spec, recogniser=None)

    def tables(self) -> dict[str, Table]:
        """Read every table; one error lists the problems of them all."""
        tables, errors = {}, []
        selection = self.settings.selection
        for name, files in self.files.items():
            try:
                tables[name] = read_table(
                    name,
                    self.spec(name),
                    files,
                    self.sources[name],
                    selection,
                    as_of=getattr(self.settings, "as_of", None),
                    checks=self.checked,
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
        problem = replace(problem, warnings=(*warnings, *problem.warnings))
        if not isinstance(self.settings, PathogenSettings):
            return problem
        if set(self.settings.published()) - set(problem.ignored):
            return replace(problem, understood=(*problem.understood, *self.settings.citations()))
        why = (
            "it fills only the delays that a study needs and leaves out, and there is none to fill"
        )
        return replace(problem, ignored={"pathogen": why, **problem.ignored})

    def origins(self) -> list[tuple[str, str, Origin]]:
        """What other runs fed it: "table" or "setting", the name, and the run."""
        found = [("table", name, s.origin) for name, s in self.sources.items() if s.origin]
        for key, delay in delays_in(self.settings):
            found += [("setting", key, part.origin) for part in delay.parts if part.origin]
        return found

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
        if examples := [name for name in self._examples() if name not in made_up]:
            labels.append(
                f"Made-up data ({', '.join(examples)}): what `new` wrote as an example is still in "
                "use, so this describes no real outbreak. Put in your own rows, or remove the "
                "table from study.toml."
            )
        for kind, name, origin in self.origins():
            if origin.label:
                labels.append(
                    f"The {kind} {name} comes from the run {origin.run}, which is marked: "
                    f"{origin.label}"
                )
        return " ".join(labels)

    def _examples(self) -> list[str]:
        return [
            name
            for name, files in self.files.items()
            if templates.is_example(self.analysis, self.spec(name), name, files, self.sources[name])
        ]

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
        """Of each table's files; for a pared copy of a line list, of its original."""
        return {
            name: [source.sha256] if (source := self.sources[name].original) else digests(files)
            for name, files in self.files.items()
        }

    def is_bundled(self) -> bool:
        """Whether the data and settings that bear on the estimates are a bundled study's."""
        folder = resources.bundled_studies().get(self.name)
        if folder is None or read_document(folder)["analysis"] != self.analysis.name:
            return False
        return _bundled(folder).substance() == self.substance()

    def lending(self) -> "Study | None":
        """The bundled study that fills its gaps."""
        return _bundled(resources.bundled_studies()[self.lender.study]) if self.lender else None

    def heading(self) -> str:
        """The title, unless it would pass other data or settings off as a bundled study's."""
        if (lender := self.lending()) is None:
            return self.title
        if self.title != lender.title or self.substance() == lender.substance():
            return self.title
        theirs, main = lender.hashes(), self.analysis.tables[0]
        own = [name for name, found in self.hashes().items() if theirs.get(name) != found]
        # The first table holds the outbreak, unless that is in the settings, as for `size`.
        if main.name not in own or not (main.required or main.time):
            return f"{self.title} (with changed inputs)"
        return f"Analysis of {', '.join(file.name for name in own for file in self.files[name])}"

    def substance(self) -> tuple[Any, ...]:
        """The data and settings that bear on the estimates."""
        settings = {k: v for k, v in self.resolved().items() if k not in _INCIDENTAL}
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
    if asked and data and study is None and not asked.borrows:
        study = NO_STUDY
    blank = asked and str(study) == NO_STUDY and not Path(NO_STUDY, "study.toml").is_file()
    folder = Path.cwd() if blank else locate(study or (asked.default_study if asked else "."))
    where = f"--study {NO_STUDY}" if blank else f"{folder.name}/study.toml"
    document: dict[str, Any] = {"name": analysis_name} if blank else read_document(folder)
    first_title = document.get("title")
    analysis = analyses.find(str(document.get("analysis", analysis_name)))
    if asked and asked is not analysis:
        raise InputError(
            f"{where} is a study for '{analysis.name}', not '{asked.name}'. Use that analysis, or "
            "choose another --study."
        )
    document = spelt_out(document, where)
    if (changes or {}).get("pathogen") and issubclass(analysis.settings, PathogenSettings):
        earlier = {key: value for key, value in document.items() if key not in HEADER}
        gone = analysis.settings.displaced(earlier, borrowed=bool(asked) and study is None)
        document = overrides.apply(document, dict.fromkeys(gone), analysis.settings)
    document = spelt_out(overrides.apply(document, changes or {}, analysis.settings), where)
    if changes:
        where += " with --set"
    given = {key: value for key, value in document.items() if key not in HEADER}
    given, draws = fed_delays.resolved(given, folder, changes or {})
    settings = overrides.validate(analysis.settings, given, where)
    if settings.mode == "simulate" and not analysis.simulates:
        raise InputError(f"'{analysis.name}' has nothing to simulate. Use `fit {analysis.name}`.")

    sources, files, replaced = gather(analysis, document["tables"], data, folder, where, download)
    own = [*(changes or {}), *(f"tables.{name}.file" for name in replaced)]
    name = str(document.get("name", folder.name))
    tabular = [
        found for name, found in files.items() if spec_of(analysis, name).layout != "geojson"
    ]
    names = ", ".join(file.name for found in tabular for file in found)
    untitled = f"Analysis of {names or 'the figures given'}" if blank else name
    title = str(document.get("title", untitled))
    lender = None if blank else _lender(analysis, folder, document, first_title, own, where)
    files = dict(sorted(files.items()))
    return Study(name, title, analysis, settings, given, sources, files, lender, draws)


@cache
def _bundled(folder: Path) -> Study:
    return load(None, folder)


def _lender(
    analysis: Analysis[Any, Any],
    folder: Path,
    document: Mapping[str, Any],
    title: str | None,
    own: Sequence[str],
    where: str,
) -> Lender | None:
    """A copy of a bundled study, such as an earlier release's inputs/, is known by its title."""
    bundled = resources.bundled_studies()
    if "borrows" in document:
        recorded = overrides.validate(Lender, document["borrows"], where, "borrows.")
        name, own = recorded.study, [*recorded.own, *own]
    else:
        alike = (
            name
            for name, theirs in bundled.items()
            if theirs == folder or (title and read_document(theirs)["title"] == title)
        )
        name = next(alike, "")
    if name not in bundled or read_document(bundled[name])["analysis"] != analysis.name:
        return None
    return Lender(study=name, own=sorted(set(own)))
