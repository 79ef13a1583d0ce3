"""Tasks for the tests of pipeline.workers."""

import os
import time

from pipeline.errors import NoDataError


def divide(numerator, item):
    print("a task's output must not reach the pipe of results")
    if item == "die":
        os._exit(1)
    if item == "empty":
        raise NoDataError("nothing here")
    return numerator / item


def nap(_, seconds):
    time.sleep(seconds)
    return os.getpid()
