"""How rows become windows, and what a run passes on."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import pipeline
from analyses.delays.outbreaks import dates, growing
from pipeline import analyses
from pipeline.study import fed_delays, load
from support import generator, page_text, read_page

GOOD = "".join(f"2031-01-{d:02},,2031-01-{d + 2 + d % 4:02},\n" for d in range(1, 21))
HEADER = "first_start,first_end,second_start,second_end\n"


@pytest.fixture
def prepare(tmp_path):
    def prepared(text, **settings):
        (tmp_path / "cases.csv").write_text(text)
        return load("delays", None, [(None, tmp_path / "cases.csv")], settings).prepare()

    return prepared


def same_data(one, other):
    return all(np.array_equal(value, other.data[name]) for name, value in one.data.items())


def test_dates_numbers_counts_and_a_line_list_give_the_same_data(prepare):
    dated = prepare(
        HEADER
        + "2031-01-01,2031-01-03,2031-01-05,\n" * 2
        + "2031-01-04,,2031-01-09,2031-01-09\n2031-01-08,,2031-01-11,\n",
        as_of=date(2031, 1, 10),
    )
    numbers = prepare("EL,ER,SL,SR,count\n0,3,4,5,2\n3,4,8,9,1\n7,8,10,11,1\n", as_of=10)
    listed = prepare(
        "id,Date of exposure,exposure_end,Date of onset\na,1 Jan 2031,3 Jan 2031,5 Jan 2031\n"
        "b,1 Jan 2031,3 Jan 2031,5 Jan 2031\nc,4 Jan 2031,,9 Jan 2031\nd,8 Jan 2031,,11 Jan 2031\n",
        as_of=date(2031, 1, 10),
    )
    assert dated.data["cases"].sum() == 3
    assert same_data(dated, numbers) and same_data(dated, listed)


def test_impossible_rows_are_named_and_left_out(prepare):
    bad = "2031-01-09,2031-01-08,2031-01-12,\n2031-01-09,,2031-01-08,\n,,2031-01-08,\n"
    problem = prepare(HEADER + GOOD + bad)
    assert same_data(problem, prepare(HEADER + GOOD))
    for row, fault in ((22, "ends before it starts"), (23, "before the first"), (24, "no start")):
        assert any(f"row {row}:" in text and fault in text for text in problem.warnings)


def test_a_delay_far_beyond_the_rest_is_named(prepare):
    assert (
        "row 22: the delay is over four"
        in prepare(HEADER + GOOD + "2031-01-09,,2031-03-12,\n").warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (HEADER + GOOD, {"as_of": 30}, "the table holds dates"),
        (HEADER + GOOD, {"as_of": date(2031, 1, 2)}, "at least 3 cases"),
        (HEADER + GOOD, {"group": "sex"}, "no such column"),
        ("second_start,second_end,first_start,first_end\n" + GOOD, {}, "Swap the two events"),
        (HEADER + GOOD + "3,,5,\n", {}, "not a date"),
        (
            "onset,admission,date of death\n" + "2031-01-01,2031-01-02,2031-01-05\n" * 3,
            {},
            "say which delay",
        ),
    ],
)
def test_errors_name_the_cause(prepare, text, settings, message):
    with pytest.raises(pipeline.InputError, match=message):
        prepare(text, **settings)


def test_data_alone_borrow_nothing():
    study = load("delays", None, [(None, growing(generator(1), 50)[0])])
    assert study.lender is None and study.settings.first is None


def test_the_cost_does_not_grow_with_the_cases():
    rng = generator(2)
    first = rng.uniform(0, 60, 5000)
    frame = pd.DataFrame({"first_start": first, "second_start": first + rng.gamma(4, 1.5, 5000)})
    problem = load("delays", None, [(None, frame)], {"as_of": 100}).prepare()
    assert problem.data["N"] + problem.data["D"] <= 600 and problem.data["cases"].sum() == 5000
    assert "rounded outwards" in problem.understood[-1]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    template, out = analyses.template(analyses.find("delays")), tmp_path_factory.mktemp("out")
    return pipeline.fit(
        "delays", template, settings={"group": "setting"}, out=out, engine="embedded"
    )


def test_the_report(example, browser):
    text = read_page(browser, example.report)
    assert "A quarantine of" in text and "household" in text and "too short" in text
    assert pipeline.open_run(example.path).fit.problem.context.groups == ["household", "work"]


def test_a_rerun_shows_no_row_of_a_line_list(tmp_path):
    first = np.arange(30)
    frame = pd.DataFrame(
        {"name": "Ada Quux", "onset": dates(first), "sample date": dates(first + first % 5 + 1)}
    )
    for rows in (frame.drop(7), frame):
        run = pipeline.fit(
            "delays", data=rows, settings={"family": "gamma"}, out=tmp_path, report=len(rows) == 30
        )
    text = page_text(run.report)
    assert "Quux" not in text and "2031-01-08" not in text


def test_a_run_becomes_a_delay_with_its_uncertainty_and_origin(example, tmp_path):
    given, (kept,) = fed_delays.resolved({"delay": [2, {"run": str(example.path)}]}, tmp_path, [])
    part, mean = given["delay"][1], example.fit.posterior.estimate("mean_days")
    assert list(part["mean"].values()) == pytest.approx(
        [mean.lower, mean.median, mean.upper], rel=0.03
    )
    assert part["correlation"] > 0.3 and part["origin"]["label"].startswith("Made-up data")
    (tmp_path / kept.name).write_bytes(kept.content)
    assert fed_delays.resolved(given, tmp_path, []) == (given, (kept,))
    with pytest.raises(pipeline.InputError, match="is not a run folder"):
        fed_delays.resolved({"delay": {"run": "nowhere"}}, tmp_path, [])
