"""Figures to files, and to the form that a page embeds."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

import plotnine as p9

from pipeline.atomic import slug, write_whole
from pipeline.display.content import Figure
from pipeline.display.svg import source, to_svg
from pipeline.display.theme import themed
from pipeline.workers import forks


def draw(figures: Sequence[Figure], folder: Path) -> dict[str, str]:
    """Write each figure to figures/ in the folder, and give its <img> source by its name."""
    sources = {}
    for figure, svg in zip(figures, _to_svgs(figures), strict=True):
        write_whole(folder / "figures" / f"{slug(figure.name)}.svg", svg)
        sources[figure.name] = source(svg)
    return sources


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
