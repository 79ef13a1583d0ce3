"""Wall time and peak memory of each whole command, imports and figures included.

python benchmarks/commands.py
"""

from collections.abc import Iterator

from measure import command, engines_present, table
from pipeline import analyses


def rows() -> Iterator[tuple[str, ...]]:
    for engine in engines_present():
        for analysis in analyses.names():
            fit = ("fit", analysis, "--engine", engine)
            if engine == "cmdstan":
                command(*fit, "--no-report")  # compiles
            bare, whole = command(*fit, "--no-report", repeats=3), command(*fit)
            yield (
                analysis,
                engine,
                f"{bare.seconds:.1f}",
                f"{whole.seconds:.1f}",
                f"{max(bare.megabytes, whole.megabytes):.0f}",
            )
        everything = command("fit", "all", "--engine", engine)
        yield "all", engine, "", f"{everything.seconds:.0f}", f"{everything.megabytes:.0f}"


if __name__ == "__main__":
    print(f"--help: {command('--help', repeats=5).seconds:.2f} s")
    table(["`fit`", "Engine", "No report, s", "With report, s", "Peak MB"], rows())
