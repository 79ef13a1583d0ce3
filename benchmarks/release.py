"""Whole commands with their reports, against the first release and across the two engines.

python benchmarks/release.py [ANALYSIS ...]

The release is taken from this checkout's history. The rounds alternate, so that a change in the
machine's speed touches all alike.
"""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import command, engines_present, table
from pipeline import analyses

RELEASE = "96c4acf"
ROUNDS = 3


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


def rows(release: dict[str, str]) -> Iterator[list[str]]:
    for analysis in sys.argv[1:] or analyses.names():
        sides = [("embedded", release), *((engine, None) for engine in engines_present())]
        megabytes = [
            command("fit", analysis, "--engine", engine).megabytes for engine in engines_present()
        ]  # this also compiles
        rounds = [
            [
                command("fit", analysis, "--engine", engine, env=env, memory=False).seconds
                for engine, env in sides
            ]
            for _ in range(ROUNDS)
        ]
        before, now, *compiled = map(median, zip(*rounds, strict=True))
        yield [
            *(analysis, f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}"),
            *([f"{compiled[0]:.1f}", f"{compiled[0] / now:.2f}"] if compiled else ["", ""]),
            f"{max(megabytes):.0f}",
        ]


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        header = ["`fit`", f"{RELEASE}, s", "Now, s", "Ratio", "CmdStan, s", "To embedded"]
        table([*header, "Peak MB"], rows(unpacked(Path(name))))
