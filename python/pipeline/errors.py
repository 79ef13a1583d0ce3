"""The errors that the command line shows without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class PipelineError(Exception):
    """Something went wrong that is not the fault of the input."""

    exit_status = 1


class InputError(PipelineError):
    """The input or the call is wrong. The message names the cause and the cure."""

    exit_status = 2


class NoDataError(InputError):
    """The tables are sound but hold nothing for the chosen region or period."""


class EngineError(PipelineError):
    """Stan could not be compiled or run."""


class PipelineWarning(UserWarning):
    """A caution about the call itself. Those about a result are in its record."""


def described(error: OSError) -> str:
    """The system's words, with the file that they are about."""
    return (error.strerror or str(error)) + (f" ({error.filename})" if error.filename else "")


def unexpected(error: Exception) -> str:
    """What to say of an error that we did not foresee."""
    cause = described(error) if isinstance(error, OSError) else error
    return (
        f"failed unexpectedly ({type(error).__name__}: {cause}). Set PIPELINE_DEBUG=1 for the "
        "details, and please report it."
    )


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest choice, or listing the choices when none is near."""
    options = sorted(choices)
    by_case = {option.casefold(): option for option in options}
    near = get_close_matches(word.casefold(), by_case, n=1)
    if near:
        return f"Did you mean '{by_case[near[0]]}'?"
    more = f" and {len(options) - 20} more" if len(options) > 20 else ""
    return f"Choose from: {', '.join(options[:20])}{more}."
