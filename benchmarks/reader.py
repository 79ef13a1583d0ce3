"""A made-up line list through the reader, against pandas told exactly what the file holds.

python benchmarks/reader.py [--rows 1000000]
"""

import argparse
import io
from time import process_time

import numpy as np
import pandas as pd

from pipeline.tables import File, read_table
from pipeline.tables.schema import Column, TableSpec

DATES = ["reference_date", "report_date"]
SPEC = TableSpec("reports", (*(Column(name, "date") for name in DATES), Column("age_group", "age")))


def line_list(rows: int, form: str) -> bytes:
    rng = np.random.default_rng(1)
    days = pd.date_range("2020-01-01", periods=500).strftime(form).to_numpy()
    onset = rng.integers(0, 400, rows)
    columns = {
        "id": np.arange(rows),
        "reference_date": days[onset],
        "report_date": days[onset + rng.poisson(6, rows)],
        "age_group": rng.choice(["0-17", "18-64", "65+"], rows),
    }
    return pd.DataFrame(columns).to_csv(index=False).encode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    for form in ("%Y-%m-%d", "%d/%m/%Y"):
        content = line_list(rows, form)
        marks = [process_time()]
        theirs = pd.read_csv(io.BytesIO(content), parse_dates=DATES, date_format=form)
        marks.append(process_time())
        for _ in range(2):
            ours = read_table(SPEC.name, SPEC, [File("lines.csv", content)]).frame
            marks.append(process_time())
        assert (ours[DATES].to_numpy() == theirs[DATES].to_numpy()).all()
        plain, first, again = np.diff(marks)
        print(
            f"{rows:,} rows, dates as {form}: {first:.1f} CPU s, {first / plain:.1f} times pandas' "
            f"{plain:.1f} s; {again:.1f} s when read again"
        )


if __name__ == "__main__":
    main()
