"""A local worker: pickled items on standard input, pickled results on standard output."""

import os
import pickle
import shutil
import sys
import tempfile
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import BinaryIO

import psutil


def main() -> None:
    # The pipes move aside, so that nothing a task prints or starts can touch them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)
    tempfile.tempdir = os.environ["PIPELINE_SCRATCH"]
    inbox: SimpleQueue[bytes] = SimpleQueue()
    listener = Thread(target=_listen, args=(requests, inbox, tempfile.tempdir), daemon=True)
    listener.start()
    work = pickle.loads(inbox.get())
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(work(inbox.get()), replies)
            replies.flush()
    listener.join()


def _listen(requests: BinaryIO, inbox: SimpleQueue[bytes], scratch: str) -> None:
    """Pass requests on. The pipe closes when the parent is killed, and then this process ends."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)
