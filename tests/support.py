"""Checks that many tests share."""

import math
import re
from base64 import b64decode
from functools import cache
from html import unescape
from pathlib import Path

import numpy as np
import stanli
from scipy import stats

from pipeline import resources
from pipeline.inference.engines.source import flatten
from pipeline.settings import seed_shift

FAULTS = Path(__file__).parent / "faults"
# Enough for tests that are about something other than precision.
QUICK = {"sampler.draws": 1000}


def generator(*seed):
    """The generator for a test's own random numbers. PIPELINE_SEED_SHIFT moves it too."""
    return np.random.default_rng([seed_shift(), *seed])


def fewest_covered(trials, level=0.95, false_alarm=1e-3, wrong=0.6):
    """How many of `trials` intervals must hold the truth.

    Honest intervals fall short at most `false_alarm` of the time. There must be enough trials
    that intervals which cover only `wrong` of the time fall short at least nine times in ten.
    """
    fewest = int(stats.binom.ppf(false_alarm, trials, level))
    assert stats.binom.cdf(fewest - 1, trials, wrong) >= 0.9, "too few trials to fail a wrong model"
    return fewest


def assert_recovered(draws, truth, sds=4):
    """The truth of one simulated data set lies within so many posterior standard deviations.

    A 95% interval would miss under one seed in twenty. Bound the posterior's width as well, or a
    model that has learnt nothing passes.
    """
    assert abs(np.mean(draws) - truth) <= sds * np.std(draws), (
        np.mean(draws),
        np.std(draws),
        truth,
    )


def assert_mean(run, quantity, group, expected):
    """Within four Monte Carlo standard errors."""
    posterior = run.fit.posterior
    estimate = posterior.estimate(quantity, group)
    error = posterior.draws(quantity, group).std() / math.sqrt(estimate.ess_bulk)
    assert abs(estimate.mean - expected) <= 4 * error, (quantity, group, estimate.mean, expected)


def assert_distribution(run, quantity, group, exact):
    """The median and both ends match independent draws, within four standard errors."""
    estimate = run.fit.posterior.estimate(quantity, group)
    for value, level, ess in (
        (estimate.median, 0.5, estimate.ess_bulk),
        (estimate.lower, 0.025, estimate.ess_tail),
        (estimate.upper, 0.975, estimate.ess_tail),
    ):
        error = 4 * math.sqrt(level * (1 - level) * (1 / ess + 1 / len(exact)))
        # For counts the level may fall anywhere inside a step.
        below, through = np.mean(exact < value), np.mean(exact <= value)
        assert below - error <= level <= through + error, (quantity, group, level, value, below)


@cache
def stan_function(name, *topics):
    """A function of stan/functions/, called alone."""
    files = (resources.STAN / "functions" / f"{topic}.stan" for topic in topics)
    text = "\n".join(flatten(file, resources.STAN) for file in files)
    return stanli.Function(name, stan_code=f"functions {{\n{text}\n}}\nmodel {{}}")


def page_text(path):
    """A report's HTML without its images, entities decoded."""
    html = path.read_text("utf-8").replace('<span class="whole">', "").replace("</span>", "")
    return unescape("\n".join(line for line in html.splitlines() if "base64," not in line))


# What is wider than the window, or than the box that holds it.
_SIDEWAYS = """[document.documentElement, ...document.querySelectorAll('.table, .numbers div')]
    .filter(e => e.scrollWidth > e.clientWidth).map(e => e.innerText.slice(0, 60))"""


def read_page(browser, path):
    """Open a page at phone width, unfold it, check what every page must do, and return its text."""
    page, problems = browser.new_page(viewport={"width": 390, "height": 800}), []
    address = path.resolve().as_uri()
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message) or dialog.dismiss())
    page.on(
        "request", lambda r: r.url == address or r.url.startswith("data:") or problems.append(r.url)
    )
    page.goto(address)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    images = page.evaluate("[...document.images].map(i => [i.src, i.width, i.height, i.alt])")
    if path.name != "index.html":
        assert len(images) == len(list(path.parent.glob("figures/*.svg")))
    for source, width, height, alt in images:
        svg = b64decode(source.partition(",")[2]).decode()
        scale = width / float(re.search(r'viewBox="0 0 ([\d.]+)', svg)[1])
        sizes = re.findall(r"<text [^>]*?font(?:-size)?: [^;]*?([\d.]+)px", svg)
        assert len(sizes) == svg.count("<text ") and height > 50 and alt
        assert min(map(float, sizes)) * scale >= 10, alt
    assert page.evaluate(_SIDEWAYS) == []
    assert page.evaluate("document.scripts.length") == 0
    assert problems == []
    text = page.inner_text("body")
    page.set_viewport_size({"width": 1280, "height": 800})
    assert page.evaluate(_SIDEWAYS) == []
    for part in page.locator(".front :is(.answer, .facts, .verdict, .numbers, img)").all():
        box = part.bounding_box()
        assert box["y"] + box["height"] <= 800, "not on the first screen"
    page.close()
    return text
