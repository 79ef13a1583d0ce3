"""Workers of a Dask cluster. Everything travels as bytes, so no disk need be shared."""

import operator
import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from pipeline.errors import InputError, PipelineError
from pipeline.workers.task import Work, worker_died

CONNECT_SECONDS = 10
# Long enough for a cluster that starts its workers on demand.
NO_WORKER_SECONDS = 300


def run(
    function: Callable[[Any, Any], Any], shared: Any, items: Iterable[Any], address: str
) -> Iterator[tuple[Any, Any]]:
    with _connect(address) as client:
        # A task rather than scattered data, so that it is remade if its only holder dies. Both
        # callables are the standard library's, so the scheduler needs nothing installed.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            work = client.submit(pickle.loads, pickle.dumps(Work(function, shared)), pure=False)
        finished: SimpleQueue[Any] = SimpleQueue()
        busy: dict[Any, Any] = {}
        waiting, seen = iter(items), time.monotonic()
        while True:
            threads = _threads(client, address)
            if threads:
                seen = time.monotonic()
            elif time.monotonic() - seen > NO_WORKER_SECONDS:
                raise PipelineError(
                    f"The Dask scheduler at {address} has had no worker for {NO_WORKER_SECONDS} "
                    f"seconds. Start some with `dask worker {address} --nthreads 1`."
                )
            for item in islice(waiting, max(2 * threads + 2 - len(busy), 0)):
                future = client.submit(operator.call, work, pickle.dumps(item), pure=False)
                future.add_done_callback(finished.put)
                busy[future] = item
            if not busy:
                return
            with suppress(Empty):
                future = finished.get(timeout=1)
                result = _result(future, address)
                yield busy.pop(future), result


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'outbreak-pipeline[cluster]'"
        ) from None
    try:
        if ":" not in address:
            raise ValueError("it has no port")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}' ({error}). Give the address that "
            "`dask scheduler` prints, as tcp://HOST:8786, or leave out --scheduler."
        ) from None


def _lost(address: str) -> PipelineError:
    return PipelineError(f"Lost the Dask scheduler at {address}. Start it, and run this again.")


def _threads(client: Any, address: str) -> int:
    try:
        if client.status == "running":
            return sum(client.nthreads().values())
    except (OSError, RuntimeError, AttributeError, CancelledError) as error:
        raise _lost(address) from error
    raise _lost(address)


def _result(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        return pickle.loads(future.result())
    except KilledWorker:
        return worker_died()
    except (CancelledError, OSError) as error:
        raise _lost(address) from error
    except Exception as error:  # A task's own errors come back as results, so this is the set-up.
        raise PipelineError(
            f"A Dask worker cannot run the pipeline ({type(error).__name__}: {error}). Install "
            "the same release, with its dependencies, on every worker."
        ) from error
