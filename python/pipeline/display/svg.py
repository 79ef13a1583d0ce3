"""A figure as SVG."""

import io
import warnings
from base64 import b64encode
from typing import Any

import matplotlib as mpl
import plotnine as p9

from pipeline.display.content import Figure
from pipeline.display.theme import WIDTH

_STYLE = {
    "text.parse_math": False,  # "$x$" in a name stays text
    "svg.hashsalt": "pipeline",
}
# All are narrower than the font that the layout is measured in, so no label outgrows its place.
_FONTS = "Arial, 'Liberation Sans', Helvetica, Roboto, sans-serif"


def sized(figure: Figure) -> Any:
    """Its plot, at the size that it has on the page."""
    untitled = [axis for axis in "xy" if getattr(figure.plot.labels, axis) == ""]
    blank = {f"axis_title_{axis}": p9.element_blank() for axis in untitled}
    return figure.plot + p9.theme(figure_size=(WIDTH, figure.height), **blank)


def to_svg(figure: Figure) -> str:
    plot, buffer = sized(figure), io.BytesIO()
    for scale in plot.scales:
        if hasattr(scale, "minor_breaks"):  # they are not drawn, but each tick is slow to make
            scale.minor_breaks = []
    for layer in plot.layers:
        if type(layer.geom) is p9.geom_ribbon and layer.geom.aes_params.get("color") is None:
            layer.geom.params["outline_type"] = "full"  # or two invisible lines are drawn
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser draws the glyphs that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn = plot.draw()
        # Left to itself, matplotlib would draw everything twice: once only to lay it out.
        if layout := drawn.get_layout_engine():
            layout.execute(drawn)
            drawn.set_layout_engine(None)
        # plotnine aligns these by their width, which is another in the browser's font.
        for label in (label for axes in drawn.axes for label in axes.yaxis.get_majorticklabels()):
            label.set(x=0, horizontalalignment="right")
        with mpl.rc_context(plot.theme.rcParams):
            drawn.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue().decode().replace("'DejaVu Sans'", _FONTS)


def source(svg: str) -> str:
    """For an <img>. As an image, an SVG keeps its ids and styles to itself."""
    return f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
