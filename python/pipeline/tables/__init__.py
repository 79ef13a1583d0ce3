"""Users' files in, clean typed frames out. docs/tables.md says how a file is read."""

from pipeline.tables.identity import identify
from pipeline.tables.limits import MAX_FILE_BYTES
from pipeline.tables.options import TableOptions
from pipeline.tables.reader import column_values, read_table
from pipeline.tables.schema import File

__all__ = ["MAX_FILE_BYTES", "File", "TableOptions", "column_values", "identify", "read_table"]
