"""Figures and tables to files, and to the forms that a page embeds."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

import matplotlib as mpl
import plotnine as p9

from pipeline.atomic import explained, slug, write_whole
from pipeline.display.content import Figure, ReportTable
from pipeline.display.theme import WIDTH, themed
from pipeline.pages.page import render
from pipeline.tables.write import write_csv
from pipeline.workers import forks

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


def _to_svgs(figures: Sequence[Figure]) -> list[str]:
    if len(figures) == 1:
        return [to_svg(figures[0])]
    with forks.started([partial(to_svg, figure) for figure in figures]) as results:
        return results()


def warm_up() -> None:
    """Load what the first figure would, so that no fork has to."""
    for module in ("matplotlib.pyplot", "matplotlib.backends.backend_svg"):
        import_module(module)
    with themed():
        plot = p9.ggplot() + p9.geom_point(p9.aes([0], [0]))
        to_svg(Figure("", "", "", "", plot))


def to_svg(figure: Figure) -> str:
    plot = figure.plot + p9.theme(figure_size=(WIDTH, figure.height))
    buffer = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser draws the glyphs that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn = plot.draw()
        # Left to itself, matplotlib would draw everything twice: once only to lay it out.
        if layout := drawn.get_layout_engine():
            layout.execute(drawn)
            drawn.set_layout_engine(None)
        with mpl.rc_context(plot.theme.rcParams):
            drawn.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue().decode().replace("'DejaVu Sans'", "'DejaVu Sans', Verdana, sans-serif")


def save_tables(tables: Iterable[ReportTable], folder: Path, taken: Iterable[str] = ()) -> None:
    """Write each to tables/. `taken` names the files there that other analyses read."""
    names = {name.casefold() for name in taken}
    with explained(folder):
        (folder / "tables").mkdir(exist_ok=True)
        for table in tables:
            name = slug(table.name)
            while name.casefold() in names:
                name += "_shown"
            names.add(name.casefold())
            write_csv(table.frame, folder / "tables" / f"{name}.csv")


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
