import re
from base64 import b64encode

import pandas as pd

import pipeline
from pipeline import resources
from support import QUICK, page_text, read_page


def test_detection_report_in_a_browser(tmp_path, browser):
    run = pipeline.fit("detection", out=tmp_path, engine="embedded")
    text = read_page(browser, run.report)
    order = [
        "If Singapore found",
        "Can it be trusted?",
        "In this report",
        "Words used here",
        "Diagnostics",
        "Published values",
        "Provenance",
    ]
    assert [text.index(words) for words in order] == sorted(text.index(words) for words in order)
    assert len(list(run.path.glob("figures/*.svg"))) == 7
    assert pd.read_csv(run.path / "tables" / "published.csv")["Published"][0] == "38% (22 to 64)"
    assert "rests partly" not in text and "Data to 4 February 2020" in text
    published = pd.read_csv(run.path / "tables" / "published.csv")["Ours"][0]
    assert f"found {published.split()[0]} (95% interval" in run.answer


def test_names_stay_text(tmp_path, browser):
    names = ["<script>alert(1)</script>", "=SUM(A1)", r"$\x$", "../x", "武汉"]
    study = pipeline.new("detection", tmp_path / "study")
    table = pd.DataFrame(
        {
            "location": names,
            "tier": names,
            "imported_cases": [20, 5, 6, 7, 8],
            "daily_passengers": 100,
        }
    )
    settings = QUICK | {"reference": names[0], "name": "../../x", "title": "<b>bold</b>"}
    settings["as_of"] = "2031-05-06"
    run = pipeline.fit(
        "detection", study, data=table, settings=settings, out=tmp_path / "out", engine="embedded"
    )
    assert run.path.parent.parent == tmp_path / "out"
    text = read_page(browser, run.report)
    assert all(name in text for name in [*names, "<b>bold</b>", "Data to 6 May 2031"])
    assert "<b>bold</b>" in read_page(browser, tmp_path / "out" / "index.html")
    figure = (run.path / "figures" / "missed_cases.svg").read_text("utf-8")
    assert r">$\x$: " in figure and ">武汉: " in figure and "<script" not in figure
    for path in [run.path / "summary.csv", *run.path.glob("tables/*.csv")]:
        assert not re.search(r'(^|,)"?=', path.read_text("utf-8-sig"), re.MULTILINE)
    assert "=SUM(A1)" in set(run.summary["group"])


def test_a_rerun_names_the_added_week_the_revised_week_and_the_move(tmp_path, cli):
    table = pd.read_csv(resources.DATA / "seattle" / "surveillance.csv")
    options = {"out": tmp_path / "outputs", "engine": "embedded"}
    earlier = pipeline.fit(
        "ratio",
        data=table.iloc[:-2],
        settings=QUICK | {"window.end": "2020-03-07"},
        report=False,
        **options,
    )
    table.loc[19, "ili_visits"] = 3436
    later = pipeline.fit("ratio", data=table, settings=QUICK, **options)
    printed = cli("compare", earlier.path, later.path).stdout
    for text in (page_text(later.report), printed):
        assert "2 added in surveillance and 1 revised in surveillance" in text
        assert "2020-03-08, 0-17" in text and "2020-03-01, 18+" in text
        assert "ili_visits 2436 → 3436" in text and "window.end" in text
        assert re.search(r"Cases in the window: from 5,\d00 .* to 7,\d00 .*, up \d\d%", text)
    first_screen = page_text(later.report).partition("<figure>")[0]
    assert "2 entries added and 1 entry revised" in first_screen
    index = (tmp_path / "outputs" / "index.html").read_text("utf-8")
    assert index.count("<circle") == 2
    assert re.search(r"Cases in the window: from 5,\d00 .* to 7,\d00 .*, up \d\d%", index)
    assert b64encode((later.path / "figures" / "backcast.svg").read_bytes()).decode() in index
