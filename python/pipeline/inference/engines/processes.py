"""Calls that start other programs, made safe to interrupt."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import psutil

T = TypeVar("T")


def interruptible(call: Callable[[], T], folder: Path) -> T:
    """Make the call; if interrupted, end the child processes that work in `folder`.

    cmdstanpy starts the next queued chain when one dies, so they are ended until the call returns.
    """
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(call)
        try:
            while not future.done():
                wait([future], timeout=0.2)  # a wait without a timeout ignores Ctrl-C on Windows
        finally:
            while not future.done():
                with suppress(KeyboardInterrupt):
                    _end_children(folder.name)
                    wait([future], timeout=0.05)
        return future.result()


def _end_children(marker: str) -> None:
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(marker in word for word in child.cmdline()):
                for process in [*child.children(recursive=True), child]:
                    with suppress(psutil.Error):
                        process.kill()
