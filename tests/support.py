"""Checks that many tests share."""

import math
from functools import cache
from html import unescape

import numpy as np
import stanli

from pipeline import resources

# Enough for tests that are about something other than precision.
QUICK = {"sampler.draws": 1000}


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
    text = "\n".join((resources.STAN / "functions" / f"{t}.stan").read_text() for t in topics)
    return stanli.Function(name, stan_code=f"functions {{\n{text}\n}}\nmodel {{}}")


def page_text(path):
    """A report's HTML without its images, entities decoded."""
    html = path.read_text("utf-8").replace('<span class="whole">', "").replace("</span>", "")
    return unescape("\n".join(line for line in html.splitlines() if "base64," not in line))


def read_page(browser, path):
    """Open a page at phone width, check what every page must do, and return its text."""
    page, problems = browser.new_page(viewport={"width": 390, "height": 800}), []
    address = path.resolve().as_uri()
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message) or dialog.dismiss())
    page.on(
        "request", lambda r: r.url == address or r.url.startswith("data:") or problems.append(r.url)
    )
    page.goto(address)
    images = page.evaluate("[...document.images].map(i => [i.naturalWidth, i.height, i.alt])")
    assert len(images) == len(list(path.parent.glob("figures/*.svg")))
    assert all(width > 0 and height > 50 and alt for width, height, alt in images)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.evaluate("document.scripts.length") == 0
    assert problems == []
    text = page.inner_text("body")
    page.close()
    return text
