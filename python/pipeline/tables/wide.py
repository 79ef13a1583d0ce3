"""Numbers spread over one column for each age band or sex, as census offices publish them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from pipeline.tables.ages import AgeBand, is_age, is_unknown_age, parse_age
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import TableSpec
from pipeline.tables.words import plain, quoted

if TYPE_CHECKING:
    from pipeline.tables.records import Records

_SEXES = {
    "female": "females?|women|f|w|femmes?|frauen|weiblich|mujeres|mulheres|女性?",
    "male": "males?|men|m|hommes?|männer|männlich|hombres|homens|男性?",
    "": "both( sexes)?|persons|t",
}
_FILLER = re.compile(r"population|pop|cases")


@dataclass(frozen=True)
class Spread:
    """One of the file's columns."""

    at: int
    # "" for both sexes, and None for an unknown age.
    sex: str
    band: AgeBand | None


def _parsed(at: int, name: str) -> Spread | None:
    text, sex = _FILLER.sub(" ", plain(name)).replace("_", " ").strip(" .,"), ""
    for meaning, words in _SEXES.items():
        if match := re.search(rf"^({words})(?![^\W\d])|(?<![^\W\d])({words})$", text):
            text, sex = (text[: match.start()] + text[match.end() :]).strip(" .,:()"), meaning
            if not text:
                return Spread(at, sex, AgeBand(0))
            break
    if is_unknown_age(text):
        return Spread(at, sex, None)
    text = re.sub(r"(?<=\d)[ .](?=\d)", "-", text).removeprefix("x")
    return Spread(at, sex, parse_age(text)) if is_age(text) else None


def spread(names: Sequence[str]) -> tuple[Spread, ...]:
    """The columns to add up, each person in one of them; none if the header is not of this kind."""
    found = [s for at, name in enumerate(names) if name and (s := _parsed(at, name))]
    sexed, plain_ = [s for s in found if s.sex], [s for s in found if not s.sex]
    both = {s.sex for s in sexed} == {"male", "female"}
    aged = len({s.band for s in plain_} - {None, AgeBand(0)}) > 1
    by_sex_and_age = both and len({s.band for s in sexed}) > 1
    chosen = sexed if by_sex_and_age or (both and not aged) else plain_ if aged else []
    bands = {s.band for s in chosen if s.band}
    finest = {b for b in bands if not any(b != other and b.contains(other) for other in bands)}
    chosen = [s for s in chosen if s.band in finest or s.band is None]
    return tuple(chosen) if len({(s.sex, s.band) for s in chosen}) == len(chosen) else ()


def is_matrix(columns: Sequence[Spread], rows: list[list[str]]) -> bool:
    """As many rows as bands, with nothing to name them but bands or numbers."""
    sides = [row[0] for row in rows if any(row)]
    unnamed = all(
        is_age(side) or not re.search(r"[^\W\d]|\d-\d", side) for side in sides[: len(columns)]
    )
    return not columns[0].sex and len(sides) >= len(columns) > 1 and unnamed and columns[0].at <= 1


def sexes_added(records: "Records") -> "Records":
    """A table with a row for men and a row for women, as one with a row for both."""
    key = [records.frame[name] for name in records.spec.key if name in records.frame]
    if not (records.spec.wide in records.frame and key):
        return records
    group = records.groups(key)
    for title, at in records.unused().items() if group.max() + 1 < len(group) else ():
        cells = records.body.cells(at)
        sexes = [s.sex if (s := _parsed(0, word)) else "" for word in cells.words]
        once = records.groups([group, cells.index]).max() + 1 == len(group)
        if sorted(sexes) == ["female", "male"] and once:
            records.found.note(f"The sexes in '{title}' are added together.")
            name = str(records.spec.wide)
            both = records.frame[name].groupby(group).transform("sum").to_numpy()
            return records.with_column(name, both).keep(~pd.Series(group).duplicated().to_numpy())
    return records


def widened(spec: TableSpec, columns: Sequence[Spread], names: Sequence[str]) -> TableSpec:
    """The table as the file has it, with a column of its own for each of those."""
    value = next(column for column in spec.columns if column.name == spec.wide)
    by_age = any(s.band != AgeBand(0) for s in columns)
    kept = [c for c in spec.columns if c is not value and not (by_age and c.kind == "age")]
    added = [replace(value, name=names[s.at], aliases=(), minimum=0) for s in columns]
    key = tuple(name for name in spec.key if name in {column.name for column in kept})
    return replace(spec, columns=(*kept, *added), key=key, wide=None, line_list=False)


def stacked(
    frame: pd.DataFrame,
    spec: TableSpec,
    columns: Sequence[Spread],
    names: Sequence[str],
    found: ReadingLog,
) -> pd.DataFrame:
    """One row for each age band, with the sexes added together."""
    titles = [names[s.at] for s in columns]
    found.note(f"The columns {quoted(titles, 4)} together hold the {spec.wide}.")
    age = next(column for column in spec.columns if column.kind == "age")
    parts = []
    for band in dict.fromkeys(s.band for s in columns):
        values = frame[[names[s.at] for s in columns if s.band == band]].sum(axis=1, skipna=False)
        part = frame.drop(columns=titles).assign(**{str(spec.wide): values})
        if band is None and not age.blank:
            found.warn(f"{values.sum():,.0f} people of unknown age are left out.")
        elif band == AgeBand(0) and (age.name in frame or not age.required):
            parts.append(part)
        else:
            parts.append(part.assign(**{age.name: band.label if band else ""}))
    return pd.concat(parts).sort_index(kind="stable")
