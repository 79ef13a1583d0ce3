import pytest

import pipeline

HEADER = "location,tier,imported_cases,daily_passengers\n"
GOOD = "Singapore,reference,18,86\nA,high,9,120\n"


@pytest.fixture
def check(tmp_path):
    def run(text, **settings):
        (tmp_path / "places.csv").write_text(text)
        settings = {"reference": "Singapore", **settings}
        return pipeline.check("detection", data=tmp_path / "places.csv", settings=settings)

    return run


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("location,tier,daily_passengers\nSingapore,a,3\n", ["imported_cases"]),
        (HEADER + "Singapur,a,1,3\nB,a,1,3\n", ["'Singapore'", "Did you mean 'Singapur'"]),
        (HEADER + GOOD + "B,high,-2,30\n", ["row 4", "imported_cases", "-2"]),
        (HEADER + GOOD + "B,high,2.5,30\n", ["row 4", "imported_cases", "2.5"]),
        (HEADER + GOOD + "B,high,2,0\n", ["row 4", "0 passengers", "leave the cell blank"]),
        (HEADER + GOOD + "A,high,2,30\n", ["3", "4", "A"]),
        (HEADER + GOOD + "B,,2,30\n", ["row 4", "no tier"]),
        (HEADER + "Singapore,a,18,\nA,a,9,120\n", ["row 2", "no passenger volume"]),
        (HEADER + "Singapore,a,0,5\nA,a,0,120\n", ["no location has a case"]),
        (HEADER + "Singapore,a,3,5\n", ["no location but the reference"]),
        ("", ["empty"]),
    ],
)
def test_bad_tables_name_file_place_and_cause(check, text, words):
    with pytest.raises(pipeline.InputError) as error:
        check(text)
    for word in ["places.csv", *words]:
        assert word in str(error.value)


def test_options_that_the_table_cannot_serve_are_refused(check):
    with pytest.raises(pipeline.InputError, match="one row per tier"):
        check(HEADER + GOOD, overdispersion=True)
    with pytest.raises(pipeline.InputError, match="no capacity_score"):
        check(HEADER + GOOD, tier_quantiles=[0.5])


def test_scores_at_a_cut_fall_below_it(check):
    rows = "".join(f"p{score},1,10,{score}\n" for score in range(11))
    text = "location,imported_cases,daily_passengers,capacity_score\n" + rows
    assert "high (2), medium (5) and low (3)" in check(text, reference="p5").understood[1]
    assert "high (5) and low (5)" in check(text, reference="p5", tier_quantiles=[0.5]).understood[1]


def test_a_tier_typed_in_two_cases_is_one_tier(check):
    assert "rows in each: high (2)." in check(HEADER + GOOD + "B,High,2,30\n").understood[1]


def test_warnings_before_the_fit(check):
    assert not check(HEADER + GOOD).warnings
    (ahead,) = check(HEADER + GOOD + "B,high,30,40\n").warnings
    assert "out-detected" in ahead and "B (3.6 times)" in ahead
    (blind,) = check(HEADER + GOOD + "B,low,0,0.5\n").warnings
    assert "low is informed by its prior alone" in blind
