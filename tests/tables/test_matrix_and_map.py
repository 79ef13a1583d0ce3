import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from pipeline.display.maps import choropleth
from pipeline.study import load
from pipeline.tables import File

from .helpers import MAP, MATRIX, read, refusal, xlsx

VALUES = [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    "content",
    [
        "age_group,0-19,20+\n0-19,1.5,2\n20+,3,4\n",
        ",<20,20 and over\n<20,1.5,2\n20 and over,3,4\n",
        "0-19,20+\n0-19,1.5,2\n20+,3,4\n",
        "0-19,20+\n1.5,2\n3,4\n",
        "0-19,1.5,2\n20+,3,4\n",
        "age,20+,0-19\n0-19,2,1.5\n20+,4,3\n",
        "0-19,20+,age\n1.5,2,0-19\n3,4,20+\n",
        "Contacts, 2020\n\n;0–19;20+;\n0–19;1,5;2;\n20+;3;4;\n\nSource: survey, 2016\n",
        "age,0-19,20+,Total\n0-19,1.5,2,3.5\n20+,3,4,7\nTotal,4.5,6,10.5\n",
        "age,0-19,20+,note\n0-19,1.5,2,young\n20+,3,4,\n",
        xlsx(
            Notes=[["About"]],
            M=[[], [None, None, "0-19", "20+"], [None, "0-19", 1.5, 2], [None, "20+", 3, 4]],
        ),
    ],
    ids=range(11),
)
def test_labelled_matrices(content):
    frame = read(MATRIX, content).frame
    assert frame.to_numpy().tolist() == VALUES
    assert list(frame.index) == list(frame.columns) == ["0-19", "20+"]


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n3,4",
        "1,5;2\n3;4\n",
        "1.5  2\n3    4\n",
        "V1,V2\n1.5,2\n3,4\n",
        "0,1\n1.5,2\n3,4\n",
        ",0,1\n0,1.5,2\n1,3,4\n",
    ],
)
def test_bare_matrices(text):
    frame = read(MATRIX, text).frame
    assert frame.to_numpy().tolist() == VALUES
    assert list(frame.index) == [0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5,6\n", "not square"),
        ("1,2\n3,-4\n", "negative"),
        ("1,2,3\n4,,6\n7,8,9\n", "row 2"),
        ("1,2\n3,NA\n", "needs a number"),
        (",0-19,20+\n0-17,1,2\n18+,3,4\n", "same on both sides"),
        (",0-4,5-Sep\n0-4,1,2\n5-Sep,3,4\n", "turned into a date"),
        (",young,old\nyoung,1,2\nold,3,4\n", "not an age band"),
        ("1,234;2,345\n3,456;4,567\n", "decimal=comma"),
        ("just words\n", "no matrix"),
    ],
)
def test_bad_matrices(text, cause):
    assert cause in refusal(MATRIX, text)


def test_shares_as_percentages():
    frame = read(MATRIX, "25%,75%\n50%,50%\n").frame
    assert frame.to_numpy().tolist() == [[0.25, 0.75], [0.5, 0.5]]


def test_a_published_matrix(shared):
    path = shared / "contacts/Japan_country_level_M_overall_contact_matrix_18.csv"
    frame = read(MATRIX, File(path.name, path.read_bytes())).frame
    np.testing.assert_array_equal(frame, np.loadtxt(path, delimiter=","))


def test_geojson_properties_are_text():
    point = {"type": "Point", "coordinates": [1, 2]}
    features = [
        {"type": "Feature", "properties": {"code": 11601.0, "name": "NA"}, "geometry": point},
        {"type": "Feature", "properties": {"code": "007"}, "geometry": None},
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    assert read(MAP, text.encode("utf-8-sig")).frame.to_dict("list") == {
        "code": ["11601", "007"],
        "name": ["NA", ""],
        "geometry": [point, None],
    }


@pytest.mark.parametrize(
    "text", ["{", "[]", '{"type": "Topology"}', '{"type": "x", "features": [1]}']
)
def test_bad_geojson(text):
    assert "FeatureCollection" in refusal(MAP, text)


@pytest.mark.parametrize("point", [[1, None], [1, "2"], [1], [1, float("nan")], 1])
def test_a_damaged_outline(point):
    outline = {"type": "Polygon", "coordinates": [[[0, 0], point, [2, 2]]]}
    assert "feature 1" in refusal(MAP, json.dumps({"type": "Feature", "geometry": outline}))


def square(low, high):
    return [[low, low], [high, low], [high, high], [low, high], [low, low]]


def features(*geometries):
    listed = [{"properties": {"name": f"A{at}"}, "geometry": g} for at, g in enumerate(geometries)]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.mark.parametrize(
    "geometry",
    [
        {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [0, 0]]]},
        {"type": "Polygon", "coordinates": [[]]},
        {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "coordinates": [1, 2]}]},
        {"type": "GeometryCollection"},
    ],
)
def test_a_polygon_that_cannot_be_drawn_is_refused(geometry):
    assert "feature 1 has" in refusal(MAP, features(geometry))


def test_an_area_with_no_outline_is_listed(tmp_path):
    path = tmp_path / "map.geojson"
    shapes = {"type": "Polygon", "coordinates": [square(0, 1)]}, None, {"type": "Point"}
    path.write_text(features(*shapes))
    people = pd.DataFrame({"area": ["A0", "A1", "A2"], "population": [50_000, 71_000, 33_000]})
    data = [("boundaries", path), ("population", people)]
    problem = load("ratio", "seattle", data, {"map.property": "name"}).prepare()
    assert any("no boundary" in text and "A1 and A2" in text for text in problem.warnings)


@pytest.mark.parametrize("turn", [1, -1])
def test_a_hole_stays_a_hole(turn):
    shape = {"type": "Polygon", "coordinates": [square(0, 3), square(1, 2)[::turn]]}
    plot, _ = choropleth({"A": [shape]}, {"A": 1}, "cases")
    figure = plot.draw()
    FigureCanvasAgg(figure).draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    hole, land, outside = (
        tuple(pixels[int(y), int(x)])
        for x, y in figure.axes[0].transData.transform([(1.5, 1.5), (2.5, 1.5), (3.07, 1.5)])
    )
    assert hole == outside != land
