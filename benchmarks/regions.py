"""Many regions in one command against one command each, and memory as the regions grow.

python benchmarks/regions.py [--only time|memory] [--regions 50] [--commands 10] [--draws N]

The study is `new detection`'s made-up one, with each region's cases drawn afresh.
"""

import argparse
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import pipeline

# Draws add the same to each fit however many regions there are, so few will do.
MEMORY_DRAWS = 200


class Cost(NamedTuple):
    wall: float
    cpu: float
    # Peak resident megabytes of the command itself, and of its largest worker.
    main: float
    worker: float


def write_study(folder: Path, regions: int) -> Path:
    pipeline.new("detection", folder)
    one, rng = pd.read_csv(folder / "locations.csv"), np.random.default_rng(1)
    tables = (
        one.assign(region=f"R{n}", imported_cases=rng.poisson(one["imported_cases"]))
        for n in range(regions)
    )
    pd.concat(tables).to_csv(folder / "locations.csv", index=False)
    return folder


def measure(study: Path, *flags: str, watch: bool = False) -> Cost:
    command = [sys.executable, "-m", "pipeline", "fit", "detection", "--study", str(study)]
    command += ["--out", str(study / "out"), *flags]
    peaks: dict[int, float] = {}
    before, started = os.times(), time.perf_counter()
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as main:
        while watch and main.poll() is None:
            with suppress(psutil.Error):
                for process in (main, *main.children()):
                    size = process.memory_info().rss / 2**20
                    peaks[process.pid] = max(peaks.get(process.pid, 0), size)
            time.sleep(0.05)
    if main.returncode not in (0, 3):
        sys.exit(f"Exit status {main.returncode}: {' '.join(command)}")
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    wall = time.perf_counter() - started
    return Cost(wall, cpu, peaks.pop(main.pid, 0), max(peaks.values(), default=0))


def compare_time(folder: Path, regions: int, commands: int, flags: list[str]) -> None:
    """The separate commands cost alike, so a few are timed and their mean scaled up."""
    study = write_study(folder, regions)
    batch = measure(study, "--by", "region", *flags)
    singles = [
        measure(study, "--set", f"region=R{n}", *flags) for n in range(min(commands, regions))
    ]
    for name in ("wall", "cpu"):
        together = getattr(batch, name)
        apart = regions * np.mean([getattr(cost, name) for cost in singles])
        print(
            f"{name}: --by {together:.1f} s, {regions} commands {apart:.1f} s, "
            f"ratio {together / apart:.2f}"
        )


def compare_memory(folder: Path, regions: int, flags: list[str]) -> None:
    counts = (regions, 10 * regions)
    few, many = (
        measure(write_study(folder / str(n), n), "--by", "region", *flags, watch=True)
        for n in counts
    )
    for name in ("main", "worker"):
        small, large = getattr(few, name), getattr(many, name)
        if small:
            print(
                f"{name}: {small:.0f} MB at {counts[0]} regions, {large:.0f} MB at {counts[1]}, "
                f"ratio {large / small:.2f}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["time", "memory"])
    parser.add_argument("--commands", type=int, default=10, help="separate commands to time")
    parser.add_argument("--regions", type=int, default=50)
    parser.add_argument("--reports", action="store_true", help="draw each region's report too")
    parser.add_argument("--draws", type=int, help="per chain (default: the analysis's own)")
    parser.add_argument("--engine", default="embedded")
    given = parser.parse_args()
    flags = ["--engine", given.engine] + ["--no-report"] * (not given.reports)
    draws = ["--set", f"sampler.draws={given.draws or MEMORY_DRAWS}"]
    with TemporaryDirectory() as folder:
        if given.only != "memory":
            timed = flags + draws * bool(given.draws)
            compare_time(Path(folder, "time"), given.regions, given.commands, timed)
        if given.only != "time":
            compare_memory(Path(folder), given.regions, flags + draws)


if __name__ == "__main__":
    main()
