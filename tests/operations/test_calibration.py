import json
from dataclasses import replace

import numpy as np
import pytest

from pipeline.analyses.detection import Detection, simulation
from pipeline.contract import Simulation
from pipeline.operations import calibrate as calibration
from pipeline.operations.calibrate import ranks
from pipeline.study import load
from support import generator, read_page

SMALL = {"sampler": {"chains": 2, "warmup": 400, "draws": 1200}}


def assert_calibrated(record):
    """The command fails correct code under one seed in 100, so a test asks for one in 2,000."""
    p_values = [quantity["p_value"] for quantity in record["quantities"]]
    assert min(p_values) > 5e-4 / len(p_values)
    assert record["failed_share"] <= calibration.MOST_FAILED
    assert record["passed"] == (min(p_values) > 0.01 / len(p_values))


def test_calibrate_passes_and_writes_its_page(cli, tmp_path, browser):
    done = cli(
        "calibrate", "detection", "--simulations", 60, "--jobs", 2, "--engine", "embedded", "--json"
    )
    record = json.loads(done.stdout)
    assert_calibrated(record)
    assert done.returncode == (0 if record["passed"] else 3) and len(record["quantities"]) == 5
    (page,) = tmp_path.glob("outputs/wuhan-travellers/calibration-*/report.html")
    text = read_page(browser, page)
    assert record["answer"] in text and "priors.log_cases_per_passenger.sd = 0.5" in text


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
    found = calibration.calibrate(load(analysis, changes=SMALL), 40, tmp_path, "embedded", jobs=1)
    assert_calibrated(found.record)


class ReferenceOverCounts(Detection):
    @staticmethod
    def draw_dataset(problem, rng):
        right = simulation.draw_dataset(problem, rng)
        return Simulation({"cases": right.data["cases"] * [2, 1, 1, 1]}, right.truth)


def test_a_wrong_simulator_fails(tmp_path):
    study = replace(load("detection", changes=SMALL), analysis=ReferenceOverCounts())
    found = calibration.calibrate(study, 40, tmp_path, "embedded", jobs=1)
    assert not found.passed and found.record["failed_share"] <= calibration.MOST_FAILED
    with pytest.raises(AssertionError):
        assert_calibrated(found.record)
    assert "FAILED" in found.report.read_text("utf-8")


def test_the_rank_test_holds_its_level_and_matches_its_bands():
    rng, uniformity = generator(1), ranks.uniformity(100)
    samples = rng.integers(0, ranks.DRAWS + 1, (4000, 100))
    failed = np.array([uniformity.p_value(sample) <= 0.05 for sample in samples])
    lower, upper = uniformity.band(0.05)
    outside = [((c < lower) | (c > upper)).any() for c in map(ranks.counts_below, samples)]
    assert failed.mean() == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 4000))
    assert list(failed) == outside
