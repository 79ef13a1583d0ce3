"""The tables that severity reads."""

from itertools import product

from pipeline.components import line_list, outbreak_size
from pipeline.tables.schema import Column, TableSpec

# Where a case has no onset, the first of the others stands in for it.
STARTS = ("onset", "admission", "sample", "report")
_NAMES = {
    "cases": ("cases", "confirmed cases", "confirmed"),
    "deaths": ("deaths", "confirmed deaths", "death", "died", "dead"),
    "recoveries": ("recoveries", "recovered"),
}


def _tallies(name: str) -> tuple[Column, Column]:
    """A correction may make a day's count negative."""
    new = tuple(f"{kind}{word}" for kind in ("new ", "daily ", "") for word in _NAMES[name])
    totals = tuple(
        f"{kind} {word}" for kind in ("cumulative", "cum", "total") for word in _NAMES[name]
    )
    return (
        Column(name, "integer", False, True, tally="new", aliases=new),
        Column(f"cumulative_{name}", "count", False, True, tally="cumulative", aliases=totals),
    )


COUNTS = TableSpec(
    "counts",
    (
        Column("date", "date", aliases=("day", "report_date", "date_reported", "onset_date")),
        *(column for name in _NAMES for column in _tallies(name)),
        Column("age_group", "age", False, True, parts=True, aliases=line_list.AGES),
    ),
    required=False,
    one_of=tuple(product(("cases", "cumulative_cases"), ("deaths", "cumulative_deaths"))),
    key=("date", "age_group"),
    time="date",
)
LINE_LIST = line_list.spec(
    (*STARTS, "death", "recovery", "outcome"),
    one_of=tuple(product([f"{e}_date" for e in STARTS], ("outcome", "death_date", "died"))),
)
TABLES = (COUNTS, LINE_LIST, outbreak_size.TABLE)
