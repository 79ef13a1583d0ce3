"""Plots that several analyses share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.display.theme import BLUE, RED, colours, commas, in_order, short

# More rows than this in one chart cannot be read; the table beside it has them all.
MOST_ROWS = 30


def rows_height(rows: int) -> float:
    """The height in inches of a chart with one line per row."""
    return 0.9 + 0.24 * max(rows, 3)


def intervals(frame: pd.DataFrame, axis: str, log: bool = False) -> Any:
    """One line per row, top down, from group, median, lower, upper and, if present, observed."""
    frame = frame.assign(position=-np.arange(len(frame)))
    plot = (
        p9.ggplot(frame, p9.aes(y="position"))
        + p9.geom_segment(p9.aes(x="lower", xend="upper", yend="position"), color=BLUE, size=0.9)
        + p9.geom_point(p9.aes(x="median"), color=BLUE, size=2.4)
        + p9.scale_y_continuous(
            breaks=list(frame["position"]), labels=short(frame["group"]), expand=(0, 0.6)
        )
        + (p9.scale_x_log10 if log else p9.scale_x_continuous)(labels=commas)
        + p9.labs(x=axis, y="")
    )
    if "observed" in frame:
        plot += p9.geom_point(p9.aes(x="observed"), color=RED, shape="x", size=3.2, stroke=1)
    return plot if log else plot + p9.expand_limits(x=0)


def density(draws: np.ndarray, lower: float, upper: float, bins: int = 60) -> pd.DataFrame:
    """A lightly smoothed histogram (x, density). Unlike a kernel, it respects the bounds."""
    counts, edges = np.histogram(draws, bins=bins, range=(lower, upper))
    smooth = np.convolve(np.pad(counts, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
    return pd.DataFrame(
        {"x": (edges[1:] + edges[:-1]) / 2, "density": smooth / len(draws) / (edges[1] - edges[0])}
    )


def densities(draws: Mapping[str, np.ndarray], lower: float, upper: float) -> Any:
    """One curve per name."""
    frame = pd.concat(density(v, lower, upper).assign(name=name) for name, v in draws.items())
    frame["name"] = in_order(frame["name"])
    return (
        p9.ggplot(frame, p9.aes("x", "density", color="name"))
        + p9.geom_line(size=1)
        + p9.scale_color_manual(values=colours(len(draws)), labels=short)
        + p9.guides(color=p9.guide_legend(ncol=min(len(draws), 4)))
        + p9.labs(y="Probability density", color="")
    )


def ranks(arrays: Mapping[str, np.ndarray], bins: int = 20) -> Any:
    """Rank plots of (chain, draw) arrays: each chain's share of each slice of all the draws."""
    parts = []
    for name, array in arrays.items():
        rank = array.ravel().argsort().argsort().reshape(array.shape)
        for chain, slices in enumerate(rank * bins // array.size, 1):
            share = np.bincount(slices, minlength=bins) * bins / len(slices)
            x = (np.arange(bins) + 0.5) * 100 / bins
            parts.append(pd.DataFrame({"name": name, "chain": str(chain), "x": x, "share": share}))
    frame = pd.concat(parts)
    frame["name"] = in_order(frame["name"])
    return (
        p9.ggplot(frame, p9.aes("x", "share", color="chain"))
        + p9.geom_step(direction="mid")
        + p9.facet_wrap("name", ncol=2)
        + p9.expand_limits(y=[0.5, 1.5])
        + p9.scale_color_manual(values=colours(frame["chain"].nunique()))
        + p9.labs(x="Rank among all draws (percentile)", y="Draws ÷ expected", color="Chain")
    )
