"""The package, installed away from the checkout. Its dependencies are this environment's."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pipeline import analyses, resources

ROOT = Path(__file__).resolve().parents[1]


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_it_runs_from_any_folder(tmp_path, origin):
    pip = [sys.executable, "-m", "pip"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    if origin == "wheel":
        run(*pip, "wheel", *offline, "-w", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists() and shutil.which("git"):
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("needs a git checkout")
    site, work = tmp_path / "site packages", tmp_path / "my outbreak"
    run(*pip, "install", *offline, "--target", site, source)
    work.mkdir()
    options = {"cwd": work, "env": {**os.environ, "PYTHONPATH": str(site)}}
    where = run(
        sys.executable, "-c", "from pipeline import resources; print(resources.STAN)", **options
    )
    assert where.startswith(str(site))
    command = [sys.executable, "-m", "pipeline"]
    listing = run(*command, "list", **options)
    assert all(name in listing for name in resources.bundled_studies())
    assert len(list(site.glob("pipeline/analyses/*/template/study.toml"))) == len(analyses.names())
    record = json.loads(
        run(*command, "fit", "detection", "--json", "--set", "sampler.draws=1000", **options)
    )
    assert record["as_published"] and (work / record["run_dir"] / "report.html").is_file()
