"""Choropleth maps straight from GeoJSON, with no map library."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pipeline.display.theme import commas

# Points nearer than this share of the map's width cannot be told apart.
RESOLUTION = 1 / 800


def _outlines(geometry: Mapping[str, Any] | None) -> Iterator[np.ndarray]:
    kind = geometry and geometry.get("type")
    if geometry and kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _outlines(part)
    elif geometry and kind in ("Polygon", "MultiPolygon"):
        polygons = geometry["coordinates"]
        for rings in [polygons] if kind == "Polygon" else polygons:
            if rings and len(rings[0]) > 2:
                yield np.array([point[:2] for point in rings[0]], dtype=float)


def choropleth(
    shapes: Mapping[str, Sequence[Any]], values: Mapping[str, float], legend: str
) -> tuple[Any, float] | None:
    """The plot and its height in inches, or None when the shapes hold no polygon."""
    rings = [(area, ring) for area, parts in shapes.items() for p in parts for ring in _outlines(p)]
    if not rings:
        return None
    points = np.concatenate([ring for _, ring in rings])
    degrees = np.abs(points).max() <= 360
    if degrees and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1:  # across the date line
        rings = [(area, np.column_stack([ring[:, 0] % 360, ring[:, 1]])) for area, ring in rings]
        points[:, 0] %= 360
    stretch = 1 / np.cos(np.radians(points[:, 1].mean())) if degrees else 1.0
    width, height = np.ptp(points, axis=0)
    # Largest first, so that an enclave is drawn over the area around it.
    rings.sort(key=lambda item: -np.ptp(item[1], axis=0).prod())
    thinned = []
    for _, ring in rings:
        cells = np.round(ring / (RESOLUTION * max(width, height)))
        moved = np.r_[True, np.diff(cells, axis=0).any(axis=1)]
        thinned.append(ring[moved] if moved.sum() > 3 else ring)
    sizes = [len(ring) for ring in thinned]
    frame = pd.DataFrame(np.concatenate(thinned), columns=["x", "y"])
    frame["ring"] = np.repeat(np.arange(len(rings)), sizes)
    frame["value"] = np.repeat([values[area] for area, _ in rings], sizes)
    plot = (
        p9.ggplot(frame, p9.aes("x", "y", group="ring", fill="value"))
        + p9.geom_polygon(color="white", size=0.3 if len(shapes) < 300 else 0.05)
        + p9.scale_fill_gradient(low="#dcecf6", high="#003a5c", labels=commas)
        + p9.guides(fill=p9.guide_colorbar(display="rectangles", nbin=30))
        + p9.coord_fixed(stretch)
        + p9.labs(fill=legend)
        + p9.theme(
            axis_text=p9.element_blank(),
            axis_title=p9.element_blank(),
            panel_grid_major=p9.element_blank(),
            legend_position="right",
        )
    )
    return plot, float(np.clip(5.2 * stretch * height / width, 2.5, 5.2))
