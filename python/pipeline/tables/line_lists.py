"""A table with no column of counts is a line list, unless its counts go by another name."""

import re

import pandas as pd

from pipeline.tables.body import Body, extra_columns
from pipeline.tables.header import Header
from pipeline.tables.numbers import NUMERIC
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.running import says_cumulative
from pipeline.tables.schema import TableSpec
from pipeline.tables.words import MISSING, header_key, plain

_COUNT_NAME = re.compile(
    r".*(cases|count(?!r?y)|total|confirm|cumul|incidence|freq|admissions|deaths|exports).*"
    r"|.*(anzahl|fälle|casos|nombre|病例数|人数|件数).*|n|value|number|num|sum|new|cas"
)
_OTHER_NAME = re.compile(r".*(id|code|zip|delay|year|week)|age.*")
_NUMBER = re.compile(r"-?\d[\d,. ']*")


def check(
    frame: pd.DataFrame,
    body: Body,
    header: Header,
    spec: TableSpec,
    options: TableOptions,
    found: ReadingLog,
) -> None:
    counts = [column.name for column in spec.columns if column.kind in NUMERIC]
    lines = spec.repeats or spec.line_list
    if not (lines and counts) or options.line_list or set(counts) & set(header.positions):
        return
    for name, at in extra_columns(header).items():
        if not _could_count(body.cells(at).words, len(body.rows)):
            continue
        ways = [found.setting(f"columns.{ours}", name) for ours in counts]
        if says_cumulative(name):
            running = [column.name for column in spec.columns if column.tally == "cumulative"]
            mapped = found.setting(f"columns.{(running or counts)[0]}", name)
            ways = [mapped if running else f"{mapped} {found.setting('counts', 'cumulative')}"]
        cure = (
            f"If it holds counts, add {' or '.join(ways)}. If each row is one case, add "
            f"{found.setting('line_list', 'true')}."
        )
        key = header_key(name)
        if _COUNT_NAME.fullmatch(key):
            text = f"there is no column '{counts[0]}', but this one looks like it. {cure}"
            found.problem(text, column=name)
        elif not _OTHER_NAME.fullmatch(key) and not frame.duplicated().any():
            text = f"this column is not used, and each row is counted as one case. {cure}"
            found.warn(text, column=name)


def _could_count(words: list[str], rows: int) -> bool:
    """Numbers that are not all 1, and do not merely number the rows."""
    values = [word for word in words if plain(word) not in MISSING]
    if not values or values == ["1"] or not all(map(_NUMBER.fullmatch, values)):
        return False
    if len(values) < max(rows, 5) or not all(value.isdecimal() for value in values):
        return True
    numbers = list(map(int, values))
    return max(numbers) - min(numbers) >= rows
