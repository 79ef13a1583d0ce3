"""A GeoJSON file as one row per feature."""

import json
import math
import re
from typing import Any

import pandas as pd

from pipeline.tables import grid, limits
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import File, Table
from pipeline.tables.words import quoted, tidy


def is_json(file: File) -> bool:
    start = file.content[:200].replace(b"\0", b"")
    named = file.name.lower().endswith((".json", ".geojson"))
    return named or bool(re.match(rb'[\xef\xbb\xbf\xff\xfe\s]*\{\s*"', start))


def read_geojson(name: str, file: File, options: TableOptions, checks: bool) -> Table:
    found = ReadingLog(name, file.name, checks)
    if not (encoding := grid.text_encoding(file.content, options, found)):
        raise found.fatal(grid.encoding_advice(found).replace("'CSV UTF-8'", "UTF-8"))
    cure = "Export the boundaries as a GeoJSON FeatureCollection."
    try:
        document = json.loads(file.content.decode(encoding))
    except (ValueError, RecursionError) as error:
        raise found.fatal(f"this is not valid JSON ({error}). {cure}") from None
    kind = document.get("type") if isinstance(document, dict) else None
    features = [document] if kind == "Feature" else kind and document.get("features")
    if not isinstance(features, list) or not features:
        what = "this is TopoJSON" if kind == "Topology" else "the file has no features"
        raise found.fatal(f"{what}. {cure}")
    if len(features) > limits.MAX_AREAS:
        raise found.fatal(
            f"there are {len(features):,} features, and the limit is {limits.MAX_AREAS:,}. "
            "Keep only the study's areas."
        )
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not all(
            isinstance(feature.get(part) or {}, dict) for part in ("properties", "geometry")
        ):
            raise found.fatal(f"feature {number} is not a GeoJSON feature. {cure}")
        if not _is_drawable(feature.get("geometry") or {}):
            found.problem(f"feature {number} has an outline that is not a list of points. {cure}")
        elif checks and not all(map(_has_area, outlines(feature.get("geometry")))):
            found.problem(f"feature {number} has a polygon with under three corners. {cure}")
        properties = {"id": feature["id"]} if "id" in feature else {}
        properties |= feature.get("properties") or {}
        records.append({k: _text(v) for k, v in properties.items() if k != "geometry"})
    del found.problems[10:]
    found.stop_on_problems()
    frame = pd.DataFrame(records, index=pd.RangeIndex(1, len(records) + 1, name="row")).fillna("")
    note = f"GeoJSON with {len(frame):,} features and the properties {quoted(list(frame), 12)}."
    frame["geometry"] = [feature.get("geometry") or None for feature in features]
    return Table(name, file.name, frame, (note,))


def outlines(geometry: dict[str, Any] | None) -> list[Any]:
    """A geometry's polygons, each a list of rings. Points and lines have none."""
    kind = geometry.get("type") if geometry else None
    if geometry and kind == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in outlines(part)]
    if geometry and kind in ("Polygon", "MultiPolygon"):
        shapes = geometry["coordinates"]
        return [rings for rings in ([shapes] if kind == "Polygon" else shapes) if len(rings)]
    return []


def _has_area(rings: list[Any]) -> bool:
    return len({(point[0], point[1]) for point in rings[0]}) > 2


def _is_drawable(geometry: dict[str, Any]) -> bool:
    try:
        points = (point for rings in outlines(geometry) for ring in rings for point in ring)
        return all(math.isfinite(point[0]) and math.isfinite(point[1]) for point in points)
    except (LookupError, TypeError, OverflowError, AttributeError, RecursionError):
        return False


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else tidy(str(value))
