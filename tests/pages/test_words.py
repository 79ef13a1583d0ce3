import pytest

from pipeline import analyses
from pipeline.pages.words import Plain, borrowing, glossary


@pytest.mark.parametrize(
    ("text", "front"),
    [
        ("It is high. Check visits_per_person_week, here 1.", "It is high."),
        ("It is high. Set window.end. Few were tested.", "It is high. Few were tested."),
        ("Weeks differ: use --set weeks=sum.", "Weeks differ."),
        ('Weeks are averaged (weeks = "mean"), which is low.', "Weeks are averaged, which is low."),
        ("With swab_multiple at 2 it is narrow.", "With “swab multiple” at 2 it is narrow."),
        (
            "It is low. With swab_multiple it doubles.",
            "It is low. With “swab multiple” it doubles.",
        ),
        (
            "It is low. If swab_multiple is 2, it is wrong.",
            "It is low. If “swab multiple” is 2, it is wrong.",
        ),
    ],
)
def test_a_cure_leaves_the_front_and_a_fact_stays(text, front):
    plain = Plain(analyses.find("ratio").settings)
    assert plain(text) == plain(text) == front
    assert plain.originals == [text]


def test_a_users_own_names_are_left_alone():
    plain = Plain(analyses.find("ratio").settings)
    text = "Few came from new_york. Check window.csv, and the weeks in the window."
    assert plain(text) == text and plain.originals == []


def test_what_is_borrowed_is_named_in_words():
    settings = {"window.start": "2020-02-24", "window.end": "2020-03-09", "swab_multiple": "2"}
    text = borrowing({"title": "T", "tables": ["admission_rates"], "settings": settings})
    assert "its data on admission rates, and its choice of window and swab multiple (2)." in text


def test_only_the_terms_in_use_are_explained():
    assert list(glossary("R0 is 3, by the nowcast.")) == ["R0", "Nowcast"]
