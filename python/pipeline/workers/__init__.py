"""Many independent tasks: in this process, in local processes, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice
from typing import TypeVar

from pipeline.errors import InputError, PipelineError, PipelineWarning
from pipeline.resources import cores
from pipeline.workers.task import attempt

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


def run_all(
    function: Callable[[S, T], R],
    shared: S,
    items: Iterable[T],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[T, R | PipelineError], None, None]:
    """Each item with `function(shared, item)`, or with the error it met, as they finish.

    The function must be importable and the values must pickle. `shared` is sent once to each
    worker, and items are drawn only as workers come free. Close the iterator to stop the workers.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}, but it must be 1 or more.")
    if scheduler is not None:
        from pipeline.workers import cluster

        if jobs is not None:
            unused = "--jobs is not used: the cluster's own workers set the pace."
            warnings.warn(unused, PipelineWarning, stacklevel=2)

        yield from cluster.run(function, shared, items, scheduler)
        return
    rest = iter(items)
    first = list(islice(rest, jobs or cores()))
    if len(first) > 1:
        from pipeline.workers import local

        yield from local.run(function, shared, chain(first, rest), len(first))
    else:
        for item in chain(first, rest):
            yield item, attempt(function, shared, item)
