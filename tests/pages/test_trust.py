import re
from base64 import b64decode
from itertools import product

import pytest

import pipeline
from pipeline.pages import run_report, trust
from pipeline.pages.page import Notice
from pipeline.runs.folder import Run, load_supplements
from support import page_text


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return pipeline.fit("detection", out=tmp_path_factory.mktemp("out"), engine="embedded")


@pytest.fixture
def drawn(run, tmp_path, monkeypatch):
    """The front and the analyst's part of the run's page, with some of its record changed."""
    monkeypatch.setattr(
        "pipeline.pages.drawing.draw", lambda figures, _: {f.name: "" for f in figures}
    )

    def draw(previous=None, supplements=None, **changes):
        other = Run(run.path, run.record | changes)
        run_report.write(
            other, load_supplements(run.path) | (supplements or {}), previous, run.path
        )
        front, _, rest = page_text(run.report).partition("</style>")[2].partition('id="analyst"')
        return front, rest

    return draw


def test_green_means_all_three_and_no_caution():
    levels = ("good", "open", "caution", "bad")
    for *parts, cautions in product(levels, levels, levels, (0, 1)):
        verdict = trust.weigh(*(Notice("Part", level=level) for level in parts), cautions).verdict
        assert verdict.level == max([*parts, levels[2 * cautions]], key=levels.index)


def test_a_misfit_comes_before_the_answer_and_is_said_once(run, drawn):
    misfit = "The counts stray. Set by_location to true."
    front, rest = drawn(misfits=[misfit], warnings=[misfit])
    assert front.index("The counts stray.") < front.index(run.answer)
    assert front.count("The counts stray.") == 1 and 'class="verdict bad"' in front
    assert "by_location" not in front and misfit in rest


def test_a_failed_computation_keeps_its_jargon_for_the_analyst(run, drawn):
    failed = run.record["diagnostics"] | {"failures": ["R-hat is 1.2. Raise sampler.warmup."]}
    front, rest = drawn(converged=False, diagnostics=failed)
    assert front.index("Do not use these numbers") < front.index(run.answer)
    assert "R-hat" not in front and "R-hat is 1.2. Raise sampler.warmup." in rest


def test_what_is_borrowed_stands_beside_the_answer(drawn):
    settings = {"reference_detection": "0.8"}
    borrowed = {"study": "s", "title": "Elsewhere", "tables": [], "settings": settings}
    warning = "This answer borrows the setting reference_detection (0.8)."
    front, rest = drawn(borrowed=borrowed | {"warning": warning}, warnings=[warning])
    assert front.index("“Elsewhere”") < front.index("<figure>")
    assert "reference_detection" not in front and "Read with care" not in front and warning in rest


def test_an_assumption_that_moves_the_answer_out_of_its_range_is_named(run, drawn):
    table = load_supplements(run.path)["sensitivity"]
    assert "under another assumption" not in drawn()[0]
    far = table.assign(median=0.1, lower=0.05, upper=0.2)
    front, _ = drawn(supplements={"sensitivity": far})
    assert "would be 10% (5% to 20%) under another assumption: Singapore detects 80%" in front


def test_a_prior_that_moves_two_estimates_is_one_caution(run):
    supplements = load_supplements(run.path)
    supplements["priors"][["median", "lower", "upper"]] *= 2
    (warning,) = run_report.write(run, supplements, None, run.path)
    assert "“Share of cases detected”" in warning and "“Cases per case detected”" in warning
    assert page_text(run.report).count("Another reasonable starting assumption") == 1


def test_no_change_is_no_news(run, drawn):
    front, rest = drawn(previous=run)
    assert "Since the run" not in front and "No row of the data changed" in rest


def test_each_table_can_be_saved_from_the_page(run, drawn):
    drawn()
    html = run.report.read_text("utf-8")
    links = re.findall(r'download="([^"]+)" href="data:text/csv;base64,([^"]+)"', html)
    assert len(links) == html.count("<table>") > 5
    for name, content in links:
        assert b64decode(content) == (run.path / "tables" / name).read_bytes()
