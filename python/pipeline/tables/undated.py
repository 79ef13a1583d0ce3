"""Rows with no date, and cells that could not be known yet."""

from dataclasses import replace

import numpy as np

from pipeline.tables.records import Records, share
from pipeline.tables.schema import TableSpec

# So many dates, each written once above a run of blanks, are no accident.
_LEAST_HEADINGS = 5


def _needed(spec: TableSpec) -> list[str]:
    return [c.name for c in spec.columns if c.name in (spec.time, spec.known) and not c.blank]


def tolerant(spec: TableSpec) -> TableSpec:
    """The table with blanks allowed in the dates whose rows `without_undated` leaves out."""
    needed = _needed(spec)
    columns = (replace(c, blank=True) if c.name in needed else c for c in spec.columns)
    return replace(spec, columns=tuple(columns))


def filled_down(records: Records) -> Records:
    """Pivot tables, and merged cells saved as text, give a date once with blanks under it."""
    found, choice = records.found, records.options.blank_dates
    for name in (records.spec.time, records.spec.known):
        if not name or name not in records.frame or choice == "unknown":
            continue
        dates = records.frame[name]
        if choice == "above":
            found.note(f"A blank in '{records.title(name)}' is read as the date above it.")
            records = records.with_column(name, dates.ffill().to_numpy())
            continue
        blank = dates.isna().to_numpy()
        headings = (blank[1:] & ~blank[:-1]).sum()
        if headings < max(_LEAST_HEADINGS, (~blank).sum() / 2) or blank[0]:
            continue
        given = dates[~blank]
        empty = not records.codes(records.header.positions[name])[blank].any()
        in_order = given.is_monotonic_increasing or given.is_monotonic_decreasing
        if empty and in_order and given.is_unique:
            raise found.fatal(
                "each date is written once, with blanks under it, as merged cells and pivot "
                f"tables are saved. Add {found.setting('blank_dates', 'above')} if a blank means "
                f"the date above, or {found.setting('blank_dates', 'unknown')}.",
                records.rows(blank),
                records.title(name),
            )
    return records


def without_undated(records: Records) -> Records:
    for name in _needed(records.spec):
        if name not in records.frame or not (blank := records.frame[name].isna().to_numpy()).any():
            continue
        title = records.title(name)
        if blank.all():
            raise records.found.fatal("no row has a date. Fill the column in.", column=title)
        counted = records.is_line_list or {c.tally for c in records.amounts} == {"new"}
        weights = records.cases() if counted else np.ones(len(blank))
        if weights[blank].any():
            records.found.warn(
                f"there is no date, so these {'cases' if counted else 'rows'} are left out: "
                f"{share(weights[blank].sum(), weights.sum())}.",
                records.rows(blank),
                title,
            )
        records = records.keep(~blank)
    return records
