"""All that a file says of an outbreak, with no analysis to ask for particular columns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar

import pandas as pd

from pipeline.components.line_list import (
    cases,
    codes,
    count_columns,
    count_table,
    layout,
    names,
    places,
    reading,
)
from pipeline.components.line_list.changes import Account, Understood
from pipeline.components.line_list.codes import DIED, OPEN, OutcomeCodes
from pipeline.components.line_list.columns import TABLE
from pipeline.components.line_list.count_table import CountTable
from pipeline.components.line_list.layout import DATES, ROLES
from pipeline.components.line_list.reading import Reading
from pipeline.components.line_list.recogniser import as_table
from pipeline.errors import suggest
from pipeline.tables.body import Cells
from pipeline.tables.options import TableOptions
from pipeline.tables.schema import File
from pipeline.tables.words import PLACES

# Without these the curve would be another, so a fault in one is an error.
_VITAL = ("onset_date", "report_date")


@dataclass(frozen=True)
class CaseList(Understood):
    """Its roles are id, onset, report, outcome, outcome_date, age and so on."""

    kind: ClassVar[str] = "line_list"
    # The file's words, by role and meaning.
    codes: Mapping[str, Mapping[str, list[str]]]
    # By row number: the dates of each event that the file has; `date`, that of `dated_by`;
    # `status`; and `classification`, `age_group`, `sex` and `place`, which are "" if not known.
    frame: pd.DataFrame
    dated_by: str
    # The event from which a case is known, if there is one after `dated_by`.
    reported_by: str | None


def understand(
    file: File,
    options: TableOptions | None = None,
    select: Mapping[str, str] | None = None,
    as_of: date | None = None,
    outcome_codes: OutcomeCodes | None = None,
) -> CaseList | CountTable:
    """A line list or a table of counts, as known on `as_of`. Raises InputError."""
    options, select, found = options or TableOptions(), select or {}, Account(TABLE, file.name)
    # A study's entry has more keys, which say where its file is.
    options = TableOptions(**options.model_dump(include=set(TableOptions.model_fields)))
    given = layout.given_columns(options)
    for key in set(given) - {*ROLES, *count_table.COLUMNS, *select, *PLACES}:
        raise found.fatal(
            f"columns maps '{key}', which is no role. Write our name first, then the file's. "
            f"{suggest(key, [*ROLES, *count_table.COLUMNS])}"
        )
    place = layout.find(
        file, options, found, lambda t: bool(names.claims(t) or count_columns.claim(t))
    )
    logs = reading.logs_for(found)
    header = place and layout.with_roles(place, options, logs)
    counted = set(given) & set(count_table.COLUMNS) - set(ROLES) - {"date"}
    if place and header and (counted or count_columns.tallied(place, header, options)):
        return count_table.read(
            file, place, header, options, select, as_of, replace(found, table="counts")
        )
    if not (place and header and set(header.positions) & set(DATES)):
        found.problems += (text for role in DATES for text in logs[role].warnings)
        raise found.fatal(
            "no column of dates was recognised. Name one, as in "
            f"{found.setting('columns.onset_date', 'NAME')}, or likewise report_date."
        )
    result = reading.read(place, options, select, as_of, ROLES, found)
    failed = dict.fromkeys(text for texts in result.failed.values() for text in texts)
    if set(result.failed) & set(_VITAL) or result.records.frame.filter(DATES).empty:
        found.problems += failed
        found.stop_on_problems()
    found.warnings += (f"{text} Until then the column is not used." for text in failed)
    return _case_list(result, as_of, outcome_codes or OutcomeCodes())


def _case_list(result: Reading, as_of: date | None, given: OutcomeCodes) -> CaseList:
    rows, options, found = result.records.frame, result.records.options, result.found
    told = bool({"outcome", "died", "death_date"} & set(rows))
    table = as_table(result, rows, result.columns)
    listed = cases.read(table, as_of, ["outcome"] * told, given, strict=False)
    found.understood += listed.understood
    found.warnings += listed.warnings
    found.count(len(rows) - len(listed.cases), "were not yet known on as_of", left_out=True)
    dated_by, instead = listed.dated_by()
    found.warnings += [instead] * bool(instead)

    frame = listed.cases.assign(
        date=listed.cases[dated_by], status=listed.cases.get("status", OPEN)
    )
    rows = rows.loc[frame.index]
    read = {
        role: codes.outcomes(rows[role], options, given)
        for role in ("outcome", "died")
        if role in rows
    }
    unknown = sum(rows[role].map(words).isna().sum() for role, words in read.items())
    found.count(unknown, "have an outcome that is not known, and count as still open")
    deaths = int((frame["status"] == DIED).sum())
    for role in ("classification", "sex"):
        if role in rows:
            cells = result.records.body.cells(result.records.header.positions[role])
            read[role] = codes.meanings(
                role, {*cells.words, *rows[role]} if role != "sex" else cells.words, options
            )
    classes = (
        rows["classification"].map(read["classification"]) if "classification" in rows else None
    )
    frame["classification"] = "" if classes is None else classes.fillna("")
    frame["sex"], frame["place"] = rows.get("sex", ""), ""
    if "place" in rows:
        index, words = pd.factorize(rows["place"])
        cells = Cells(result.columns["place"], list(words), index, rows.index.to_numpy())
        frame["place"] = places.read(cells, options, found)
    if undated := frame["date"].isna().sum():
        found.count(undated, f"have no date of {dated_by}, and count in the totals")

    pinned = options.model_copy(update={"columns": table.options.columns, "original": None})
    return CaseList(
        roles={
            _short(role): title
            for role, title in result.columns.items()
            if role not in result.failed
        },
        codes={role: codes.grouped(dict(sorted(words.items()))) for role, words in read.items()},
        options=pinned.model_dump(exclude_defaults=True),
        frame=frame,
        period=result.period,
        dated_by=dated_by,
        reported_by=cases.report_event(frame, dated_by),
        as_of=listed.as_of,
        cases=len(frame),
        deaths=deaths if told and not codes.could_matter(unknown, deaths) else None,
        rows=found.rows,
        changes=tuple(found.changes),
        understood=tuple(found.understood),
        warnings=tuple(found.warnings),
    )


def _short(role: str) -> str:
    return role if role == "outcome_date" else role.removesuffix("_date").removesuffix("_group")
