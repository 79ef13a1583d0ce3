"""`compare`: two runs to one page."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.atomic import new_id, whole_folder
from pipeline.display.content import ReportTable
from pipeline.errors import InputError
from pipeline.pages import index
from pipeline.runs import backcast_agreement, diff
from pipeline.runs.folder import Run


@dataclass(frozen=True)
class Comparison:
    report: Path
    sentences: Sequence[str]
    tables: Sequence[ReportTable]


def compare(first: Run, second: Run, out: Path, factor: float | None = None) -> Comparison:
    from pipeline.pages import comparison  # plotnine is slow to import

    alike = first.record["analysis"] == second.record["analysis"]
    if alike and factor is not None:
        raise InputError("A factor converts between two different analyses. Leave it out here.")
    home = out.resolve() / "comparisons" / new_id()
    with whole_folder(home) as folder:
        if alike:
            title, sentences, grids = comparison.write_changes(diff.compare(first, second), folder)
        else:
            weighed = backcast_agreement.weigh(first, second, factor)
            title, sentences, grids = comparison.write_evidence(weighed, folder)
        studies = " and ".join(dict.fromkeys(run.record["study"] for run in (first, second)))
        index.register(folder, f"{title}: {studies}", sentences[0])
    index.update(out)
    return Comparison(home / "report.html", sentences, grids)
