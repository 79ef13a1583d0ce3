import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import polygamma

import pipeline
from pipeline.analyses.ratio.side_fits import sources_of_width
from references import ERRORS, assert_share
from support import generator, page_text, read_page

SHORT = {"sampler.draws": 2000}


def report(tmp_path, study, data=None, **settings):
    return pipeline.fit(
        "ratio", study, data=data, settings=SHORT | settings, out=tmp_path, engine="embedded"
    )


def test_wuhan_report_has_its_map_readings_and_options(tmp_path, shared, browser):
    run = report(tmp_path, "wuhan-adults", shared / "boundaries" / "wuhan_districts.geojson")
    text = read_page(browser, run.report)
    assert "Cases on the map" in text and "no boundary" not in text
    assert "1,386 (420 to 3,793)" in text and "does not follow from the printed inputs" in text
    side = json.loads((run.path / "supplements.json").read_text())
    readings, swabs, options = (
        pd.DataFrame(**side[name]) for name in ("readings", "more_swabs", "sensitivity")
    )
    # Log cases have an sd of 0.54, and a side fit has at least half of its 8,000 draws' worth.
    error = 0.54 * np.sqrt(np.pi / 2 / 4000)
    assert list(readings["median"]) == pytest.approx([4799, 2450, 2399, 1224], rel=ERRORS * error)
    assert options["case"].nunique() == 6 and (options["note"] == "").all()

    # Width falls as exact Beta draws with twice and four times the counts say it does.
    rng, widths = generator(1), []
    for n in (1, 2, 4):
        ratio = rng.beta(4 * n + 1, 22 * n + 1, 200_000) / rng.beta(7 * n + 1, 19 * n + 1, 200_000)
        widths.append(np.ptp(np.quantile(ratio, [0.025, 0.975])))
    ours = (swabs["upper"] - swabs["lower"]).to_numpy()
    found = run.fit.posterior.estimate("cases")
    error = np.hypot(*list(run.fit.posterior.errors("cases").values())[1:]) / ours[0]
    assert ours[0] == pytest.approx(found.upper - found.lower)
    assert ours / ours[0] == pytest.approx(np.array(widths) / widths[0], rel=ERRORS * 1.42 * error)

    # The variance of the log of a Beta(a, b) is trigamma(a) - trigamma(a + b).
    variances = polygamma(1, [5, 8]) - polygamma(1, 28)
    error = np.sqrt(2 / found.ess_tail)  # of a variance's share, at most
    shares = sources_of_width(run.fit)["cases"]
    assert list(shares[:2]) == pytest.approx(variances / variances.sum(), abs=ERRORS * error)
    assert "width: swabs positive for COVID-19" in text


def test_areas_without_a_boundary_are_listed(shared):
    areas = pd.DataFrame({"area": ["11601", "99999"], "population": [1000, 2000]})
    checked = pipeline.check(
        "ratio", data=[areas, shared / "boundaries" / "washington_pumas.geojson"]
    )
    (warning,) = (text for text in checked.warnings if "boundar" in text and "borrows" not in text)
    assert "99999" in warning and "11601" not in warning


def test_none_of_54_rests_on_its_prior(tmp_path):
    swabs = pd.DataFrame(
        {"age_group": ["30+"], "tested": [54], "target_positive": [0], "reference_positive": [30]}
    )
    run = report(tmp_path, "wuhan-adults", swabs, **{"sampler.draws": 4000})
    text = page_text(run.report)
    (warning,) = (text for text in run.warnings if "rests partly on its prior" in text)
    assert "“Ratio, ages 30+”" in warning and warning in text
    assert re.search(r"from at most 0\.1\d to at most 0\.0\d", text)
    assert "<h1>Analysis of " in text
    assert "Published values" not in text and "Back to the first case" not in text
    priors = pd.DataFrame(**json.loads((run.path / "supplements.json").read_text())["priors"])
    jeffreys = priors[priors["headline"] == "Ratio, ages 30+"].iloc[0]
    found, rng, n = run.fit.posterior.estimate("ratio", "30+"), generator(2), 400_000
    assert_share(rng.beta(1, 55, n) / rng.beta(31, 25, n) < found.upper, 0.975, found.ess_tail)
    # Reweighted or refitted, another prior's row rests on 1,000 effective draws or more.
    assert_share(rng.beta(0.5, 54.5, n) / rng.beta(31, 25, n) < jeffreys["upper"], 0.975, 1000)
    assert jeffreys["upper"] < 0.85 * found.upper
