"""Other people's line lists, read untouched."""

import pandas as pd
import pytest

from pipeline.components import count_series
from pipeline.runs.folder import save_inputs
from pipeline.study import load
from pipeline.tables import File, read_table

from .lists import DEATH, understand


def plain_count(shared, name):
    """Cases and deaths, counted without the reader."""
    rows = pd.read_csv(shared / f"line-lists/{name}.csv", dtype=str, keep_default_na=False)
    match name:
        case "cholera_messy_fr":
            rows = rows.drop_duplicates().query("Classification_Finale != 'Non-cas'")
            dead = rows["Issue_Clinique"].isin(["DCD", "décédé", "Dead", "Decede", "Mort"])
        case "globalhealth_ebola_uganda2022":
            dead = rows["Outcome"] == "Death"
        case "globalhealth_mpox2022":
            rows = rows.drop_duplicates("ID").query("Status != 'discarded'")
            dead = rows["Outcome"] == "Death"
        case "godata_training_cases":
            # The three ids that stand twice are of people of other ages and onsets.
            rows = rows.query("classification != 'NOT_A_CASE_DISCARDED'")
            dead = rows["outcome_id"] == "DECEASED"
        case "msf_measles_moissala_fr":
            rows = rows.drop_duplicates("id")
            dead = rows["issue"].isin(["died", "mort", "death"])
        case _:
            return len(rows.drop_duplicates()), None
    return len(rows), dead.sum()


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("cholera_messy_fr", "2023-09-19"),
        ("cleanepi_messy", "2016-12-12"),
        ("ebola_sierraleone2014", "2015-09-13"),
        ("globalhealth_ebola_uganda2022", "2022-11-01"),
        ("globalhealth_mpox2022", "2022-06-23"),
        ("godata_training_cases", "2020-09-03"),
        ("msf_measles_moissala_fr", "2023-11-26"),
    ],
)
def test_other_peoples_lists_need_no_setting(shared, name, last):
    content = (shared / f"line-lists/{name}.csv").read_bytes()
    found = understand(content)
    assert (found.cases, found.deaths) == plain_count(shared, name)
    assert str(found.as_of) == last
    assert understand(content, **found.options).frame.equals(found.frame)


@pytest.mark.parametrize("name", ["cholera_messy_fr", "msf_measles_moissala_fr"])
def test_every_analysis_has_the_same_cases_and_its_copy_repeats_them(shared, tmp_path, name):
    path = shared / f"line-lists/{name}.csv"
    found = understand(path.read_bytes())
    asked = {"severity": DEATH, "delays": {"first": "onset", "second": "report"}, "nowcast": {}}
    for analysis, changes in asked.items():
        study = load(analysis, "none", [(None, path)], changes)
        (table,) = study.tables().values()
        rows = found.frame.dropna(subset=["report"] * (analysis == "nowcast"), how="any")
        assert table.frame.index.equals(rows.index)
        save_inputs(tmp_path / analysis, study)
        assert load(analysis, tmp_path / analysis).prepare().has_data_of(study.prepare())
    spec = next(spec for spec in count_series.TABLES if spec.name == "line_list")
    table = read_table(spec.name, spec, [File(path.name, path.read_bytes())])
    assert table.frame["onset_date"].equals(found.frame["onset"])
