"""The choice between the two engines."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from pipeline.errors import InputError, suggest

if TYPE_CHECKING:
    from pipeline.inference.interface import Engine

CHOICES = ("auto", "cmdstan", "embedded")


class Choice(NamedTuple):
    engine: Engine
    reason: str
    # CmdStan is there but unusable, so the reason deserves a note.
    fell_back: bool = False


def choose(name: str = "auto") -> Choice:
    from pipeline.inference.engines.embedded import Embedded
    from pipeline.inference.engines.installation import search

    if name not in CHOICES:
        raise InputError(f"There is no engine '{name}'. {suggest(name, CHOICES)}")
    if name == "embedded":
        return Choice(Embedded(), "it was asked for")
    found = search()
    if found.usable:
        from pipeline.inference.engines.cmdstan import CmdStan

        return Choice(CmdStan(found.usable), found.reason)
    if name == "cmdstan":
        raise InputError(
            f"The cmdstan engine cannot run: {found.reason}. Run `python -m pipeline doctor "
            "--install-cmdstan`, or pass --engine embedded."
        )
    return Choice(Embedded(), found.reason, found.broken)
