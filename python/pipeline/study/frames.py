"""Tables that are given in memory, as files: they are then read, hashed and kept like any other."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.tables.ages import is_age
from pipeline.tables.schema import File, TableSpec

InMemory: TypeAlias = pd.DataFrame | pd.Series | np.ndarray

_NUMBERS = ("count", "integer", "number")


def as_file(given: Any, table: str | None, specs: Sequence[TableSpec]) -> File:
    """`specs` are the tables that it may be."""
    if isinstance(given, np.ndarray) and (given.ndim == 2 or given.dtype.names):
        given = pd.DataFrame(given)
    elif isinstance(given, pd.Series):
        given = _named(given, specs)
    if not isinstance(given, pd.DataFrame):
        shape = f" of shape {given.shape}" if isinstance(given, np.ndarray) else ""
        raise InputError(
            f"data holds a {type(given).__name__}{shape}, which is not a table. Give a path, a "
            "DataFrame, a Series indexed by date, age or place, or a NumPy matrix."
        )
    labelled = any(given.index.names) or not pd.api.types.is_integer_dtype(given.index)
    header = labelled or not isinstance(given.columns, pd.RangeIndex)
    text = given.to_csv(index=labelled, header=header, lineterminator="\n")
    return File(f"{table or 'data'}.csv", text.encode())


def _named(series: pd.Series, specs: Sequence[TableSpec]) -> pd.DataFrame:
    """The series as columns. A missing name is filled in where only one can be meant."""
    index = series.index
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    if series.name and series.name != "count" and all(index.names):
        return series.reset_index()
    readings = set()
    for spec in specs:
        keys = [level.name or _column_for(level, spec) for level in levels]
        numbers = [c.name for c in spec.columns if c.kind in _NUMBERS and c.name not in keys]
        # value_counts names every series "count".
        unnamed = not series.name or (series.name == "count" and "count" not in numbers)
        names = (*keys, next(iter(numbers), None) if unnamed else series.name)
        needed = {column.name for column in spec.columns if column.required}
        if None not in names and needed <= set(names) <= {c.name for c in spec.columns}:
            readings.add(names)
    if len(readings) != 1:
        offered = "; ".join(
            f"{spec.name} has {', '.join(c.name for c in spec.columns if c.required)}"
            for spec in specs
            if spec.columns
        )
        raise InputError(
            "data holds a Series, and it is not clear which columns its index and its values are. "
            f"Name both, or give a DataFrame. Of the tables, {offered or 'none has columns'}."
        )
    *keys, values = readings.pop()
    return series.rename_axis(keys).rename(values).reset_index()


def _column_for(level: pd.Index, spec: TableSpec) -> str | None:
    labels = level.astype(str)
    if labels.str.match(r"\d{4}-\d\d-\d\d").all():
        kind = "date"
    elif pd.api.types.is_numeric_dtype(level):
        return None  # row numbers, as likely as not
    else:
        kind = "age" if all(map(is_age, labels.unique())) else "text"
    names = [column.name for column in spec.columns if column.kind == kind]
    return names[0] if names else None
