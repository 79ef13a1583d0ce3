"""Visits from one file and positivity from another, joined by week."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pipeline.errors import InputError, NoDataError
from pipeline.tables import grid
from pipeline.tables.agencies import erviss, flunet, fluview
from pipeline.tables.agencies.agency import Agency
from pipeline.tables.ages import parse_age
from pipeline.tables.grid import View
from pipeline.tables.header import candidates
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.rows import choose, distinct, read_rows
from pipeline.tables.schema import File, Table, TableSpec
from pipeline.tables.words import header_key, is_total, plain, quoted

# ERVISS's tests come before its rates, whose columns they include.
AGENCIES = (
    fluview.ILINET,
    fluview.CLINICAL_LABS,
    flunet.NEWER,
    flunet.WORDED,
    flunet.OLDER,
    erviss.SENTINEL,
    erviss.RATES,
)
_POSITIVITY = ("percent_positive", "specimens")


@dataclass(frozen=True)
class Part:
    """One of the two files, with the way to read it."""

    table: str
    file: File
    spec: TableSpec
    options: TableOptions
    agency: Agency | None = None

    def column(self, name: str) -> str:
        """An agency's column of places also answers to these names."""
        if self.agency and header_key(name) in ("region", "country", "state"):
            return "region"
        return name

    def values(self, column: str, select: Mapping[str, str]) -> list[str] | None:
        wanted = {self.column(name): value for name, value in select.items()}
        values = distinct(
            self.table, self.spec, self.file, self.options, self.column(column), wanted
        )
        if self.agency and self.column(column) == "region" and values == ["X"]:
            return ["National"]
        return values


Pair = tuple[Part, Part]


def serves(spec: TableSpec) -> bool:
    """Whether agencies' downloads can make this table."""
    return {"week_start", "percent_positive"} <= {column.name for column in spec.columns}


def halves(spec: TableSpec) -> tuple[TableSpec, TableSpec]:
    """A user's own table of visits, and of positivity."""
    visits = tuple(c for c in spec.columns if c.name not in _POSITIVITY)
    tests = tuple(c for c in spec.columns if c.name in ("week_start", "region", *_POSITIVITY))
    return replace(spec, columns=visits), TableSpec(
        spec.name, tests, key=("week_start",), time=spec.time, periods=spec.periods
    )


def recognise(views: Sequence[View], found: ReadingLog) -> Agency | None:
    for agency in AGENCIES:
        header = candidates(views, agency.spec, agency.reading(TableOptions()), found)[0]
        if not header.missing(agency.spec):
            return agency
        keys = set(map(header_key, header.names))
        if {"regiontype", "totalspecimens", "bvic"} <= keys and "percentpositive" not in keys:
            raise found.fatal(
                "this is FluView's file of public health laboratories, which often get specimens "
                "already found positive, so it gives no positivity. Use "
                f"{fluview.LABS_FILE} from the same download."
            )
    return None


def pair_up(name: str, spec: TableSpec, files: Sequence[File], given: TableOptions) -> Pair | None:
    """The file of visits and the file of positivity; None if no file is an agency's."""
    if not serves(spec):
        return None
    parts: dict[str, list[Part]] = {"visits": [], "positivity": []}
    own = []
    for file in files:
        found = ReadingLog(name, file.name)
        # Options that describe the user's own file do not apply to the download beside it.
        options = given.model_copy(update={"sheet": None, "delimiter": None, "encoding": None})
        views = grid.views(file, options, found)
        if agency := recognise(views, found):
            parts[agency.half].append(Part(name, file, agency.spec, agency.reading(given), agency))
        else:
            own.append(file)
    if len(own) == len(files):
        return None
    if own:
        fixed = ("sheet", "delimiter", "encoding", "decimal", "skip_rows")
        defaults = {key: getattr(TableOptions(), key) for key in fixed}
        for half in parts.values():
            half[:] = [replace(p, options=p.options.model_copy(update=defaults)) for p in half]
    for file in own:
        lacks_visits = not parts["visits"]
        part = Part(name, file, halves(spec)[not lacks_visits], given)
        parts["visits" if lacks_visits else "positivity"].append(part)
    for kind, held in parts.items():
        if len(held) > 1:
            raise InputError(
                f"The table '{name}' takes one file of visits and one of positivity, but "
                f"{quoted([part.file.name for part in held])} would both give {kind}. Keep one."
            )
    for kind, held in parts.items():
        if not held and agency:
            raise InputError(
                f"{files[0].name} is {agency.title}, which has no {kind}. Add {agency.partner} "
                "with a second --data."
            )
    return parts["visits"][0], parts["positivity"][0]


def column_values(pair: Pair, column: str, select: Mapping[str, str]) -> list[str] | None:
    for part in pair:
        if (values := part.values(column, select)) is not None:
            # ERVISS's EU/EEA is known to be a total.
            return [v for v in values if not (part.agency and len(values) > 1 and is_total(v))]
    return None


def read(pair: Pair, select: Mapping[str, str], checks: bool) -> Table:
    tables, errors = [], []
    for part in pair:
        try:
            tables.append(_half(part, select, checks))
        except InputError as error:
            errors.append(error)
    if errors:
        kind = NoDataError if all(isinstance(e, NoDataError) for e in errors) else InputError
        raise kind("\n".join(map(str, errors)))
    visits, tests = tables
    found = ReadingLog(visits.name, f"{visits.source} with {tests.source}")
    places = [set(map(plain, t.frame["region"])) if "region" in t.frame else set() for t in tables]
    if all(places) and places[0] != places[1]:
        raise found.fatal(
            f"the visits are for {quoted(sorted(set(visits.frame['region'])))} and the positivity "
            f"for {quoted(sorted(set(tests.frame['region'])))}. Use files for the same place."
        )
    return Table(
        visits.name,
        found.source,
        _join(visits.frame, tests.frame, found),
        (*(f"{t.source}: {note}" for t in tables for note in t.understood), *found.understood),
        (*visits.warnings, *tests.warnings, *found.warnings),
        tuple(dict.fromkeys(visits.selected + tests.selected)),
    )


def _half(part: Part, select: Mapping[str, str], checks: bool) -> Table:
    if not (agency := part.agency):
        return read_rows(part.table, part.spec, part.file, part.options, select, checks=checks)
    found = ReadingLog(part.table, part.file.name, checks)
    # Not every version of a download has the optional columns.
    header = candidates(grid.views(part.file, part.options, found), part.spec, part.options, found)
    names = {k: v for k, v in agency.names.items() if k in header[0].positions}
    options = part.options.model_copy(update={"columns": names})
    part = replace(part, options=options)
    regions = part.values("region", {}) or []
    wanted = {part.column(column): value for column, value in select.items()}
    if regions == ["National"] and plain(wanted.get("region", "")) == "national":
        wanted["region"] = "X"
    elif len(regions) > 1 and not any(header[0].find(c, options) is not None for c in wanted):
        raise found.fatal(f"it holds {len(regions)} regions. {choose('region', regions[0])}")
    # What an agency's rows mean is known, and its own `convert` sees to it.
    table = read_rows(part.table, part.spec, part.file, options, wanted, checks=False)
    held = list(table.frame["region"].unique())
    if len(set(map(plain, held))) > 1:
        raise found.fatal(f"it holds {len(held)} regions. {choose('region', held[0])}")
    region = "National" if held == ["X"] else held[0]
    frame = agency.convert(table.frame, options, found)
    values = frame[[c for c in ("ili_visits", "ili_per_100k", "percent_positive") if c in frame]]
    if values.isna().all(axis=None):
        raise NoDataError(
            f"{part.file.name}: there are no data on {agency.half} for '{region}'; every value is "
            "missing. Choose another region, or use another source."
        )
    kept = [note for note in table.understood if not note.startswith(("Other col", "'", "Ages"))]
    weeks = f"Recognised as {agency.title}, in {agency.calendar.upper()} weeks."
    return Table(
        part.table,
        part.file.name,
        frame.assign(region=region),
        (weeks, *kept, *found.understood),
        (*table.warnings, *found.warnings),
        tuple(column for column in select if part.column(column) in table.selected),
    )


def _join(visits: pd.DataFrame, tests: pd.DataFrame, found: ReadingLog) -> pd.DataFrame:
    """Each week of visits takes the positivity of the week that shares six or seven days."""
    weeks = tests.set_index("week_start").sort_index()
    starts = pd.DatetimeIndex(visits["week_start"])
    at = weeks.index.get_indexer(starts, method="nearest", tolerance=pd.Timedelta(days=1))
    matched = at >= 0
    frame = visits.copy()
    for name in _POSITIVITY:
        if name in weeks:
            frame[name] = pd.Series(weeks[name].to_numpy(float)[at]).where(matched).to_numpy()
    if frame["percent_positive"].isna().all():
        known = weeks.index[weeks["percent_positive"].notna()]
        raise NoDataError(
            f"{found.source}: there are no data for any week in both files. The visits' weeks "
            f"begin on {starts[0]:%A}s from {starts.min().date()} to {starts.max().date()}, and "
            f"the positivity's on {weeks.index[0]:%A}s from {known.min().date()} to "
            f"{known.max().date()}. Use files for the same period, with each week's first day."
        )
    if (shifted := matched & (weeks.index[at] != starts)).any():
        found.warn(
            f"the weeks of visits begin on {starts[shifted][0]:%A} and those of positivity on "
            f"{weeks.index[at][shifted][0]:%A}. Each is paired with the week that shares six of "
            "its seven days."
        )
    if without := starts[frame["percent_positive"].isna().to_numpy()].nunique():
        found.note(f"{without:,} of the {starts.nunique():,} weeks of visits have no positivity.")
    if "age_group" not in frame:
        return frame.sort_values("week_start")
    order = sorted(set(frame["age_group"]) - {""}, key=parse_age)
    rank = frame["age_group"].map({band: at for at, band in enumerate(order)})
    return frame.assign(rank=rank).sort_values(["week_start", "rank"]).drop(columns="rank")
