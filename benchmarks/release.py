"""Whole commands with their reports, against the first release and across the two engines.

python benchmarks/release.py [ANALYSIS ...] [--rounds 3]

The release is taken from this checkout's history. The rounds alternate, so that a change in the
machine's speed touches all alike.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import command, engines_present, table
from pipeline import analyses
from pipeline.fitting.fitter import Fitter
from pipeline.study import load

RELEASE = "96c4acf"
RELEASED = ("detection", "size", "ratio", "sir-age", "nowcast")


def unpacked(folder: Path) -> dict[str, str]:
    """The environment in which `python -m pipeline` is the release."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for root in (folder, Path(__file__).parents[1]):  # as an installation does
        subprocess.run([sys.executable, "-m", "compileall", "-q", root / "python"], check=True)
    paths = [str(folder / "python"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}


def row(analysis: str, release: dict[str, str], rounds: int) -> list[str]:
    fit = {engine: ("fit", analysis, "--engine", engine) for engine in engines_present()}
    if "cmdstan" in fit:
        Fitter.on("auto", load(analysis))  # compiles
    sides = {engine: (words, None) for engine, words in fit.items()}
    if analysis in RELEASED:
        sides["release"] = fit["embedded"], release
    times: dict[str, list[float]] = {side: [] for side in sides}
    for _ in range(rounds):
        for side, (words, env) in sides.items():
            times[side].append(command(*words, env=env, memory=False).seconds)
    took = {side: median(seconds) for side, seconds in times.items()}
    before, now, compiled = took.get("release"), took["embedded"], took.get("cmdstan")
    return [
        *(analysis, f"{now:.1f}"),
        *([f"{before:.1f}", f"{now / before:.2f}"] if before else ["", ""]),
        *([f"{compiled:.1f}", f"{compiled / now:.2f}"] if compiled else ["", ""]),
        f"{command(*fit['embedded']).megabytes:.0f}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("analyses", nargs="*", default=analyses.names())
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        release = unpacked(Path(name))
        table(
            ["`fit`", "Now, s", f"{RELEASE}, s", "Ratio", "CmdStan, s", "To embedded", "Peak MB"],
            (row(analysis, release, arguments.rounds) for analysis in arguments.analyses),
        )
