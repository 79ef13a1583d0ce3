"""The checks of what rows mean, which every table of rows passes before anything is added up.

They act on what its `TableSpec` declares.
"""

from datetime import date

from pipeline.tables import overlaps, periods, repeats, running, slips, undated, wide
from pipeline.tables.records import Records
from pipeline.tables.schema import Period


def check(records: Records, as_of: date | None) -> tuple[Records, Period]:
    records = undated.filled_down(records)
    records = repeats.once_each(records)
    records = overlaps.without_totals(records)
    records = undated.without_undated(records)
    end = (as_of - date(1970, 1, 1)).days if isinstance(as_of, date) else None
    records = slips.without_slips(records, end)
    records = running.as_declared(records)
    return periods.settle(wide.sexes_added(records))
