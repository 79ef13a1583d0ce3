"""Limits well above real use, so that a slip is refused before it fills the memory."""

MAX_FILE_BYTES = 200 * 2**20
# What an xlsx file may unpack to.
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 60_000_000
# Distinct places in one table.
MAX_AREAS = 20_000
MAX_SPAN_YEARS = 50
FIRST_YEAR, LAST_YEAR = 1800, 2099
# The header is looked for in this many rows from the top, and footnotes from the bottom.
MARGIN_ROWS = 100
