"""The tables that sir-age reads."""

from pipeline.tables.schema import Column, TableSpec

TABLES = (
    TableSpec(
        "onsets",
        (Column("date", "date"), Column("age_group", "age"), Column("cases", "count", blank=True)),
        required=False,  # a simulation needs none
        key=("date", "age_group"),
    ),
    TableSpec(
        "population",
        (Column("age_group", "age"), Column("population", "number", minimum=1)),
        key=("age_group",),
    ),
    TableSpec("contacts", layout="matrix"),
    TableSpec("layer", layout="matrix", required=False, family=True),
    TableSpec(
        "incubation",
        (Column("days", "count", maximum=365), Column("cases", "count")),
        required=False,
        key=("days",),
    ),
    TableSpec(
        "completeness",
        (
            Column("date", "date"),
            *(Column(name, "number", minimum=0) for name in ("completeness", "lower", "upper")),
        ),
        required=False,
        key=("date",),
    ),
)
