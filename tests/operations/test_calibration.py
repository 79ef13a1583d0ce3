import json
from dataclasses import replace

import numpy as np
import pytest

from pipeline import analyses
from pipeline.analyses.detection import Detection, simulation
from pipeline.contract import Simulation
from pipeline.fitting import sensitivity
from pipeline.fitting.fitter import Fitter
from pipeline.inference import engines
from pipeline.operations import calibrate as calibration
from pipeline.operations.calibrate import ranks
from pipeline.settings.priors import Beta
from pipeline.study import load
from support import generator, read_page

SMALL = {"sampler": {"chains": 2, "warmup": 400, "draws": 1200}}


def test_calibrate_passes_and_writes_its_page(cli, tmp_path, browser):
    done = cli(
        "calibrate", "detection", "--simulations", 60, "--jobs", 2, "--engine", "embedded", "--json"
    )
    record = json.loads(done.stdout)
    assert done.returncode == 0 and record["passed"] and len(record["quantities"]) == 5
    (page,) = tmp_path.glob("outputs/wuhan-travellers/calibration-*/report.html")
    text = read_page(browser, page)
    assert "Calibration passed" in text and "priors.log_cases_per_passenger.sd = 0.5" in text


def test_failed_fits_fail_the_calibration(cli):
    done = cli(
        "calibrate",
        "detection",
        "--simulations",
        20,
        "--jobs",
        1,
        "--engine",
        "embedded",
        "--set",
        "sampler.draws=30",
    )
    assert done.returncode == 3 and "100.0% of the fits failed" in done.stdout


@pytest.mark.parametrize("analysis", ["ratio", "size"])
def test_small_calibrations_pass(tmp_path, analysis):
    assert calibration.calibrate(
        load(analysis, changes=SMALL), 40, tmp_path, "embedded", jobs=1
    ).passed


class ReferenceOverCounts(Detection):
    @staticmethod
    def draw_dataset(problem, rng):
        right = simulation.draw_dataset(problem, rng)
        return Simulation({"cases": right.data["cases"] * [2, 1, 1, 1]}, right.truth)


def test_a_wrong_simulator_fails(tmp_path):
    study = replace(load("detection", changes=SMALL), analysis=ReferenceOverCounts())
    found = calibration.calibrate(study, 40, tmp_path, "embedded", jobs=1)
    assert not found.passed and found.record["failed_share"] <= calibration.MOST_FAILED
    assert "FAILED" in found.report.read_text("utf-8")


def test_the_rank_test_holds_its_level_and_matches_its_bands():
    rng, uniformity = generator(1), ranks.uniformity(100)
    samples = rng.integers(0, ranks.DRAWS + 1, (4000, 100))
    failed = np.array([uniformity.p_value(sample) <= 0.05 for sample in samples])
    lower, upper = uniformity.band(0.05)
    outside = [((c < lower) | (c > upper)).any() for c in map(ranks.counts_below, samples)]
    assert failed.mean() == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 4000))
    assert list(failed) == outside


def test_other_priors_are_reweighted_or_refitted_to_the_exact_answer(engine):
    study = load("ratio", "wuhan-adults", changes={"sampler.draws": 3000})
    fitter, rng = Fitter(study, engines.choose(engine).engine), generator(2)
    fit = fitter.fit(study.prepare())
    others = {"near": Beta(a=2, b=3), "far": Beta(a=60, b=20)}
    table = sensitivity.priors(fit, [replace(fit.problem.priors[0], alternatives=others)], fitter)
    rows = table[table["headline"] == "Ratio, ages 30+"]
    assert list(rows["method"]) == ["reweighted", "refitted"]
    for row, prior in zip(rows.itertuples(), others.values(), strict=True):
        exact = rng.beta(4 + prior.a, 22 + prior.b, 400_000) / rng.beta(8, 20, 400_000)
        levels = [np.mean(exact < value) for value in (row.lower, row.median, row.upper)]
        assert levels[1] == pytest.approx(0.5, abs=0.025)
        assert levels[::2] == pytest.approx([0.025, 0.975], abs=0.009)


@pytest.mark.parametrize("analysis", analyses.names())
def test_every_analysis_names_alternative_priors(analysis):
    study = load(analysis)
    checked = [prior for prior in study.prepare().priors if prior.alternatives]
    assert checked
    for prior in checked:
        for other in prior.alternatives.values():
            changed = study.changed({prior.setting: other}).prepare()
            assert other in [p.distribution for p in changed.priors]
