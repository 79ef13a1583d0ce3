"""Ratio studies on agencies' downloads. The swabs, populations and own visits are made up."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pipeline
from pipeline.operations.batch import fit_by
from pipeline.study import load

QUICK = {"sampler.draws": 1500}
STUDY = """
analysis = "ratio"
window = {{ start = {}, end = {} }}
[tables]
swabs = {{ file = "swabs.csv", made_up = true }}
population = {{ file = "population.csv", made_up = true }}
"""
SWABS = "age_group,tested,target_positive,reference_positive\nall,20000,2000,4000\n"
# Half as many target positives as reference positives.
RATIO = 0.5


def write_study(folder, start, end, population):
    (folder / "study.toml").write_text(STUDY.format(start, end))
    (folder / "swabs.csv").write_text(SWABS)
    (folder / "population.csv").write_text(population)
    return folder


def cases(summary):
    return summary.query("quantity == 'cases' and group == 'all'")["median"].item()


def test_fluview_s_region_10_gives_the_bundled_result(shared, tmp_path):
    options = {"out": tmp_path, "engine": "embedded", "report": False}
    bundled = pipeline.fit("ratio", "seattle", settings=QUICK, **options)
    files, region = sorted(shared.glob("fluview/hhs/*.csv")), {"region": "Region 10"}
    downloaded = pipeline.fit("ratio", "seattle", data=files, settings=QUICK | region, **options)
    assert_frame_equal(downloaded.summary, bundled.summary)


def test_the_states_by_region(shared, tmp_path):
    # States without a population here have no data, which keeps the test short.
    people = "region,area,population\nAlabama,A,100000\nFlorida,F,100000\nOhio,O,300000\n"
    folder = write_study(tmp_path, "2020-03-01", "2020-03-07", people)
    files = [(None, path) for path in shared.glob("fluview/states/*.csv")]
    study = load(None, folder, files, QUICK)
    batch = fit_by(study, "region", out=tmp_path / "out", engine="embedded", report=False, jobs=1)
    assert batch.record["counts"] == {"fitted": 2, "no data": 53}
    assert "no data for 'Florida'" in batch.failed["Florida"]
    assert batch.record["shared_tables"] == ["swabs"]
    assert "Made-up data" in batch.report.read_text()
    # The files' rows for Alabama in week 10.
    expected = RATIO * 100_000 * 3073 / 48560 * 0.1063
    assert cases(batch.run("Alabama").summary) == pytest.approx(expected, rel=0.03)


def test_erviss_for_one_country(shared, tmp_path):
    folder = write_study(tmp_path, "2023-01-30", "2023-02-05", "area,population\nA,1000000\n")
    files = sorted(shared.glob("erviss/*.csv"))
    settings = QUICK | {"region": "Belgium", "tables.surveillance.age_detail": "total"}
    run = pipeline.fit(
        "ratio",
        folder,
        data=files,
        settings=settings,
        out=tmp_path,
        report=False,
        engine="embedded",
    )
    rates, tests = (
        pd.read_csv(f).query("countryname == 'Belgium' and yearweek == '2023-W05'") for f in files
    )
    rate = rates.query("age == 'total' and indicator == 'ILIconsultationrate'")["value"].item()
    percent = tests.query("pathogen == 'Influenza' and indicator == 'positivity'")["value"].item()
    assert cases(run.summary) == pytest.approx(RATIO * 10 * rate * percent / 100, rel=0.03)


def test_flunet_s_positivity_with_own_visits(shared, tmp_path):
    folder = write_study(tmp_path, "2019-12-16", "2019-12-22", "area,population\nA,1000000\n")
    export = shared / "flunet/FluNetInteractiveReport.csv"
    visits = pd.DataFrame({"week_start": ["2019-12-16"], "ili_per_100k": [500]})
    run = pipeline.fit(
        "ratio",
        folder,
        data=[export, visits],
        settings=QUICK,
        out=tmp_path,
        report=False,
        engine="embedded",
    )
    week = pd.read_csv(export, skiprows=3).set_index("SDATE").loc["2019-12-16"]
    expected = RATIO * 5000 * week["ALL_INF"] / week["SPEC_PROCESSED_NB"]
    assert cases(run.summary) == pytest.approx(expected, rel=0.03)
