import json
import signal

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import pipeline
from pipeline.errors import InputError
from pipeline.operations.batch import fit_by, parcel
from pipeline.pages import overview
from pipeline.study import load
from support import read_page

from .helpers import running, start, wait_for, write_study

CASES = {f"R{n}": 80 * n for n in range(1, 7)}
QUICK = {"sampler.draws": 1000}


def fit(folder, cases, out="out", changes=QUICK, **options):
    study = load(None, write_study(folder / "study", cases), changes=changes)
    options = {"engine": "embedded", "report": False, "jobs": 1} | options
    return fit_by(study, "region", out=folder / out, **options)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("plain"), CASES)


def test_each_region_gets_its_own_answer(plain):
    detection = plain.table.query("quantity == 'detection' and group == 'high'")
    # At the reference's 2 cases per passenger, 400 passengers would bring 800.
    expected = [count / 800 for count in CASES.values()]
    # Flat priors make the posterior that of a ratio of gammas: count + 1 over 199, of four times
    # the passengers. It is cut off at 1, far above these.
    for row, count, rough in zip(detection.itertuples(), CASES.values(), expected, strict=True):
        level = stats.betaprime.cdf(4 * row.median, count + 1, 199)
        assert level == pytest.approx(0.5, abs=4.5 * 0.5 / row.ess_bulk**0.5)
        assert row.lower < rough < row.upper
    assert detection["region"].tolist() == list(CASES)
    assert_frame_equal(pd.read_csv(plain.path / "summary.csv"), plain.table, check_dtype=False)
    assert plain.converged
    assert f"{plain.path.name}/report.html" in (plain.path.parents[1] / "index.html").read_text()


def test_a_region_s_result_depends_on_its_name_alone(plain, tmp_path):
    other = fit(tmp_path, {"Twin": CASES["R3"], "R3": CASES["R3"]})
    assert_frame_equal(other.run("R3").summary, plain.run("R3").summary)
    assert not other.run("Twin").summary.equals(other.run("R3").summary)


def test_a_region_s_folder_repeats_its_run(plain, tmp_path):
    run = plain.run("R2")
    assert run.record["run_dir"] == str(run.path)
    again = pipeline.fit(
        "detection", run.path / "inputs", out=tmp_path, engine="embedded", report=False
    )
    assert_frame_equal(again.summary, run.summary)


def test_failures_are_listed_and_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=SUM(A1)", "../x", "$x$"]
    batch = fit(tmp_path, {"Bad": -1, "Empty": "", **dict.fromkeys(names, 80)})
    assert batch.record["counts"] == {"bad input": 1, "no data": 1, "fitted": 4}
    assert "row 3" in batch.failed["Bad"]
    page = batch.report.read_text()
    assert "<script>" not in page
    assert "Empty: no data" in page
    for table in ("summary.csv", "regions.csv"):
        assert "'=SUM(A1)" in set(pd.read_csv(batch.path / table)["region"])
    assert {path.parents[1] for path in tmp_path.rglob("run.json")} == {batch.path / "regions"}


def test_the_overview_in_a_browser(plain, browser, tmp_path):
    names = ["<script>alert(1)</script>", "$x$", "武昌区", "A" * 90, "Fifth", "Sixth"]
    regions = [r | {"name": n} for r, n in zip(plain.record["regions"], names, strict=True)]
    overview.write({**plain.record, "regions": regions}, tmp_path)
    text = read_page(browser, tmp_path / "report.html")
    assert all(name in text for name in names)
    assert "$x$" in (tmp_path / "figures/regions.svg").read_text("utf-8")


def test_a_fit_that_fails_its_diagnostics_is_marked_and_not_ranked(tmp_path):
    batch = fit(tmp_path, {"A": 80, "B": 160}, changes={"sampler.draws": 20})
    assert not batch.converged
    assert not batch.table["converged"].any()
    page = batch.report.read_text()
    assert "Do not use the numbers for A and B" in page
    assert "highest in" not in page


def test_when_nothing_can_be_fitted_there_is_an_error_and_no_run(tmp_path):
    with pytest.raises(InputError, match="None of the 2"):
        fit(tmp_path, {"A": -1, "B": ""})
    with pytest.raises(InputError, match="--by county"):
        fit_by(load(None, tmp_path / "study"), "county", out=tmp_path / "out")
    assert not list(tmp_path.rglob("*.json"))


def test_the_next_batch_says_what_moved(tmp_path):
    fit(tmp_path, {"Rises": 80, "Gone": 80})
    batch = fit(tmp_path, {"Rises": 160}, report=True)
    assert "Moved: Rises (" in batch.report.read_text()
    assert "No longer in the data: Gone" in batch.report.read_text()
    run = batch.run("Rises")
    assert "imported_cases 80 → 160" in run.report.read_text()
    assert str(run.path / "inputs") in run.report.read_text()
    run.report.unlink()
    assert "imported_cases 80 → 160" in pipeline.redraw(run.path).read_text()
    later = fit(tmp_path, {"Rises": 160, "New": 80}, changes=QUICK | {"seed": 1})
    assert [region["change"] for region in later.record["regions"]] == ["no change", "new"]


def test_large_inputs_are_kept_once(tmp_path, monkeypatch):
    monkeypatch.setattr(parcel, "LINK_BYTES", 10)
    batch = fit(tmp_path, {"A": 80, "B": 160})
    first, second = (batch.run(name).path / "inputs" for name in "AB")
    assert (first / "locations.csv").samefile(second / "locations.csv")
    assert not (first / "study.toml").samefile(second / "study.toml")


def stop_after_one(stage, done, total):
    if done == 1:
        raise KeyboardInterrupt


def test_only_the_same_batch_is_resumed(tmp_path):
    cases = {"A": 80, "B": 160}
    with pytest.raises(KeyboardInterrupt):
        fit(tmp_path, cases, progress=stop_after_one)
    assert not list(tmp_path.glob("out/study/[!.]*"))
    assert fit(tmp_path, cases | {"A": 81}).record["resumed"] == 0
    assert fit(tmp_path, cases, changes=QUICK | {"seed": 1}).record["resumed"] == 0
    assert fit(tmp_path, cases).record["resumed"] == 1


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_command_leaves_no_worker_and_resumes(how, plain, tmp_path):
    command = ["pipeline", "fit", "detection", "--study", write_study(tmp_path / "study", CASES)]
    command += ["--by", "region", "--out", tmp_path / "out", "--engine", "embedded", "--no-report"]
    command += ["--set", "sampler.draws=1000", "--json"]

    def finished(pattern):
        runs = tmp_path.glob(f"out/study/{pattern}/regions/[!.]*/run.json")
        return {path.parent.name: path.stat().st_mtime_ns for path in runs}

    with start(*command, "--jobs", 2) as first:
        wait_for(lambda: finished(".unfinished/*/*") or first.poll() is not None)
        workers = psutil.Process(first.pid).children()
        first.send_signal(how)
        assert "Traceback" not in first.communicate()[1]
    assert len(workers) == 2
    wait_for(lambda: not running(workers))
    kept = finished(".unfinished/*/*")
    assert 0 < len(kept) < len(CASES)

    with start(*command, "--jobs", 1) as second:
        record = json.loads(second.communicate()[0])
    assert second.returncode == 0
    assert record["resumed"] == len(kept)
    assert kept.items() <= finished(record["run_id"]).items()
    combined = tmp_path / "out/study" / record["run_id"] / "summary.csv"
    assert combined.read_text() == (plain.path / "summary.csv").read_text()


def test_a_cluster_that_loses_a_worker_gives_the_same_results(plain, cluster, tmp_path):
    def kill_one(stage, done, total):
        if done == 1:
            cluster.workers[0].kill()

    batch = fit(tmp_path, CASES, scheduler=cluster.address, progress=kill_one)
    assert cluster.workers[0].wait() == -signal.SIGKILL
    assert_frame_equal(batch.table, plain.table)
