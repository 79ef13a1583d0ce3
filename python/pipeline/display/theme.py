"""One colour-blind-safe look for every figure."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, islice
from typing import Any

import pandas as pd
import plotnine as p9
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, darkest first.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED, GREEN = PALETTE[:3]
GREY, INK = "#666666", "#1c2329"
# One drawing serves every screen. At this width in inches, a point is about a pixel on a phone of
# 390 px, so no type is smaller than TEXT.
WIDTH = 5.0
TEXT = 10


@contextmanager
def themed() -> Iterator[None]:
    """Plots made inside start from our theme; a notebook's own is put back afterwards."""
    before = p9.theme_get()
    p9.theme_set(_Theme)  # as a class, so that each plot gets a copy of its own
    try:
        yield
    finally:
        p9.theme_set(before)


class _Theme(p9.theme_minimal):
    def __init__(self) -> None:
        super().__init__(base_size=TEXT, base_family="DejaVu Sans")
        self += _changes()


def _changes() -> Any:
    return p9.theme(
        figure_size=(WIDTH, 3),
        panel_spacing_x=0.03,
        panel_spacing_y=0.02,
        axis_ticks=p9.element_blank(),
        svg_usefonts=True,  # text stays text, so that the browser draws any script
        plot_background=p9.element_rect(fill="white", color="white"),
        panel_grid_major=p9.element_line(color="#e6e9ec", size=0.5),
        panel_grid_minor=p9.element_blank(),
        axis_text=p9.element_text(size=TEXT, color="#48525b"),
        axis_title=p9.element_text(size=TEXT, color="#48525b"),
        strip_text=p9.element_text(size=TEXT, color=INK, ha="left"),
        legend_position="bottom",
        legend_text=p9.element_text(size=TEXT),
        legend_title=p9.element_text(size=TEXT),
        plot_margin=0.005,
        plot_margin_right=0.03,
    )


def colours(n: int) -> list[str]:
    """The first n colours, for scale_color_manual and scale_fill_manual."""
    return list(islice(cycle(PALETTE), n))


def commas(values: Iterable[float]) -> list[str]:
    """Axis labels: 0.05, 12,000 and 1.5 million."""

    def label(value: float) -> str:
        for size, word in ((1e9, "billion"), (1e6, "million")):
            if abs(value) >= size:
                return f"{value / size:,.4g} {word}"
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"

    return list(map(label, values))


def few(limits: Sequence[float], most: int = 0) -> list[float]:
    """Round breaks for an x axis, few enough that long numbers stay apart."""
    most = most or (5 if max(map(abs, limits)) < 1e5 else 4)
    ticks = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(*limits)
    return [tick for tick in ticks if limits[0] <= tick <= limits[1]]


def percents(values: Iterable[float]) -> list[str]:
    return [f"{100 * v:.4g}%" for v in values]


def short(labels: Iterable[str], most: int = 22) -> list[str]:
    """Labels cut so that a long name leaves room for the plot. Its end often tells it apart."""
    end = most // 3
    return [
        text if len(text) <= most else f"{text[: most - end - 1].rstrip()}…{text[-end:].lstrip()}"
        for text in map(str, labels)
    ]


def in_order(values: Iterable[str], order: Sequence[str] | None = None) -> pd.Categorical:
    """Labels that keep their order (by default, of first appearance) on axes and in legends."""
    values = list(values)
    return pd.Categorical(values, categories=list(dict.fromkeys(order or values)))


def date_axis(most: int = 6, **options: Any) -> Any:
    """An x axis of dates, labelled as "9 Mar" with the year beneath where it changes."""

    def labels(dates: Sequence[Any]) -> list[str]:
        years = [None, *(d.year for d in dates)]
        return [
            f"{d.day} {d:%b}" + (f"\n{d.year}" if d.year != before else "")
            for d, before in zip(dates, years, strict=False)
        ]

    def breaks(limits: Sequence[Any]) -> list[Any]:
        start, end = (pd.Timestamp(limit) for limit in limits)
        for step in ("D", "2D", "W-MON", "2W-MON", "MS", "2MS", "QS", "6MS", "YS", "5YS"):
            dates = pd.date_range(start.ceil("D"), end, freq=step)
            if len(dates) <= most:
                break
        return list(dates.to_pydatetime())

    return p9.scale_x_datetime(breaks=breaks, labels=labels, **options)
