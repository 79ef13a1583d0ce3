"""A line list is a table: rows of cases, made into counts, intervals, a triangle or outcomes."""

from pipeline.components.line_list.cases import LineList, read
from pipeline.components.line_list.codes import DIED, LOST, OPEN, RECOVERED, OutcomeCodes
from pipeline.components.line_list.columns import AGES, EVENTS, TABLE, spec
from pipeline.components.line_list.tallies import counts, triangle

__all__ = [
    "AGES",
    "DIED",
    "EVENTS",
    "LOST",
    "OPEN",
    "RECOVERED",
    "TABLE",
    "LineList",
    "OutcomeCodes",
    "counts",
    "read",
    "spec",
    "triangle",
]
