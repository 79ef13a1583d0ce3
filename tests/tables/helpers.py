"""Small tables, all made up, and short ways to read them."""

import io

import pytest
from openpyxl import Workbook

from pipeline.errors import InputError
from pipeline.tables import File, TableOptions, read_table
from pipeline.tables.schema import Column, TableSpec

AREAS = TableSpec(
    "areas",
    (
        Column("area", "text", parts=True),
        Column("people", "count"),
        Column("rate", "number", required=False, blank=True),
    ),
    key=("area",),
)
DAILY = TableSpec("daily", (Column("date", "date"), Column("cases", "count")), key=("date",))
AGES = TableSpec("ages", (Column("age_group", "age"), Column("cases", "count")), key=("age_group",))
LINES = TableSpec(
    "lines",
    (
        Column("onset", "date", blank=True),
        Column("report", "date"),
        Column("count", "integer", required=False),
    ),
    key=("onset", "report"),
    repeats=True,
)
SURVEILLANCE = TableSpec(
    "surveillance",
    (
        Column("week_start", "date"),
        Column("age_group", "age", required=False),
        Column("percent_positive", "percent", blank=True),
        *(
            Column(name, "number", required=False, blank=True)
            for name in ("ili_visits", "total_visits", "ili_per_100k")
        ),
        Column("specimens", "count", required=False, blank=True),
    ),
    one_of=(("ili_visits", "total_visits"), ("ili_per_100k",)),
    key=("week_start", "age_group"),
)
MATRIX = TableSpec("contacts", layout="matrix")
MAP = TableSpec("boundaries", layout="geojson")


def file(content, name="t.csv"):
    if isinstance(content, File):
        return content
    return File(name, content.encode() if isinstance(content, str) else content)


def read(spec, content, select=None, **options):
    files = [file(c) for c in content] if isinstance(content, list) else [file(content)]
    return read_table(spec.name, spec, files, TableOptions(**options), select or {})


def refusal(spec, content, select=None, **options):
    with pytest.raises(InputError) as caught:
        read(spec, content, select, **options)
    return str(caught.value)


def days(table, column="date"):
    return table.frame[column].dt.strftime("%Y-%m-%d").tolist()


def xlsx(formats=None, **sheets):
    """A workbook from lists of rows; `formats` maps a cell such as "B2" to its number format."""
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, shown in (formats or {}).items():
            sheet[cell].number_format = shown
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
