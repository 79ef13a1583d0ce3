"""Time from a new clone to the first report, and the first run on CmdStan with its compile.

python benchmarks/first_result.py
"""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import command, engines_present, table


def timed(*words: str, **options: object) -> str:
    started = time.perf_counter()
    subprocess.run(words, check=True, capture_output=True, **options)
    return f"{time.perf_counter() - started:.0f}"


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        clone = Path(folder) / "clone"
        subprocess.run(
            ["git", "clone", "-q", Path(__file__).resolve().parents[1], clone], check=True
        )
        rows = [("Create `.venv` and install", timed("make", ".venv/.core", cwd=clone))]
        first = (".venv/bin/python", "-m", "pipeline", "fit", "detection", "--engine", "embedded")
        env = {**os.environ, "MPLCONFIGDIR": str(Path(folder) / "fonts")}  # a cold font cache
        rows.append(("First report, embedded", timed(*first, cwd=clone, env=env)))
        if "cmdstan" in engines_present():
            os.environ["PIPELINE_CACHE"] = str(Path(folder) / "cache")
            cost = command("fit", "detection", "--engine", "cmdstan")
            rows.append(("First report, CmdStan, compile included", f"{cost.seconds:.0f}"))
    table(["Step", "Seconds"], rows)
