"""The parts of one report, made side by side in copies of this process.

A part takes a second or less, so only a fork is cheap enough: it inherits the imports, the draws
and the plots. Where forking is unsafe or of no use, the parts are made here, in turn.
"""

import gc
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from pipeline.errors import PipelineError
from pipeline.resources import cores

T = TypeVar("T")

# Each copy costs memory, and a report has few parts.
MOST_WORKERS = 4

_forbidden = ContextVar("forbidden", default=False)


@contextmanager
def forbidden() -> Iterator[None]:
    """For a task of a batch, which has one core to itself."""
    token = _forbidden.set(True)
    try:
        yield
    finally:
        _forbidden.reset(token)


def workers(parts: int) -> int:
    """How many copies to make. Forking is safe only on Linux, with no other thread at work."""
    busy = [t for t in threading.enumerate() if not type(t).__module__.startswith("tqdm")]
    unsafe = sys.platform != "linux" or len(busy) > 1 or multiprocessing.parent_process()
    return 0 if unsafe or _forbidden.get() or cores() < 2 else min(cores(), parts, MOST_WORKERS)


@contextmanager
def started(parts: Sequence[Callable[[], T]]) -> Iterator[Callable[[], list[T]]]:
    """Start the parts, and give the function that waits for their results."""
    count = workers(len(parts))
    if not count:
        yield lambda: [part() for part in parts]
        return
    context = multiprocessing.get_context("fork")
    taken, pipes = context.Value("i", 0), []
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="pipeline-parts-"))
        for _ in range(count):
            ours, theirs = context.Pipe(duplex=False)
            pipes.append(stack.enter_context(ours))
            with theirs, _interrupt_deferred():
                process = context.Process(target=_work, args=(parts, taken, theirs, scratch))
                process.start()
                stack.callback(_end, process)
        yield lambda: _results(pipes, parts)


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Python drops a KeyboardInterrupt that is raised while a fork's hooks run."""
    heard = []
    before = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if heard:
            signal.raise_signal(signal.SIGINT)


def _work(parts: Sequence[Callable[[], Any]], taken: Any, pipe: Connection, scratch: str) -> None:
    os.setpgid(0, 0)  # Ctrl-C reaches only the parent, which then ends us
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    gc.freeze()  # a scan would copy the pages that we share with the parent
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        with taken.get_lock():
            at, taken.value = taken.value, taken.value + 1
        if at >= len(parts):
            return
        try:
            pipe.send((at, parts[at](), None))
        except PipelineError as error:
            pipe.send((at, None, type(error)(str(error))))
        except Exception:  # the parent makes this part itself, and so meets the error whole
            if os.environ.get("PIPELINE_DEBUG"):
                traceback.print_exc()


def _results(pipes: list[Any], parts: Sequence[Callable[[], T]]) -> list[T]:
    results: dict[int, T] = {}
    while pipes and len(results) < len(parts):
        pipe: Any
        for pipe in wait(pipes):
            try:
                at, result, error = pipe.recv()
            except (EOFError, OSError):
                pipes.remove(pipe)
                continue
            if error:
                raise error
            results[at] = result
    return [results[at] if at in results else part() for at, part in enumerate(parts)]


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.killpg(0, signal.SIGKILL)


def _end(process: Any) -> None:
    """End a copy, and any CmdStan that it has started."""
    with suppress(OSError):
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.join()
