"""Plots that several analyses share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.display.theme import BLUE, INK, RED, TEXT, colours, commas, few, in_order, short

# More rows than this in one chart cannot be read; the table beside it has them all.
MOST_ROWS = 30
# The letters that fit across a figure with no y axis.
LINE = 60


def text(x: Any, y: Any, label: Any, color: Any = INK, ha: Any = "left", **style: Any) -> Any:
    """A layer of direct labels. Each argument is one value, or one for each label."""
    labels = [label] if isinstance(label, str) else list(label)
    frame = pd.DataFrame({"label": labels})
    for name, value in (("x", x), ("y", y)):
        frame[name] = list(value) if np.ndim(value) else value
    each = {k: v if isinstance(v, str) else list(v) for k, v in (("color", color), ("ha", ha))}
    mapping = p9.aes("x", "y", label="label", group=1)  # each group is drawn apart, slowly
    return p9.geom_text(mapping, frame, inherit_aes=False, size=TEXT, **each, **style)


def apart(heights: Sequence[float], gap: float, lowest: float = -np.inf) -> np.ndarray:
    """Heights for labels: in the same order, as near these as can be, and `gap` or more apart."""
    order, steps = np.argsort(heights, kind="stable"), gap * np.arange(len(heights))
    blocks: list[list[float]] = []
    for value in np.asarray(heights, dtype=float)[order] - steps:
        blocks.append([value])
        while len(blocks) > 1 and np.mean(blocks[-2]) > np.mean(blocks[-1]):
            blocks[-2:] = [blocks[-2] + blocks[-1]]
    placed = np.empty(len(order))
    placed[order] = steps + [max(float(np.mean(block)), lowest) for block in blocks for _ in block]
    return placed


def rows_height(rows: int, labelled: bool = False) -> float:
    """The height in inches of `intervals`."""
    return 0.6 + (0.4 * max(rows, 2) if labelled else 0.2 * max(rows, 4))


def intervals(frame: pd.DataFrame, axis: str, log: bool = False, labels: Any = commas) -> Any:
    """One line per row, top down, from the columns group, median, lower and upper.

    With a column `value`, each row has its name and that text above it. `observed` adds a cross,
    and `colour` picks out rows. A row with no median has no dot.
    """
    frame = frame.assign(position=-np.arange(len(frame)))
    colour = list(frame.get("colour", [BLUE] * len(frame)))
    dots = frame["median"].notna().to_numpy()
    plot = (
        p9.ggplot(frame, p9.aes(y="position"))
        + p9.geom_segment(p9.aes(x="lower", xend="upper", yend="position"), color=colour, size=1.1)
        + p9.labs(x=axis, y="")
        + p9.theme(panel_grid_major_y=p9.element_blank(), axis_title_y=p9.element_blank())
    )
    if dots.any():
        shown = list(np.array(colour)[dots])
        plot += p9.geom_point(p9.aes(x="median"), frame[dots], color=shown, fill=shown, size=2.6)
    if "observed" in frame:
        plot += p9.geom_point(p9.aes(x="observed"), color=RED, shape="x", size=3, stroke=1)
    least = frame.filter(["lower", "observed"]).min(axis=None)
    left = least if log else min(0, least)
    if "value" in frame:
        rows = zip(frame["group"], frame["value"], strict=True)
        names = [f"{short([g], max(LINE - len(v), 16))[0]}: {v}" for g, v in rows]
        plot += text(left, frame["position"] + 0.42, names)
        plot += p9.scale_y_continuous(breaks=[], expand=(0, 0.3))
    else:
        plot += p9.scale_y_continuous(
            breaks=list(frame["position"]), labels=short(frame["group"]), expand=(0, 0.6)
        )
    if log:
        return plot + p9.scale_x_log10(labels=labels)
    return plot + p9.scale_x_continuous(breaks=few, labels=labels, limits=(left, None))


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
