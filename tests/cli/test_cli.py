import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from pipeline import analyses
from support import page_text

QUICK = ("--set", "sampler.draws=1000", "--engine", "embedded")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def test_json_is_the_record_and_nothing_else(cli, tmp_path):
    done = cli("fit", "detection", "--json", "--no-report", *QUICK)
    record = json.loads(done.stdout)
    (folder,) = (tmp_path / "outputs" / "wuhan-travellers").iterdir()
    assert done.returncode == 0 and "Sampling" in done.stderr
    assert record == json.loads((folder / "run.json").read_text())
    assert (
        record["run_dir"] == str(folder) and record["format_version"] == 1 and record["converged"]
    )
    pd.testing.assert_frame_equal(
        pd.DataFrame(record["estimates"]), pd.read_csv(folder / "summary.csv")
    )
    assert not (folder / "report.html").exists()

    assert cli("report", folder).returncode == 0
    assert "What if the assumptions were different?" in page_text(folder / "report.html")
    assert f"{folder.name}/report.html" in (tmp_path / "outputs" / "index.html").read_text()
    assert folder.name in cli("list").stdout


def test_a_failed_fit_exits_3_and_says_so_first(cli, tmp_path):
    done = cli("fit", "detection", "--engine", "embedded", "--set", "sampler.draws=20")
    (page,) = tmp_path.glob("outputs/*/*/report.html")
    text = page_text(page)
    assert done.returncode == 3 and done.stdout.startswith("NOT RELIABLE")
    assert text.index("Do not use these numbers") < text.index("If Singapore found")
    assert not json.loads(page.with_name("run.json").read_text())["converged"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fitt"], "Did you mean 'fit'"),
        (["fit", "detecton"], "Did you mean 'detection'"),
        (["fit", "ratio", "--study", "seatle"], "Did you mean 'seattle'"),
        (["fit", "detection", "--set", "refrence=A"], "Did you mean 'reference'"),
        (["fit", "detection", "--study", "seattle"], "a study for 'ratio'"),
        (["fit", "detection", "--data", "absent.csv"], "Cannot read absent.csv"),
        (["fit", "detection", "--out", "file/out"], "Cannot write in"),
        (["fit", "all", "--study", "seattle"], "Drop --study"),
        (["report", "."], "not a run folder"),
    ],
)
def test_a_wrong_call_exits_2(cli, tmp_path, words, message):
    (tmp_path / "file").touch()
    done = cli(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_help_imports_nothing_slow():
    code = (
        "import sys, pipeline.cli as c\ntry: c.main(['--help'])\nexcept SystemExit: "
        "print(*sys.modules)"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "calibrate" in out and not {"numpy", "pandas", "pydantic"} & set(out.split())


@pytest.mark.parametrize("analysis", analyses.names())
def test_new_writes_a_made_up_study_that_checks(cli, analysis):
    assert cli("new", analysis, "my study").returncode == 0
    done = cli("check", analysis, "--study", "my study")
    assert done.returncode == 0 and "Made-up data" in done.stdout


def test_new_overwrites_nothing(cli, tmp_path):
    (tmp_path / "locations.csv").write_text("mine")
    assert cli("new", "detection", ".").returncode == 2
    assert (tmp_path / "locations.csv").read_text() == "mine"


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_process_and_no_half_run(engine, tmp_path, stop):
    slow = ["--set", "sampler.warmup=100000", "--set", "sampler.chains=64"]
    command = [sys.executable, "-m", "pipeline", "fit", "detection", "--engine", engine, *slow]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as child:
        assert any("Sampling" in line for line in child.stderr)
        time.sleep(0.5)
        child.send_signal(stop)
        rest = child.communicate(timeout=120)[1]
    assert child.returncode == 130 and "Traceback" not in rest
    assert list((tmp_path / "outputs").iterdir()) == []
    with pytest.raises(ProcessLookupError):
        os.killpg(child.pid, 0)


@posix
def test_a_kill_or_a_full_disk_spares_earlier_runs(cli, tmp_path):
    import resource

    def contents():
        return {
            p: p.read_bytes()
            for p in tmp_path.rglob("*")
            if p.is_file() and ".partial" not in str(p)
        }

    cli("fit", "detection", "--no-report", *QUICK)
    before = contents()
    command = [sys.executable, "-m", "pipeline", "fit", "detection", *QUICK]
    full = subprocess.run(
        command,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert full.returncode == 1 and "no room" in full.stderr and "Traceback" not in full.stderr
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as child:
        assert any("Drawing" in line for line in child.stderr)
        others = psutil.Process(child.pid).children(recursive=True)
        child.kill()
    assert psutil.wait_procs(others, timeout=30)[1] == []
    after = contents()
    assert all(after[path] == content for path, content in before.items())
    assert cli("list").stdout.count("outputs/wuhan-travellers/") == 2


def test_two_runs_at_once_both_reach_the_index(tmp_path):
    command = [sys.executable, "-m", "pipeline", "fit", "detection", "--no-report", *QUICK]
    children = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
    assert [child.wait() for child in children] == [0, 0]
    runs = list((tmp_path / "outputs" / "wuhan-travellers").iterdir())
    index = (tmp_path / "outputs" / "index.html").read_text()
    assert len(runs) == 2 and all(run.name in index for run in runs)
