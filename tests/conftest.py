import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import pytest

import pipeline
from pipeline.inference.engines.installation import search


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def need(present, reason):
    """Skip without something that CI must have."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def cmdstan():
    found = search()
    if not found.usable:
        pytest.skip(f"needs CmdStan: {found.reason}")
    return found.usable


@pytest.fixture(scope="session", params=["embedded", "cmdstan"])
def engine(request):
    """The name of each engine that is present."""
    if request.param == "cmdstan":
        request.getfixturevalue("cmdstan")
    return request.param


@pytest.fixture(scope="session")
def shared():
    """Other people's data files, read in place."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PIPELINE_SHARED_DATA", default))
    need(folder.is_dir(), "needs other people's data in ../shared/data or PIPELINE_SHARED_DATA")
    return folder


@pytest.fixture
def fit(engine, tmp_path):
    """pipeline.fit on each engine, with no report, into the test's own folder."""
    return partial(pipeline.fit, engine=engine, out=tmp_path / "out", report=False)


@pytest.fixture
def cli(tmp_path):
    """Runs the command line in the test's own folder. It must never show a traceback."""

    def run(*words, env=None):
        done = subprocess.run(
            [sys.executable, "-m", "pipeline", *map(str, words)],
            cwd=tmp_path,
            env={**os.environ, "PIPELINE_DEBUG": "1", **(env or {})},
            capture_output=True,
            encoding="utf-8",
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium; see support.read_page."""
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    need(path, "needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["background-networking", "component-update", "sync", "quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=[f"--disable-{x}" for x in quiet]
        )
