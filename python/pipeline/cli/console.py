"""Progress and notes, on standard error."""

import sys
from typing import Any, Self

from tqdm import tqdm


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Console:
    """A progress callback: a bar on a terminal, and a line for each stage elsewhere."""

    def __init__(self) -> None:
        self.stage: str | None = None
        self.bar: Any = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self.stage or (self.bar is not None and done < self.bar.n):
            self._close()
            self.stage = stage
            if total and sys.stderr.isatty():
                form = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed}"
                self.bar = tqdm(desc=stage, total=total, bar_format=form, leave=False)
            else:
                say(f"{stage}...")
        if self.bar is not None:
            self.bar.total = total
            self.bar.update(done - self.bar.n)

    def _close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.bar = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()
