"""However a table is saved, it is read as it was written or refused with the setting to add."""

import csv
import datetime as dt
import io
import re
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.tables import identify
from pipeline.tables.schema import Column, TableSpec

from .helpers import AREAS, MAP, MATRIX, SURVEILLANCE, file, read

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
SPEC = TableSpec(
    "t",
    (
        Column("place_name", "text"),
        Column("date", "date"),
        Column("age_group", "age"),
        Column("cases", "count"),
        Column("rate", "number"),
    ),
)
NAMES = {
    "utf-8": ["NA", "007", "a, b; c", 'the "old" town', "=SUM(A1)", "서울", "Łódź"],
    "utf-16": ["NA", "武昌区", "Réunion"],
    "cp1252": ["Réunion", "Côte d’Ivoire", "Åland", "Düsseldorf", "Chad"],
    "cp932": ["東京都", "大阪府", "堺", "つくば", "Chiba"],
    "gb18030": ["武昌区", "硚口区", "北京", "新加坡", "Hubei"],
}
BANDS = {"0-17": ["0-17", "<18", "0 to 17"], "65+": ["65+", "65 and over", ">=65"]}
DATES = {
    "%Y-%m-%d": None,
    "%d %b %Y": None,
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%d.%m.%Y": "dmy",
}
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]


@st.composite
def saved_tables(draw):
    def one(choices):
        return draw(st.sampled_from(list(choices)))

    encoding, form, (decimal, group) = one(NAMES), one(DATES), one(MARKS)
    record = st.tuples(
        st.sampled_from(NAMES[encoding]),
        st.dates(dt.date(2019, 12, 1), dt.date(2020, 6, 1)),
        st.sampled_from(list(BANDS)),
        st.integers(0, 2_000_000),
        st.integers(0, 3_000_000).map(lambda n: n / 1000),
    )
    truth = draw(st.lists(record, min_size=1, max_size=4))
    marks = str.maketrans({".": decimal, ",": group})
    style = one([str, str.upper, lambda name: name.replace("_", " ").title()])
    rows = [[style(column.name) for column in SPEC.columns] + ["extra"]]
    for name, day, band, cases, rate in truth:
        numbers = (f"{value:,}".translate(marks) for value in (cases, rate))
        rows.append([name, day.strftime(form), one(BANDS[band]), *numbers, "x"])
    order = draw(st.permutations(range(6)))
    text = io.StringIO()
    csv.writer(text, delimiter=one(",;\t"), lineterminator=one(["\n", "\r\n"])).writerows(
        one([[], [["Cases, by place"], []]])
        + [[row[at] for at in order] for row in rows]
        + one([[], [[], ["Source: made up, 2020"]]])
    )
    cures = {"encoding": encoding, "decimal": decimal, "date_order": DATES[form]}
    return text.getvalue().encode(encoding), truth, cures


@seeded
@given(saved_tables())
def test_a_table_is_read_right_or_the_named_settings_make_it_so(case):
    content, truth, cures = case
    try:
        table = read(SPEC, content)
    except InputError as error:
        named = set(re.findall(r"--set tables\.t\.(\w+)=", str(error)))
        assert named
        table = read(SPEC, content, **{key: cures[key] for key in named})
    frame = table.frame.assign(date=table.frame["date"].dt.date)
    assert list(frame.itertuples(index=False, name=None)) == truth


PIECES = [
    *("area", "people", "week_start", "percent_positive", "ili_per_100k", "week", "year", "Total"),
    *("0-17", "18+", "1", "2.5", "1,234", "<5", "2020-01-05", "2020-W53", "Source: x", "é", "%"),
    *(",", ",", ",", ";", "\t", "\n", "\n", "\n", "\r", '"', " ", "\0"),
]
HEADS = ["", "area,people\n", "week_start,percent_positive,ili_per_100k\n", ",0-17,18+\n"]
scraps = st.tuples(st.sampled_from(HEADS), st.lists(st.sampled_from(PIECES), max_size=25))


@seeded
@given(st.one_of(st.binary(max_size=60), scraps.map(lambda s: (s[0] + "".join(s[1])).encode())))
def test_any_bytes_give_a_sound_table_or_an_input_error(content):
    specs = (AREAS, SURVEILLANCE, MATRIX, MAP)
    with suppress(InputError):
        assert identify(file(content), specs, {}) in [spec.name for spec in specs]
    for spec in specs:
        with suppress(InputError):
            frame = read(spec, content).frame
            needed = [c.name for c in spec.columns if c.required and not c.blank]
            assert len(frame)
            assert frame[needed or frame.columns].notna().all(axis=None)
