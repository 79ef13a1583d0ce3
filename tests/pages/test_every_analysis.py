"""What the page promises, held for each analysis in Chromium."""

import re
import shutil
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

import pipeline
from pipeline import analyses
from pipeline.settings.overrides import flatten
from support import page_text, read_page

RELEASED = Path(__file__).parents[1] / "released" / "runs"
JARGON = (
    r"et al\b|\(\d{4}\)|posterior|credible|R-hat|Poisson|eigenvalue|Katz|likelihood|variance|"
    r"quantile|binomial|[Pp]redictive|sampler|logarithm|Jeffreys"
)
# The labels that reach beyond their drawing.
CUT_OFF = """[...document.querySelectorAll('text')].filter(text => {
    const a = text.getBoundingClientRect(), b = text.ownerSVGElement.getBoundingClientRect();
    return a.left < b.left - 1 || a.right > b.right + 1
        || a.top < b.top - 3 || a.bottom > b.bottom + 3
}).map(text => text.textContent)"""


@pytest.fixture(scope="module", params=list(analyses.names()))
def run(request, tmp_path_factory):
    """A run of the first release drawn again, where there is one: that saves its fits."""
    folder = tmp_path_factory.mktemp("page")
    if not (RELEASED / request.param).is_dir():
        return pipeline.fit(request.param, out=folder, engine="embedded")
    return pipeline.open_run(
        pipeline.redraw(shutil.copytree(RELEASED / request.param, folder / "old"))
    )


@pytest.fixture
def page(run, browser):
    opened = browser.new_page(viewport={"width": 1280, "height": 800})
    opened.goto(run.report.as_uri())
    yield opened
    opened.close()


def test_the_first_screen_and_the_phone(run, page, browser):
    read_page(browser, run.report)
    for part in (".answer", ".facts", ".verdict", "img"):
        assert page.locator(f".front {part}").count() == 1
    assert 2 <= page.locator(".front .numbers .value").count() <= 4
    assert page.locator(".trust h3").count() == 3
    for link in page.locator("nav a").all():
        assert page.inner_text(f"{link.get_attribute('href')} > h2") == link.inner_text()


def test_axe_finds_no_serious_fault(page):
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    faults = Axe().run(page).response["violations"]
    assert [f["id"] for f in faults if f["impact"] in ("serious", "critical")] == []


def test_the_front_is_plain_and_no_warning_is_lost(run, page):
    front = page.inner_text("body").partition("Words used here")[0].replace(run.record["title"], "")
    keys = {part for key, _ in flatten(run.record["settings"]) for part in key.split(".")}
    assert [key for key in keys if "_" in key and key in front] == []
    assert re.findall(JARGON, front) == []
    whole = page_text(run.report)
    assert [whole.count(warning) for warning in run.warnings] == [1] * len(run.warnings)


def test_no_label_is_cut_off(run, page):
    drawings = (path.read_text("utf-8") for path in run.path.glob("figures/*.svg"))
    page.set_content("".join(svg[svg.index("<svg") :] for svg in drawings))
    assert page.evaluate(CUT_OFF) == []


def test_the_folded_part_prints(page):
    last = page.locator("details pre")
    assert not last.evaluate("e => e.checkVisibility()")
    page.emulate_media(media="print")
    assert last.evaluate("e => e.checkVisibility()")
    # A4 within its margins is 178 by 269 mm.
    page.set_viewport_size({"width": 673, "height": 1017})
    assert page.locator(".front").bounding_box()["height"] <= 1017


def test_a_notebook_needs_no_report(run, tmp_path):
    bare = shutil.copytree(
        run.path, tmp_path / "bare", ignore=shutil.ignore_patterns("supplements.json", "figures")
    )
    assert set(run.figures) == {path.stem for path in run.path.glob("figures/*.svg")}
    shown = pipeline.open_run(bare)._repr_html_()
    (image,) = re.findall(r'<img src="([^"]+)"', shown)
    assert image == re.search(r'<img src="([^"]+)"', run.report.read_text("utf-8"))[1]
