"""Workers of a Dask cluster. Everything travels as bytes, so no disk need be shared."""

import operator
import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from ipaddress import ip_address
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from pipeline.errors import InputError, PipelineError, PipelineWarning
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
    if caution := exposure(address):
        warnings.warn(caution, PipelineWarning, stacklevel=2)
    try:
        if ":" not in address:
            raise ValueError("it has no port")
        return Client(
            address, timeout=CONNECT_SECONDS, set_as_default=False, security=_security(address)
        )
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}' ({error}). Give the address that "
            "`dask scheduler` prints, as tls://HOST:8786, or leave out --scheduler. With TLS, "
            "both ends need certificates from the same authority."
        ) from None


def _security(address: str) -> Any:
    """Dask's own TLS settings. With a tls:// address, nothing is sent in the clear."""
    from distributed.security import Security

    if not address.startswith("tls://"):
        return Security()
    security: Any = Security(require_encryption=True)
    if not (security.tls_ca_file and security.tls_client_cert):
        raise InputError(
            f"{address} needs Dask's TLS settings. Name the authority's certificate, and your own "
            "with its key, in DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY, or in Dask's configuration file."
        )
    return security


def exposure(address: str) -> str:
    """The warning for a scheduler on another machine that proves nothing; "" for any other."""
    scheme, _, place = address.rpartition("://")
    host = place.rpartition(":")[0].strip("[]")
    try:
        local = ip_address(host).is_loopback
    except ValueError:
        local = host in ("localhost", "")
    if local or scheme in ("tls", "wss", "inproc"):
        return ""
    return (
        f"The cluster at {address} has no TLS. Anyone who can reach it can read your data, and run "
        'code on its workers and on this machine. Keep it on a private network, and see "Many '
        'regions" in the manual for TLS.'
    )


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
