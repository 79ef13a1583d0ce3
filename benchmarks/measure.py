"""Timing and memory of whole commands, and Markdown tables of the results."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from pipeline.inference.engines.installation import search

SHARED = Path(
    os.environ.get("PIPELINE_SHARED_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def engines_present() -> list[str]:
    return ["embedded", "cmdstan"] if search().usable else ["embedded"]


def _memory(process: psutil.Process) -> int:
    """Of the process and its children, with shared pages counted once where the system tells."""
    total = 0
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                found = member.memory_full_info()
                total += getattr(found, "pss", found.rss)
    return total


def command(
    *words: object, repeats: int = 1, env: dict[str, str] | None = None, memory: bool = True
) -> Cost:
    """Median wall time and peak memory of `python -m pipeline WORDS`, each in a new folder.

    Watching the memory adds to the time.
    """
    times, peak = [], 0
    for _ in range(repeats):
        with TemporaryDirectory() as folder, open(Path(folder) / "log", "w+") as log:
            started = time.perf_counter()
            line = [sys.executable, "-m", "pipeline", *map(str, words)]
            with subprocess.Popen(line, cwd=folder, env=env, stdout=log, stderr=log) as child:
                process = psutil.Process(child.pid)
                while memory and child.poll() is None:
                    peak = max(peak, _memory(process))
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(0.1)
            times.append(time.perf_counter() - started)
            if child.returncode:
                log.seek(0)
                raise RuntimeError(f"{' '.join(line)} exited {child.returncode}:\n{log.read()}")
    return Cost(median(times), peak / 1e6)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as it comes."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
