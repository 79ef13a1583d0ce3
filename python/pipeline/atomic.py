"""Writing that either completes or leaves nothing behind."""

import errno
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, PipelineError

# Seconds between tries of a move that is refused.
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def slug(name: str) -> str:
    """A folder or file name that is safe everywhere. Different names stay different."""
    plain = re.sub(r"[^\w-]+", "-", name).strip("-")[:60]
    if plain and plain == name and not _RESERVED.fullmatch(plain):
        return plain
    return f"{plain}-{sha256(name.encode()).hexdigest()[:6]}".lstrip("-")


def new_id() -> str:
    """A folder name that sorts by time (UTC)."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"


@contextmanager
def explained(target: Path) -> Iterator[None]:
    """Turn a failure to write in `target` into a message. Keep other work out of the block."""
    try:
        yield
    except OSError as error:
        if isinstance(error.filename, str | Path):
            at, ours = Path(error.filename).resolve(), target.resolve()
            if not (at.is_relative_to(ours) or ours.is_relative_to(at)):
                raise
        if error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)):
            raise PipelineError(
                f"There is no room to write {target}. Free some space, or choose another folder "
                "with --out. Earlier runs are untouched."
            ) from error
        raise InputError(
            f"Cannot write in {target}: {error.strerror or error}. Choose a folder that you can "
            "write, with --out for a run."
        ) from error


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")


def _move(source: Path, target: Path) -> None:
    """On Windows a virus scanner that is reading a new file blocks its move for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def publish(folder: Path, target: Path) -> None:
    """Give a finished folder its name. Whatever happens, its contents are kept."""
    try:
        _move(folder, target)
    except OSError as error:
        try:
            # Records go last: a folder without its record is not taken for a result.
            records = [path.name for path in folder.glob("*.json")]
            shutil.copytree(folder, target, ignore=lambda at, _: records * (at == str(folder)))
            for name in records:
                shutil.copyfile(folder / name, target / name)
        except OSError:
            raise PipelineError(
                f"The results are complete, but their folder could not be named {target.name}: "
                f"{error.strerror}. They are in {folder}. Rename it when nothing holds it open."
            ) from error
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """A hidden folder to fill, which takes the target's name only when the block ends well.

    It is made at once, so that no long fit ends at a folder that cannot be written.
    """
    partial = _beside(target)
    with explained(target.parent):
        partial.mkdir(parents=True)
    try:
        yield partial
    except BaseException:
        shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):
            target.parent.rmdir()  # only if this was to be its first run
        raise
    publish(partial, target)


def write_whole(target: Path, text: str) -> None:
    """Replace a file in one step."""
    partial = _beside(target)
    with explained(target.parent):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            partial.write_text(text, "utf-8")
            _move(partial, target)
        finally:
            with suppress(OSError):
                partial.unlink()


def write_json(target: Path, value: Any) -> None:
    write_whole(target, json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
