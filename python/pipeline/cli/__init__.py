"""The command line: arguments in, text and progress out."""

import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from pipeline.cli.parser import parse
from pipeline.errors import PipelineError, PipelineWarning, unexpected

INTERRUPTED = 130


def _as_ctrl_c(*_: object) -> None:
    """Being told to stop cleans up as Ctrl-C does, even in a background job, which ignores that."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        raise KeyboardInterrupt
    signal.raise_signal(signal.SIGINT)  # an engine may be listening for it


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name the console cannot show
    signal.signal(signal.SIGTERM, _as_ctrl_c)
    # Our matrices are small: BLAS threads cost start-up time and compete with the chains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["MPLBACKEND"] = "agg"
    # The imports make many lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000)
    plain = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *rest, **named: (
        f"Warning: {message}\n"
        if category is PipelineWarning
        else plain(message, category, *rest, **named)
    )
    try:
        arguments = parse(argv)
        from pipeline.cli import commands

        return getattr(commands, f"run_{arguments.command}")(arguments)
    except PipelineError as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt as stop:
        print("\nStopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader of our output has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("PIPELINE_DEBUG"):
            raise
        print(f"Error: the pipeline {unexpected(error)}", file=sys.stderr)
        return 1
    finally:
        gc.freeze()  # or leaving would scan every imported object once more
