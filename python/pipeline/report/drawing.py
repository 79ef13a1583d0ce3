"""Figures and tables to files, and to the forms that a page embeds."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl

from pipeline.report.content import Figure, Grid
from pipeline.report.theme import theme
from pipeline.runs.files import slug, write_whole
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
    for figure in figures:
        svg = to_svg(figure)
        write_whole(folder / "figures" / f"{slug(figure.name)}.svg", svg)
        images.append(Image(figure, f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"))
    return images


def to_svg(figure: Figure) -> str:
    mpl.use("agg")
    plot = figure.plot
    own = plot.theme
    plot.theme = theme(figure.height) + own if own else theme(figure.height)
    buffer = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser draws the glyphs that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot.save(buffer, format="svg", verbose=False, limitsize=False, metadata={"Date": None})
    plot.theme = own
    return buffer.getvalue().decode().replace("'DejaVu Sans'", "'DejaVu Sans', Verdana, sans-serif")


def save_tables(grids: Iterable[Grid], folder: Path) -> None:
    (folder / "tables").mkdir(exist_ok=True)
    for grid in grids:
        write_csv(grid.frame, folder / "tables" / f"{slug(grid.name)}.csv")
