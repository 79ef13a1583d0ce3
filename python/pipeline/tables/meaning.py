"""The checks of what rows mean, which every table of rows passes before anything is added up.

They act on what its `TableSpec` declares.
"""

from datetime import date

from pipeline.tables import periods, slips, undated
from pipeline.tables.records import Records
from pipeline.tables.schema import Period


def check(records: Records, as_of: date | None) -> tuple[Records, Period]:
    records = undated.filled_down(records)
    records = undated.without_undated(records)
    records = slips.without_slips(records, as_of and (as_of - date(1970, 1, 1)).days)
    return periods.settle(records)
