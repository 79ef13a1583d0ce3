"""Every bundled table, saved again as people and spreadsheets save it, reads the same."""

import csv
import datetime as dt
import io
import re

import pytest
from pandas.testing import assert_frame_equal

from pipeline import resources
from pipeline.errors import InputError
from pipeline.study import load
from pipeline.tables import File, TableOptions, identify, read_table

from .helpers import xlsx

# Codes and names stay as they are when a spreadsheet changes how numbers look.
TEXT = ("area", "location")


def cells(rows, number=lambda text: text, day=str, age=str):
    def cell(title, text):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return day(dt.date.fromisoformat(text))
        if re.fullmatch(r"[\d.]+", text) and title not in TEXT:
            return number(text)
        return age(text) if re.fullmatch(r"\d+(-\d+|\+)", text) else text

    return [[cell(*pair) for pair in zip(rows[0], row, strict=True)] for row in rows]


def saved(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding, "strict")


def grouped(text):
    whole, point, rest = text.partition(".")
    return f"{int(whole):,}{point}{rest}"


def german(text):
    return grouped(text).translate(str.maketrans(".,", ",."))


def framed(rows):
    header = [title.replace("_", " ").title() for title in rows[0]]
    body = [[*row, "checked"] for row in rows[1:]]
    return [["Table 1, revised"], [], [*header, "Remark"], *body, [], ["Source: the paper, 2020"]]


def worded(band):
    return band.replace("-", "–").replace("+", " and over")


WAYS = {
    "excel": lambda rows: saved(rows, "utf-8-sig"),
    "unicode text": lambda rows: saved(rows, "utf-16", delimiter="\t"),
    "chinese": lambda rows: saved(
        cells(rows, day=lambda d: f"{d.year}/{d.month}/{d.day}"), "gb18030"
    ),
    "framed": lambda rows: saved(framed(cells(rows, day=lambda d: f"{d:%d %b %Y}", age=worded))),
    "american": lambda rows: saved(cells(rows, grouped, lambda d: f"{d.month}/{d.day}/{d:%y}")),
    "german": lambda rows: saved(cells(rows, german, lambda d: f"{d:%d.%m.%Y}"), delimiter=";"),
    "serials": lambda rows: saved(cells(rows, day=lambda d: (d - dt.date(1899, 12, 30)).days)),
    "workbook": lambda rows: xlsx(Data=framed(cells(rows, float, lambda d: d))),
}


@pytest.mark.parametrize("name", sorted(resources.bundled_studies()))
def test_saving_a_table_again_changes_nothing(name):
    study = load(None, name)
    for table, original in study.tables().items():
        spec = study.spec(table)
        if spec.layout == "geojson":
            continue
        rows = list(csv.reader(io.StringIO(study.files[table][0].content.decode())))
        for way, save in WAYS.items():
            file = File(way, save(rows))
            assert identify(file, study.analysis.tables, study.sources) == table
            try:
                again = read_table(table, spec, [file], study.sources[table])
            except InputError as error:
                # Its only marks are those of 2,349 and the like, in columns that need not be whole.
                assert table == "admission_rates", error
                assert "decimal=" in str(error)
                options = TableOptions(decimal="comma" if way == "german" else "point")
                again = read_table(table, spec, [file], options)
            assert_frame_equal(
                again.frame.drop(
                    columns=["Remark"] if spec.keep_extra else [], errors="ignore"
                ).reset_index(drop=True),
                original.frame.reset_index(drop=True),
                obj=way,
            )
            assert not again.warnings
