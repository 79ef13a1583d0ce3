"""One task, wherever it runs."""

import os
import pickle
import threading
import traceback
from collections.abc import Callable
from typing import Any

from pipeline._version import __version__
from pipeline.errors import PipelineError, unexpected
from pipeline.workers import forks

# Figures are drawn through global state, so a worker with several threads takes turns.
_ONE_AT_A_TIME = threading.Lock()


def attempt(function: Callable[[Any, Any], Any], shared: Any, item: Any) -> Any:
    """The result, or the error as a PipelineError that holds no frames and can be pickled."""
    try:
        with forks.forbidden():
            return function(shared, item)
    except PipelineError as error:
        return type(error)(str(error))
    except Exception as error:
        if os.environ.get("PIPELINE_DEBUG"):
            traceback.print_exc()
        return PipelineError(f"The pipeline {unexpected(error)}")


class Work:
    """What a worker in another process holds. It is called with one pickled item at a time."""

    def __init__(self, function: Callable[[Any, Any], Any], shared: Any) -> None:
        self.function, self.shared, self.version = function, shared, __version__

    def __call__(self, item: bytes) -> bytes:
        if self.version != __version__:
            message = f"A worker has pipeline {__version__}. Install {self.version} there too."
            return pickle.dumps(PipelineError(message))
        os.environ.setdefault("MPLBACKEND", "agg")
        with _ONE_AT_A_TIME:
            return pickle.dumps(attempt(self.function, self.shared, pickle.loads(item)))


def worker_died() -> PipelineError:
    return PipelineError(
        "Its worker process died each time it was tried, perhaps for lack of memory. Run it "
        "alone, or with fewer workers."
    )
