"""Delays given as { run = "RUN" }: the run's draws, and the setting that they come to."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import NormalDist, mode
from typing import Any

import numpy as np

from pipeline.atomic import slug
from pipeline.errors import InputError
from pipeline.study import inputs
from pipeline.tables import File

# The table that a run exports its draws in.
TABLE = "delay"
_NEGATIVE = (
    "Its delay is normal and may be negative, which this one cannot be, so a gamma with the same "
    "mean and standard deviation stands in for it."
)


def resolved(
    settings: Mapping[str, Any], folder: Path, changed: Iterable[str]
) -> tuple[dict[str, Any], tuple[File, ...]]:
    """The settings with each run read, and the files of draws to keep with them.

    A path in study.toml starts from its folder, and one in a changed setting from here.
    """
    kept: list[File] = []

    def visit(value: Any, key: str) -> Any:
        if isinstance(value, list | tuple):
            return [visit(item, key) for item in value]
        if not isinstance(value, dict):
            return value
        if not key or not isinstance(value.get("run"), str | Path):
            return {name: visit(item, f"{key}{name}.") for name, item in value.items()}
        own = any(key.startswith(f"{name}.") or name == f"{key}run" for name in changed)
        path = (Path.cwd() if own else folder) / Path(value["run"]).expanduser()
        if "origin" not in value and set(value) != {"run"}:
            raise InputError(f"The setting '{key[:-1]}' names a run, so it takes no other key.")
        file, found = _read(path, key[:-1], None if own else value.get("origin"))
        if any(name in (f"{key}{k}" for k in ("mean", "sd", "family")) for name in changed):
            raise InputError(f"The setting '{key[:-1]}' comes from a run. Replace it whole.")
        kept.append(File(f"{slug(key[:-1])}-draws-{len(kept) + 1}.csv", file.content))
        return {"run": kept[-1].name, **found}

    return visit(dict(settings), ""), tuple(kept)


def _read(path: Path, key: str, recorded: Any) -> tuple[File, dict[str, Any]]:
    found = inputs.origin(path)
    if not (found or recorded) or (path.is_dir() and TABLE not in inputs.feeds(path)):
        what = f"is a run of {found.analysis}" if found else "is not a run folder"
        raise InputError(
            f"The setting '{key}' names {path}, which {what}. Name a run of `fit delays`; "
            "`python -m pipeline list` shows the runs."
        )
    file = inputs.read(path, TABLE)
    try:
        rows = list(csv.DictReader(file.content.decode("utf-8-sig").splitlines()))
        draws = np.array([[float(row["mean_days"]), float(row["sd_days"])] for row in rows])
        family = mode(row["family"] for row in rows)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"The draws in {path} are damaged. Fit that delay again.") from None
    ends = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    if ends.min() <= 0:
        raise InputError(
            f"The setting '{key}' names {path}, whose mean delay may be 0 or less. Give the delay "
            "by its mean and sd instead."
        )
    origin = found.model_dump(mode="json", exclude_none=True) if found else recorded
    if family == "normal" and found:
        origin["warnings"] = [*origin["warnings"], _NEGATIVE]
    mean, sd = (
        {
            end: float(f"{x:.7g}")
            for end, x in zip(("lower", "median", "upper"), column, strict=True)
        }
        for column in ends.T
    )
    # Normal scores of the ranks: the sampler moves through the draws by their Gaussian copula.
    ranks = (draws.argsort(axis=0).argsort(axis=0) + 0.5) / len(draws)
    link = np.corrcoef(np.vectorize(NormalDist().inv_cdf)(ranks).T)[0, 1]
    return file, {
        "mean": mean,
        "sd": sd,
        "family": "gamma" if family == "normal" else family,
        "correlation": round(float(np.clip(link, -0.999, 0.999)), 3),
        "origin": origin,
    }
