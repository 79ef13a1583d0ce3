"""A line list understood untouched: the roles of its columns, and its codes."""

import io
import re
import shlex
from dataclasses import replace

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.runs.folder import save_inputs
from pipeline.settings import Section, overrides
from pipeline.study import load

from .lists import DEATH, FIRST, changed, day, of, steady, understand

ROLES = (
    "id",
    "onset",
    "report",
    "outcome",
    "outcome_date",
    "classification",
    "age",
    "sex",
    "place",
)
# The titles of ROLES, and the words for died, alive, discarded, confirmed, male and female.
LAYOUTS = {
    "French": (
        "N° du cas|Date de début des symptômes|Date de notification|Évolution|Date de sortie"
        "|Classification finale|Âge (ans)|Sexe (M/F)|Zone de santé",
        "Décédé(e)|Vivant|Non cas|Confirmé|Masculin|Féminin",
    ),
    "Spanish": (
        "ID de caso|Fecha de inicio de síntomas|Fecha del informe|Condición|Fecha de condición"
        "|Clasificación|Edad|Sexo|Municipio de residencia",
        "Fallecido|Vivo|NO ES UN CASO (DESCARTADO)|Confirmado por laboratorio|H|M",
    ),
    "Portuguese": (
        "NU_NOTIFIC|DT_SIN_PRI|DT_NOTIFIC|EVOLUCAO|DT_EVOLUCA|CLASSI_FIN|Idade|CS_SEXO|Município",
        "2 - Óbito|Em tratamento|Descartado|Confirmado|Homem|Mulher",
    ),
    "Go.Data": (
        "visualId|dateOfOnset|dateOfReporting|outcomeId|dateOfOutcome|classification|age.years"
        "|gender|Addresses Location [1]",
        "|".join(
            f"LNG_REFERENCE_DATA_CATEGORY_{word}"
            for word in (
                *("OUTCOME_DECEASED", "OUTCOME_ALIVE", "CASE_CLASSIFICATION_NOT_A_CASE_DISCARDED"),
                *("CASE_CLASSIFICATION_CONFIRMED", "GENDER_MALE", "GENDER_FEMALE"),
            )
        ),
    ),
    "DHIS2": (
        "Case number|Date of onset|Event date|Exit status|Date of exit|Case definition|Age (years)"
        "|Sex|Organisation unit name",
        "DOA||Not a case|Confirmed|M|F",
    ),
    "SORMAS": (
        "epidNumber|symptoms.onsetDate|reportDate|outcome|outcomeDate|caseClassification"
        "|person.approximateAge|person.sex|responsibleDistrict",
        "DECEASED|No Outcome Yet|NO_CASE|CONFIRMED_NO_SYMPTOMS|MALE|FEMALE",
    ),
    "Global.health": (
        "_id|events.onsetSymptoms.date|events.confirmed.date|events.outcome.value"
        "|events.outcome.date|Case_status|demographics.ageRange.start|demographics.gender"
        "|location.administrativeAreaLevel2",
        "Death||omit_error|confirmed|Male|Female",
    ),
    "HXL": (
        "#respondee|#date +start|#date +reported|#indicator +outcome|#date +end"
        "|#indicator +classification|#indicator +age|#indicator +sex|#adm2 +name",
        "dead|alive|negative|confirmed|male|female",
    ),
}


def laid_out(name):
    titles, words = (text.split("|") for text in LAYOUTS[name])
    died, alive, discarded, confirmed, male, female = words
    rows = [
        ["A1", day(0), day(2), died, day(9), confirmed, 30, male, "North"],
        ["A2", day(1), day(4), alive, "", confirmed, 4, female, "South"],
        ["A3", day(3), day(5), died, day(8), discarded, 61, male, "North"],
    ]
    return titles, "".join(",".join(map(str, row)) + "\n" for row in rows)


def assert_the_three_rows(found, titles):
    assert found.roles == dict(zip(ROLES, titles, strict=True))
    assert (found.cases, found.deaths, found.as_of) == (2, 1, day(9))
    assert found.frame[
        ["status", "classification", "age_group", "sex", "place"]
    ].values.tolist() == [
        ["died", "confirmed", "30", "male", "North"],
        ["open", "confirmed", "4", "female", "South"],
    ]
    assert (found.frame["report"] - found.frame["onset"]).dt.days.tolist() == [2, 3]


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_language_and_layout_needs_no_setting(name):
    titles, rows = laid_out(name)
    text = f"{','.join(titles)}\n{rows}"
    assert_the_three_rows(found := understand(text), titles)
    assert understand(text, **found.options).frame.equals(found.frame)


def test_rows_of_tags_and_captions_are_no_cases(tmp_path):
    tags, rows = laid_out("HXL")
    opaque = [f"Q{letter}" for letter in "abcdefghi"]
    text = f"{','.join(opaque)}\n{','.join(tags)}\n{rows}"
    assert_the_three_rows(understand(text), opaque)
    # A run's copy has no tags.
    (tmp_path / "hxl.csv").write_text(text)
    study = load("severity", data=[(None, tmp_path / "hxl.csv")], changes=DEATH)
    save_inputs(tmp_path / "inputs", study)
    assert load("severity", tmp_path / "inputs").prepare().has_data_of(study.prepare())

    titles, rows = laid_out("SORMAS")
    captions = "##EPID number,Date of symptom onset,Date of report,Outcome of case,Date of outcome"
    captions += ",Case classification,Age,Sex,Responsible district"
    text = f"{'CaseData,' * 8}CaseData\n{','.join(titles)}\n{captions}\n{rows}"
    assert_the_three_rows(understand(text), titles)


def test_a_record_with_no_date_is_not_taken_for_the_header():
    rows = f"Planted,,Death,Hospitalised,Confirmed\nPlanted,{FIRST},alive,,\n"
    found = understand(f"who,onset,outcome,care,sort\n{rows}")
    assert (found.cases, found.deaths) == (2, 1)


def test_a_choice_between_columns_is_said_and_can_be_changed():
    frame = steady().rename(columns={"onset": "Date of fever onset"})
    frame["Date of rash onset"] = frame["report"]
    (warning,) = of(frame).warnings
    assert "'Date of fever onset', and not from 'Date of rash onset'" in warning
    assert "columns.onset_date=Date of rash onset" in warning
    found = of(frame, columns={"onset": "Date of rash onset", "sex": ""})
    assert found.frame["onset"].min() == pd.Timestamp(day(2)) and not found.warnings
    assert set(found.frame["sex"]) == {""} and found.options["columns"]["sex"] == ""
    for columns, cure in (({"onset": "fever"}, "no column 'fever'"), ({"onsett": "age"}, "mean")):
        with pytest.raises(InputError, match=cure):
            of(frame, columns=columns)


def test_status_is_the_class_or_the_outcome_by_its_words():
    for words, role in (
        (["confirmed", "discarded"], "classification"),
        (["ill", "dead"], "outcome"),
    ):
        frame = steady().drop(columns="outcome").assign(status=words * 30)
        assert [r for r, title in of(frame).roles.items() if title == "status"] == [role]


def test_numbered_codes_are_counted_and_not_guessed():
    frame = steady().assign(sex=["1", "2"] * 30, classification=["1", "1", "5"] * 20)
    found = of(frame)
    assert set(found.frame["sex"]) == {""} and changed(found, "not known") == 120
    codes = {"sex": {"male": 2, "female": 1}, "classification": {"confirmed": 1, "discarded": 5}}
    found = of(frame, codes=codes)
    assert found.cases == 40 and found.frame["sex"][2] == "female" and not found.warnings
    with pytest.raises(InputError, match="sex: male, female"):
        of(frame, codes={"sex": {"man": 1}})


def test_unknown_outcomes_withhold_the_deaths_if_they_could_matter():
    frame = steady(200)
    frame.loc[1, "outcome"] = "Planted"
    assert of(frame).deaths == 40
    frame.loc[1:4, "outcome"] = "Planted"
    assert of(frame).deaths is None


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"age": ["18", "30", "2"], "age_unit": ["mois", "A", "years"]}, ["1", "30", "2"]),
        ({"Age (years)": ["3", "", ""], "Age (months)": ["", "30", ""],
          "Age (days)": ["", "", "9"]}, ["3", "2", "0"]),
        ({"age": ["6m", "2 ans 3 mois", "seventy-four"]}, ["0", "2", "74"]),
        ({"NU_IDADE_N": ["4025", "3006", "4101"]}, ["25", "0", "101"]),
        ({"edad": ["40", "9", "7"], "uni_med": ["1", "1", "2"]}, ["40", "9", ""]),
        ({"ageRange.start": ["20", "5", ""], "ageRange.end": ["29", "5", ""]}, ["20-29", "5", ""]),
    ],
)  # fmt: skip
def test_ages_in_any_unit(columns, expected):
    frame = steady(3).drop(columns="age").assign(**columns)
    assert of(frame).frame["age_group"].tolist() == expected


def test_a_column_of_yes_no_and_dates():
    frame = steady(3).drop(columns="outcome")
    found = of(frame.assign(death=["1", str(day(7)), "0"], recovered=["0", "0", "1"]))
    assert found.frame["status"].tolist() == ["died", "died", "recovered"]
    assert found.frame["death"].dropna().to_dict() == {3: pd.Timestamp(day(7))}
    found = of(steady().drop(columns="outcome").assign(death=["2034-03-09"] + ["0"] * 59))
    assert (found.deaths, found.as_of) == (1, day(31)) and "'death'" in found.warnings[0]


def test_an_infectors_id_gives_its_onset():
    found = of(steady(6).assign(infector=["", "", "C-0", "c-0", "C-2", "elsewhere"]))
    lags = (found.frame["onset"] - found.frame["infector_onset"]).dt.days
    assert lags.dropna().to_dict() == {4: 1, 5: 1, 6: 1}


def test_several_diseases_and_negative_tests_are_pointed_out():
    frame = steady().assign(disease=["cholera", "measles"] * 30, lab_result=["Negative", ""] * 30)
    assert ["select.disease" in w or "=lab_result" in w for w in of(frame).warnings] == [True] * 2
    found = of(frame, select={"disease": "measles"}, columns={"classification": "lab_result"})
    assert found.cases == 30 and not found.warnings


def test_a_workbooks_sheet_is_found_unless_two_are_alike():
    def book(**sheets):
        with pd.ExcelWriter(content := io.BytesIO()) as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False, startrow=2)
        return content.getvalue()

    assert understand(book(notes=steady()[["name"]], cases=steady())).cases == 60
    with pytest.raises(InputError, match="sheet=North"):
        understand(book(North=steady(), South=steady()))


def test_as_of_counts_the_cases_not_yet_known():
    found = of(steady(), as_of=day(11))
    assert (found.cases, changed(found, "not yet known")) == (20, 40)


def test_an_earlier_releases_run_keeps_its_reading():
    frame = steady()
    frame = pd.concat([frame, frame.iloc[[1]].assign(outcome="died")])
    study = load("severity", data=[(None, frame)], changes=DEATH)
    assert len(study.tables()["line_list"].frame) == 60
    assert len(replace(study, recognised=False).tables()["line_list"].frame) == 61


@pytest.mark.parametrize(
    ("title", "yes", "no"), [("ill", "1", "0"), ("Case (Y/N)", "Y", "N"), ("Malade", "oui", "non")]
)
def test_the_well_of_a_cohort_are_pointed_out_and_the_advice_leaves_them_out(title, yes, no):
    frame = steady().assign(**{title: [yes, no, no] * 20})
    (warning,) = of(frame).warnings
    assert "40 of 60" in warning
    assert f"codes.classification.discarded={no}" in warning
    ill = of(
        frame, columns={"classification": title}, codes={"classification": {"discarded": [no]}}
    )
    assert (ill.cases, ill.warnings) == (20, ())


@pytest.mark.parametrize("form", ["{}: {:%d/%m/%Y}", "{} on {}", "{} ({:%d.%m.%y})"])
def test_an_outcome_is_read_with_a_date_after_it(form):
    frame = steady()
    ends = [form.format(word, day(n // 2 + 5)) for n, word in enumerate(frame.pop("outcome"))]
    found = of(frame.assign(reported_outcome=ends))
    assert found.deaths == 12
    assert any("'died' as died" in text for text in found.understood)


def test_the_advice_on_an_unknown_outcome_does_not_make_most_cases_deaths():
    (warning,) = of(steady().assign(outcome=["A", "A", "UNK"] * 20)).warnings
    assert "found 'A'" in warning
    assert 'died=["WORD"]' in warning


def test_dates_among_other_text_are_not_passed_over_in_silence():
    frame = steady()
    found = of(frame.assign(symptoms_started="about " + frame.pop("onset") + " or so"))
    assert "onset" not in found.roles
    assert any("'symptoms_started' is not used" in text for text in found.warnings)


def in_places(sizes, title="district", **options):
    names = [name for name, size in sizes.items() for _ in range(size)]
    found = of(steady(len(names)).assign(**{title: names}), **options)
    return found.frame["place"].value_counts().to_dict(), found.warnings


def test_a_place_is_one_whatever_its_case_accents_and_spaces():
    sizes = {"Port Loko": 9, "PORTLOKO": 2, "Pórt-loko": 1, "Ward 1 2": 2, "Ward12": 2}
    assert in_places(sizes) == ({"Port Loko": 12, "Ward 1 2": 2, "Ward12": 2}, ())


def test_a_misspelt_place_is_pointed_out_and_the_advice_joins_it():
    sizes = {"Kailahun": 20, "Port Loko": 10, "Kailahum": 2, "Portlokko": 1}
    places, (warning,) = in_places(sizes)
    assert places == sizes
    assert "rows 32, 33, 34" in warning and "codes.place.Kailahun=WORD" in warning
    assert "Portlokko" not in warning
    joined = {"Kailahun": "kailahum", "Port Loko": ["Portlokko"]}
    assert in_places(sizes, codes={"place": joined}) == ({"Kailahun": 22, "Port Loko": 11}, ())
    apart = {"Kailahum": [], "Portlokko": []}
    assert in_places(sizes, codes={"place": apart}) == (sizes, ())


@pytest.mark.parametrize(
    ("large", "small"),
    [
        ("District 1", "District 2"),
        ("Quartier A", "Quartier B"),
        ("Kailahun East", "Kailahun West"),
        ("North Kordofan", "South Kordofan"),
        ("Kailahun Town", "Kailahun Town II"),
    ],
)
def test_neighbours_with_like_names_are_no_slips(large, small):
    assert in_places({large: 20, small: 2}) == ({large: 20, small: 2}, ())


def test_countries_with_like_names_are_no_slips():
    sizes = {"Ireland": 20, "Iceland": 2}
    assert in_places(sizes)[1] and in_places(sizes, "country") == (sizes, ())


@pytest.mark.parametrize("name", ["N'Zérékoré", "St. Catherine", "Bukavu(Ville)", "Rock&Valley"])
def test_the_advice_can_be_pasted_whatever_marks_a_name_has(name):
    slip = re.sub("[éel]", r"\g<0>\g<0>", name, count=1)
    _, (warning,) = in_places({name: 20, slip: 2})
    lexer = shlex.shlex(warning.split("--set ")[1][:-1], posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    (flag,) = lexer
    key, _ = overrides.parse_assignment(flag)
    options = overrides.apply({}, {key: slip}, Section)["tables"]["line_list"]
    assert in_places({name: 20, slip: 2}, **options) == ({name: 22}, ())
