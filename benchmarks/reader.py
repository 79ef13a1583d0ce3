"""A made-up line list through the reader, against pandas told exactly what the file holds.

python benchmarks/reader.py [--rows 1000000] [--against OTHER_CHECKOUT]

With --against, another checkout's reader is timed on the same files.
"""

import argparse
import io
import os
import re
import subprocess
import sys
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

from pipeline import analyses
from pipeline.tables import File, read_table

DATES = ["reference_date", "report_date"]
SPEC = analyses.find("nowcast").tables[0]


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
    parser.add_argument("--against", type=Path)
    arguments = parser.parse_args()
    rows, others = arguments.rows, []
    if arguments.against:
        environment = os.environ | {"PYTHONPATH": str(arguments.against / "python")}
        command = [sys.executable, __file__, "--rows", str(rows)]
        printed = subprocess.check_output(command, env=environment, text=True)
        others = [float(seconds) for seconds in re.findall(r"([\d.]+) CPU s", printed)]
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
            f"{rows:,} rows, dates as {form}: {first:.2f} CPU s, {first / plain:.1f} times pandas' "
            f"{plain:.1f} s; {again:.1f} s when read again"
            + (f"; {first / others.pop(0):.2f} times the other checkout's" if others else "")
        )


if __name__ == "__main__":
    main()
