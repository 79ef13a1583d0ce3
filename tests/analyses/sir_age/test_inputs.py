"""How tables and settings are understood, and what is refused. Nothing here is fitted."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import resources
from pipeline.errors import InputError
from pipeline.study import load

JAPAN = resources.bundled_studies()["japan"]
BANDS = ["0-19", "20-59", "60+"]
ONSETS = pd.read_csv(JAPAN / "onsets.csv")
PEOPLE = pd.read_csv(JAPAN / "population.csv")
CUMULATIVE = ONSETS.assign(cases=ONSETS.groupby("age_group")["cases"].cumsum())
NOWCAST = pd.DataFrame(
    {"date": ["2020-03-15", "2020-03-16", "2020-03-17"], "completeness": [0.5, 0.2, 0]}
).assign(lower=[0.4, 0, 0], upper=[0.6, 0.3, 0])


def prepare(settings=None, **tables):
    return load("sir-age", "japan", list(tables.items()), settings).prepare()


def matrix(values, bands=BANDS):
    return pd.DataFrame(values, bands, bands)


@pytest.fixture
def mistry(shared):
    """Japan's bare 18-band matrices, and their population with its bands named."""
    folder = shared / "contacts"
    people = np.loadtxt(folder / "Japan_country_level_age_distribution_18.csv", delimiter=",")[:, 1]
    bands = [f"{age}-{age + 4}" for age in range(0, 85, 5)] + ["85+"]
    return {
        "population": pd.DataFrame({"age_group": bands, "population": people}),
        "contacts": folder / "Japan_country_level_M_overall_contact_matrix_18.csv",
        "layer_school": folder / "Japan_country_level_F_school_setting_18.csv",
    }


def test_fine_bands_and_a_layer_are_merged_with_population_weights(mistry):
    settings = {
        "contacts": {"layer_weights": {"school": 11.41}},
        "scenarios": {"closure": {"layers": {"school": 0}}},
    }
    problem = prepare(settings, **mistry)
    people = mistry["population"]["population"].to_numpy()
    parts = [slice(0, 4), slice(4, 12), slice(12, 18)]

    def merged(path):
        fine = np.loadtxt(path, delimiter=",")
        return np.array(
            [[np.average(fine[a, b].sum(axis=1), weights=people[a]) for b in parts] for a in parts]
        )

    whole, school = merged(mistry["contacts"]), 11.41 * merged(mistry["layer_school"])
    scale = np.linalg.eigvals(whole).real.max()
    assert problem.data["population"] == pytest.approx([people[part].sum() for part in parts])
    assert problem.data["contacts"] == pytest.approx(whole / scale)
    assert problem.data["changes"].reshape(3, 3, order="F") == pytest.approx(-school / scale)
    assert not problem.warnings


def test_a_transposed_matrix_is_noticed_and_can_be_turned(mistry, tmp_path):
    path = tmp_path / "turned.csv"
    np.savetxt(path, np.loadtxt(mistry["contacts"], delimiter=",").T, delimiter=",")
    tables = {"population": mistry["population"], "contacts": path}
    assert "contacts.transpose = true" in prepare(**tables).warnings[0]
    turned = prepare({"contacts.transpose": True}, **tables)
    assert turned.data["contacts"] == pytest.approx(prepare(**mistry).data["contacts"])
    assert not turned.warnings
    assert "each column is the person who has the contacts" in " ".join(turned.understood)


def test_counts_shares_and_any_order_give_the_same_normalised_matrix():
    counts = matrix([[15, 3, 1], [3, 5, 1], [1, 2, 4]])
    shares = counts.div(counts.sum(axis=1), axis=0)
    for form in (counts, shares, 100 * shares, counts.iloc[::-1, [1, 2, 0]]):
        problem = prepare(contacts=form)
        assert problem.data["contacts"] == pytest.approx(shares.to_numpy())
        assert not problem.warnings
    assert "wrong way round" in prepare(contacts=shares.T).warnings[0]
    assert (
        "equally many" in prepare({"contacts.normalise_rows": False}, contacts=shares).warnings[0]
    )


def test_check_states_the_orientation(cli):
    done = cli("check", "sir-age")
    assert done.returncode == 0
    assert "someone aged 20-59 has 1 with people aged 60+" in done.stdout
    assert "someone aged 60+ has 2 with people aged 20-59" in done.stdout


def test_a_missing_day_is_not_zero_unless_the_study_says_so():
    sparse = ONSETS[(ONSETS["cases"] > 0) | (ONSETS["date"] == "2020-01-14")]
    unknown, whole = prepare(onsets=sparse), prepare().data
    assert unknown.data["N"] == (sparse["date"] <= "2020-02-28").sum() < whole["N"]
    assert "not as zero" in unknown.warnings[0]
    zero = prepare({"missing_days": "zero"}, onsets=sparse).data
    assert list(zero["cases"]) == list(whole["cases"])


def test_running_totals_are_differenced_on_request():
    data = prepare({"counts": "cumulative"}, onsets=CUMULATIVE).data
    assert list(data["cases"]) == list(prepare().data["cases"][3:])
    assert data["cell"][0] == 4


def test_a_week_that_fit_until_cuts_is_left_out():
    weeks = ONSETS.assign(date=pd.to_datetime(ONSETS["date"]))
    weeks = weeks.groupby([pd.Grouper(key="date", freq="7D"), "age_group"]).sum().reset_index()
    data = prepare(onsets=weeks).data
    assert (data["span"], data["T"], data["N"]) == (7, 42, 18)
    assert data["cases"].sum() == ONSETS.loc[ONSETS["date"] <= "2020-02-24", "cases"].sum()


def test_onsets_can_be_merged_into_wider_groups():
    settings = {"age_groups": ["0-19", "20+"], "scenarios": {}, "hospital": None}
    data = prepare(settings).data
    assert data["cases"].reshape(-1, 2).sum(axis=0).tolist() == [11, 322]


def test_days_with_nothing_reported_are_left_out():
    problem = prepare({"fit_until": None}, completeness=NOWCAST)
    assert problem.data["N"] == len(ONSETS) - 3
    assert np.isfinite(problem.data["log_completeness"]).all()
    assert "begins on 15 March 2020, at only 50%" in problem.warnings[0]


def test_measures_that_could_mislead_are_flagged():
    dated = prepare({"scenarios.school_closure.start": date(2020, 2, 1)})
    assert "[interventions.school_closure]" in dated.warnings[0]
    assert not dated.data["in_force"][0].any()
    deep = {"a": {"multiplier": 0.4}, "b": {"multiplier": 0.4, "combine": ["a"]}}
    assert "set to zero" in prepare({"scenarios": deep}).warnings[0]


def test_the_template_is_sound(tmp_path):
    checked = pipeline.check("sir-age", pipeline.new("sir-age", tmp_path / "new"))
    assert [text for text in checked.warnings if "made up" not in text] == []
    assert all(source.made_up for source in checked.study.sources.values())


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"population": PEOPLE.assign(age_group=["0-17", "18-59", "60+"])}, "age groups differ"),
        ({"population": PEOPLE[:2]}, "age groups differ"),
        ({"contacts": matrix(np.ones((3, 3)), ["0-14", "15-64", "65+"])}, "age groups differ"),
        ({"contacts": matrix(np.ones((3, 3))).iloc[:2]}, "not square"),
        ({"contacts": matrix([[15, -3, 1], [3, 5, 1], [1, 2, 4]])}, "negative"),
        ({"contacts": matrix(np.eye(3))}, "no chain of contacts"),
        ({"layer_school": matrix(np.full((3, 3), 4))}, "must be a part"),
        ({"onsets": CUMULATIVE}, "look cumulative"),
        ({"onsets": ONSETS.assign(cases=0)}, "no cases at all"),
        ({"onsets": ONSETS[:6]}, "fewer than three dates"),
        ({"onsets": ONSETS[ONSETS.index // 3 % 3 == 0]}, "neither daily nor whole weeks"),
        ({"onsets": pd.concat([ONSETS, ONSETS[:1].assign(age_group="0-9")])}, "overlap"),
        ({"population": PEOPLE.assign(population=[21, 62, 43])}, "not in thousands"),
        ({"completeness": NOWCAST.assign(lower=0.55)}, "between lower and upper"),
        ({"completeness": NOWCAST.assign(completeness=80, upper=90)}, "not a percentage"),
        ({"completeness": NOWCAST[:1].assign(date="2020-02-01")}, "same release"),
    ],
)
def test_bad_tables_are_refused_by_cause(tables, message):
    with pytest.raises(InputError, match=message):
        prepare(**tables)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"r0": 2}, "a fit estimates it"),
        ({"mode": "simulate"}, "needs R0"),
        ({"mode": "simulate", "r0": 2}, "needs the protection of the ages 0-19"),
        ({"protected": ["0-9"]}, "age groups are 0-19, 20-59, 60"),
        ({"protected": ["children"]}, "not an age band"),
        ({"protected": ["0-19", "0-59"]}, "twice"),
        ({"protected": ["all"]}, "cannot be told from R0"),
        ({"hospital.admitted_share": {"60+": 0.3}}, "no value for the ages 0-19"),
        ({"fit_until": date(2019, 1, 1)}, "no counts"),
        ({"start": date(2002, 1, 1)}, "limit of 1,100 days"),
        ({"scenarios.both.combine": ["school_closer"]}, "Did you mean 'school_closure'"),
        ({"scenarios.school_closure.combine": ["both"]}, "leads back to itself"),
        ({"scenarios.both.start": date(2020, 3, 2)}, "keeps its own dates"),
        ({"scenarios.x.layers.school": 0}, "no table layer_school"),
        ({"scenarios.x": {"multiplier": 0.5, "start": date(2202, 1, 1)}}, "Check the year"),
        ({"scenarios.baseline.multiplier": 0.5}, "always run"),
        ({"interventions.x": {"multiplier": 0.5, "estimate": True}}, "cannot be told from R0"),
    ],
)
def test_bad_settings_are_refused_by_cause(settings, message):
    with pytest.raises(InputError, match=message):
        prepare(settings)
