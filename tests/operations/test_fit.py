"""No finished fit is lost, and a failure is blamed on its cause."""

import errno
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import psutil
import pytest

import pipeline
from pipeline import atomic
from pipeline.analyses.detection import Detection
from pipeline.inference.engines.embedded import Embedded
from support import QUICK


@pytest.fixture
def fit(tmp_path):
    def fitted(**options):
        return pipeline.fit("detection", settings=QUICK, out=tmp_path, engine="embedded", **options)

    return fitted


def test_an_error_while_drawing_keeps_the_fit(fit, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delenv("PIPELINE_DEBUG", raising=False)
        patch.setattr(Detection, "content", lambda *_: 1 / 0)
        with pytest.raises(pipeline.PipelineError, match=r"ZeroDivisionError.*The fit is kept"):
            fit()
    (folder,) = (tmp_path / "wuhan-travellers").iterdir()
    run = pipeline.open_run(folder)
    assert run.converged and run.report is None
    assert folder.name in (tmp_path / "index.html").read_text("utf-8")
    assert pipeline.redraw(run).is_file()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_an_interrupt_while_drawing_keeps_the_fit(tmp_path):
    command = [sys.executable, "-m", "pipeline", "fit", "detection", "--engine", "embedded"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as child:
        assert any("Trying other" in line for line in child.stderr)
        others = psutil.Process(child.pid).children(recursive=True)
        child.send_signal(signal.SIGINT)
        said = child.communicate(timeout=120)[1]
    assert child.returncode == 130 and "The fit is kept" in said and "Traceback" not in said
    assert psutil.wait_procs(others, timeout=30)[1] == []
    (folder,) = (tmp_path / "outputs" / "wuhan-travellers").iterdir()
    run = pipeline.open_run(folder)
    assert run.report is None and run.fit.posterior.draws("multiplier").size


@pytest.fixture
def scanner(monkeypatch):
    """Refuses to move a folder so many times, as a virus scanner does on Windows."""
    monkeypatch.setattr(atomic, "PAUSES", (0, 0, 0), raising=False)

    def block(times):
        refusals = iter(range(times))
        for name in ("replace", "rename"):

            def move(source, target, real=getattr(os, name)):  # noqa: B008
                if Path(source).is_dir() and next(refusals, None) is not None:
                    raise PermissionError(errno.EACCES, "Access is denied", str(source))
                real(source, target)

            monkeypatch.setattr(os, name, move)

    return block


@pytest.mark.parametrize("times", [2, 100])
def test_a_blocked_rename_is_tried_again_and_then_copied(fit, scanner, times):
    scanner(times)
    run = fit(report=False)
    assert list(run.path.parent.iterdir()) == [run.path]
    assert pipeline.open_run(run.path).fit.posterior.draws("multiplier").size == 4000


def test_results_that_cannot_be_moved_at_all_are_kept(tmp_path, scanner):
    scanner(100)
    (tmp_path / "run").write_text("in the way")
    with (
        pytest.raises(pipeline.PipelineError, match=r"They are in .*partial"),
        atomic.whole_folder(tmp_path / "run") as folder,
    ):
        (folder / "run.json").write_text("{}")
    assert (folder / "run.json").read_text() == "{}"


def test_a_fault_elsewhere_is_not_blamed_on_out(fit, tmp_path, monkeypatch):
    def without_a_temporary_folder(*_):
        tempfile.mkdtemp(dir=tmp_path.parent / "no such folder")

    monkeypatch.setattr(Embedded, "sample", without_a_temporary_folder)
    with pytest.raises(pipeline.EngineError, match=r"no such folder.*TMPDIR") as caught:
        fit()
    assert "--out" not in str(caught.value)


def test_a_report_table_spares_an_exported_one(fit, monkeypatch):
    plain = fit()
    shown = sorted(plain.path.glob("tables/*.csv"))[0]
    exported = pd.DataFrame({"value": [1, 2]})
    monkeypatch.setattr(Detection, "feeds", lambda *_: {shown.stem: exported})
    run = fit()
    assert pd.read_csv(run.path / "tables" / shown.name).equals(exported)
    assert (run.path / "tables" / f"{shown.stem}_shown.csv").read_bytes() == shown.read_bytes()


def test_fit_all_prints_each_studys_warnings(tmp_path):
    # Two studies serve, and one of them is given a warning.
    code = (
        "import sys\nfrom pipeline import resources\n"
        "from pipeline.analyses.detection import Detection\n"
        "studies = {n: resources.DATA / n for n in ('wuhan-travellers', 'wuhan-exports')}\n"
        "resources.bundled_studies = lambda: studies\n"
        "Detection.posterior_warnings = lambda *_: ['Mind this.']\n"
        "from pipeline.cli import main\n"
        "sys.exit(main(['fit', 'all', '--no-report', '--json', '--engine', 'embedded']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert len(json.loads(done.stdout)) == 2
    assert done.stderr.count("wuhan-travellers: Warning: Mind this.") == 1
