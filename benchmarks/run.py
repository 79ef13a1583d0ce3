"""Run every benchmark, or those named, and print their tables.

python benchmarks/run.py [NAME ...]

Those that measure time run first, one by one, and need an idle machine. The rest run side by side,
one to a core. Each one's output is also kept in outputs/benchmarks.
"""

import os
import platform
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

from measure import engines_present

HERE = Path(__file__).resolve().parent
KEPT = HERE.parent / "outputs" / "benchmarks"

# A script's name, and any of its parts. Quickest first.
TIMED = (
    *("reader", "sampling", "delays speed", "joint_ebola speed", "sitrep_speed", "growth"),
    *("first_result", "rt_speed", "nowcast_speed", "sir_age_speed", "regions", "commands"),
    "release",
)
# Slowest first, so that the cores finish together.
SCORED = (
    *("rt_forecasts flusight", "rt_forecasts euro", "rt_known", "nowcast_hub"),
    *("joint_calibration", "joint_outbreaks", "sitrep_coverage", "delays recovery"),
    *("severity_coverage", "rt_calibration", "nowcast_fits", "sir_age_calibration"),
    *("sir_age_turns", "nowcast_coverage", "divergences", "sir_age_recovery"),
    *("joint_ebola dates", "rt_forecasts ebola", "delays published", "sir_age_curves"),
    "nowcast_outbreaks",
)


class Result(NamedTuple):
    job: str
    passed: bool
    text: str


def script(job: str) -> str:
    return job.split()[0]


def run(job: str) -> Result:
    """Progress and warnings go to a log, whose end is shown if the script fails."""
    name, *parts = job.split()
    out, log = (KEPT / f"{'-'.join(job.split())}.{kind}" for kind in ("txt", "log"))
    started = time.monotonic()
    with out.open("wb") as tables, log.open("wb") as progress:
        words = [sys.executable, HERE / f"{name}.py", *parts]
        # One thread, as in the command: more would spin on the core that the next script needs.
        env = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONIOENCODING": "utf-8"}
        code = subprocess.run(words, stdout=tables, stderr=progress, env=env).returncode
    text = f"\n## {job} ({(time.monotonic() - started) / 60:.1f} min)\n{out.read_text('utf-8')}"
    if code:
        text += "\n".join(["FAILED:", *log.read_text("utf-8").splitlines()[-20:]])
    return Result(job, not code, text)


def main(names: list[str]) -> str | None:
    known = sorted({script(job) for job in TIMED + SCORED})
    if unknown := [name for name in names if name not in known]:
        return f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}."
    KEPT.mkdir(parents=True, exist_ok=True)
    engines = ", ".join(engines_present())
    print(f"{platform.platform()}, {os.cpu_count()} cores; engines: {engines}")
    print(f"Each table is printed when its script ends, and grows meanwhile in {KEPT}.", flush=True)
    failed = []
    for jobs, at_once in ((TIMED, 1), (SCORED, os.cpu_count())):
        pool = ThreadPoolExecutor(at_once)
        try:
            chosen = [job for job in jobs if script(job) in (names or known)]
            for done in as_completed([pool.submit(run, job) for job in chosen]):
                job, passed, text = done.result()
                print(text, flush=True)
                failed += [] if passed else [job]
        finally:
            pool.shutdown(cancel_futures=True)  # or Ctrl-C would start the next one
    return f"Failed: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
