"""Ids as people keep them: under their own titles, in either case, and entered again with news."""

import numpy as np
import pandas as pd
import pytest

import pipeline

DAY = pd.Timedelta(days=1)
ONSETS = pd.Timestamp("2031-03-03") + np.repeat(np.arange(30), 6) * DAY
CASES = pd.DataFrame({"reference_date": ONSETS, "report_date": ONSETS + np.arange(180) % 4 * DAY})
IDS = [f"kb-{n:03}" for n in range(180)]


def read(frame, **settings):
    checked = pipeline.check("nowcast", data=frame, settings=settings)
    table = checked.tables["reports"]
    return len(table.frame), " ".join(table.warnings)


def test_an_id_is_the_same_in_capitals():
    cases = CASES.assign(EpiNumber=IDS)
    again = cases[40:60].assign(EpiNumber=cases["EpiNumber"][40:60].str.upper())
    rows, said = read(pd.concat([cases, again]))
    assert rows == 180 and "EpiNumber" in said


@pytest.mark.parametrize("title", ["Epi No", "fiche"])
def test_a_case_entered_again_with_news_is_named(title):
    cases = CASES.assign(**{title: IDS})
    twice = pd.concat([cases, cases[40:60].assign(report_date=cases["report_date"][40:60] + DAY)])
    assert "an id repeats with other values" in read(twice)[1]
    assert read(twice, **{"tables.reports.repeated_ids": "first"}) == (180, "")


def test_a_code_that_cases_of_other_days_share_is_no_id():
    assert read(CASES.assign(fiche=[f"kb-{n % 140:03}" for n in range(180)])) == (180, "")
