"""An answer never rests unannounced on data or settings that the user did not give."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import analyses, resources
from pipeline.study import load, provenance
from support import FAULTS, QUICK, page_text

OWN = {
    "exports": 3,
    "as_of": "2024-01-01",
    "daily_passengers": 100,
    "catchment": 1_000_000,
    "days_to_detection": 10,
    "doubling_time": 5,
}


@pytest.fixture
def fit(tmp_path):
    def fitted(analysis, study=None, settings=None, report=False, **options):
        options |= {"out": tmp_path / "out", "engine": "embedded", "report": report}
        return pipeline.fit(analysis, study, settings=QUICK | (settings or {}), **options)

    return fitted


def borrowed(*args, **options):
    study = load(*args, **options)
    return provenance.review(study, study.prepare()).borrowed


def test_ones_own_figures_name_what_wuhan_still_gives(fit, caplog):
    run = fit("size", settings=OWN, report=True)
    found = run.record["borrowed"]
    assert found["tables"] == ["locations"]
    assert found["settings"] == {
        "place": "Wuhan",
        "reference": "Singapore",
        "visitors.share": "0.5",
    }
    assert found["warning"] in run.record["warnings"] and found["warning"] in caplog.text
    assert "visitors.share" in page_text(run.report)
    assert fit("size", run.path / "inputs").record["borrowed"] == found


def test_study_none_borrows_nothing(fit):
    run = fit("size", "none", OWN)
    assert run.record["borrowed"] is None and run.record["inputs"] == {}
    # Jeffreys' posterior for three exports, each with a chance of 1 in 1,000.
    assert run.fit.posterior.estimate("cases").mean == pytest.approx(3500, rel=0.12)
    assert fit("size", run.path / "inputs").record["borrowed"] is None
    with pytest.raises(pipeline.InputError, match=r"--study none.*'as_of' is missing"):
        fit("size", "none")


def test_the_console_names_it_beside_the_answer(cli):
    words = [word for key, value in OWN.items() for word in ("--set", f"{key}={value}")]
    done = cli("fit", "size", "--no-report", "--engine", "embedded", *words)
    assert "Borrowed from the bundled study wuhan-exports: the table locations" in done.stdout
    assert done.stderr.count("This answer borrows") == 1
    assert "This answer borrows" in cli("check", "size", *words).stderr


def test_only_what_bears_on_the_answer_is_named():
    # A stated detection sets the table and its reference aside.
    found = borrowed("size", changes=OWN | {"detection": 1})
    assert (found.tables, list(found.settings)) == ([], ["visitors.share"])
    # What the user states is their own, even where Wuhan has the same.
    assert borrowed("size", changes=OWN | {"detection": 1, "visitors.share": 0.5}) is None
    reports = analyses.template(analyses.find("nowcast")) / "reports.csv"
    assert borrowed("nowcast", data=[(None, reports)]) is None


def test_a_bundled_studys_way_of_reading_is_borrowed_too(shared):
    files = [(None, path) for path in sorted((shared / "fluview" / "hhs").glob("*.csv"))]
    found = borrowed("ratio", data=files, changes={"region": "Region 10"})
    assert found.tables == ["population", "swabs"]
    assert "tables.surveillance.age_shares" in found.settings


@pytest.mark.parametrize("name", resources.bundled_studies())
def test_a_bundled_study_borrows_and_ignores_nothing(name):
    study = load(None, name, changes={"seed": 1, "sampler.draws": 500, "prior_only": True})
    assert provenance.review(study, study.prepare()) == provenance.Review(None, [])


@pytest.mark.parametrize("analysis", analyses.names())
def test_a_template_borrows_and_ignores_nothing(analysis):
    study = load(analysis, analyses.template(analyses.find(analysis)))
    assert provenance.review(study, study.prepare()) == provenance.Review(None, [])


def test_a_templates_table_is_made_up_whatever_the_study_says(tmp_path):
    folder = shutil.copytree(FAULTS / "size-example-table-survives", tmp_path / "study")
    assert load("size", folder).label().startswith("Made-up data (locations)")
    table = pd.read_csv(folder / "locations.csv")
    table.to_csv(folder / "locations.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    assert load("size", folder).label().startswith("Made-up data (locations)")
    table.assign(imported_cases=table["imported_cases"] + 1).to_csv(
        folder / "locations.csv", index=False
    )
    assert load("size", folder).label() == ""


@pytest.fixture(scope="module")
def made_up_nowcast(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nowcast")
    study = pipeline.new("nowcast", folder / "town")
    run = pipeline.fit("nowcast", study, out=folder, engine="embedded", report=False)
    # The rates are set, so that no chance draw decides whether `ratio` accepts them.
    rates = pd.DataFrame({"growth_rate": np.linspace(0.05, 0.15, 100)})
    rates.to_csv(run.path / "tables" / "growth.csv", index=False)
    record = {**run.record, "warnings": ["Few releases."]}
    (run.path / "run.json").write_text(json.dumps(record))
    return run


@pytest.mark.parametrize("inside", ["", "tables/growth.csv"])
def test_a_fed_table_carries_its_origin(fit, made_up_nowcast, inside):
    first = fit("ratio", data={"growth": made_up_nowcast.path / inside})
    for run in (first, fit("ratio", first.path / "inputs")):
        origin = run.record["origins"]["growth"]
        assert origin["run"] == f"town/{made_up_nowcast.path.name}"
        assert origin["created"] == made_up_nowcast.record["created"]
        assert "Made-up data" in run.record["label"] and origin["run"] in run.record["label"]
        said = " ".join(run.record["warnings"])
        assert "which warns: Few releases." in said
        assert "2031, but this study's end on 9 March 2020" in said


def test_a_setting_that_is_ignored_is_a_warning():
    study = load("size", "none", changes=OWN | {"delay_stages": 2})
    ignored = dict.fromkeys(("delay_stages", "travel_stop"), "the exports have no dates")
    problem = replace(study.prepare(), ignored=ignored)
    assert provenance.review(study, problem).warnings == [
        "The setting delay_stages is not used: the exports have no dates."
    ]


@pytest.mark.parametrize(
    ("analysis", "settings", "name"),
    [
        ("size", {"delay_stages": 2}, "delay_stages"),
        ("size", {"detection": 0.5, "reference": "Japan"}, "reference"),
        ("detection", {"priors.dispersion.sd": 2}, "priors.dispersion"),
    ],
)
def test_the_analyses_say_what_they_ignore(analysis, settings, name):
    warnings = pipeline.check(analysis, settings=settings).warnings
    assert any(name in text and "not used" in text for text in warnings)


def test_a_quoted_format_version_is_told_to_drop_the_quotes():
    with pytest.raises(pipeline.InputError, match="Drop the quotes"):
        pipeline.check("detection", FAULTS / "quoted-format-version")
