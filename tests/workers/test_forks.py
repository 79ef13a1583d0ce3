import subprocess
import sys

import pytest

from pipeline import resources

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or resources.cores() < 2, reason="forks need Linux and two cores"
)


def in_a_plain_process(code, tmp_path):
    """The test runner has threads of its own, which rightly keep it from forking."""
    (tmp_path / "parts.py").write_text(PARTS)
    start = "import os\nfrom parts import *\nfrom pipeline.workers import forks, run_all\n"
    done = subprocess.run(
        [sys.executable, "-c", start + code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


PARTS = """
import os
from pipeline.errors import InputError
from pipeline.workers import forks

def made(parts):
    with forks.started(parts) as results:
        return results()

def forked(*_):
    return os.getpid() not in made([os.getpid, os.getpid])

def refuse():
    raise InputError("no")
"""


def test_a_command_forks_and_a_batchs_worker_does_not(tmp_path):
    code = "print(forked(), [r for jobs in (1, 2) for _, r in run_all(forked, 0, 'ab', jobs=jobs)])"
    assert in_a_plain_process(code, tmp_path) == "True [False, False, False, False]"


def test_results_keep_their_order_and_outlive_a_copy_that_dies(tmp_path):
    code = (
        "home = os.getpid()\n"
        "print(made([lambda: 1, lambda: 2 if os.getpid() == home else os._exit(1), lambda: 3]))\n"
        "for part in (refuse, lambda: 1 / 0):\n"
        "    try: made([part, part])\n"
        "    except Exception as error: print(type(error).__name__)"
    )
    assert in_a_plain_process(code, tmp_path).split("\n") == [
        "[1, 2, 3]",
        "InputError",
        "ZeroDivisionError",
    ]


def test_cores_are_counted_by_affinity(tmp_path):
    code = (
        "from pipeline.inference.interface import Sampling\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "print(Sampling().chains_at_once, forked())"
    )
    assert in_a_plain_process(code, tmp_path) == "1 False"


def test_ctrl_c_during_a_fork_is_not_lost(tmp_path):
    code = (
        "import signal\n"
        "os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))\n"
        "try: made([os.getpid, os.getpid])\n"
        "except KeyboardInterrupt: print('stopped')"
    )
    assert in_a_plain_process(code, tmp_path) == "stopped"
