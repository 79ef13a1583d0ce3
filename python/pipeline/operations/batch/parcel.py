"""One region's fit as a worker makes it. Folders travel as bytes, in both directions."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pipeline.atomic import write_json
from pipeline.errors import PipelineError
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.inference.engines.source import fingerprint
from pipeline.inference.interface import Engine
from pipeline.operations import fit as running
from pipeline.operations.batch.regions import narrowed
from pipeline.study import Study

# A folder's files, by their path within it.
Parcel = dict[str, bytes]
# Every region keeps its inputs. Above this size they share one copy on disk, through hard links.
LINK_BYTES = 5 * 2**20


@dataclass(frozen=True)
class Plan:
    """What all regions share."""

    study: Study
    column: str
    engine: str
    report: bool
    program_sha256: str
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Order:
    value: str
    # Both are paths within the study's folder: this run's, and the one it is compared with.
    place: str
    previous_place: str | None
    previous: Parcel
    # Where the run will be on the machine that asked for it.
    home: str


@cache
def _engine(name: str) -> Engine:
    return engines.choose(name).engine


def fit_region(plan: Plan, order: Order) -> Parcel:
    fitter = Fitter(
        narrowed(plan.study, plan.column, order.value),
        _engine(plan.engine),
        parallel=1,
        notes=plan.notes,
    )
    if fingerprint(fitter.program) != plan.program_sha256:
        raise PipelineError("A worker has another Stan program. Install the same release there.")
    with TemporaryDirectory(prefix="pipeline-") as name:
        folder = Path(name, order.place)
        facts: dict[str, str | None] = {"run_id": order.place, "previous_run": None}
        if order.previous_place:
            unpack(order.previous, Path(name, order.previous_place))
            up = "../" * len(PurePosixPath(order.place).parts)
            facts["previous_run"] = up + order.previous_place
        home = Path(order.home)
        done = running.save_fit(fitter, fitter.study.prepare(), folder, home, facts)
        try:
            if plan.report:
                running.add_report(done, fitter, home)
        except running.ReportError as error:
            warnings = [*done.record["warnings"], str(error)]
            write_json(folder / "run.json", {**done.record, "warnings": warnings})
        return pack(folder, ["**/*"])


def pack(folder: Path, patterns: Iterable[str]) -> Parcel:
    paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def unpack(parcel: Parcel, folder: Path, store: Path | None = None) -> None:
    """Write the files. Large inputs are linked to one copy in `store`, where the disk allows."""
    for name, content in parcel.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        large = store and name.startswith("inputs/") and len(content) > LINK_BYTES
        kept = store / sha256(content).hexdigest() if store and large else None
        if kept and kept.is_file():
            with suppress(OSError):
                os.link(kept, path)
                continue
        path.write_bytes(content)
        if kept:
            with suppress(OSError):
                kept.parent.mkdir(exist_ok=True)
                os.link(path, kept)
