"""The choice between the two engines."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from pipeline.errors import EngineError, InputError, suggest

if TYPE_CHECKING:
    from pathlib import Path

    from pipeline.inference.interface import Engine, Progress

CHOICES = ("auto", "cmdstan", "embedded")


class Choice(NamedTuple):
    engine: Engine
    reason: str
    # CmdStan is there but unusable, so the reason deserves a note.
    fell_back: bool = False

    @property
    def notes(self) -> list[str]:
        return [f"The embedded engine was used, because {self.reason}."] * self.fell_back


def choose(
    name: str = "auto", program: Path | None = None, progress: Progress | None = None
) -> Choice:
    """Given the program to run, `auto` takes CmdStan only once it has compiled it."""
    from pipeline.inference.engines.installation import search
    from pipeline.inference.interface import silent

    if name not in CHOICES:
        raise InputError(f"There is no engine '{name}'. {suggest(name, CHOICES)}")
    if name == "embedded":
        return without_cmdstan("it was asked for")
    found = search()
    if found.usable:
        from pipeline.inference.engines.cmdstan import CmdStan

        engine = CmdStan(found.usable)
        try:
            if program and name == "auto":
                engine.compile(program, progress or silent)
        except EngineError as error:
            return without_cmdstan(str(error).rstrip("."), fell_back=True)
        return Choice(engine, found.reason)
    if name == "cmdstan":
        raise InputError(
            f"The cmdstan engine cannot run: {found.reason}. Run `python -m pipeline doctor "
            "--install-cmdstan`, or pass --engine embedded."
        )
    return without_cmdstan(found.reason, found.broken)


def without_cmdstan(reason: str, fell_back: bool = False) -> Choice:
    """The embedded engine, which some systems cannot have."""
    try:
        from pipeline.inference.engines.embedded import Embedded
    except (ImportError, OSError) as error:
        raise EngineError(
            f"The embedded engine is needed, because {reason}, but its package, stanli, cannot be "
            f"loaded ({error}). stanli has no build for Alpine and other musl systems, glibc "
            "before 2.28 or Windows on ARM. There, run `python -m pipeline doctor "
            "--install-cmdstan` and leave out --engine; elsewhere, install the pipeline again."
        ) from None
    return Choice(Embedded(), reason, fell_back)
