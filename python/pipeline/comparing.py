"""`compare`: two runs to one page."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline import evidence
from pipeline.errors import InputError
from pipeline.report import index
from pipeline.report.content import Grid
from pipeline.runs import changes
from pipeline.runs.files import new_id, whole_folder
from pipeline.runs.folder import Run


@dataclass(frozen=True)
class Comparison:
    report: Path
    sentences: Sequence[str]
    tables: Sequence[Grid]


def compare(first: Run, second: Run, out: Path, factor: float | None = None) -> Comparison:
    from pipeline.report import comparison  # plotnine is slow to import

    alike = first.record["analysis"] == second.record["analysis"]
    if alike and factor is not None:
        raise InputError("A factor converts between two different analyses. Leave it out here.")
    home = out.resolve() / "comparisons" / new_id()
    with whole_folder(home) as folder:
        if alike:
            title, sentences, grids = comparison.write_changes(
                changes.compare(first, second), folder
            )
        else:
            weighed = evidence.weigh(first, second, factor)
            title, sentences, grids = comparison.write_evidence(weighed, folder)
        studies = " and ".join(dict.fromkeys(run.record["study"] for run in (first, second)))
        index.register(folder, f"{title}: {studies}", sentences[0])
    index.update(out)
    return Comparison(home / "report.html", sentences, grids)
