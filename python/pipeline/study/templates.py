"""Whether a table is still the made-up one that `new` wrote."""

from collections.abc import Sequence
from typing import Any

from pipeline import analyses
from pipeline.contract import Analysis
from pipeline.errors import InputError
from pipeline.tables import File, TableOptions, read_table
from pipeline.tables.schema import TableSpec

# A template's table stays below this size in any form, a workbook included.
MOST_BYTES = 100_000


def is_example(
    analysis: Analysis[Any, Any],
    spec: TableSpec,
    name: str,
    files: Sequence[File],
    options: TableOptions,
) -> bool:
    """Judged by the values read, so that saving it again in a spreadsheet hides nothing."""
    stem = name.removeprefix(f"{spec.name}_") if spec.family else name
    path = analyses.template(analysis) / f"{stem}.csv"
    if len(files) != 1 or len(files[0].content) > MOST_BYTES or not path.is_file():
        return False
    example = File(path.name, path.read_bytes())
    if files[0].content == example.content:
        return True
    try:
        theirs = read_table(name, spec, files, options).frame
        ours = read_table(name, spec, [example]).frame
    except InputError:
        return False
    return theirs.reset_index(drop=True).equals(ours.reset_index(drop=True))
