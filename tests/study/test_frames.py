"""Tables given in memory read as their files do."""

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import resources

JAPAN = resources.DATA / "japan"
CONTACTS = pd.read_csv(JAPAN / "contacts.csv", index_col=0).to_numpy()
PEOPLE = pd.read_csv(JAPAN / "population.csv", index_col=0)["population"]
ONSETS = pd.read_csv(JAPAN / "onsets.csv", parse_dates=["date"], index_col=["date", "age_group"])


def read(data, table):
    checked = pipeline.check("sir-age", data=data)
    assert checked.study.files[table][0].name in ("data.csv", f"{table}.csv")
    return checked.tables[table].frame


@pytest.mark.parametrize(
    "data",
    [2 * CONTACTS, {"contacts": 2 * CONTACTS}, (2 * CONTACTS).tolist(), pd.DataFrame(2 * CONTACTS)],
    ids=["array", "named", "lists", "bare frame"],
)
def test_a_matrix(data):
    np.testing.assert_allclose(read(data, "contacts").to_numpy(), 2 * CONTACTS)


@pytest.mark.parametrize(
    "series", [PEOPLE, PEOPLE.rename(None), PEOPLE.rename_axis(None), pd.Series(dict(PEOPLE))]
)
def test_a_series_by_age(series):
    frame = read({"population": 2 * series}, "population")
    assert list(frame["population"]) == list(2 * PEOPLE)
    assert list(frame["age_group"]) == list(PEOPLE.index)


def test_a_series_by_date_and_age_finds_its_table():
    unnamed = 2 * ONSETS["cases"].rename(None).rename_axis([None, None])
    assert read(unnamed, "onsets")["cases"].sum() == 2 * ONSETS["cases"].sum()


@pytest.mark.parametrize(
    "data", [np.arange(3), np.ones((2, 2, 2)), pd.Series([1, 2, 3]), 7, {"contacts": {"a": 1}}]
)
def test_what_is_no_table_is_an_input_error(data):
    with pytest.raises(pipeline.InputError, match="DataFrame"):
        pipeline.check("sir-age", data=data)
