import socket
import sys
from contextlib import closing

import psutil
import pytest

from pipeline.errors import InputError, NoDataError, PipelineError
from pipeline.workers import run_all
from pipeline.workers.cluster import exposure

from .helpers import running, write_study


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_task_that_raises_fails_alone(tasks, jobs):
    results = dict(run_all(tasks.divide, 6, [1, 0, "empty", 2, 3], jobs=jobs))
    assert [results[item] for item in (1, 2, 3)] == [6, 3, 2]
    assert "ZeroDivisionError" in str(results[0])
    assert isinstance(results["empty"], NoDataError)


def test_a_task_that_kills_its_worker_fails_alone(tasks):
    results = dict(run_all(tasks.divide, 6, [1, "die", 2, 3, 6], jobs=2))
    assert "died" in str(results.pop("die"))
    assert results == {1: 6, 2: 3, 3: 2, 6: 1}


def test_items_are_drawn_as_needed_and_closing_ends_the_workers(tasks):
    before, items = psutil.Process().children(), iter([0, *[600] * 99])
    with closing(run_all(tasks.nap, None, items, jobs=2)) as results:
        _, pid = next(results)
        workers = [child for child in psutil.Process().children() if child not in before]
        assert pid in [worker.pid for worker in workers]
    assert not running(workers)
    assert len(list(items)) == 97


def test_impossible_requests(tasks, monkeypatch):
    with pytest.raises(InputError, match="--jobs"):
        list(run_all(tasks.divide, 6, [1], jobs=0))
    monkeypatch.setattr("pipeline.workers.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="Cannot reach"):
            list(run_all(tasks.divide, 6, [1], scheduler=address))
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"):
        list(run_all(tasks.divide, 6, [1], scheduler=address))


def test_a_lost_scheduler_is_an_error_and_not_a_hang(tasks, cluster):
    results = run_all(tasks.nap, None, [0.1] * 1000, scheduler=cluster.address)
    next(results)
    cluster.scheduler.kill()
    with pytest.raises(PipelineError, match="Lost the Dask scheduler"):
        list(results)


def test_a_cluster_with_tls_serves_only_those_with_its_certificates(tls_cluster, cli, tmp_path):
    study = write_study(tmp_path / "study", {"North": 80, "South": 160})
    words = ["fit", "detection", "--study", study, "--by", "region", "--no-report"]
    words += ["--engine", "embedded", "--scheduler", tls_cluster.address]
    assert tls_cluster.address.startswith("tls://127.0.0.1")
    bare = cli(*words)
    assert bare.returncode == 2 and "DASK_DISTRIBUTED__COMM__TLS__CA_FILE" in bare.stderr
    done = cli(*words, env=tls_cluster.environment)
    assert done.returncode == 0 and "2 of 2 fitted" in done.stdout


@pytest.mark.parametrize(
    ("address", "warned"),
    [
        *((address, True) for address in ("tcp://head.example:8786", "head.example:8786")),
        *((address, False) for address in ("tls://head.example:8786", "tcp://127.0.0.1:8786")),
        *((address, False) for address in ("localhost:8786", "tcp://[::1]:8786")),
    ],
)
def test_another_machine_without_tls_is_a_warning(address, warned):
    """Only the text is judged: nothing is contacted."""
    assert bool(exposure(address)) == warned
