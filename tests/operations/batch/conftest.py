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
    yield from _cluster(tmp_path)


@pytest.fixture
def tls_cluster(tmp_path):
    """The same, set up for TLS as the manual says. `environment` holds Dask's settings."""
    import trustme

    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "node.pem"
    )
    prefix = "DASK_DISTRIBUTED__COMM__"
    environment = {
        f"{prefix}REQUIRE_ENCRYPTION": "True",
        f"{prefix}TLS__CA_FILE": str(tmp_path / "ca.pem"),
        **{
            f"{prefix}TLS__{role}__{part}": str(tmp_path / "node.pem")
            for role in ("SCHEDULER", "WORKER", "CLIENT")
            for part in ("CERT", "KEY")
        },
    }
    from distributed.security import Security

    node = str(tmp_path / "node.pem")
    security = Security(
        require_encryption=True, tls_ca_file=str(tmp_path / "ca.pem"), tls_client_cert=node
    )
    yield from _cluster(tmp_path, environment, security)


def _cluster(tmp_path, environment=None, security=None):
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
                env={**os.environ, "TMPDIR": str(home), "PYTHONPATH": path, **(environment or {})},
                stderr=subprocess.DEVNULL,
            )
        )

    try:
        card = tmp_path / "scheduler.json"
        protocol = "tls" if security else "tcp"
        launch(
            "dask_scheduler", "--protocol", protocol, "--port", "0", "--scheduler-file", str(card)
        )
        wait_for(lambda: card.is_file() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for _ in range(2):
            launch("dask_worker", address, "--nthreads", "1", "--no-nanny")
        from distributed import Client

        with Client(address, set_as_default=False, security=security) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(
            address=address, scheduler=processes[0], workers=processes[1:], environment=environment
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()
