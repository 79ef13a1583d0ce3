"""Worker processes on this machine.

The standard pools do not serve: one dead worker breaks every task of a ProcessPoolExecutor, and
both kinds run the caller's script again in each worker.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Lock
from typing import Any

import psutil

from pipeline.workers.task import Work, worker_died

# A task whose worker dies is tried once more, since the cause may have lain elsewhere.
ATTEMPTS = 2
# The search path comes first, so that the worker finds what this process finds.
_START = "import sys; sys.path[:] = sys.argv[1:]; from pipeline.workers.worker import main; main()"


class _Worker:
    """One process, started when it is first needed and again after it dies."""

    def __init__(self, work: bytes) -> None:
        self.work = work
        self.process: subprocess.Popen[bytes] | None = None
        self.scratch = ""
        self.closed = False
        self.lock = Lock()

    def call(self, item: Any) -> Any:
        for _ in range(ATTEMPTS):
            with self.lock:
                if self.closed:
                    break
                messages = [] if self.process else [self.work]
                process = self.process = self.process or self._start()
            assert process.stdin and process.stdout
            try:
                for message in (*messages, pickle.dumps(item)):
                    pickle.dump(message, process.stdin)
                process.stdin.flush()
                reply = pickle.load(process.stdout)
            except (OSError, ValueError, EOFError, pickle.UnpicklingError):
                self._end()
            else:
                return pickle.loads(reply)
        return worker_died()

    def _start(self) -> subprocess.Popen[bytes]:
        self.scratch = tempfile.mkdtemp(prefix="pipeline-worker-")
        return subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PIPELINE_SCRATCH": self.scratch},
            # Ctrl-C reaches only this process, which then ends the workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _end(self) -> None:
        with self.lock:
            if process := self.process:
                with suppress(psutil.Error):
                    parent = psutil.Process(process.pid)
                    parent.suspend()  # or it could start another chain meanwhile
                    for child in parent.children(recursive=True):
                        with suppress(psutil.Error):
                            child.kill()
                process.kill()
                with suppress(OSError), process:  # closes the pipes and waits
                    pass
                shutil.rmtree(self.scratch, ignore_errors=True)
            self.process = None

    def close(self) -> None:
        self.closed = True
        self._end()


def run(
    function: Callable[[Any, Any], Any], shared: Any, items: Iterable[Any], jobs: int
) -> Iterator[tuple[Any, Any]]:
    work = pickle.dumps(Work(function, shared))
    workers = [_Worker(work) for _ in range(jobs)]
    idle, waiting = list(workers), iter(items)
    busy: dict[Future[Any], tuple[_Worker, Any]] = {}
    done: list[tuple[Any, Any]] = []
    with ThreadPoolExecutor(jobs) as threads:
        try:
            while True:
                for worker, item in zip(list(idle), waiting, strict=False):
                    idle.remove(worker)
                    busy[threads.submit(worker.call, item)] = worker, item
                while done:
                    yield done.pop()
                if not busy:
                    return
                # A wait without a timeout ignores Ctrl-C on Windows.
                for future in wait(busy, 0.2, FIRST_COMPLETED).done:
                    worker, item = busy.pop(future)
                    idle.append(worker)
                    done.append((item, future.result()))
        finally:
            for worker in workers:
                worker.close()
