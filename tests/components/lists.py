"""A small line list to spoil, and short ways to read it."""

from datetime import date, timedelta

import pandas as pd

from pipeline.components import line_list
from pipeline.tables import File, TableOptions

FIRST = date(2024, 3, 1)
DEATH = {"onset_to_death": {"mean": 8, "sd": 4}}


def understand(text, as_of=None, select=None, **options):
    content = text.encode() if isinstance(text, str) else text
    found = line_list.understand(File("cases.csv", content), TableOptions(**options), select, as_of)
    if found.kind == "line_list":
        assert found.cases + sum(c.count for c in found.changes if c.left_out) == found.rows
    return found


def day(number):
    return FIRST + timedelta(number)


def steady(size=60):
    """Two cases a day, reported two days later. Every fifth died."""
    numbers = range(size)
    return pd.DataFrame(
        {
            "id": [f"C-{n}" for n in numbers],
            "name": [f"Planted {chr(65 + n % 26)}{'x' * (n // 26)}" for n in numbers],
            "age": [str(5 + n % 70) for n in numbers],
            "sex": ["MF"[n % 2] for n in numbers],
            "onset": [str(day(n // 2)) for n in numbers],
            "report": [str(day(n // 2 + 2)) for n in numbers],
            "outcome": ["alive" if n % 5 else "died" for n in numbers],
        }
    )


def of(frame, **options):
    found = understand(frame.to_csv(index=False), **options)
    assert "Planted" not in " ".join((*found.understood, *found.warnings))
    return found


def changed(found, words):
    return sum(change.count for change in found.changes if words in change.reason)
