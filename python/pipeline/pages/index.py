"""index.html: every study's latest report and its history. It is quick, so every run renews it."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from pipeline.atomic import explained, write_json, write_whole
from pipeline.pages import differences
from pipeline.pages.page import render
from pipeline.runs.folder import Run, runs_in
from pipeline.runs.record import now


def register(folder: Path, title: str, summary: str) -> None:
    """Have the index link report.html in <out>/<study>/<id>/, a folder that is not a run."""
    write_json(folder / "page.json", {"title": title, "summary": summary, "created": now()})


def update(out: Path) -> Path:
    out = out.resolve()
    # Read and written under one lock, so that the last of two runs at once sees both.
    with explained(out), FileLock(out / ".index.lock"):
        studies = [_study(folder, out) for folder in sorted(out.glob("[!.]*")) if folder.is_dir()]
        studies.sort(key=lambda study: not study["runs"])
        page = render("index.html", studies=[s for s in studies if s["runs"] or s["pages"]])
        write_whole(out / "index.html", page)
    return out / "index.html"


def refresh(out: Path) -> None:
    """Update the index only if the folder has one of ours: a run may have been moved anywhere."""
    with suppress(OSError):
        if "<h1>Outbreak reports</h1>" in (out / "index.html").read_text("utf-8", "replace"):
            update(out)


def _link(path: Path, out: Path) -> str:
    return quote(path.relative_to(out).as_posix())


def _study(folder: Path, out: Path) -> dict[str, Any]:
    pages = []
    for path in sorted(folder.glob("[!.]*/page.json"), reverse=True):
        with suppress(OSError, ValueError, KeyError, TypeError):
            entry = json.loads(path.read_text("utf-8"))
            link = _link(path.with_name("report.html"), out)
            pages.append({**entry, "when": differences.when(entry), "link": link})
    runs = []
    with suppress(AttributeError, KeyError, TypeError):  # an edited record spares other studies
        runs = _history(list(runs_in(folder)), out)
    return {"name": folder.name, "runs": runs, "pages": pages}


def _history(runs: Sequence[Run], out: Path) -> list[dict[str, Any]]:
    """Each run with its first headline, placed from 0 to 100 on one scale."""
    if not runs:
        return []
    lead = runs[0].record["headlines"][0]
    found = [next((h for h in run.record["headlines"] if _alike(h, lead)), None) for run in runs]
    ends = [0, *(h[end] for h in found if h for end in ("lower", "upper"))]
    low, span = min(ends), (max(ends) - min(ends)) or 1
    return [
        {
            "record": run.record,
            "label": lead["label"],
            "when": differences.when(run.record),
            "link": _link(run.report or run.path / "summary.csv", out),
            "has_report": run.report is not None,
            "estimate": differences.shown(h) if h else "–",
            "zero": 100 * -low / span,
            "bar": [100 * (h[k] - low) / span for k in ("lower", "median", "upper")]
            if h and not h["bound"]
            else None,
        }
        for run, h in zip(runs, found, strict=True)
    ]


def _alike(headline: Mapping[str, Any], lead: Mapping[str, Any]) -> bool:
    same = all(headline[key] == lead[key] for key in ("quantity", "group"))
    return same and None not in headline.values()
