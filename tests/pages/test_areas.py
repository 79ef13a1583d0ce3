import json

import pandas as pd

import pipeline
from pipeline import resources


def test_areas_go_by_their_names_and_are_not_ranked(tmp_path):
    people = pd.read_csv(resources.DATA / "seattle" / "population.csv", dtype={"area": str})
    people["area_name"] = ["Ballard", "Tacoma", "Tacoma", *[""] * (len(people) - 3)]
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}
    feature = {
        "type": "Feature",
        "properties": {"code": "11604", "NAME": "Alki"},
        "geometry": square,
    }
    shapes = tmp_path / "areas.geojson"
    shapes.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    run = pipeline.fit(
        "ratio",
        data={"population": people, "boundaries": shapes},
        settings={"sampler.draws": 500, "map.property": "code"},
        out=tmp_path,
        engine="embedded",
        report=False,
    )
    findings = run.study.analysis.content(run.fit, {}).findings
    (areas,) = (part for part in findings if part.figure and part.figure.name == "map")
    assert areas.heading == "The data cannot say which areas are worst hit"
    shown = areas.tables[0].frame.tail(4)
    assert list(shown["Area"]) == ["Alki", "Ballard", "Tacoma (11602)", "Tacoma (11603)"]
    assert list(shown["People"]) == ["119,177", "175,213", "116,083", "141,776"]
    assert "11601" in set(run.summary["group"])
