import shutil

import arviz
import pytest

import pipeline
from pipeline.runs import diff
from support import QUICK


def test_the_same_seed_and_the_inputs_folder_repeat_a_run(fit):
    settings = QUICK | {"reference_detection": {"median": 0.8, "lower": 0.6, "upper": 0.9}}
    first, again, other = (fit("detection", settings=settings, seed=seed) for seed in (7, 7, 8))
    repeat = fit("detection", first.path / "inputs")
    summaries = [(run.path / "summary.csv").read_bytes() for run in (first, again, repeat, other)]
    assert summaries[0] == summaries[1] == summaries[2] != summaries[3]
    assert len({run.path for run in (first, again, repeat, other)}) == 4
    assert repeat.path.parent == first.path.parent and not first.record["as_published"]
    assert [move.verdict for move in diff.compare(first, other).moves] == ["no change"] * 2


def test_arviz_opens_the_draws(fit):
    run = fit("detection", settings=QUICK)
    data = arviz.from_netcdf(run.path / "draws.nc")
    low = data.posterior["detection"].sel(detection_group="low")
    assert low.dims == ("chain", "draw") and low.shape == (4, 1000)
    assert float(low.mean()) == pytest.approx(run.fit.posterior.estimate("detection", "low").mean)
    assert data.sample_stats["diverging"].dtype == bool
    assert "Singapore" in data.predictions["missed_cases_group"]


def test_a_moved_run_opens_and_an_edited_one_is_refused(tmp_path):
    run = pipeline.fit(
        "detection", settings=QUICK, out=tmp_path / "out", engine="embedded", report=False
    )
    moved = shutil.move(run.path, tmp_path / "moved")
    assert pipeline.open_run(moved).fit.posterior.draws("multiplier").shape == (4000,)
    table = tmp_path / "moved" / "inputs" / "locations.csv"
    table.write_text(table.read_text().replace(",85,", ",58,"))
    with pytest.raises(pipeline.InputError, match="changed after the run"):
        pipeline.redraw(moved)
    record = tmp_path / "moved" / "run.json"
    record.write_text(record.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(pipeline.InputError, match="Upgrade"):
        pipeline.open_run(moved)
