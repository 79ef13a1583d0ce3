"""Figures and tables to files, and to the forms that a page embeds."""

import io
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from base64 import b64encode
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
import plotnine as p9

from pipeline.atomic import slug, write_whole
from pipeline.display.content import Figure, ReportTable
from pipeline.display.theme import WIDTH
from pipeline.pages.page import render
from pipeline.tables.write import write_csv

_STYLE = {
    "text.parse_math": False,  # "$x$" in a name stays text
    "svg.hashsalt": "pipeline",
}


@dataclass(frozen=True)
class Image:
    figure: Figure
    # An SVG as an image keeps its ids and styles to itself.
    source: str


def draw(figures: Sequence[Figure], folder: Path) -> list[Image]:
    """Write each figure to figures/ in the folder."""
    images = []
    for figure, svg in zip(figures, _to_svgs(figures), strict=True):
        write_whole(folder / "figures" / f"{slug(figure.name)}.svg", svg)
        images.append(
            Image(figure, f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}")
        )
    return images


_inherited: list[Figure] = []


def _to_svgs(figures: Sequence[Figure]) -> list[str]:
    """Drawing is most of a quick analysis's time, so it is spread over the cores where it can be.

    Only a forked process is cheap enough: it inherits the plots and the imports. Forking is safe
    only on Linux with no thread at work (the progress bar keeps an idle one).
    A worker of a batch has its core to itself.
    """
    workers = min(os.cpu_count() or 1, len(figures), 4)
    alone = multiprocessing.parent_process() is None and threading.active_count() <= 2
    if workers < 2 or sys.platform != "linux" or not alone:
        return [to_svg(figure) for figure in figures]
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _inherit, (figures,))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            return list(pool.map(_draw_inherited, range(len(figures))))
    finally:
        pool.shutdown(cancel_futures=True)


def _inherit(figures: Sequence[Figure]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the pool
    _inherited[:] = figures
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _draw_inherited(at: int) -> str:
    return to_svg(_inherited[at])


def to_svg(figure: Figure) -> str:
    plot = figure.plot + p9.theme(figure_size=(WIDTH, figure.height))
    buffer = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser draws the glyphs that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot.save(buffer, format="svg", verbose=False, limitsize=False, metadata={"Date": None})
    return buffer.getvalue().decode().replace("'DejaVu Sans'", "'DejaVu Sans', Verdana, sans-serif")


def save_tables(grids: Iterable[ReportTable], folder: Path) -> None:
    (folder / "tables").mkdir(exist_ok=True)
    for grid in grids:
        write_csv(grid.frame, folder / "tables" / f"{slug(grid.name)}.csv")


def write_page(
    folder: Path,
    title: str,
    subtitles: Sequence[str],
    alarms: Sequence[str],
    answer: str,
    remarks: Sequence[str],
    figures: Sequence[Figure],
    grids: Sequence[ReportTable],
    limits: Sequence[str],
) -> None:
    """A report that is not a run's, with its figures and tables as files."""
    save_tables(grids, folder)
    page = render(
        "simple.html",
        title=title,
        subtitles=subtitles,
        alarms=alarms,
        answer=answer,
        remarks=remarks,
        images=draw(figures, folder),
        grids=grids,
        limits=limits,
    )
    write_whole(folder / "report.html", page)
