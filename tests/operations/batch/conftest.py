import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from .helpers import wait_for

HERE = Path(__file__).parent


@pytest.fixture
def tasks(monkeypatch):
    """Functions that a worker process can import."""
    monkeypatch.syspath_prepend(HERE / "importable")
    return __import__("batch_tasks")


@pytest.fixture
def cluster(tmp_path):
    """A real Dask scheduler and two workers on loopback, each with folders of its own."""
    processes = []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def launch(program, *words):
        home = tmp_path / f"node{len(processes)}"
        home.mkdir()
        path = os.pathsep.join([str(HERE / "importable"), os.environ.get("PYTHONPATH", "")])
        processes.append(
            subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.{program}", *local, *words],
                cwd=home,
                env={**os.environ, "TMPDIR": str(home), "PYTHONPATH": path},
                stderr=subprocess.DEVNULL,
            )
        )

    try:
        card = tmp_path / "scheduler.json"
        launch("dask_scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_for(lambda: card.is_file() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for _ in range(2):
            launch("dask_worker", address, "--nthreads", "1", "--no-nanny")
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, scheduler=processes[0], workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()
