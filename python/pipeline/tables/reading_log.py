"""What the reader learns about one file: notes, warnings, and all of its problems."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pipeline.errors import InputError
from pipeline.tables.options import Original
from pipeline.tables.schema import place

# shlex would quote accents too, and cmd.exe does not take its quotes off.
_SHELL_MARKS = set(" <>*{[()&;|$`!?\\'\"")


@dataclass
class ReadingLog:
    table: str
    source: str
    # Whether to check what the rows mean, as well as how they are spelt.
    checks: bool = True
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    # The title of the column of ids that repeats were found by.
    repeats_by: str | None = None

    def setting(self, key: str, value: str) -> str:
        """The flag that sets a reading option, ready to paste into a shell."""
        flag = f"tables.{self.table}.{key}={value}"
        return f"--set {shlex.quote(flag) if set(flag) & _SHELL_MARKS else flag}"

    def note(self, text: str) -> None:
        if text not in self.understood:
            self.understood.append(text)

    def warn(self, text: str, rows: Iterable[Any] = (), column: str | None = None) -> None:
        self.warnings.append(f"{place(self.source, rows, column)}: {text}")

    def problem(self, text: str, rows: Iterable[Any] = (), column: str | None = None) -> None:
        self.problems.append(f"{place(self.source, rows, column)}: {text}")

    def fatal(self, text: str, rows: Iterable[Any] = (), column: str | None = None) -> InputError:
        """The error for a problem that ends the reading, with those found before it."""
        self.problem(text, rows, column)
        return InputError("\n".join(self.problems))

    def account(self, original: Original | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The notes and the warnings. Those of a run's copy are the original's."""
        if original is None:
            return tuple(self.understood), tuple(self.warnings)
        own = (w for w in self.warnings if w.removeprefix(self.source) not in original.unsaid)
        return (*self.understood, *original.notes), (*original.warnings, *own)

    def stop_on_problems(self) -> None:
        if self.problems:
            raise InputError("\n".join(self.problems))
